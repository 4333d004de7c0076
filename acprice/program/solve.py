"""Chooses the solver for a continuous problem."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from acprice.program import clock
from acprice.program.highs import solve_lp
from acprice.program.ipopt import solve_nlp
from acprice.program.periods import solve_apart
from acprice.program.presolve import Reduction
from acprice.program.problem import Problem, Solution

_SECOND_TRY = {"mu_strategy": "monotone", "mumps_pivtol": 1e-4, "max_iter": 1000}
_VIOLATED = 1e-9


def solve_continuous(
    problem: Problem, *, apart: bool = False, far: float = np.inf, **options: Any
) -> Solution:
    """HiGHS if the problem is linear, otherwise Ipopt with these options. Integrality is ignored.

    For Ipopt, `apart` solves periods alone where it can, and inequalities with more scaled slack than
    `far` at the start point are left out unless the answer violates them. Neither changes the problem.
    """
    if problem.is_linear:
        return solve_lp(problem)
    reduction = Reduction(problem)
    if reduction.infeasible:
        return Solution.without_values("infeasible", "the bounds contradict the constraints")
    smaller = reduction.problem
    if not len(smaller.lower):
        return reduction.restore(Solution("optimal", "optimal", np.empty(0), np.empty(0), smaller.offset))
    solve_one = partial(_solve_screened, far=far, options=options)
    if apart:
        return reduction.restore(solve_apart(smaller, lambda parts: [solve_one(part) for part in parts]))
    return reduction.restore(solve_one(smaller))


def _solve_screened(problem: Problem, far: float, options: dict[str, Any]) -> Solution:
    kept = problem.row_slack(problem.start) <= far
    while True:
        solution = _solve_twice(problem.restricted(kept), options)
        if not solution.found:
            if kept.all() or not clock.seconds_left():
                return solution
            kept[:] = True
            continue
        slack = problem.row_slack(solution.values)
        if (slack[~kept] >= -_VIOLATED).all():
            duals = np.zeros(len(kept))
            duals[kept] = solution.duals
            return replace(solution, duals=duals)
        kept |= slack <= far


def _solve_twice(problem: Problem, options: dict[str, Any]) -> Solution:
    if problem.is_linear:
        return solve_lp(problem)
    solution = solve_nlp(problem, **options)
    if solution.status == "failed" and clock.seconds_left():
        return solve_nlp(problem, **(options | _SECOND_TRY))
    return solution
