"""Commitment on a linear network, by HiGHS."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from acprice.arrays import Flag, UnitsByPeriods
from acprice.commitment.enumeration import free_binaries
from acprice.commitment.linear.hull_relaxation import can_decompose, hull_relaxation
from acprice.commitment.linear.knapsacks import with_knapsacks
from acprice.commitment.neighbourhood import Neighbourhood
from acprice.commitment.questioning import CostEstimate
from acprice.commitment.regret import Relaxation
from acprice.dispatch.least_cost import dispatch_of_point
from acprice.errors import SolverError
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.market.tangents import Tangents
from acprice.program import Problem, Solution, clock
from acprice.program.solvers.highs import IncrementalLp, solve_milp

log = logging.getLogger(__name__)

_WORTH_SHRINKING = 500  # free binaries
_WORTH_DECOMPOSING = 10_000
_FIRST_SIZES = (150, 600)
_FIRST_NODES = 30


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
        dispatch = clock.finish(partial(dispatch_of_point, model, found.values))
        dispatch.require_optimal("the dispatch of the commitment")
        schedule = model.schedule(dispatch.values)
        best = schedule if best is None or schedule.cost < best.cost else best
        bound = max(bound, found.bound)
        if tangents is None or best.cost - bound <= gap * abs(best.cost) or not clock.seconds_left():
            break
        refined = [tangents.refine(schedule.on, p, gap / 10) for p in (schedule.p_mw, found.values[linear.p])]
        if not any(refined):
            break
    return replace(best, lower_bound=bound)


def linear_estimate(model: MarketModel, schedule: Schedule) -> CostEstimate:
    """The dispatch itself, with tangents in place of quadratic costs."""
    if model.fleet.quadratic_cost.any():
        model = model.copy()
        Tangents(model).refine(schedule.on, schedule.p_mw, 0.0)
    return CostEstimate(model, model.program.problem())


def _search(model: MarketModel, exact: MarketModel, gap: float) -> Solution:
    """Look near the relaxation first. A good schedule then rules out most decisions, or ends the search.

    `model` is `exact` with tangents for its quadratic costs.
    """
    binaries = len(free_binaries(model))
    if binaries <= _WORTH_SHRINKING:
        return model.solve(lambda problem: solve_milp(with_knapsacks(model, problem), gap))[1]
    problem, relaxed = model.program.problem(), None
    if binaries > _WORTH_DECOMPOSING and can_decompose(model, problem):
        relaxed = hull_relaxation(exact, problem, gap / 5)
    is_large = relaxed is not None
    if relaxed is None:
        problem, optimum = model.solve(IncrementalLp().solve)
        if not optimum.found:
            return optimum
        relaxed = Relaxation.of_lp(model, problem, optimum)
    near = Neighbourhood(model, problem, relaxed)
    best = Solution.without_values("failed", "the search was stopped")
    bound, dollars = near.regret.bound, model.case.to_source.money
    log.info("commitment: the relaxation costs %.2f", bound * dollars)

    def improve(free: UnitsByPeriods[Flag], gap: float, *, pin: bool = False, **options: Any) -> Solution:
        nonlocal best, bound
        start = best.values if best.found else None
        free = near.including(free, [] if start is None else [start])

        def solve(whole: Problem) -> Solution:
            part = near.restrict(near.pin_outputs(whole, free) if pin else whole, free)
            return solve_milp(with_knapsacks(model, part), gap, start=start, **options)

        found = model.solve(solve)[1]
        best = min(best, found, key=lambda solution: solution.objective)
        if not pin:
            inside = np.inf if found.status == "infeasible" else found.bound
            bound = max(bound, min(inside, near.bound_outside(free)))
        if best.found:
            log.info("commitment: cost %.2f, lower bound %.2f", best.objective * dollars, bound * dollars)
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
        clock.interrupt()
    return replace(best, bound=bound)
