"""Convex hull prices (Gribik, Hogan and Pope): the prices that leave the least lost opportunity.

(u, p, q, r, cost) in the convex hull of the unit's feasible schedules
"""

from __future__ import annotations

from acprice.case import Case
from acprice.market.relaxed_network import RelaxedMarket
from acprice.market.schedule import Schedule
from acprice.pricing.hull.ac_master import ac_hull_prices
from acprice.pricing.hull.solving import linear_hull_prices
from acprice.pricing.problem import Priced
from acprice.pricing.relaxation import convex_market, needs_convex_market

TITLE = "convex hull price"
refusal = needs_convex_market


def price(case: Case, schedule: Schedule) -> Priced:
    model = convex_market(case, schedule.network)
    if isinstance(model, RelaxedMarket):
        return ac_hull_prices(model, schedule)
    return linear_hull_prices(model, schedule)
