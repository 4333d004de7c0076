"""Unit constraints, and the methods that commit and dispatch them."""

from acprice.commitment.schedule import Schedule
from acprice.commitment.solving import commit, dispatch

__all__ = ["Schedule", "commit", "dispatch"]
