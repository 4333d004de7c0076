"""Commitment on DC against commitment on AC."""
