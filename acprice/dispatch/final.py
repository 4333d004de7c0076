"""The one dispatch of a commitment that is published, whichever way the commitment was found."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from acprice import tolerances
from acprice.arrays import Duals, Point
from acprice.dispatch.least_cost import FAR_FROM_BINDING, cost_blur, within_bounds
from acprice.dispatch.steps import whole_steps
from acprice.dispatch.support import listed_outages
from acprice.dispatch.ties import Measure, break_ties, stated_measures
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.program import Problem, Solution, clock, solve_continuous, values_at

_UNSETTLED = "the choice among equally cheap dispatches was not exact, so AIC prices may depend on the solver"
_MODE_ROUNDS = 3
# Ipopt's usual barrier first leads away from its start, and can end at a poorer optimum.
_FROM_CLOSE_BY: dict[str, Any] = {
    "mu_strategy": "monotone",
    "mu_init": 1e-6,
    "bound_push": 1e-7,
    "slack_bound_push": 1e-7,
}
_MOST_TO_SEARCH_AGAIN = 100  # buses x periods


def final_dispatch(
    model: MarketModel,
    found: Schedule,
    measures: Sequence[Measure] | None = None,
    *,
    held: bool = False,
    in_time: bool = False,
) -> tuple[Schedule, Duals | None]:
    """The cheapest dispatch of `found`'s commitment, with ties broken; and its duals, if it was solved.

    `held` says that outputs are fixed, so that `found` is the start and the balances may be redundant.
    With `in_time` it starts from `found` alone, and gives up at the time limit.
    """
    measures, has_time = stated_measures(model) if measures is None else measures, bool(clock.seconds_left())
    stores = model.stores
    # Which way a store runs is part of its timing, so it is open wherever the store does not run both ways.
    open_mode = stores.can_charge & found.on

    def solve(whole: Problem) -> Solution:
        closed = stores.can_charge & ~open_mode
        problem = whole.fixed(*model.switching.implied(found.on))
        problem = problem.fixed(stores.charging[closed], found.charging[closed])
        known, afresh = (
            model.point(found),
            has_time and not (held or in_time or model.is_heavy or model.is_vast),
        )
        problem, known = _with_steps_fixed(model, problem, known, afresh=afresh)
        cheapest = _cheapest(problem, known, afresh=afresh, redundant=held)
        return break_ties(model, problem, cheapest, measures) if cheapest.found else cheapest

    if model.outages is not None and found.outages is not None:
        model.outages.hold(found.outages.branch, found.outages.period)
    if model.contingencies is not None:
        model.screen(model.point(found))
    with nullcontext() if in_time else clock.overtime():
        for rounds_left in reversed(range(_MODE_ROUNDS + 1)):
            problem, solution = model.solve(solve)
            if not solution.found:
                return _unsettled(found), None
            charge, discharge = (values_at(solution.values, way) for way in (stores.charge, stores.discharge))
            noise = tolerances.NOTHING * model.case.base_mva
            if not (both_ways := open_mode & (np.minimum(charge, discharge) > noise)).any():
                break
            open_mode = open_mode & ~both_ways & (rounds_left > 1)
        outages, is_least = listed_outages(model, solution)
    z = within_bounds(problem, solution.values)
    z[stores.charging[stores.can_charge]] = (charge > np.maximum(discharge, noise))[stores.can_charge]
    claims = {"status": found.status, "lower_bound": found.lower_bound}
    schedule = replace(model.schedule(z, outages, **claims), notes=found.notes)
    # Given outputs may have had room to cheapen `found`, which they now lack.
    if not held and schedule.cost > found.cost + cost_blur(problem) + tolerances.SAME_COST * found.turnover:
        return _unsettled(found), None
    return schedule if solution.exact and is_least else _unsettled(schedule), solution.duals


def _unsettled(schedule: Schedule) -> Schedule:
    return replace(schedule, notes=(*schedule.notes, _UNSETTLED))


def _with_steps_fixed(
    model: MarketModel, problem: Problem, known: Point, *, afresh: bool
) -> tuple[Problem, Point]:
    """A small case is searched again, from fresh starts. The known steps count only if they are cheaper."""
    stepped = list(model.stepped_columns())
    if stepped and afresh and model.grid.real_balance.size <= _MOST_TO_SEARCH_AGAIN:
        found = solve_continuous(problem, apart=True, second_start=True)
        found = whole_steps(model, problem, found, thorough=True) if found.found else found
        if found.found and problem.objective(found.values) <= problem.objective(known) + cost_blur(problem):
            known = found.values
    return problem.fixed(stepped, known[stepped]), known


def _cheapest(problem: Problem, known: Point, *, afresh: bool, redundant: bool) -> Solution:
    """From two starts that owe nothing to the search; from the search's point too, if that is cheaper."""
    best = Solution.without_values("failed", "it was not solved")
    if afresh:
        best = solve_continuous(problem, apart=True, exact=True, second_start=True)
    margin = cost_blur(problem)
    if best.objective > problem.objective(known) + margin:
        near = replace(problem, start=known)
        other = solve_continuous(near, apart=True, exact=True, far=FAR_FROM_BINDING, redundant=redundant)
        if (
            other.found
            and min(best.objective, other.objective) > problem.objective(known) + margin
            and not redundant
        ):
            closer = solve_continuous(near, apart=True, exact=True, quick=False, **_FROM_CLOSE_BY)
            other = min(other, closer, key=lambda each: each.objective)
        if not best.found or other.objective < best.objective - margin:
            return other
    return best
