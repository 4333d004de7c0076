"""The self-commitment game."""
