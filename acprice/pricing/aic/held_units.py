"""Solves a large pricing problem with some units' commitments held, and proves that none would move.

A commitment links all periods, and hundreds of them make every factorisation dense. Yet a unit that gains in
every period stays on, and nearly all consumers do.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from acprice import tolerances
from acprice.arrays import ByUnit, ByVariable, Duals, Flag, Point
from acprice.program import Problem, Solution
from acprice.program.solvers.highs import solve_lp

_RISE = 1.1  # when some are let go, so are those that would move at prices this much higher


def solve_holding(
    problem: Problem, commitments: ByVariable[Flag], held: ByUnit[Flag], solve: Callable[[Problem], Solution]
) -> Solution:
    """A solution of the whole problem. `held` is a guess: a unit that would gain by moving is let go."""
    held = np.append(held, False)  # for what no unit owns
    held[problem.row_owner[problem.nonlinear_rows]] = False
    while True:
        columns, rows = held[problem.owner], held[problem.row_owner]
        found = solve(problem.fixed(commitments & columns, problem.start[commitments & columns]))
        if not (found.found and columns.any()):
            return found
        duals = found.duals * ~rows
        best, would_move = _best_answers(problem, held, found.values, duals)
        if not would_move.any():
            duals[rows] = best.duals
            return replace(found, duals=duals)
        held &= ~(would_move | _best_answers(problem, held, found.values, _RISE * duals)[1])


def _best_answers(
    problem: Problem, held: ByUnit[Flag], z: Point, duals: Duals
) -> tuple[Solution, ByUnit[Flag]]:
    """The held units' own LP at the shared rows' duals, and the units that gain by leaving z."""
    columns = held[problem.owner]
    priced = replace(problem, cost=problem.reduced_costs(z, duals), quadratic=0 * problem.quadratic)
    alone = priced.restricted(held[problem.row_owner], columns)
    if not (best := solve_lp(alone)).found:
        return best, held.copy()
    gain = np.bincount(alone.owner, alone.cost * (z[columns] - best.values), len(held))
    return best, gain > tolerances.KKT * problem.cost_scale
