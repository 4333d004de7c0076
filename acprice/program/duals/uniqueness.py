"""A quick test of whether a cone's prices are unique."""

import numpy as np
from scipy import sparse

from acprice import tolerances
from acprice.common.arrays import ByRow, Number
from acprice.program.problem import Problem


def random_direction(cone: Problem) -> ByRow[Number]:
    return np.random.default_rng(0).uniform(1, 2, len(cone.priced)) * cone.priced


def equations_suffice(cone: Problem) -> bool:
    """Whether the free columns alone fix the prices: one factorisation, which usually spares the LP."""
    from scipy.sparse.linalg import splu

    rows = np.isfinite(cone.row_lower) | np.isfinite(cone.row_upper)
    free = np.isinf(cone.lower) & np.isinf(cone.upper)
    scaled = sparse.diags_array(1 / cone.row_scale) @ cone.matrix @ sparse.diags_array(cone.column_scale)
    matrix = sparse.csr_array(scaled)[np.flatnonzero(rows)][:, np.flatnonzero(free)]
    if not all(matrix.shape):
        return False
    tall, wide = (tolerances.SINGULAR * sparse.eye_array(size) for size in matrix.shape)
    factors = splu(sparse.csc_matrix(sparse.block_array([[tall, matrix], [matrix.T, -wide]])))
    loose = random_direction(cone)[rows]
    for _ in range(2):  # each pass keeps the part in the null space of the transpose, and damps the rest
        loose = factors.solve(np.append(tolerances.SINGULAR * loose, np.zeros(free.sum())))[: len(loose)]
    return bool(np.abs(loose[cone.priced[rows]]).max(initial=0.0) <= tolerances.TIE)
