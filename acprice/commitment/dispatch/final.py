"""The one dispatch of a commitment that is published, whichever way the commitment was found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from acprice import tolerances
from acprice.commitment.dispatch.least_cost import FAR_FROM_BINDING, cost_blur, solve_dispatch, within_bounds
from acprice.commitment.dispatch.support import listed_outages
from acprice.commitment.dispatch.ties import Measure, break_ties, stated_measures
from acprice.common.arrays import Commitment, Duals, Flag, Point, UnitsByPeriods
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.program import Problem, Solution, solve_continuous, values_at
from acprice.program.solvers import clock

_UNSETTLED = "the choice among equally cheap dispatches was not exact, so AIC prices may depend on the solver"
_MODE_ROUNDS = 3
# Ipopt's usual barrier first leads away from its start, and can end at a poorer optimum.
_FROM_CLOSE_BY: dict[str, Any] = {
    "mu_strategy": "monotone",
    "mu_init": 1e-6,
    "bound_push": 1e-7,
    "slack_bound_push": 1e-7,
}


def fresh_dispatch(model: MarketModel, on: Commitment) -> Schedule | None:
    """From starts that owe nothing to any search. None if they find none, or as for `stated_dispatch`."""
    cheapest = solve_dispatch(model, on, None, exact=True)[1]
    return stated_dispatch(model, on, cheapest) if cheapest.found else None


def stated_dispatch(model: MarketModel, on: Commitment, cheapest: Solution) -> Schedule | None:
    """The one that the rule for ties chooses among those as cheap as this exact optimum.

    None if a store would run both ways, so that its directions need a search.
    """
    with clock.overtime():
        problem, solution = _with_ties_broken(model, on, {}, cheapest, stated_measures(model))
        return schedule_at(model, problem, solution) if solution.found else None


def schedule_at(model: MarketModel, problem: Problem, solution: Solution) -> Schedule | None:
    """Of a dispatch in which the stores' directions were open. None if one runs both ways."""
    return None if _both_ways(model, solution.values).any() else _schedule(model, problem, solution)


def final_dispatch(
    model: MarketModel, found: Schedule, measures: Sequence[Measure] | None = None, *, held: bool = False
) -> tuple[Schedule, Duals | None]:
    """The optimum nearest to `found`, with its steps and with ties broken; and its duals, if it was solved.

    `held` says that outputs are fixed, so that the balances may be redundant.
    """
    measures, stores = stated_measures(model) if measures is None else measures, model.stores
    if model.outages is not None and found.outages is not None:
        model.outages.hold(found.outages.branch, found.outages.period)
    if model.contingencies is not None:
        model.grid.add_lazy_rows(model.point(found))
    # Which way a store runs is part of its timing, so it is open wherever the store does not run both ways.
    open_mode = stores.can_charge & found.on
    with clock.overtime():
        for rounds_left in reversed(range(_MODE_ROUNDS + 1)):
            closed = stores.can_charge & ~open_mode
            modes = dict(zip(stores.charging[closed].tolist(), found.charging[closed].tolist(), strict=True))
            problem, solution = _with_ties_broken(
                model, found.on, modes, model.point(found), measures, redundant=held
            )
            if not solution.found:
                return _unsettled(found), None
            if not (both_ways := open_mode & _both_ways(model, solution.values)).any():
                break
            open_mode = open_mode & ~both_ways & (rounds_left > 1)
        schedule = _schedule(model, problem, solution)
    # Given outputs may have had room to cheapen `found`, which they now lack.
    if not held and schedule.cost > found.cost + cost_blur(problem) + tolerances.SAME_COST * found.turnover:
        return _unsettled(found), None
    notes = tuple(dict.fromkeys((*found.notes, *schedule.notes)))
    return replace(schedule, status=found.status, lower_bound=found.lower_bound, notes=notes), solution.duals


def _with_ties_broken(
    model: MarketModel,
    on: Commitment,
    modes: dict[int, bool],
    known: Solution | Point,
    measures: Sequence[Measure],
    *,
    redundant: bool = False,
) -> tuple[Problem, Solution]:
    """With the steps of what is `known`: the exact optimum, or a point near it."""
    point, stepped = known.values if isinstance(known, Solution) else known, list(model.stepped_columns())

    def solve(whole: Problem) -> Solution:
        problem = whole.fixed(*model.switching.implied(on)).fixed(stepped, point[stepped])
        problem = problem.fixed(list(modes), np.array(list(modes.values())))
        if isinstance(known, Solution) and len(known.duals) == len(whole.row_lower):
            cheapest = known
        else:
            cheapest = _cheapest_near(problem, model.program.padded(point), redundant=redundant)
        return break_ties(model, problem, cheapest, measures) if cheapest.found else cheapest

    return model.solve(solve)


def _both_ways(model: MarketModel, z: Point) -> UnitsByPeriods[Flag]:
    charge, discharge = (values_at(z, way) for way in (model.stores.charge, model.stores.discharge))
    return np.minimum(charge, discharge) > tolerances.NOTHING * model.case.base_mva


def _schedule(model: MarketModel, problem: Problem, solution: Solution) -> Schedule:
    stores, (outages, is_least) = model.stores, listed_outages(model, solution)
    z = within_bounds(problem, solution.values)
    charge, discharge = (values_at(z, way) for way in (stores.charge, stores.discharge))
    noise = tolerances.NOTHING * model.case.base_mva
    z[stores.charging[stores.can_charge]] = (charge > np.maximum(discharge, noise))[stores.can_charge]
    schedule = model.schedule(z, outages)
    return schedule if solution.exact and is_least else _unsettled(schedule)


def _unsettled(schedule: Schedule) -> Schedule:
    return replace(schedule, notes=tuple(dict.fromkeys((*schedule.notes, _UNSETTLED))))


def _cheapest_near(problem: Problem, known: Point, *, redundant: bool) -> Solution:
    near = replace(problem, start=known)
    found = solve_continuous(near, apart=True, exact=True, far=FAR_FROM_BINDING, redundant=redundant)
    if found.found and found.objective > problem.objective(known) + cost_blur(problem) and not redundant:
        closer = solve_continuous(near, apart=True, exact=True, quick=False, **_FROM_CLOSE_BY)
        return min(found, closer, key=lambda each: each.objective)
    return found
