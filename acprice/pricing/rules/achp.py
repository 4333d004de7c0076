"""Approximate convex hull prices: the duals of (10) of Eldridge, O'Neill and Hobbs.

0 <= u <= 1
"""

from __future__ import annotations

from acprice.case import Case
from acprice.market.schedule import Schedule
from acprice.pricing.problem import Priced
from acprice.pricing.relaxation import convex_market, needs_convex_market, relaxation_prices

TITLE = "approximate convex hull price"
refusal = needs_convex_market


def price(case: Case, schedule: Schedule) -> Priced:
    model = convex_market(case, schedule.network)
    model.keep_idlers_on()
    return relaxation_prices("achp", model, schedule, start_near=True)
