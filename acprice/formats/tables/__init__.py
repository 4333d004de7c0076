"""Units and loads in CSV and xlsx tables."""
