"""A problem that gains columns between solves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from acprice.pricing.ladder import Ladder
from acprice.program import Array, Problem, Solution
from acprice.program.problem import COLUMN_FIELDS

_NEW_COLUMN = {"upper": np.inf, "penalised": True, "column_scale": 1.0, "owner": -1}


class GrowingProblem:
    """A linear or quadratic problem that HiGHS holds, so that each solve starts from the last basis.

    Variables that are fixed must be fixed at 0, where all rows hold. HiGHS is spared those that are so from
    the start, and the rows that have nothing else and are not among `open_rows`.
    """

    def __init__(self, problem: Problem, open_rows: Array) -> None:
        self._base, self._added = problem, [problem.matrix]
        self._fields = {name: getattr(problem, name).copy() for name in COLUMN_FIELDS}
        self._columns = problem.lower < problem.upper
        self._rows = open_rows | (abs(problem.matrix) @ self._columns > 0)
        self._ladder = Ladder(problem.restricted(self._rows, self._columns))
        self._highs = self._ladder.highs
        self._places = np.cumsum(self._columns) - 1  # of each column in HiGHS

    def add_columns(self, matrix: sparse.csc_array, cost: Array) -> Array:
        """Variables from 0 up, with entries in the open rows alone. Returns their indices."""
        first, count = len(self._columns), len(cost)
        self._added.append(matrix)
        self._columns = np.r_[self._columns, np.ones(count, bool)]
        self._places = np.r_[self._places, self._highs.getNumCol() + np.arange(count)]
        for name, old in self._fields.items():
            new = cost if name == "cost" else np.full(count, _NEW_COLUMN.get(name, 0), old.dtype)
            self._fields[name] = np.r_[old, new]
        rows = (np.cumsum(self._rows) - 1)[matrix.indices].astype(np.int32)
        bounds, starts = (np.zeros(count), np.full(count, np.inf)), matrix.indptr[:-1].astype(np.int32)
        self._highs.addCols(count, cost, *bounds, matrix.nnz, starts, rows, matrix.data)
        return np.arange(first, first + count)

    def change(self, columns: Array, **fields: Array | float) -> None:
        """New `cost`, `lower` or `upper` for some variables."""
        for name, values in fields.items():
            self._fields[name][columns] = values
        columns = columns[self._columns[columns]]
        cost, lower, upper = (self._fields[name][columns] for name in ("cost", "lower", "upper"))
        places = self._places[columns].astype(np.int32)
        self._highs.changeColsCost(len(places), places, cost)
        self._highs.changeColsBounds(len(places), places, lower, upper)

    def problem(self) -> Problem:
        return replace(self._base, matrix=sparse.csr_array(sparse.hstack(self._added)), **self._fields)

    def solve(self) -> Solution:
        if not (solution := self._ladder.solve()).found:
            self._highs.clearSolver()  # an old basis can be too ill-conditioned to go on from
            if not (solution := self._ladder.solve()).found:
                return solution
        values, duals = np.zeros(len(self._columns)), np.zeros(len(self._rows))
        values[self._columns], duals[self._rows] = solution.values, solution.duals
        return replace(solution, values=values, duals=duals)
