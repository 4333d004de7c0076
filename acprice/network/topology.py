"""A network as a networkx multigraph and as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from acprice.arrays import MVA, AnyShape, ByBus, ElementColumn, Flag, Index, Listed, Number, PerUnit
from acprice.case import Case

if TYPE_CHECKING:
    import networkx as nx


def column(records: Sequence[Any], field: str, default: float = np.nan) -> ElementColumn[Number]:
    """One field of some records as a column, ready to broadcast over periods."""
    values = (getattr(record, field) for record in records)
    return np.array([default if value is None else value for value in values], float).reshape(-1, 1)


class Topology:
    """Buses are numbered by their row in the case."""

    def __init__(self, case: Case) -> None:
        if case.network is None:
            raise ValueError("the case has no network")
        self.network = network = case.network
        self._reference_order = case.reference_order
        self.branch_names = [branch.name for branch in network.branches]
        self.link_names = [link.name for link in network.links]
        self.from_bus, self.to_bus = self._ends(case, network.branches)
        self.link_from, self.link_to = self._ends(case, network.links)

    def __deepcopy__(self, _memo: object) -> Topology:
        return self  # it never changes

    @staticmethod
    def _ends(case: Case, edges: Sequence[Any]) -> AnyShape[Index]:
        ends = [(case.bus_index(edge.from_bus), case.bus_index(edge.to_bus)) for edge in edges]
        return np.array(ends, int).reshape(-1, 2).T

    @cached_property
    def graph(self) -> nx.MultiGraph:
        """The buses and branches; an edge's key is the branch's row."""
        import networkx as nx

        graph = nx.MultiGraph()
        graph.add_nodes_from(range(len(self.network.buses)))
        graph.add_edges_from(
            zip(self.from_bus.tolist(), self.to_bus.tolist(), range(len(self.from_bus)), strict=True)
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
        order = np.array(sorted(self._reference_order, key=lambda row: not self.network.buses[row].reference))
        island = self.islands()
        return order[np.unique(island[order], return_index=True)[1]][island]

    @property
    def is_reference(self) -> ByBus[Flag]:
        return self.reference_of == np.arange(len(self.reference_of))

    def bridges(self) -> set[int]:
        """The branches whose loss would split an island."""
        import networkx as nx

        return {next(iter(self.graph[i][j])) for i, j in nx.bridges(self.graph)}

    @cached_property
    def _listed_outages(self) -> tuple[set[int], set[int]]:
        """Those that leave the network in one piece, and those that do not."""
        listed = set(self.network.outages)
        rows = {row for row, name in enumerate(self.branch_names) if name in listed}
        islanding = rows & self.bridges() if rows else set()
        return rows - islanding, islanding

    @property
    def outages(self) -> Listed[Index]:
        """The branches whose loss is enforced."""
        return np.array(sorted(self._listed_outages[0]), int)

    @property
    def islanding_notes(self) -> tuple[str, ...]:
        return tuple(
            f"the outage of branch {self.branch_names[row]!r} is islanding, and is not enforced"
            for row in sorted(self._listed_outages[1])
        )

    @cached_property
    def emergency_limit_mva(self) -> ElementColumn[MVA]:
        return _or_normal(self.network.branches, "limit_mva")

    @cached_property
    def emergency_voltages(self) -> tuple[ElementColumn[PerUnit], ElementColumn[PerUnit]]:
        return _or_normal(self.network.buses, "v_min_pu"), _or_normal(self.network.buses, "v_max_pu")


def _or_normal(records: Sequence[Any], limit: str) -> ElementColumn[Number]:
    emergency = column(records, f"emergency_{limit}")
    return np.where(np.isnan(emergency), column(records, limit, np.inf), emergency)
