"""Which parts of an AC optimum are unique.

A branch whose losses, real or reactive, have a price, or whose ends have different prices, adds curvature
to the Lagrangian: other voltages across it would cost more. A lossless branch between equal prices adds
none, and nor does any branch while all prices are zero. Only there can equally cheap flows differ.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from acprice import tolerances
from acprice.network.ac_state import AcState
from acprice.program import NonlinearTerm, Problem, Solution
from acprice.program.functions import Length


def hold_curved_parts(
    optima: Problem, problem: Problem, solution: Solution, states: Sequence[AcState]
) -> Problem:
    """Fix the voltages at curved branches, and the angles across them. Their flows become constants.

    A unit that presses against its rating is held too, and so is a jumper.
    """
    voltage, angle = np.hstack([state.nodes() for state in states])
    z, nodes = solution.values, np.arange(len(voltage))
    at_node = sparse.csr_array(
        (np.ones(2 * len(nodes)), (np.r_[voltage, angle], np.r_[nodes, nodes])), (len(z), len(nodes))
    )
    in_rows = replace(problem, quadratic=0 * problem.quadratic).hessian(z, solution.duals)
    curved = at_node.T @ abs(in_rows) @ at_node > tolerances.CURVED * problem.cost_scale
    carried = np.concatenate([state.jumpers.columns for state in states])
    bend = np.abs(in_rows.diagonal() * problem.column_scale**2)[carried]
    held = np.r_[voltage[curved.diagonal()], carried[bend > tolerances.CURVED * problem.cost_scale]]
    for term in problem.terms:
        if isinstance(term.function, Length):
            pressed = (
                np.abs(solution.duals * problem.row_scale)[term.rows] > tolerances.CURVED * problem.cost_scale
            )
            held = np.r_[held, term.columns[:, pressed].ravel()]
    optima = optima.fixed(held, z[held])

    # The angles of buses that curved branches join can still shift together.
    group = connected_components(curved, directed=False)[1]
    leader = angle[np.unique(group, return_index=True)[1]][group]
    follows = (angle != leader) & np.isin(nodes, np.unique(angle, return_index=True)[1])
    identity = sparse.eye_array(len(z), format="csr")
    differences = identity[angle[follows]] - identity[leader[follows]]
    optima = optima.with_rows(differences, row_lower=differences @ z, row_upper=differences @ z)

    moves_with = np.where(optima.lower == optima.upper, -1, np.arange(len(z)))
    moves_with[angle] = angle
    moves_with[angle[follows]] = leader[follows]
    constants, terms = np.zeros(len(optima.row_lower)), []
    for term in optima.terms:
        # Only a branch end has more than two arguments: the two angles.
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
