"""An LP in which many columns keep within a band about a multiple of an integer one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from acprice.program.duals.optimal_duals import set_bounds
from acprice.program.problem import Problem, Solution
from acprice.program.solvers.highs import load, solve_loaded


class CentredLp:
    """Each such column is measured from the middle of its band, which then is a pair of bounds.

    The dual simplex method flips many columns between their bounds in one step, but needs one for each row.
    """

    def __init__(self, lp: Problem, **highs_options: Any) -> None:
        centres, each = _centres(lp), sparse.eye_array(len(lp.cost), format="csr")
        self._change, self._is_moved = each + centres, np.diff(centres.indptr) > 0
        rows = lp.with_rows(each[np.flatnonzero(self._is_moved)])  # for the bounds that those columns had
        centred = replace(
            rows, matrix=sparse.csr_array(rows.matrix @ self._change), cost=lp.cost @ self._change
        )
        self._highs = load(centred, **highs_options)

    def solve(self, lp: Problem) -> Solution:
        """The first LP with any bounds, from the last basis."""
        highs, bounds = self._highs, np.array([lp.lower, lp.upper])
        row_bounds = np.hstack([[lp.row_lower, lp.row_upper], bounds[:, self._is_moved]])
        bounds[:, self._is_moved] = [[-np.inf], [np.inf]]
        set_bounds(highs, bounds, row_bounds)
        found = solve_loaded(highs, confirm_infeasible=True)
        if not found.found:
            return found
        return replace(found, values=self._change @ found.values, duals=found.duals[: len(lp.priced)])


def _centres(lp: Problem) -> sparse.csr_array:
    """Times the integer columns, this gives the middle of each band: a row with room and one other column."""
    rows = lp.matrix[np.flatnonzero(np.isfinite(lp.row_upper) & (lp.row_upper > 0))]
    banded, integers = (
        sparse.csr_array(rows @ sparse.diags_array(1.0 * mask)) for mask in (~lp.integer, lp.integer)
    )
    banded.eliminate_zeros()
    bands = np.flatnonzero(np.diff(banded.indptr) == 1)
    columns, first = np.unique(banded.indices[banded.indptr[bands]], return_index=True)
    entries = -1 / banded.data[banded.indptr[bands[first]]], (columns, bands[first])
    return sparse.csr_array(sparse.csr_array(entries, rows.shape[::-1]) @ integers)
