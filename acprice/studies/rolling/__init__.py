"""A rolling horizon."""
