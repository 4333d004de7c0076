"""The valid duals that are nearest to some prices, as the duals of one quadratic problem."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from acprice import tolerances
from acprice.common.arrays import Duals, Listed, Number
from acprice.program.duals.kkt import kkt_residual
from acprice.program.problem import Problem
from acprice.program.solve import solve_continuous


def projected(cone: Problem, target: Listed[Number], weight: Listed[Number]) -> Duals | None:
    """Both are by priced row. None unless the answer is exact.

    Each price gets a column, whose quadratic cost is the dual of its weighted distance from the target.
    """
    rows = np.flatnonzero(cone.priced)
    scale = cone.row_scale[rows]
    pulled = replace(cone, start=np.zeros(len(cone.cost))).with_columns(
        sparse.eye_array(len(cone.priced), format="csc")[:, rows],
        lower=-np.inf,
        cost=target,
        quadratic=np.median(scale) ** -2 * cone.cost_scale / (2 * weight),
        column_scale=scale,
        penalised=True,
    )
    found = solve_continuous(pulled, exact=True)
    is_exact = found.found and found.exact and kkt_residual(pulled, found) <= tolerances.EXACT
    return found.duals if is_exact else None
