"""The graph of a network with some of its branches closed: its islands, references and bridges."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy import sparse

from acprice.case import Branch, Case, Link
from acprice.common.arrays import AnyShape, ByBranch, ByBus, Flag, Index

if TYPE_CHECKING:
    import networkx as nx


class Layout:
    """Buses and branches are numbered by their rows in the case. An open branch keeps its row."""

    def __init__(self, case: Case, is_closed: ByBranch[Flag] | bool = True) -> None:
        if case.network is None:
            raise ValueError("the case has no network")
        self.case, self.network = case, case.network
        self.from_bus, self.to_bus = self._ends(self.network.branches)
        self.link_from, self.link_to = self._ends(self.network.links)
        self.is_closed = np.broadcast_to(is_closed, self.from_bus.shape)

    def __deepcopy__(self, _memo: object) -> Self:
        return self  # it never changes

    def _ends(self, edges: Sequence[Branch | Link]) -> AnyShape[Index]:
        ends = [edge.from_bus for edge in edges], [edge.to_bus for edge in edges]
        return np.array([self.case.bus_indices(buses) for buses in ends], int)

    @cached_property
    def graph(self) -> nx.MultiGraph:
        """The buses and the closed branches; an edge's key is the branch's row."""
        import networkx as nx

        graph, rows = nx.MultiGraph(), np.flatnonzero(self.is_closed)
        graph.add_nodes_from(range(len(self.network.buses)))
        graph.add_edges_from(
            zip(self.from_bus[rows].tolist(), self.to_bus[rows].tolist(), rows.tolist(), strict=True)
        )
        return graph

    def islands(self, *, through_links: bool = False) -> ByBus[Index]:
        """The island of each bus, numbered from 0."""
        import networkx as nx

        graph = self.graph
        if through_links:
            graph = graph.copy()
            graph.add_edges_from(zip(self.link_from.tolist(), self.link_to.tolist(), strict=True))
        island = np.empty(len(graph), int)
        for number, buses in enumerate(nx.connected_components(graph)):
            island[list(buses)] = number
        return island

    @cached_property
    def reference_of(self) -> ByBus[Index]:
        """By bus, its island's bus at the angle 0: one that is marked so, or else the first by name."""
        buses, island = self.network.buses, self.islands()
        order = np.array(sorted(self.case.reference_order, key=lambda row: not buses[row].reference))
        return order[np.unique(island[order], return_index=True)[1]][island]

    @property
    def is_reference(self) -> ByBus[Flag]:
        return self.reference_of == np.arange(len(self.reference_of))

    @cached_property
    def incidence(self) -> sparse.csc_array:
        """By branch and bus, without the references: 1 at a closed branch's from bus and -1 at its to bus."""
        buses = sparse.eye_array(len(self.network.buses), format="csr")
        whole = sparse.diags_array(1.0 * self.is_closed) @ (buses[self.from_bus] - buses[self.to_bus])
        return sparse.csc_array(whole)[:, np.flatnonzero(~self.is_reference)]

    @cached_property
    def bridges(self) -> set[int]:
        """The branches whose loss would split an island."""
        import networkx as nx

        return {next(iter(self.graph[i][j])) for i, j in nx.bridges(self.graph)}
