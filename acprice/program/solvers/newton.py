"""The linear equations of an interior-point step, and their factors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from acprice.common.arrays import Flag, Listed, Number
from acprice.program.solvers.callbacks import Callbacks, Pattern

# Added to the Hessian until it is convex along the equations. The first is the barrier, within this range.
_FIRST_SHIFTS, _LARGEST_SHIFT = (1e-5, 1e-3), 1e12
_SCENARIO_GROWTH = 3  # of a shift. Under one far above the least that will do, they stay at a saddle


@dataclass(frozen=True)
class Factoring:
    """Rounding in the factors grows with the square of `steepest_row` over `damping`."""

    steepest_row: float  # a steeper one is scaled down
    damping: float  # added to the diagonal, so that it has factors in any order. It only shortens steps
    # Damping holds a row's dual back. So one that has grown large gets as little as this share of it.
    least_share: float = 1.0


CURVED = Factoring(100.0, 1e-7, least_share=0.01)  # for power flow
FLAT = Factoring(10.0, 1e-8)  # where curvature is so slight that it would drown in that rounding


class NewtonSystem:
    """[[Hessian, Jacobian'], [Jacobian, 0]] and a diagonal. Its pattern is ordered only once."""

    def __init__(self, functions: Callbacks, x: Listed[Number], factoring: Factoring) -> None:
        import qdldl

        self._functions, self._least_share = functions, factoring.least_share
        self._columns, size = len(x), len(x) + len(functions.problem.row_lower)
        (rows, columns), (later, earlier) = functions.jacobianstructure(), functions.hessianstructure()
        steepest = np.full(size - len(x), factoring.steepest_row)
        np.maximum.at(steepest, rows, np.abs(functions.jacobian(x)))
        self.row_factor = factoring.steepest_row / steepest
        self._entry_factor = self.row_factor[rows]
        problem = functions.problem
        self._of_scenarios = np.bincount(rows, problem.scenario[columns], len(steepest)) > 0
        self._of_scenarios &= problem.row_lower == problem.row_upper
        # Scenarios are often concave, so there each period is a part with a shift of its own.
        self._part = np.zeros(size, int)
        if self._of_scenarios.any():
            self._part[: len(x)], self._part[len(x) + rows] = problem.period, problem.period[columns]
        self.shifts = np.zeros(self._part.max(initial=0) + 1)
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
        self._factors: Any = qdldl.Solver(self._upper, upper=True)

    def slopes(self, x: Listed[Number]) -> sparse.csc_array:
        """The transposed Jacobian, which the next factorisation uses."""
        self.last_slopes.data[:] = self._functions.jacobian(x) * self._entry_factor
        return self.last_slopes

    def factorise(
        self, x: Listed[Number], duals: Listed[Number], diagonal: Listed[Number], barrier: float
    ) -> bool:
        entries = self._entries(x, duals, diagonal)
        # Far from an outage, power has prices just below 0, and the cost is slightly concave. A shift would
        # make every variable crawl, so each is first tried without that curvature.
        concave, of_row = self._of_scenarios & (duals < 0), self._part[self._columns :]
        is_flat, can_flatten = np.zeros(len(self.shifts), bool), bool(concave.any())
        first, growth = np.clip(barrier, *_FIRST_SHIFTS), _SCENARIO_GROWTH if can_flatten else 10
        self.shifts = np.where(self.shifts >= first / 10, self.shifts / growth, 0.0)
        while (failing := self._not_convex(entries)).any() and self.shifts.max() <= _LARGEST_SHIFT:
            growing = failing & is_flat if can_flatten else failing
            self.shifts[growing] = np.maximum(growth * self.shifts[growing], first)
            if can_flatten:
                is_flat ^= failing
                entries = self._entries(x, np.where(concave & is_flat[of_row], 0.0, duals), diagonal)
        return not failing.any()

    def solve(self, wanted: Listed[Number]) -> Listed[Number]:
        return self._factors.solve(wanted)

    def damp(self) -> None:
        """A Hessian that is only just convex gives huge steps. The next shift is ten times larger, or 1."""
        self.shifts = 10 * np.maximum(10 * self.shifts, 1.0)

    def _entries(self, x: Listed[Number], duals: Listed[Number], diagonal: Listed[Number]) -> Listed[Number]:
        hessian = self._functions.hessian(x, -duals * self.row_factor, 1.0)
        added = self._added.copy()
        added[self._columns :] /= np.clip(np.abs(duals), 1.0, 1 / self._least_share)
        return self._pattern.sum([hessian, self.last_slopes.data, diagonal + added])

    def _not_convex(self, entries: Listed[Number]) -> Listed[Flag]:
        """By part, with its shift. A step goes to a minimum if just one pivot per variable is positive."""
        of_column, parts = self._part[: self._columns], len(self.shifts)
        self._upper.data[:] = entries
        self._upper.data[self._diagonal[: self._columns]] += self.shifts[of_column]
        self._factors.update(self._upper, upper=True)
        _, pivots, order = self._factors.factors()
        if (pivots > 0).sum() == self._columns:
            return np.zeros(parts, bool)
        lacking = np.bincount(self._part[order], pivots > 0, parts) < np.bincount(of_column, minlength=parts)
        return lacking if lacking.any() else ~lacking
