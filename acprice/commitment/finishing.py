"""From the commitment that a search found to the schedule that is published."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from acprice import tolerances
from acprice.commitment.questioning import CostEstimate, questioned
from acprice.dispatch.final import final_dispatch
from acprice.errors import SolverError
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.program import clock

log = logging.getLogger(__name__)


def finished(model: MarketModel, found: Schedule, estimate: Callable[[], CostEstimate] | None) -> Schedule:
    """The schedule to publish. With an `estimate` of other commitments' costs, its runs are questioned."""
    schedule, duals = clock.finish(lambda: final_dispatch(model, found))
    if estimate is None or duals is None or model.is_heavy or not clock.seconds_left():
        return schedule
    log.info("commitment: questioning the runs that lose most")
    if (cheaper := questioned(model, schedule, duals, estimate)) is schedule:
        return schedule
    return clock.finish(lambda: final_dispatch(model, cheaper))[0]


def with_bound(model: MarketModel, schedule: Schedule, bound: float) -> Schedule:
    """The schedule with a proven lower bound, and a status that says what it proves."""
    if not np.isfinite(bound):
        return replace(
            schedule, lower_bound=None, status="feasible; the search was stopped before it had a bound"
        )
    gap = (schedule.cost - bound) / max(abs(schedule.cost), 1.0)
    if gap < -tolerances.BOUND_ROUNDING:
        bound, cost = np.array([bound, schedule.cost]) * model.case.to_source.money
        raise SolverError(f"the lower bound {bound:,.4f} exceeds the cost {cost:,.4f} of a schedule")
    proof = "proven optimal" if gap <= tolerances.NO_GAP else f"proven within {100 * gap:.3g}% of the optimum"
    status = f"{schedule.status}; its cost is {proof}" if schedule.status else proof
    return replace(schedule, lower_bound=min(bound, schedule.cost), status=status)
