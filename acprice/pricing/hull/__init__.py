"""Prices over the convex hull of each unit's schedules, by column generation."""
