"""Chooses the solver for a continuous problem."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from acprice import switches, tolerances
from acprice.common import provenance
from acprice.program.decomposition.periods import solve_apart
from acprice.program.decomposition.scenarios import solve_by_scenario
from acprice.program.problem import Problem, Solution
from acprice.program.solvers import clock, settings
from acprice.program.solvers.highs import solve_lp
from acprice.program.solvers.ipopt import solve_nlp
from acprice.program.solvers.newton import CURVED, Factoring
from acprice.program.solvers.polish import polished
from acprice.program.solvers.presolve import Reduction
from acprice.program.solvers.quick import solve_quickly

_SECOND_TRY = {"mu_strategy": "monotone", "mumps_pivtol": 1e-4, "max_iter": 1000}
# Near the start, and not in the middle of the bounds, where the default barrier would lead every start.
_FROM_ELSEWHERE = {"max_iter": 100, "mu_strategy": "monotone", "mu_init": 1e-2}
_SLOW_FOR_IPOPT = 100_000  # variables: it may then take minutes, which the user is told
_GIVE = 1e-4  # of a row's scale: how far a soft equation gives way for one typical cost


def solve_continuous(
    problem: Problem,
    *,
    apart: bool = False,
    far: float = np.inf,
    exact: bool = False,
    quick: bool = True,
    factoring: Factoring = CURVED,
    second_start: bool = False,
    redundant: bool = False,
    **options: Any,
) -> Solution:
    """HiGHS if the problem is linear, otherwise Ipopt with these options. Integrality is ignored.

    The keywords are for Ipopt, and none changes the problem:

    - `apart` solves periods and scenarios alone where it can.
    - Inequalities with more scaled slack than `far` at the start are left out unless they get violated.
    - `exact` polishes the answer.
    - `quick` first tries the quick method, to the same tolerance, unless the problem is small.
    - `factoring` is that method's.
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
    method = _Method(far, exact, quick, factoring, second_start, redundant, apart, options)
    if apart:
        return reduction.restore(solve_apart(smaller, method.solve))
    return reduction.restore(method.solve(smaller))


@dataclass(frozen=True)
class _Method:
    far: float
    exact: bool
    quick: bool
    factoring: Factoring
    second_start: bool
    redundant: bool
    by_scenario: bool
    options: dict[str, Any]

    def solve(self, problem: Problem, _columns: object = None) -> Solution:
        return solve_by_scenario(problem, self._whole) if self.by_scenario else self._whole(problem)

    def _whole(self, problem: Problem) -> Solution:
        solution = self._screened(problem)
        if self.second_start and problem.terms and clock.seconds_left():
            solution = self._started_again(problem, solution)
        if self.exact and solution.found and not solution.exact:
            solution = polished(problem, solution)
        if self.redundant and solution.found and problem.violation(solution.values) > tolerances.BINDS / 10:
            return Solution.without_values("failed", "its equations could not all be met")
        return solution

    def _started_again(self, problem: Problem, first: Solution) -> Solution:
        if len(problem.lower) > switches.SECOND_START_VARIABLES and np.ptp(problem.period) > 0:
            provenance.note("method", "one start only, where ramps or stores join many periods")
            return first
        low = _started_low(problem)
        other = self._quickly(low) or solve_nlp(low, **(self.options | _FROM_ELSEWHERE))
        # A solver's own inexactness must not decide between two ways to the same optimum.
        is_better = other.objective < first.objective - tolerances.BLURRED_COST * problem.cost_scale
        return other if is_better else first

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
        if (solution := self._quickly(posed)) is None or not solution.found:
            if solution is not None and clock.seconds_left():
                provenance.fall_back(
                    "the quick interior-point method did not converge, and Ipopt took over",
                    slow=len(posed.lower) > _SLOW_FOR_IPOPT,
                )
            solution = solve_nlp(posed, **self.options)
        if solution.status == "failed" and clock.seconds_left():
            provenance.fall_back("Ipopt did not converge, and tried again with more cautious settings")
            solution = solve_nlp(posed, **(self.options | _SECOND_TRY))
        return replace(solution, values=solution.values[: len(problem.lower)])

    def _quickly(self, problem: Problem) -> Solution | None:
        """None if the problem is not for the quick method. A user who sets Ipopt's options gets Ipopt."""
        if (
            not self.quick
            or len(problem.lower) < switches.QUICK_VARIABLES
            or settings.current().ipopt_options
        ):
            return None
        tolerance = (tolerances.IPOPT | self.options)["tol"]
        aim = min(tolerance, tolerances.QUICK_AIM) if self.exact else tolerance
        return solve_quickly(problem, tolerance, aim, self.factoring)


def _started_low(problem: Problem) -> Problem:
    width = problem.upper - problem.lower
    bounded = np.isfinite(width)
    start = problem.start.copy()
    start[bounded] = problem.lower[bounded] + width[bounded] / 10
    return replace(problem, start=start, start_duals=None)


def _with_soft_equations(problem: Problem) -> Problem:
    """Ipopt needs independent equations. Each gets a slack of its own, at a steep quadratic cost."""
    rows = np.flatnonzero(problem.row_lower == problem.row_upper)
    entries = _GIVE * problem.row_scale[rows], (rows, np.arange(len(rows)))
    slacks = sparse.csr_array(entries, (len(problem.row_lower), len(rows)))
    return problem.with_columns(slacks, lower=-np.inf, quadratic=problem.cost_scale, penalised=True)
