"""A problem's functions and derivatives, in the form that interior-point solvers ask for."""

from __future__ import annotations

import numpy as np

from acprice.common.arrays import ByRow, ByVariable, Index, Listed, Number, Point, Row, Variable
from acprice.program.problem import Problem
from acprice.program.solvers import clock

_TYPICAL_GRADIENT = 10.0


class Callbacks:
    """The problem as cyipopt calls it: variables, rows and objective divided by their typical sizes."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.objective_scale = problem.cost_scale / _TYPICAL_GRADIENT
        self.iterations = 0
        scale, linear = problem.column_scale, problem.matrix.tocoo()

        rows = [linear.row, *(np.tile(term.rows, len(term.columns)) for term in problem.terms)]
        columns = [linear.col, *(term.columns.ravel() for term in problem.terms)]
        self._jacobian = Pattern(np.concatenate(rows), np.concatenate(columns), len(scale))
        self._jacobian_scale = scale[self._jacobian.columns] / problem.row_scale[self._jacobian.rows]
        self._linear = linear.data

        self._squared = np.flatnonzero(problem.quadratic)
        first, second = [self._squared], [self._squared]
        for term in problem.terms:
            i, j = np.tril_indices(len(term.columns))
            first.append(term.columns[i].ravel())
            second.append(term.columns[j].ravel())
        pairs = np.concatenate(first), np.concatenate(second)
        self._hessian = Pattern(np.maximum(*pairs), np.minimum(*pairs), len(scale))
        self._hessian_scale = scale[self._hessian.rows] * scale[self._hessian.columns]

    def objective(self, x: Point) -> float:
        return self.problem.objective(x * self.problem.column_scale) / self.objective_scale

    def gradient(self, x: Point) -> ByVariable[Number]:
        scale = self.problem.column_scale
        return self.problem.gradient(x * scale) * scale / self.objective_scale

    def constraints(self, x: Point) -> ByRow[Number]:
        return self.problem.activity(x * self.problem.column_scale) / self.problem.row_scale

    def jacobianstructure(self) -> tuple[Listed[Row], Listed[Variable]]:
        return self._jacobian.rows, self._jacobian.columns

    def jacobian(self, x: Point) -> Listed[Number]:
        z = x * self.problem.column_scale
        slopes = [term.function.gradient(z[term.columns], term.data).ravel() for term in self.problem.terms]
        return self._jacobian.sum([self._linear, *slopes]) * self._jacobian_scale

    def hessianstructure(self) -> tuple[Listed[Variable], Listed[Variable]]:
        return self._hessian.rows, self._hessian.columns

    def hessian(self, x: Point, multipliers: ByRow[Number], objective_weight: float) -> Listed[Number]:
        problem = self.problem
        z, weights = x * problem.column_scale, multipliers / problem.row_scale
        parts = [2 * problem.quadratic[self._squared] * objective_weight / self.objective_scale]
        for term in problem.terms:
            parts.append((term.function.hessian(z[term.columns], term.data) * weights[term.rows]).ravel())
        return self._hessian.sum(parts) * self._hessian_scale

    def intermediate(self, _mode: int, iteration: int, *_progress: float) -> bool:
        self.iterations = iteration
        return clock.seconds_left() > 0


class Pattern:
    """A sparsity pattern into which entries with repeats are summed."""

    def __init__(self, rows: Listed[Index], columns: Listed[Index], width: int) -> None:
        places, self._slot = np.unique(rows.astype(np.int64) * width + columns, return_inverse=True)
        self.rows, self.columns = np.divmod(places, width)

    def sum(self, parts: list[Listed[Number]]) -> Listed[Number]:
        return np.bincount(self._slot, np.concatenate(parts), len(self.rows))
