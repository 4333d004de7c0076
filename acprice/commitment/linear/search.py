"""Commitment on a linear network, by HiGHS."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from acprice import switches
from acprice.commitment.above_minimum import AboveMinimum
from acprice.commitment.dispatch.least_cost import dispatch_of_point
from acprice.commitment.enumeration import free_binaries
from acprice.commitment.linear.hull_relaxation import can_decompose, hull_relaxation
from acprice.commitment.linear.knapsacks import with_knapsacks
from acprice.commitment.linear.stages import StagedSearch
from acprice.commitment.progress import report_gap
from acprice.commitment.regret import Relaxation
from acprice.commitment.self_schedule.mixtures import is_long
from acprice.common import provenance
from acprice.errors import SolverError
from acprice.market.model import MarketModel
from acprice.market.operation.tangents import Tangents
from acprice.market.schedule import Schedule
from acprice.program import Problem, Solution
from acprice.program.decomposition.stretches import StretchSearch, stretch_count
from acprice.program.decomposition.timeline import Timeline
from acprice.program.solvers import clock, settings
from acprice.program.solvers.highs import solve_milp
from acprice.program.solvers.warm_lp import WarmLp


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


def _search(model: MarketModel, exact: MarketModel, gap: float) -> Solution:
    """`model` is `exact` with tangents for its quadratic costs."""
    binaries = len(free_binaries(model))
    if binaries <= switches.STAGED_BINARIES:
        return model.solve(lambda problem: solve_milp(with_knapsacks(model, problem), gap))[1]
    problem = model.program.problem()
    if is_long(model) and not settings.current().linear and stretch_count(Timeline(problem)) > 1:
        provenance.note("method", "a search in stretches of periods")
        return model.solve(partial(_in_stretches, model, gap))[1]
    is_large = (
        binaries > switches.DECOMPOSED_BINARIES and not is_long(model) and can_decompose(model, problem)
    )
    if is_large and (relaxed := hull_relaxation(exact, problem, gap / 5)) is not None:
        provenance.note("method", "a search near the relaxation that column generation solves")
        return StagedSearch(model, problem, relaxed, gap, is_large=True).search()
    if is_large:
        provenance.fall_back(
            "column generation did not converge, and the simplex method took over", slow=True
        )
    provenance.note("method", "a search near the linear relaxation")
    problem, optimum = model.solve(WarmLp().solve)
    if not optimum.found:
        return optimum
    relaxed = Relaxation.of_lp(model, problem, optimum)
    return StagedSearch(model, problem, relaxed, gap, is_large=False).search()


def _in_stretches(model: MarketModel, gap: float, problem: Problem) -> Solution:
    form = AboveMinimum(model)
    line = Timeline(form.restated(with_knapsacks(model, problem)))
    return form.restored(StretchSearch(line, gap, partial(report_gap, model.case)).search())
