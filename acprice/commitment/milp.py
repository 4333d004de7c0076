"""Commitment on a linear network, by HiGHS."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from acprice.case import Array
from acprice.commitment.dispatching import solve_dispatch
from acprice.commitment.enumeration import free_binaries
from acprice.commitment.hull_relaxation import can_decompose, hull_relaxation
from acprice.commitment.model import MarketModel
from acprice.commitment.neighbourhood import Neighbourhood
from acprice.commitment.regret import Relaxation
from acprice.commitment.schedule import Schedule
from acprice.commitment.tangents import Tangents
from acprice.errors import SolverError
from acprice.program import Problem, Solution, clock
from acprice.program.highs import GrowingLp, solve_milp

log = logging.getLogger(__name__)

_WORTH_SHRINKING = 500  # free binaries
_WORTH_DECOMPOSING = 10_000
_FIRST_SIZES = (150, 600)
_FIRST_NODES = 30
_BOUND_ROUNDING = 1e-5


def commit_by_milp(model: MarketModel, gap: float) -> Schedule | None:
    """None if the case is proven infeasible. The search repeats only to refine quadratic costs."""
    curved = model.fleet.quadratic_cost.any()
    linear = model.copy() if curved else model
    tangents = Tangents(linear) if curved else None
    best, bound = None, -np.inf
    while True:
        found = _search(linear, model, gap / (1 + curved))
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
        if tangents is None or best.cost - bound <= gap * abs(best.cost) or not clock.seconds_left():
            break
        refined = [tangents.refine(on, p, gap / 10) for p in (schedule.p_mw, found.values[linear.p])]
        if not any(refined):
            break
    return with_bound(best, bound)


def _search(model: MarketModel, exact: MarketModel, gap: float) -> Solution:
    """Look near the relaxation first. A good schedule then rules out most decisions, or ends the search.

    `model` is `exact` with tangents for its quadratic costs.
    """
    binaries = len(free_binaries(model))
    if binaries <= _WORTH_SHRINKING:
        return model.solve(lambda problem: solve_milp(problem, gap))[1]
    problem, relaxed = model.program.problem(), None
    if binaries > _WORTH_DECOMPOSING and can_decompose(model, problem):
        relaxed = hull_relaxation(exact, problem, gap / 5)
    is_large = relaxed is not None
    if relaxed is None:
        problem, optimum = model.solve(GrowingLp().solve)
        if not optimum.found:
            return optimum
        relaxed = Relaxation.of_lp(model, problem, optimum)
    near = Neighbourhood(model, problem, relaxed)
    best = Solution.without_values("failed", "the search was stopped")
    bound = near.regret.bound
    log.info("commitment: the relaxation costs %.2f", bound)

    def improve(free: Array, gap: float, *, pin: bool = False, **options: Any) -> Solution:
        nonlocal best, bound
        start = best.values if best.found else None
        free = near.including(free, [] if start is None else [start])

        def solve(whole: Problem) -> Solution:
            part = near.restrict(near.pin_outputs(whole, free) if pin else whole, free)
            return solve_milp(part, gap, start=start, **options)

        found = model.solve(solve)[1]
        best = min(best, found, key=lambda solution: solution.objective)
        if not pin:
            inside = np.inf if found.status == "infeasible" else found.bound
            bound = max(bound, min(inside, near.bound_outside(free)))
        if best.found:
            log.info("commitment: cost %.2f, lower bound %.2f", best.objective, bound)
        return found

    def is_over() -> bool:
        return not clock.seconds_left() or (
            best.found and best.objective - bound <= gap * abs(best.objective)
        )

    try:
        for size in _FIRST_SIZES:
            if not is_over():
                limits = {"mip_max_nodes": _FIRST_NODES, "objective_target": bound + gap * abs(bound)}
                improve(near.closest(size), gap / 5, pin=is_large, **limits)
        if not is_over():
            enough = best.objective - gap * abs(best.objective) if best.found else np.inf
            last = improve(near.able_to_beat(enough), gap)
            best = best if best.found else last
    except KeyboardInterrupt:
        clock.expire()
    return replace(best, bound=bound)


def with_bound(schedule: Schedule, bound: float) -> Schedule:
    """The schedule with a proven lower bound, and a status that says what it proves."""
    if not np.isfinite(bound):
        return replace(schedule, status="feasible; the search was stopped before it had a bound")
    gap = (schedule.cost - bound) / max(abs(schedule.cost), 1.0)
    if gap < -_BOUND_ROUNDING:
        raise SolverError(f"the lower bound {bound:,.4f} exceeds the cost {schedule.cost:,.4f} of a schedule")
    proof = "proven optimal" if gap <= 1e-9 else f"proven within {100 * gap:.3g}% of the optimum"
    status = f"{schedule.status}; its cost is {proof}" if schedule.status else proof
    return replace(schedule, lower_bound=min(bound, schedule.cost), status=status)
