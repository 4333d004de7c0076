"""Removes fixed variables and the rows that are mere bounds or cannot bind, and restores their duals.

An interior-point solver needs this: such rows leave it no interior, and slow every iteration.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from acprice import tolerances
from acprice.common.arrays import ByVariable, Flag, Listed, Number, Point, Row, Variable
from acprice.program.problem import Problem, Solution


@dataclass(frozen=True)
class _Bounds:
    """Rows that became the lower (side 1) or upper (side -1) bounds of columns."""

    side: int
    rows: Listed[Row]
    columns: Listed[Variable]
    coefficients: Listed[Number]


class Reduction:
    """`problem` is the smaller problem, unless `infeasible` is set."""

    def __init__(self, original: Problem) -> None:
        self.original = original
        self._lower, self._upper = original.lower.copy(), original.upper.copy()
        self._sources: list[_Bounds] = []
        self.rows = np.ones(len(original.row_lower), bool)
        self.infeasible = False
        self._is_linear, matrix = ~original.nonlinear_rows, original.matrix
        row = np.repeat(np.arange(len(self.rows)), np.diff(matrix.indptr))
        kept = self._is_linear[row] & (matrix.data != 0)
        self._entries = row[kept], matrix.indices[kept], matrix.data[kept]
        while self._absorb_rows():
            pass
        self.infeasible |= bool((self._lower - self._upper > tolerances.BINDS * original.column_scale).any())
        self._drop_slack_rows()

        constant = self._constant()
        self._upper[constant] = self._lower[constant]
        self.columns = ~constant
        for term in original.terms:
            self.columns[term.columns[:, self.rows[term.rows]]] = True
        self._constants = np.where(self.columns, 0.0, self._lower)
        shift = original.matrix @ self._constants
        self.problem = replace(
            original,
            lower=self._lower,
            upper=self._upper,
            row_lower=original.row_lower - shift,
            row_upper=original.row_upper - shift,
            offset=original.objective(self._constants),
        ).restricted(self.rows, self.columns)

    def expand(self, values: Point) -> Point:
        """Values of the original's variables, from those of the smaller problem."""
        z = self._constants.copy()
        z[self.columns] = values
        return z

    def restore(self, solution: Solution) -> Solution:
        if not solution.found:
            return solution
        z, duals = self.expand(solution.values), np.zeros(len(self.rows))
        duals[self.rows] = solution.duals
        reduced = self.original.reduced_costs(z, duals)
        row, column, value = self._entries
        for source in reversed(self._sources):
            carried = np.where(reduced[source.columns] * source.side > 0, reduced[source.columns], 0.0)
            gained = np.bincount(source.rows, carried / source.coefficients, len(duals))
            duals += gained
            reduced -= np.bincount(column, value * gained[row], len(z))
        return replace(solution, values=z, duals=duals)

    def _constant(self) -> ByVariable[Flag]:
        return self._upper - self._lower <= tolerances.EXACT * self.original.column_scale

    def _absorb_rows(self) -> bool:
        """Turn the linear rows with one free variable into bounds. True if there were any."""
        problem, constant = self.original, self._constant()
        row, column, value = self._entries
        is_open, is_free = self.rows & self._is_linear, ~constant[column]
        shift = problem.matrix @ np.where(constant, self._lower, 0.0)
        least, most = problem.row_lower - shift, problem.row_upper - shift
        counts = np.bincount(row[is_free], minlength=len(is_open))
        broken = np.maximum(least, -most) > tolerances.BINDS * problem.row_scale
        self.infeasible |= bool(broken[is_open & (counts == 0)].any())
        self.rows[is_open & (counts <= 1)] = False

        if not (single := is_free & (is_open & (counts == 1))[row]).any():
            return False
        rows, columns, coefficients = row[single], column[single], value[single]
        ends = np.sort([least[rows] / coefficients, most[rows] / coefficients], axis=0)
        for side, bounds, new in ((1, self._lower, ends[0]), (-1, self._upper, ends[1])):
            order = np.argsort(-side * new, kind="stable")
            tightest = order[np.unique(columns[order], return_index=True)[1]]
            used = tightest[side * new[tightest] >= side * bounds[columns[tightest]]]
            used = used[np.isfinite(new[used])]
            bounds[columns[used]] = new[used]
            self._sources.append(_Bounds(side, rows[used], columns[used], coefficients[used]))
        return True

    def _drop_slack_rows(self) -> None:
        problem, (row, column, value) = self.original, self._entries
        ends = value * self._lower[column], value * self._upper[column]
        least, most = (np.bincount(row, end(*ends), len(self.rows)) for end in (np.minimum, np.maximum))
        linear, rounding = self.rows & self._is_linear, tolerances.BINDS * problem.row_scale
        unreachable = (least > problem.row_upper + rounding) | (most < problem.row_lower - rounding)
        self.infeasible |= bool((linear & unreachable).any())
        self.rows &= ~(linear & (least >= problem.row_lower) & (most <= problem.row_upper))
