"""What units could earn by scheduling themselves, freely and without raising their output."""

from __future__ import annotations

import numpy as np

from acprice.arrays import ByUnit, Dollars
from acprice.case import Case
from acprice.errors import SolverError
from acprice.market.model import UnitModel
from acprice.market.schedule import Schedule
from acprice.pricing import Prices
from acprice.program import values_at
from acprice.self_schedule import SelfScheduler

_ROUNDING_DOLLARS = 1e-7
# Room above the schedule, which keeps its own limits only to rounding; at worst, to the checker's tolerance.
_ROOM_PU = (1e-10, 2e-6)


def best_and_opportunity(
    case: Case, schedule: Schedule, prices: Prices, profit: ByUnit[Dollars]
) -> tuple[ByUnit[Dollars], ByUnit[Dollars]]:
    """By unit: its best profit, and the opportunity cost (9) of Chen, O'Neill and Whitman."""
    model = UnitModel(case, reactive=prices.q_price is not None)
    paid = prices.p_price, prices.q_price, prices.reserve_price
    best = SelfScheduler(model).best(*paid)
    # Where the best schedule is under the caps already, or no better than the given one, (9) is 0.
    raises = (best.p_mw > np.maximum(schedule.p_mw, 0.0)) | (best.reserve_mw > schedule.reserve_mw).any(
        axis=0
    )
    asked = raises.any(axis=1) & (best.profit > profit + _ROUNDING_DOLLARS)
    if not asked.any():
        return best.profit, np.zeros_like(profit)
    try:
        capped = _capped(model, schedule, _ROOM_PU[0]).best(*paid, asked)
    except SolverError:
        capped = _capped(model, schedule, _ROOM_PU[1]).best(*paid, asked)
    return best.profit, np.where(asked, np.maximum(best.profit - np.maximum(capped.profit, profit), 0.0), 0.0)


def _capped(model: UnitModel, schedule: Schedule, room_pu: float) -> SelfScheduler:
    """The scheduler of units whose output and reserves stay under the scheduled ones."""
    model, room = model.copy(), room_pu * model.case.base_mva * schedule.on
    program, fleet = model.program, model.fleet
    cap = np.maximum(np.maximum(schedule.p_mw, fleet.p_min * schedule.on), 0.0) + room
    for columns, most in ((model.p, cap), (model.reserves.held, np.maximum(schedule.reserve_mw, 0.0))):
        program.set_columns(columns, upper=np.minimum(values_at(program.field("upper"), columns), most))
    program.set_columns(model.on[cap < fleet.p_min], upper=0.0)
    # Implied for whole commitments, but it spares the search its branches.
    where = schedule.on & (cap < fleet.p_max)
    program.add_rows("cap", fleet.names, [(1.0, model.p), (-cap, model.on)], where=where, upper=0.0)
    return SelfScheduler(model)
