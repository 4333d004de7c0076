"""Prices over the convex hull of each unit's schedules, by column generation."""

from acprice.commitment.self_schedule.generation import (
    Accuracy,
    Box,
    Certificate,
    Master,
    Quote,
    generate_columns,
)
from acprice.pricing.hull.solving import hull_prices

__all__ = [
    "Accuracy",
    "Box",
    "Certificate",
    "Master",
    "Quote",
    "generate_columns",
    "hull_prices",
]
