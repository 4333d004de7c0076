"""The cheapest outputs and flows for a fixed commitment."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acprice import tolerances
from acprice.commitment.dispatch.steps import is_thorough, whole_steps
from acprice.common.arrays import Commitment, Flag, Listed, Number, Point, UnitsByPeriods
from acprice.market.model import MarketModel
from acprice.program import Problem, Solution, solve_continuous
from acprice.program.solvers import clock
from acprice.program.solvers.quick import with_start_duals

# From a good start, limits with more slack than this (per unit) are left out unless they turn out violated.
FAR_FROM_BINDING = 0.2


def solve_dispatch(
    model: MarketModel,
    on: Commitment,
    charging: UnitsByPeriods[Flag] | None,
    start: Point | None = None,
    *,
    exact: bool = False,
) -> tuple[Problem, Solution]:
    """All periods with their ramps and stores, in whole steps, and with no slack. A local optimum on AC.

    Without `charging`, a store may run both ways at once. Without a `start`, the better of two fresh ones
    counts.
    """
    stepped, near, duals = list(model.stepped_columns()), start, np.empty(0)
    steps: Listed[Number] | None = None

    def committed(problem: Problem) -> Problem:
        if charging is None:
            return problem.fixed(*model.switching.implied(on))
        return model.with_commitment(problem, on, charging)

    def cheapest(problem: Problem, *, exact: bool) -> Solution:
        nonlocal near, duals
        twice = start is None and not (model.is_heavy or model.is_vast)
        far = np.inf if near is None else FAR_FROM_BINDING
        started = problem if near is None else replace(problem, start=model.program.padded(near))
        started = with_start_duals(started, duals)
        found = solve_continuous(started, apart=True, far=far, exact=exact, second_start=twice)
        if found.found:
            near, duals = found.values, found.duals
        return found

    def in_whole_steps(whole: Problem) -> Solution:
        nonlocal near, steps
        problem = committed(whole)
        if steps is not None and (found := cheapest(problem.fixed(stepped, steps), exact=exact)).found:
            return found
        relaxed = (
            unstepped if len(unstepped.duals) == len(whole.row_lower) else cheapest(problem, exact=False)
        )
        if not relaxed.found:
            return relaxed
        if not (found := whole_steps(model, problem, relaxed.values, relaxed.duals)).found:
            return found
        near, chosen = found.values, found.values[stepped]
        # More outages or overloads may come to be held. Only a small case then seeks its steps again.
        steps = None if is_thorough(model) else chosen
        return cheapest(problem.fixed(stepped, chosen), exact=exact)

    if start is not None and model.contingencies is not None:
        model.grid.add_lazy_rows(model.program.padded(start))
    has_steps = (model.program.field("lower") < model.program.field("upper"))[stepped].any()
    problem, solution = model.solve(lambda whole: cheapest(committed(whole), exact=exact and not has_steps))
    if has_steps and (unstepped := solution).found:
        problem, solution = model.solve(in_whole_steps)
    problem = committed(problem)
    if solution.found:
        solution = replace(solution, values=within_bounds(problem, solution.values))
    return problem, solution


def dispatch_of_point(model: MarketModel, z: Point, start: Point | None = None) -> Solution:
    """The dispatch of the commitment at a search's answer, whatever time is left."""
    with clock.overtime():
        return solve_dispatch(model, *model.commitment_of(z), start)[1]


def cost_blur(problem: Problem) -> float:
    """By how much Ipopt's answers for one and the same optimum can differ in cost."""
    return tolerances.BLURRED_COST * problem.cost_scale * (problem.period.max() + 1)


def within_bounds(problem: Problem, z: Point) -> Point:
    """Solvers overstep bounds by their tolerance, and a store 1e-9 over full is no valid initial state."""
    return np.where(problem.owner >= 0, np.clip(z, problem.lower, problem.upper), z)
