"""The cone relaxation, tightened by semidefinite cones so that angles must nearly add up around loops."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations, count
from typing import Any

import networkx as nx
import numpy as np
from networkx.algorithms.approximation import treewidth_min_fill_in

from acprice import switches
from acprice.case import Case
from acprice.common.arrays import Array, Point
from acprice.network.controls import control_ranges
from acprice.network.envelopes import Ratios
from acprice.network.soc import SocGrid
from acprice.program import Program
from acprice.program.cones import SemidefiniteCones, packed

_STRETCH = 4.0  # about the square root of a branch's admittance


class SdpGrid(SocGrid):
    """For each clique of a chordal extension, the matrix of voltage products V V* is semidefinite."""

    def __init__(self, program: Program, case: Case) -> None:
        super().__init__(program, case)
        joined = list(zip(self._first.tolist(), self._second.tolist(), strict=True))
        serving = np.unique(self._pair[self._in_service.any(axis=1)])
        edges, taps = [joined[pair] for pair in serving if len(set(joined[pair])) > 1], self._plain_taps()
        cliques = _cliques(nx.from_edgelist([*edges, *taps]))
        chords = sorted({pair for clique in cliques for pair in combinations(clique, 2)} - set(joined))
        labels = [f"{self._nodes[i]} to {self._nodes[j]}" for i, j in chords]
        reach = np.array([self._most[i] * self._most[j] for i, j in chords]).reshape(-1, 1)
        cos, sin = (
            np.vstack([own, program.add_variables(name, labels, lower=-reach, upper=reach)])
            for own, name in ((self.cos, "chord_cos"), (self.sin, "chord_sin"))
        )
        self.implied = np.concatenate([cos.ravel(), sin.ravel(), self.jumpers.columns])
        self._pairs = np.array(joined + chords, int).reshape(-1, 2).T
        self._all_cos, self._all_sin = cos, sin
        place = {pair: row for row, pair in enumerate(joined + chords)}
        self._keep_in_phase({branch: (pair, place[pair]) for pair, branch in taps.items() if pair in place})
        for size in sorted({len(clique) for clique in cliques}):
            buses = [clique for clique in cliques if len(clique) == size]
            pairs = np.array([[place[pair] for pair in combinations(clique, 2)] for clique in buses]).T
            columns = np.concatenate([self.square[np.array(buses).T], cos[pairs], sin[pairs]])
            entries = [
                [(weights[at], columns[at]) for at in np.flatnonzero(weights)] or [(0.0, columns[0])]
                for weights in _real_form(size)
            ]
            self.cones.append(SemidefiniteCones.of(entries))
        if not self.penalties.allows_overloads:
            self._limit_currents()

    def _plain_taps(self) -> dict[tuple[int, int], int]:
        """The branches with an adjustable tap and a fixed shift, by the two nodes on the tap's sides."""
        shifts = control_ranges(self.topology.network)["shift_deg"].adjustable[:, 0]
        sides = zip(self.topology.from_bus[self._behind].tolist(), count(len(self.case.bus_names)))
        return {
            pair: branch
            for pair, branch in zip(sides, self._behind.tolist(), strict=True)
            if not shifts[branch] and not self._is_merged[list(pair)].any()
        }

    def _keep_in_phase(self, taps: dict[int, tuple[tuple[int, int], int]]) -> None:
        """Across a tap V = t W, so (V - least W) (most W - V)* is real and at least 0. That closes loops."""
        if not taps:
            return
        branches, rows = np.array(list(taps)), [row for _, row in taps.values()]
        outer, inner = self.square[np.array([pair for pair, _ in taps.values()]).T]
        tap, cos = control_ranges(self.topology.network)["tap"], self._all_cos[rows]
        least, most = tap.least[branches], tap.most[branches]
        terms = [(least + most, cos), (-1.0, outer), (-least * most, inner)]
        self.program.add_rows("tap_product", [tap.labels[row] for row in branches], terms, lower=0.0)
        self.program.fix(self._all_sin[rows], 0.0)
        self.ratios.append(Ratios("tap", branches, 1, cos, inner, 1.0))

    def _limit_currents(self) -> None:
        """|I|^2 <= rating^2 / v^2, which lies below its chord between the limits of v^2.

        Without it a full branch could carry more current than its power needs, and so a wider angle.
        """
        ends = self._ends
        limited = np.flatnonzero(np.isfinite(self._limit_mva).any(axis=1) & (self._least[ends.near, 0] > 0))
        near, far, limit = ends.near[limited], ends.far[limited], self._limit_mva[limited]
        own, mutual = (
            admittance[limited, None] * (1 / limit)
            for admittance in (ends.real[0] - 1j * ends.reactive[0], ends.real[1] + 1j * ends.real[2])
        )
        least, most, cross = self._least[near] ** 2, self._most[near] ** 2, 2 * own * mutual.conj()
        pair, sign = self._pair[limited], np.where(self._forward[limited, None], 1.0, -1.0)
        by_current = self.topology.limits_current[limited]
        terms = [
            (np.abs(own) ** 2 + ~by_current / (least * most), self.square[near]),
            (np.abs(mutual) ** 2, self.square[far]),
            (cross.real, self.cos[pair]),
            (-sign * cross.imag, self.sin[pair]),
        ]
        labels = [f"{self._nodes[i]} to {self._nodes[j]}" for i, j in zip(near, far, strict=True)]
        upper = np.where(by_current, self._size_at_end[limited] ** 2, 1 / least + 1 / most)
        # On a short branch the terms are up to 1e8 times their sum, and unscaled they stall the solver.
        scale = np.maximum(np.abs(mutual), 1.0)
        self.program.add_rows("current", labels, terms, where=np.isfinite(limit), upper=upper, scale=scale)

    def place(self, z: Point, state: Mapping[str, Any]) -> None:
        super().place(z, state)
        first, second = self._node_voltages(state)[self._pairs]
        product = first * second.conj()
        z[self._all_cos], z[self._all_sin] = product.real, product.imag


def _cliques(graph: nx.Graph) -> list[tuple[int, ...]]:
    """Those of three buses or more that lie in no other. Leaving out a large one only weakens the bound."""
    tree = treewidth_min_fill_in(graph)[1]
    widest = [bag for bag in tree if not any(bag < other for other in tree[bag])]
    return sorted(tuple(sorted(bag)) for bag in widest if 3 <= len(bag) <= switches.LARGEST_CLIQUE)


def _real_form(size: int) -> Array:
    """Maps a clique's squares, cosines and sines to a real matrix that is semidefinite when theirs is.

    Voltages are all near 1, so the matrix is that of the first one and the others' stretched differences.
    """
    i, j = np.triu_indices(size, 1)
    basis = np.zeros((size**2, size, size), complex)
    basis[range(size), range(size), range(size)] = 1.0
    for first, value in ((size, 1.0), (size + len(i), 1j)):
        basis[first + np.arange(len(i)), i, j] = value
        basis[first + np.arange(len(i)), j, i] = np.conj(value)
    change = _STRETCH * np.eye(size)
    change[:, 0] = [1.0, *[-_STRETCH] * (size - 1)]
    moved = change @ basis @ change.T
    return packed(np.block([[moved.real, -moved.imag], [moved.imag, moved.real]])).T
