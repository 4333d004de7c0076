"""Chooses the solver for a continuous problem."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from acprice import tolerances
from acprice.program import clock, settings
from acprice.program.periods import solve_apart
from acprice.program.polish import polished
from acprice.program.presolve import Reduction
from acprice.program.problem import Problem, Solution
from acprice.program.scenarios import solve_by_scenario
from acprice.program.solvers.highs import solve_lp
from acprice.program.solvers.ipopt import solve_nlp
from acprice.program.solvers.quick import solve_quickly

_SECOND_TRY = {"mu_strategy": "monotone", "mumps_pivtol": 1e-4, "max_iter": 1000}
# Near the start, and not in the middle of the bounds, where the default barrier would lead every start.
_FROM_ELSEWHERE = {"max_iter": 100, "mu_strategy": "monotone", "mu_init": 1e-2}
_MOST_JOINED = 3000  # variables
_LEAST_FOR_QUICK = 400  # variables: with fewer, Ipopt alone is as fast
_GIVE = 1e-4  # of a row's scale: how far a soft equation gives way for one typical cost


def solve_continuous(
    problem: Problem,
    *,
    apart: bool = False,
    far: float = np.inf,
    exact: bool = False,
    rough: bool = False,
    second_start: bool = False,
    redundant: bool = False,
    **options: Any,
) -> Solution:
    """HiGHS if the problem is linear, otherwise Ipopt with these options. Integrality is ignored.

    The keywords are for Ipopt, and none changes the problem:

    - `apart` solves periods and scenarios alone where it can.
    - Inequalities with more scaled slack than `far` at the start are left out unless they get violated.
    - `exact` polishes the answer.
    - `rough` is content with the quick method's answer, which Ipopt would otherwise finish.
    - `second_start` looks for a better local optimum too.
    - `redundant` allows for equations that follow from others. It needs `exact`.
    """
    if problem.is_linear:
        return solve_lp(problem)
    reduction = Reduction(problem)
    if reduction.infeasible:
        return Solution.without_values("infeasible", "the bounds contradict the constraints")
    smaller = reduction.problem
    if not len(smaller.lower):
        return reduction.restore(Solution("optimal", "optimal", np.empty(0), np.empty(0), smaller.offset))
    method = _Method(far, exact, rough, second_start, redundant, apart, options)
    if apart:
        return reduction.restore(solve_apart(smaller, method.solve))
    return reduction.restore(method.solve(smaller))


@dataclass(frozen=True)
class _Method:
    far: float
    exact: bool
    rough: bool
    second_start: bool
    redundant: bool
    by_scenario: bool
    options: dict[str, Any]

    def solve(self, problem: Problem, _columns: object = None) -> Solution:
        return solve_by_scenario(problem, self._whole) if self.by_scenario else self._whole(problem)

    def _whole(self, problem: Problem) -> Solution:
        solution = self._screened(problem)
        # Over many joined periods it runs into its limit on iterations.
        is_long = len(problem.lower) > _MOST_JOINED and np.ptp(problem.period) > 0
        if self.second_start and problem.terms and not is_long and clock.seconds_left():
            # A solver's own inexactness must not decide between two ways to the same optimum.
            to_beat = solution.objective - tolerances.BLURRED_COST * problem.cost_scale
            other = self._once(_started_low(problem), self.options | _FROM_ELSEWHERE, to_beat)
            solution = other if other.objective < to_beat else solution
        if self.exact and solution.found and not solution.exact:
            solution = polished(problem, solution)
        if self.redundant and solution.found and problem.violation(solution.values) > tolerances.BINDS / 10:
            return Solution.without_values("failed", "its equations could not all be met")
        return solution

    def _screened(self, problem: Problem) -> Solution:
        # The flows of a scenario are held by no cost, and wander far from their start.
        far = np.inf if problem.scenario.any() else self.far
        kept = problem.row_slack(problem.start) <= far
        while True:
            solution = self._twice(problem.restricted(kept))
            if not solution.found:
                if kept.all() or not clock.seconds_left():
                    return solution
                kept[:] = True
                continue
            slack = problem.row_slack(solution.values)
            if (slack[~kept] >= -tolerances.VIOLATED).all():
                duals = np.zeros(len(kept))
                duals[kept] = solution.duals
                return replace(solution, duals=duals)
            kept |= slack <= self.far

    def _twice(self, problem: Problem) -> Solution:
        if problem.is_linear:
            return solve_lp(problem)
        posed = _with_soft_equations(problem) if self.redundant else problem
        solution = self._once(posed, self.options)
        if solution.status == "failed" and clock.seconds_left():
            solution = solve_nlp(posed, **(self.options | _SECOND_TRY))
        return replace(solution, values=solution.values[: len(problem.lower)])

    def _once(self, problem: Problem, options: dict[str, Any], to_beat: float = np.inf) -> Solution:
        """Ipopt goes on from the quick method's answer. A user who sets its options gets Ipopt alone."""
        is_large = len(problem.lower) >= _LEAST_FOR_QUICK
        if is_large and not settings.current().ipopt_options and (near := solve_quickly(problem)).found:
            if self.rough or near.objective >= to_beat:
                return near
            if (finished := solve_nlp(problem, near, **self.options)).found:
                return finished
        return solve_nlp(problem, **options)


def _started_low(problem: Problem) -> Problem:
    width = problem.upper - problem.lower
    bounded = np.isfinite(width)
    start = problem.start.copy()
    start[bounded] = problem.lower[bounded] + width[bounded] / 10
    return replace(problem, start=start)


def _with_soft_equations(problem: Problem) -> Problem:
    """Ipopt needs independent equations. Each gets a slack of its own, at a steep quadratic cost."""
    rows = np.flatnonzero(problem.row_lower == problem.row_upper)
    entries = _GIVE * problem.row_scale[rows], (rows, np.arange(len(rows)))
    slacks = sparse.csr_array(entries, (len(problem.row_lower), len(rows)))
    return problem.with_columns(slacks, lower=-np.inf, quadratic=problem.cost_scale, penalised=True)
