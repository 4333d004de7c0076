"""Revenue, cost, side payments and rents under a set of prices."""

from acprice.settlement.settling import settle
from acprice.settlement.statement import Run, Settlement

__all__ = ["Run", "Settlement", "settle"]
