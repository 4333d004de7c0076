"""One LP after another, each solved by HiGHS from the last basis."""

from __future__ import annotations

import highspy
import numpy as np

from acprice.common import provenance
from acprice.program.problem import Problem, Solution
from acprice.program.solvers import settings
from acprice.program.solvers.highs import entries_of, load, solve_loaded, solve_lp


class WarmLp:
    """A problem may differ from the last in its costs and bounds, and by more rows."""

    def __init__(self) -> None:
        self._held: tuple[highspy.Highs, Problem] | None = None

    def solve(self, problem: Problem) -> Solution:
        """By the user's own solver, if there is one."""
        return solve_lp(problem) if settings.current().linear else self.solve_by_highs(problem)

    def solve_by_highs(self, problem: Problem) -> Solution:
        if (solution := solve_loaded(self._holding(problem))).status != "failed":
            return solution
        provenance.fall_back("HiGHS stalled at its last basis, and started afresh")
        self._held = None  # a warm start can stall where a cold one does not
        return solve_loaded(self._holding(problem))

    def _holding(self, problem: Problem) -> highspy.Highs:
        if self._held is None:
            self._held = load(problem), problem
            return self._held[0]
        highs, last = self._held
        lower, upper, known = problem.row_lower, problem.row_upper, len(last.row_lower)
        if len(lower) > known:
            highs.addRows(
                len(lower) - known, lower[known:], upper[known:], *entries_of(problem.matrix[known:])
            )
        for row in np.flatnonzero((lower[:known] != last.row_lower) | (upper[:known] != last.row_upper)):
            highs.changeRowBounds(int(row), lower[row], upper[row])
        moved = np.flatnonzero((problem.lower != last.lower) | (problem.upper != last.upper)).astype(np.int32)
        highs.changeColsBounds(len(moved), moved, problem.lower[moved], problem.upper[moved])
        repriced = np.flatnonzero(problem.cost != last.cost).astype(np.int32)
        highs.changeColsCost(len(repriced), repriced, problem.cost[repriced])
        self._held = highs, problem
        return highs
