"""The linear equations of an interior-point step, and their factors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from acprice.common.arrays import Listed, Number
from acprice.program.problem import Problem
from acprice.program.solvers.bordered import BorderedFactors
from acprice.program.solvers.callbacks import Callbacks, Pattern
from acprice.program.solvers.pivoting import PivotedFactors

_FIRST_SHIFT, _LARGEST_SHIFT = 1e-5, 1e12  # added to the Hessian until it is convex along the equations


@dataclass(frozen=True)
class Factoring:
    """Without `pivoting`, rounding in the factors grows with the square of `steepest_row` over `damping`."""

    steepest_row: float  # a steeper one is scaled down
    damping: float  # added to the diagonal, so that it has factors in any order. It only shortens steps
    # Ten times slower, and blind to negative curvature.
    pivoting: Callable[[Problem], PivotedFactors | BorderedFactors] | None = None
    first_room: float = 0.0  # the least that each limit starts with, for a solution that lies far away
    # The variables' damping grows to this as the barrier falls. Without it the free ones would drown those
    # that end just off a bound, in the sums of dense rows. From the start, it would stop long moves.
    last_damping: float = 0.0


CURVED = Factoring(100.0, 1e-7)  # for power flow
FLAT = Factoring(1.0, 1e-8)  # where curvature is so slight that it would drown in that rounding
# For linearised power flow, which is too ill-conditioned for either; and for what its elimination leaves.
CONVEX = Factoring(1.0, 1e-11, PivotedFactors)
BORDERED = Factoring(1.0, 1e-11, BorderedFactors, first_room=10.0, last_damping=1e-6)


class NewtonSystem:
    """[[Hessian, Jacobian'], [Jacobian, 0]] and a diagonal. Its pattern is ordered only once."""

    def __init__(self, functions: Callbacks, x: Listed[Number], factoring: Factoring) -> None:
        import qdldl

        self._functions, self._pivoting, self.shift = functions, factoring.pivoting, 0.0
        self._columns, size = len(x), len(x) + len(functions.problem.row_lower)
        (rows, columns), (later, earlier) = functions.jacobianstructure(), functions.hessianstructure()
        steepest = np.full(size - len(x), factoring.steepest_row)
        np.maximum.at(steepest, rows, np.abs(functions.jacobian(x)))
        self.row_factor = factoring.steepest_row / steepest
        self._entry_factor = self.row_factor[rows]
        problem = functions.problem
        self.of_scenarios = np.bincount(rows, problem.scenario[columns], len(steepest)) > 0
        self.of_scenarios &= problem.row_lower == problem.row_upper
        starts = np.searchsorted(rows, np.arange(len(steepest) + 1))
        self.last_slopes = sparse.csc_array((np.zeros(len(rows)), columns, starts), (len(x), len(steepest)))

        each = np.arange(size)
        self._pattern = pattern = Pattern(
            np.concatenate([later, len(x) + rows, each]), np.concatenate([earlier, columns, each]), size
        )
        starts = np.searchsorted(pattern.rows, np.arange(size + 1))
        self._upper = sparse.csc_matrix((np.zeros(len(pattern.rows)), pattern.columns, starts), (size, size))
        self._diagonal, self._added = starts[1:] - 1, np.where(each < len(x), 1, -1) * factoring.damping
        self._upper.data[self._diagonal] = self._added
        self._factors: Any = (
            self._pivoting(functions.problem) if self._pivoting else qdldl.Solver(self._upper, upper=True)
        )

    def slopes(self, x: Listed[Number]) -> sparse.csc_array:
        """The transposed Jacobian, which the next factorisation uses."""
        self.last_slopes.data[:] = self._functions.jacobian(x) * self._entry_factor
        return self.last_slopes

    def factorise(self, x: Listed[Number], duals: Listed[Number], diagonal: Listed[Number]) -> bool:
        entries = self._entries(x, duals, diagonal)
        if self._pivoting:
            self._upper.data[:] = entries
            return self._factors.update(sparse.csc_matrix(self._upper + sparse.triu(self._upper, 1).T))
        # Far from an outage, power has prices just below 0, and the cost is slightly concave. A shift that
        # suits the most concave part makes all others crawl, so the step is tried without that curvature.
        concave, flattened = self.of_scenarios & (duals < 0), None
        self.shift = self.shift / 10 if self.shift >= _FIRST_SHIFT / 10 else 0.0
        while self.shift <= _LARGEST_SHIFT:
            if self._is_convex(entries):
                return True
            if concave.any() and flattened is None:
                flattened = self._entries(x, np.where(concave, 0.0, duals), diagonal)
            if flattened is not None and self._is_convex(flattened):
                return True
            self.shift = max(10 * self.shift, _FIRST_SHIFT)
        return False

    def solve(self, wanted: Listed[Number]) -> Listed[Number]:
        return self._factors.solve(wanted)

    def damp(self) -> None:
        """A Hessian that is only just convex gives huge steps. The next shift is ten times larger, or 1."""
        if not self._pivoting:
            self.shift = 10 * max(10 * self.shift, 1.0)

    def _entries(self, x: Listed[Number], duals: Listed[Number], diagonal: Listed[Number]) -> Listed[Number]:
        hessian = self._functions.hessian(x, -duals * self.row_factor, 1.0)
        return self._pattern.sum([hessian, self.last_slopes.data, diagonal + self._added])

    def _is_convex(self, entries: Listed[Number]) -> bool:
        """With the shift. A positive pivot for each variable, and no more, makes a step go to a minimum."""
        self._upper.data[:] = entries
        self._upper.data[self._diagonal[: self._columns]] += self.shift
        self._factors.update(self._upper, upper=True)
        return bool((self._factors.factors()[1] > 0).sum() == self._columns)
