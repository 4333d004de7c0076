"""Restricted convex hull prices: the duals of (9) of Eldridge, O'Neill and Hobbs.

0 <= u <= u*
"""

from __future__ import annotations

from acprice.case import Case
from acprice.market.schedule import Schedule
from acprice.pricing.problem import Priced
from acprice.pricing.relaxation import convex_market, needs_convex_market, relaxation_prices

TITLE = "restricted convex hull price"
refusal = needs_convex_market


def price(case: Case, schedule: Schedule) -> Priced:
    model = convex_market(case, schedule.network)
    model.switching.allow_only(schedule.on)
    model.program.set_columns(model.stores.charging, upper=schedule.charging)
    return relaxation_prices("rchp", model, schedule)
