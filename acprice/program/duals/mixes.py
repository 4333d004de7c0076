"""The combinations of a linearised network's rows in which its free columns cancel.

Of the 20,000 balances of 10,000 buses about a hundred remain: one for the system's real power, and one for
each limit that binds. They are dense, like the shift factors of a DC network.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, maximum_flow

from acprice import tolerances
from acprice.common import provenance
from acprice.common.arrays import Array, ByRow, ByVariable, Flag, Listed, Number, Row, Variable
from acprice.program.problem import Problem


class States:
    """Factors of columns that the rows determine, such as one period's angles and voltages in its balances.

    All is scaled. `basis` is orthonormal, and spans the combinations of the rows in which the columns cancel.
    """

    def __init__(self, matrix: sparse.csc_array) -> None:
        from scipy.sparse.linalg import splu

        (rows, self._count), random = matrix.shape, np.random.default_rng(0)
        if _matched_columns(matrix) < self._count:  # SuperLU can crash on such a matrix
            raise RuntimeError("some states have no row of their own")
        spare = rows - self._count
        # Random columns make the matrix square, and regular if the states are independent.
        filling = sparse.csc_array(random.standard_normal((rows, spare)))
        self._factors = splu(sparse.csc_matrix(sparse.hstack([matrix, filling])), relax=1, panel_size=1)
        self.basis = np.linalg.qr(self._factors.solve(np.eye(rows, spare, -self._count), "T"))[0]
        if not np.linalg.norm(self.values(random.standard_normal(rows))) * tolerances.SINGULAR < 1:
            raise RuntimeError("the states depend on each other")

    def values(self, missing: Listed[Number]) -> Listed[Number]:
        return self._factors.solve(self._unmixed(missing))[: self._count]

    def paying_duals(self, cost: Listed[Number]) -> Listed[Number]:
        return self._unmixed(self._factors.solve(np.pad(cost, (0, self.basis.shape[1])), "T"))

    def _unmixed(self, by_row: Listed[Number]) -> Listed[Number]:
        return by_row - self.basis @ (by_row @ self.basis)


Factorised = dict[tuple[bytes, bytes], States]  # of one matrix, by the rows and the columns


class Network:
    """Rows with their `states`, and with `levers`: other free columns, such as taps, in any number.

    `mixes` has a column of duals for each combination of the rows in which both cancel. By the `weight` of
    the rows, the prices of two mixes are orthogonal. Those of one have a mean square of 1, or are all 0.
    """

    def __init__(
        self,
        lp: Problem,
        rows: Listed[Row],
        states: Listed[Variable],
        levers: Listed[Variable],
        weight: Listed[Number],
        factorised: Factorised,
    ) -> None:
        self.rows, self.columns, self._count = rows, np.append(states, levers), len(states)
        self._row_scale, self._column_scale = lp.row_scale[rows], lp.column_scale[self.columns]
        by_row, by_column = sparse.diags_array(1 / self._row_scale), sparse.diags_array(self._column_scale)
        matrix = sparse.csc_array(by_row @ lp.matrix[rows][:, self.columns] @ by_column)
        if (key := (rows.tobytes(), states.tobytes())) not in factorised:
            factorised[key] = States(matrix[:, : len(states)])
        self._states, self._levers = factorised[key], matrix[:, len(states) :]
        turn, sizes, moves = np.linalg.svd(self._states.basis.T @ self._levers)
        rank = np.count_nonzero(sizes > tolerances.SINGULAR)
        self._lever_moves = (moves[:rank].T / sizes[:rank]) @ turn[:, :rank].T
        self._normalise(self._states.basis @ turn[:, rank:], lp.priced[rows], weight * lp.priced[rows])

    def coordinates(self, duals: Listed[Number]) -> Listed[Number]:
        """How much of each mix comes nearest to these duals' prices."""
        return (duals * self._price_weight) @ self.mixes / np.where(self.weight > 0, self.weight, np.inf)

    def paying_duals(self, cost: ByVariable[Number]) -> Listed[Number]:
        """Duals at which no state gains or loses."""
        scaled = (cost[self.columns] * self._column_scale)[: self._count]
        return self._states.paying_duals(scaled) / self._row_scale

    def mixed(self, entries: sparse.csr_array) -> sparse.csr_array:
        """Other columns' entries in the mixes, from theirs in the rows."""
        used = np.unique(entries.indices)
        dense = (entries[:, used].T @ self.mixes).T
        starts, shape = np.arange(len(dense) + 1) * len(used), (len(dense), entries.shape[1])
        return sparse.csr_array((dense.ravel(), np.tile(used, len(dense)), starts), shape)

    def values(self, missing: Listed[Number]) -> Listed[Number]:
        """Those of the `columns` that supply what is missing in the rows. The levers move least."""
        missing = missing / self._row_scale
        levers = self._lever_moves @ (missing @ self._states.basis)
        return np.append(self._states.values(missing - self._levers @ levers), levers) * self._column_scale

    def _normalise(self, basis: Array, priced: Listed[Flag], weight: Listed[Number]) -> None:
        self.scale, self._price_weight = float(self._row_scale[priced].max(initial=1.0)), weight
        root = np.sqrt(weight) / self._row_scale
        _, sizes, turn = np.linalg.svd(np.linalg.qr(basis * root[:, None], mode="r"))
        has_prices = sizes > tolerances.SINGULAR * root.max()
        self.weight = np.where(has_prices, weight.sum(), 0.0)
        stretch = np.divide(
            np.sqrt(self.weight), sizes, where=has_prices, out=np.full(len(sizes), self.scale)
        )
        self.mixes: Array = basis @ turn.T * stretch / self._row_scale[:, None]


