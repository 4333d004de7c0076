"""The master LP of column generation, in which units are mixtures of their own schedules.

The search for a commitment and the convex hull rules both build on it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from acprice import switches
from acprice.commitment.self_schedule.column_generation import Box
from acprice.commitment.self_schedule.unit_problems import shared_entries
from acprice.common.arrays import ByRow, ByUnit, ByVariable, Dollars, Flag, Index, Listed, Number, Variable
from acprice.market.model import UnitModel
from acprice.program import Problem, Solution
from acprice.program.incremental import IncrementalProblem

_TRADED = 1e-7


def is_long(model: UnitModel) -> bool:
    """Mixtures need about as many schedules as there are periods, and each round brings one for each unit."""
    return model.case.periods > max(switches.LONG_PERIODS, len(model.on))


class MixtureLp(IncrementalProblem):
    """A problem, a row for each `weighted` unit that adds up its columns' weights, and the box's trades.

    `totals` are the least and the most of that sum. `rows` and `columns` mask what is kept of the problem.
    """

    def __init__(
        self,
        problem: Problem,
        rows: ByRow[Flag],
        columns: ByVariable[Flag],
        weighted: ByUnit[Flag],
        totals: tuple[float, float],
        **highs_options: Any,
    ) -> None:
        super().__init__(problem, rows, columns, **highs_options)
        own_rows, count = len(problem.priced), int(weighted.sum())
        self.supplies = shared_entries(problem)
        self.weight_rows = own_rows + np.cumsum(weighted) - 1  # by unit
        self._weights = sparse.eye_array(len(weighted), format="csr")[np.flatnonzero(weighted)].tocsc()
        self.add_rows(sparse.coo_array((count, 1)), np.full(count, totals[1]), totals[0])
        trades = sparse.eye_array(own_rows, format="csc")[:, np.flatnonzero(problem.priced)]
        self.trades = self.add_columns(sparse.hstack([trades, -trades]), np.zeros(2 * trades.shape[1]))

    def add_schedules(
        self, units: Listed[Index], supplies: sparse.csc_array, cost: Listed[Dollars], scale: Listed[Number]
    ) -> Listed[Variable]:
        """A column for a schedule of each of these units, times its `scale`. Returns their indices."""
        matrix = sparse.vstack([supplies, self._weights[:, units]]) @ sparse.diags_array(scale)
        return self.add_columns(matrix, cost * scale)

    def solve_within(self, box: Box | None, task: str) -> tuple[Solution, bool]:
        """The solution, and whether it trades at the box's bounds."""
        if box is None:
            self.change(self.trades, upper=0.0)
        else:
            cost = np.append(box.centre + box.width, box.width - box.centre)
            self.change(self.trades, cost=cost, upper=np.inf)
        solution = self.solve().require_optimal(task)
        return solution, bool(solution.values[self.trades].max() > _TRADED)
