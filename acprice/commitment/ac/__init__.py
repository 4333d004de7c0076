"""The search for a commitment on the AC network, and its lower bound."""
