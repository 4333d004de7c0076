"""Near-optimal schedules, and the wealth that they move."""
