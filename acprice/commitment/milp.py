"""Commitment on a linear network, by HiGHS."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from acprice.commitment.dispatching import solve_dispatch
from acprice.commitment.model import MarketModel
from acprice.commitment.schedule import Schedule
from acprice.commitment.tangents import Tangents
from acprice.errors import SolverError
from acprice.program import clock
from acprice.program.highs import solve_lp, solve_milp

log = logging.getLogger(__name__)


def commit_by_milp(model: MarketModel, gap: float) -> Schedule | None:
    """None if the case is proven infeasible. The search repeats only to refine quadratic costs."""
    curved = model.fleet.quadratic_cost.any()
    linear = model.copy() if curved else model
    tangents = Tangents(linear) if curved else None
    if model.case.network and model.case.network.outages:
        linear.solve(solve_lp)  # finds most of the outage limits that bind, cheaply
    best, bound = None, -np.inf
    while True:
        found = linear.solve(lambda problem: solve_milp(problem, gap / (1 + curved)))[1]
        if found.status == "infeasible":
            return None
        if not found.found:
            if best is None:
                raise SolverError(f"no schedule was found: {found.message}")
            break
        on, charging = linear.commitment_of(found.values)
        with clock.overtime():
            dispatch = solve_dispatch(model, on, charging)[1].require_optimal(
                "the dispatch of the commitment"
            )
        schedule = model.schedule(dispatch.values)
        best = schedule if best is None or schedule.cost < best.cost else best
        bound = max(bound, found.bound)
        log.info("commitment: cost %.2f, lower bound %.2f", best.cost, bound)
        if tangents is None or best.cost - bound <= gap * abs(best.cost) or not clock.seconds_left():
            break
        refined = [tangents.refine(on, p, gap / 10) for p in (schedule.p_mw, found.values[linear.p])]
        if not any(refined):
            break
    return replace(
        best,
        lower_bound=min(bound, best.cost) if np.isfinite(bound) else None,
        status=_status(best.cost, bound),
    )


def _status(cost: float, bound: float) -> str:
    gap = (cost - bound) / max(abs(cost), 1e-9)
    if not np.isfinite(gap):
        return "feasible; the search was stopped before it had a bound"
    return "proven optimal" if gap <= 1e-9 else f"proven within {100 * gap:.3g}% of the optimum"