def networks_of(
    lp: Problem, may_be_lever: ByVariable[Flag], weight: ByRow[Number], factorised: Factorised
) -> list[Network]:
    """The groups of rows that are joined by several free columns that nobody chooses."""
    limits = np.flatnonzero(np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper))
    entries, follows = sparse.csr_array(lp.matrix[limits] != 0), np.flatnonzero(lp.follows)
    links = entries[:, follows]
    _, group_of = connected_components(sparse.block_array([[None, links], [links.T, None]]))
    of_row, of_state = np.split(group_of, [len(limits)])
    networks, count = [], np.bincount(entries.indices, minlength=len(lp.cost))
    for group in np.flatnonzero(np.bincount(of_state) > 1):
        rows, free = limits[of_row == group], follows[of_state == group]
        inside = np.bincount(entries[of_row == group].indices, minlength=len(count))
        levers = np.flatnonzero(may_be_lever & (inside == count) & (count > 0))
        # Slacks that are in use are states too, unless there are more than the rows determine.
        for states in (free, free[~lp.penalised[free]]):
            with suppress(RuntimeError):  # SuperLU's too
                networks.append(
                    Network(lp, rows, states, np.setdiff1d(levers, states), weight[rows], factorised)
                )
                break
        else:
            provenance.fall_back("a network was singular, and was not eliminated among valid prices")
    return networks


def _matched_columns(matrix: sparse.csc_array) -> int:
    """How many can have an entry in a row of their own. scipy's `structural_rank` can take many minutes."""
    (rows, columns), entries = matrix.shape, sparse.coo_array(matrix != 0)
    source, sink = rows + columns, rows + columns + 1
    tails = np.concatenate([np.full(rows, source), entries.row, rows + np.arange(columns)]).astype(np.int32)
    heads = np.concatenate([np.arange(rows), rows + entries.col, np.full(columns, sink)]).astype(np.int32)
    graph = sparse.csr_matrix((np.ones(len(tails), np.int32), (tails, heads)), (sink + 1, sink + 1))
    return int(maximum_flow(graph, source, sink).flow_value)
