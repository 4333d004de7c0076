"""Locational marginal prices: the duals of the dispatch with the commitment fixed."""

from __future__ import annotations

from acprice.case import Case
from acprice.commitment import Schedule
from acprice.commitment.dispatching import solve_dispatch
from acprice.commitment.model import MarketModel
from acprice.errors import SolverError
from acprice.pricing.duals import read_prices
from acprice.pricing.prices import Prices, PricingOptions

_SAME_COST = 1e-6


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    model = MarketModel(case, schedule.network)
    problem, solution = solve_dispatch(model, schedule.on, schedule.charging, model.point(schedule))
    saving = schedule.cost - solution.require_optimal("the lmp pricing run").objective
    rounding = _SAME_COST * (abs(schedule.unit_cost).sum() + problem.cost_scale)
    if saving < -rounding:
        raise SolverError(
            f"the lmp pricing run ended at a local optimum that is ${-saving:,.2f} dearer than the schedule"
        )
    notes = (
        f"these are the prices of the commitment's best dispatch, which is ${saving:,.2f} cheaper than the schedule",
    )
    return read_prices("lmp", model, problem, solution, notes=notes if saving > rounding else ())
