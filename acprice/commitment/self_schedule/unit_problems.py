"""A problem taken apart by unit."""

from __future__ import annotations

from functools import cached_property

from scipy import sparse

from acprice.common.arrays import Listed, Row, Variable
from acprice.program import Problem
from acprice.program.decomposition.timeline import linear_part, members


def shared_entries(problem: Problem) -> sparse.csc_array:
    """The matrix with the units' own rows emptied: what each variable adds to the rows in which they meet."""
    return sparse.csc_array(sparse.diags_array(1.0 * (problem.row_owner < 0)) @ problem.matrix)


class UnitProblems:
    """A unit's own rows are those without a price that hold its variables and no others."""

    def __init__(self, problem: Problem, units: int) -> None:
        self.problem, self._units, self.row_owner = problem, units, problem.row_owner

    @cached_property
    def columns(self) -> list[Listed[Variable]]:
        """By unit, in increasing order."""
        return members(self.problem.owner, self._units)

    @cached_property
    def _rows(self) -> list[Listed[Row]]:
        return members(self.row_owner, self._units)

    def own(self, unit: int) -> Problem:
        return linear_part(self.problem, self._rows[unit], self.columns[unit])
