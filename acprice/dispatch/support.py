"""The states after outages that a schedule lists, each with the least reactive support that it needs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acprice import tolerances
from acprice.arrays import Listed, Point, Variable
from acprice.dispatch.ties import support_measure
from acprice.market.model import MarketModel
from acprice.market.schedule import OutageStates
from acprice.program import Problem, Solution, solve_continuous, values_at

_FAR_FROM_BINDING = 0.3


def listed_outages(model: MarketModel, solution: Solution) -> tuple[OutageStates | None, bool]:
    """From the dispatch with its ties broken; and whether every support is the least, exactly.

    A state that costs the dispatch something has no room to spare, and stays as it is. Any other is solved
    again alone, so that it owes nothing to the search.
    """
    if (held := model.outages) is None or model.screening is None:
        return None, True
    solved = len(held)
    worth = np.abs(values_at(solution.duals, held.balance)).max(axis=0, initial=0.0) * model.case.base_mva
    costly = np.flatnonzero(worth > tolerances.SHADOW_PRICE * model.program.problem().cost_scale)
    critical = np.setdiff1d(model.screening.hold_critical(solution.values), costly)
    problem = support_measure(model).as_objective(model.program.problem())
    z, exact = model.program.padded(solution.values), True
    for place in critical:
        columns = held.columns_of(place)
        part, free = _alone(problem, z, columns)
        least = solve_continuous(part, far=_FAR_FROM_BINDING, exact=True)
        if not least.exact or not least.found:
            if place < solved:
                continue
            least = solve_continuous(part, exact=True).require_optimal("the least support after an outage")
            exact &= least.exact
        z[np.sort(columns)] = least.values[free]
    listed = np.r_[costly, critical]
    return held.states(z, listed[np.lexsort((held.lost[listed], held.period[listed]))]), exact


def _alone(problem: Problem, z: Point, columns: Listed[Variable]) -> tuple[Problem, Listed[Variable]]:
    """The rows that hold these columns, with all others fixed at z. Also the columns' new places."""
    free = np.isin(np.arange(len(z)), columns)
    rows = abs(problem.matrix) @ free > 0
    for term in problem.terms:
        rows[term.rows[free[term.columns].any(axis=0)]] = True
    used = free | (abs(problem.matrix).T @ rows > 0)
    for term in problem.terms:
        used[term.columns[:, rows[term.rows]]] = True
    held = replace(problem, cost=problem.cost * free, quadratic=problem.quadratic * free).fixed(
        ~free, z[~free]
    )
    return held.restricted(rows, used), np.flatnonzero(free[used])
