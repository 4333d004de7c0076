"""Spikes of the LMPs: what causes each, and what would remove it. The schedule is never changed for that."""
