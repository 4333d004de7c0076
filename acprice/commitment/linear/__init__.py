"""The search for a commitment on the copper plate and on DC."""
