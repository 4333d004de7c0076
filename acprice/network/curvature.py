"""Which parts of an AC optimum are unique.

A branch whose losses, real or reactive, have a price, or whose ends have different prices, adds curvature
to the Lagrangian: other voltages across it would cost more. A lossless branch between equal prices adds
none, and nor does any branch while all prices are zero. Only there can equally cheap flows differ.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from acprice import tolerances
from acprice.arrays import Listed, Variable
from acprice.program import NonlinearTerm, Problem, Solution


def hold_curved_parts(
    optima: Problem, problem: Problem, solution: Solution, voltage: Listed[Variable], angle: Listed[Variable]
) -> Problem:
    """Fix the voltages at curved branches, and the angles across them. Their flows become constants.

    `voltage` and `angle` hold the columns of every bus and period.
    """
    z, nodes = solution.values, np.arange(len(voltage))
    at_node = sparse.csr_array(
        (np.ones(2 * len(nodes)), (np.r_[voltage, angle], np.r_[nodes, nodes])), (len(z), len(nodes))
    )
    in_rows = replace(problem, quadratic=0 * problem.quadratic).hessian(z, solution.duals)
    curved = at_node.T @ abs(in_rows) @ at_node > tolerances.CURVED * problem.cost_scale
    held = voltage[curved.diagonal()]
    optima = optima.fixed(held, z[held])

    # The angles of buses that curved branches join can still shift together.
    group = connected_components(curved, directed=False)[1]
    leader = angle[np.unique(group, return_index=True)[1]][group]
    follows = angle != leader
    identity = sparse.eye_array(len(z), format="csr")
    differences = identity[angle[follows]] - identity[leader[follows]]
    optima = optima.with_rows(differences, row_lower=differences @ z, row_upper=differences @ z)

    moves_with = np.where(optima.lower == optima.upper, -1, np.arange(len(z)))
    moves_with[angle] = leader
    constants, terms = np.zeros(len(optima.row_lower)), []
    for term in optima.terms:
        # A shunt's argument is one voltage. A branch end has two, and then two angles.
        magnitudes, angles = moves_with[term.columns[:2]], moves_with[term.columns[2:]]
        still = (magnitudes == -1).all(axis=0) & (angles == angles[:1]).all(axis=0)
        constants += np.bincount(
            term.rows, still * term.function.value(z[term.columns], term.data), len(constants)
        )
        if not still.all():
            terms.append(
                NonlinearTerm(term.function, term.rows[~still], term.columns[:, ~still], term.data[:, ~still])
            )
    return replace(
        optima,
        terms=tuple(terms),
        row_lower=optima.row_lower - constants,
        row_upper=optima.row_upper - constants,
    )
