"""The commitment problem in the variables from which HiGHS finds its strongest cuts.

Output is counted from the unit's minimum. In place of upward reserve stands the power available: that output
plus the reserve. A ramp is then a short row, which HiGHS can chain to the balances of both its periods.
The schedules, their costs and the linear relaxation stay the same.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from acprice.market.model import UnitModel
from acprice.program import ABSENT, Problem, Solution

_CANCELLED = 1e-10  # MW: what rounding leaves of a coefficient that cancels


class AboveMinimum:
    """Each new variable takes the place of an old one. The binaries are unchanged."""

    def __init__(self, model: UnitModel) -> None:
        self._model, fleet, size = model, model.fleet, len(model.program.field("lower"))
        # A unit on a trajectory has output while it is off, and so no minimum to count from.
        is_counted = (model.switching.trajectories.off_output == ABSENT) & (fleet.p_min < fleet.p_max)
        output, reserves = (np.where(is_counted, old, ABSENT) for old in (model.p, model.reserves.up))
        available = reserves.max(axis=0, initial=ABSENT)  # in the place of a unit's last product
        self._to_old = (
            sparse.eye_array(size, format="csr")
            + _entries(output, model.on, fleet.p_min, size)
            - _entries(available, output, 1.0, size)
            - _entries(available, reserves, reserves != available, size)
        )
        replaced = np.array([output, available])
        self._replaced = replaced[replaced != ABSENT]
        self._span = np.broadcast_to(fleet.p_max - fleet.p_min, replaced.shape)[replaced != ABSENT]

    def restated(self, problem: Problem) -> Problem:
        """The model's problem, which may have other bounds, and more rows at its end."""
        replaced, lower, upper = self._replaced, problem.lower.copy(), problem.upper.copy()
        problem = self._with_short_ramps(problem).with_rows(
            sparse.eye_array(len(lower), format="csr")[replaced],
            row_lower=lower[replaced],
            row_upper=upper[replaced],
        )
        lower[replaced], upper[replaced] = 0.0, self._span
        matrix = problem.matrix @ self._to_old
        matrix.data[np.abs(matrix.data) < _CANCELLED] = 0.0
        matrix.eliminate_zeros()
        return replace(problem, matrix=matrix, cost=problem.cost @ self._to_old, lower=lower, upper=upper)

    def restored(self, found: Solution) -> Solution:
        """In the model's own variables. The duals would be those of other rows, and are dropped."""
        return replace(found, values=self._to_old @ found.values, duals=np.empty(0)) if found.found else found

    def _with_short_ramps(self, problem: Problem) -> Problem:
        """Adding a multiple of its transition takes the stop out of a rise, and the start out of a fall."""
        fleet, output, size = self._model.fleet, self._model.output, len(problem.row_lower)
        transition = self._model.switching.transition
        added = _entries(output.ramp_up_rows, transition, -fleet.previous_range[0], size)
        added += _entries(output.ramp_down_rows, transition, fleet.p_min + fleet.ramp_down, size)
        return replace(
            problem,
            matrix=problem.matrix + added @ problem.matrix,
            row_upper=problem.row_upper + added @ problem.row_upper,
        )


def _entries(rows: ArrayLike, columns: ArrayLike, weights: ArrayLike, size: int) -> sparse.csr_array:
    """A square matrix. The arguments broadcast, and what is absent is left out."""
    row, column, weight = np.broadcast_arrays(rows, columns, np.asarray(weights, float))
    kept = (row != ABSENT) & (column != ABSENT) & (weight != 0)
    return sparse.csr_array((weight[kept], (row[kept], column[kept])), (size, size))
