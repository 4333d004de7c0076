"""Convex hull prices (Gribik, Hogan and Pope): the prices that leave the least uplift."""

from __future__ import annotations

import numpy as np

from acprice import tolerances
from acprice.case import Case
from acprice.commitment import Schedule
from acprice.commitment.dispatching import solve_dispatch
from acprice.commitment.model import MarketModel
from acprice.pricing.hull import Accuracy, Box, hull_prices
from acprice.pricing.prices import Prices, PricingOptions
from acprice.pricing.relaxed import Zoom

_WANTED_GAP = 1e-11
# Commitments beyond which columns for all units are found sooner than the linear relaxation is solved.
_LARGE = 10_000


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    """The schedule is only where the search starts. It matters only if the prices are not unique."""
    model = MarketModel(case, schedule.network)
    switches = (model.fleet.switches & ~model.fleet.has_storage)[:, 0]
    mixed, box = np.zeros_like(switches), None
    if switches.sum() * case.periods > _LARGE:
        problem, dispatch = solve_dispatch(model, schedule.on, schedule.charging)
        duals = dispatch.require_optimal("the dispatch of the schedule").duals
        mixed, box = switches, Box(duals[problem.priced])
    zoom = Zoom(model, model.point(schedule))
    accuracy = Accuracy(_WANTED_GAP * zoom.turnover, tolerances.CERTIFIED_GAP * zoom.turnover)
    return hull_prices("chp", zoom, accuracy, mixed, box)
