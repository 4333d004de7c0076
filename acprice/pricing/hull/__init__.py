"""Prices over the convex hull of each unit's schedules, by column generation."""

from acprice.commitment.self_schedule.generation import (
    Accuracy,
    Box,
    Certificate,
    Master,
    Quote,
    generate_columns,
)
from acprice.pricing.hull.solving import CERTIFIED_GAP, hull_prices

__all__ = [
    "CERTIFIED_GAP",
    "Accuracy",
    "Box",
    "Certificate",
    "Master",
    "Quote",
    "generate_columns",
    "hull_prices",
]
