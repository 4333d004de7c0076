"""Cuts parts out of a linear problem over many periods, each in a time that depends on its own size alone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from acprice.common.arrays import ByElement, ByRow, Flag, Index, Listed, Row, Variable
from acprice.program.problem import COLUMN_FIELDS, ROW_FIELDS, Problem


def members(group: ByElement[Index], groups: int) -> list[Listed[Index]]:
    """The elements of each group, in increasing order. Those of group -1 are in none."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(groups)))[1:]


def linear_part(problem: Problem, rows: Listed[Row], columns: Listed[Variable]) -> Problem:
    """The columns are in increasing order, and include all that the rows hold."""
    entries = problem.matrix[rows]
    places = np.searchsorted(columns, entries.indices)
    return Problem(
        matrix=sparse.csr_array((entries.data, places, entries.indptr), (len(rows), len(columns))),
        **{name: getattr(problem, name)[columns] for name in COLUMN_FIELDS},
        **{name: getattr(problem, name)[rows] for name in ROW_FIELDS},
    )


@dataclass(frozen=True, eq=False)
class Part:
    """Some rows, with every column that they hold. `own` marks the columns that were asked for."""

    problem: Problem
    rows: Listed[Row]
    columns: Listed[Variable]
    own: Listed[Flag]


class Timeline:
    """The periods lie on a circle, so a cyclic horizon is nothing special. A row belongs to its latest."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.periods = problem, int(problem.period.max()) + 1
        first, self._last = self._ends(problem.period)
        turned_first, turned_last = self._ends((problem.period + self.periods // 2) % self.periods)
        # The most periods by which two variables of a row are apart.
        self.reach = int(np.minimum(self._last - first, turned_last - turned_first).max(initial=0))

    def _ends(self, period: Listed[Index]) -> tuple[ByRow[Index], ByRow[Index]]:
        matrix = self.problem.matrix
        ends, is_filled = np.zeros((2, matrix.shape[0]), int), np.diff(matrix.indptr) > 0
        for end, extreme in zip(ends, (np.minimum, np.maximum), strict=True):
            end[is_filled] = extreme.reduceat(period[matrix.indices], matrix.indptr[:-1][is_filled])
        return ends[0], ends[1]

    @cached_property
    def _by_period(self) -> tuple[list[Listed[Row]], list[Listed[Variable]]]:
        return members(self._last, self.periods), members(self.problem.period, self.periods)

    @cached_property
    def _by_column(self) -> sparse.csc_array:
        return self.problem.matrix.tocsc()

    def stretch(self, periods: range) -> Part:
        """The rows and the columns that belong to these periods."""
        rows, columns = (self._among(groups, periods) for groups in self._by_period)
        return self._part(rows, columns)

    def surroundings(self, periods: range) -> Part:
        """The columns of these periods, and every row that holds one."""
        columns = self._among(self._by_period[1], periods)
        return self._part(np.unique(self._by_column[:, columns].indices), columns)

    def _among(self, groups: list[Listed[Index]], periods: range) -> Listed[Index]:
        return np.sort(np.concatenate([groups[period % self.periods] for period in periods]))

    def _part(self, rows: Listed[Row], own: Listed[Variable]) -> Part:
        columns = np.union1d(own, self.problem.matrix[rows].indices)
        return Part(linear_part(self.problem, rows, columns), rows, columns, np.isin(columns, own))
