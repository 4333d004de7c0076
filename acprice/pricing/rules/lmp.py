"""Locational marginal prices: the cost of one more MW with the commitment fixed.

u = u*
"""

from __future__ import annotations

from acprice.case import Case
from acprice.market.schedule import Schedule
from acprice.pricing.marginal import marginal_prices
from acprice.pricing.problem import Priced

TITLE = "locational marginal price"


def price(case: Case, schedule: Schedule) -> Priced:
    return marginal_prices(case, schedule)
