"""Where each bus goes on a map."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from acprice.case import Case
from acprice.common.arrays import AnyShape, Array, Index, Listed
from acprice.network.topology import column, topology_of

_PIVOTS = 50
_MOST_REFINED = 300  # Kamada and Kawai's layout takes time and memory in the square of the buses


def edges(case: Case) -> AnyShape[Index]:
    """The two buses of each branch, then of each link."""
    topology = topology_of(case)
    return np.c_[np.r_[topology.from_bus, topology.link_from], np.r_[topology.to_bus, topology.link_to]]


def has_coordinates(case: Case) -> bool:
    buses = case.network.buses if case.network else ()
    places = {(bus.longitude_deg, bus.latitude_deg) for bus in buses}
    return len(places) > 1 and not any(None in place for place in places)


def positions(case: Case) -> Array:
    """(x, y) by bus: geographic if every bus has coordinates, otherwise from the graph alone."""
    assert case.network
    if has_coordinates(case):
        longitude, latitude = (column(case.network.buses, key) for key in ("longitude_deg", "latitude_deg"))
        return np.c_[longitude * np.cos(np.radians(latitude.mean())), latitude]
    count, ends = len(case.bus_names), edges(case)
    if count <= 2:
        return np.c_[np.arange(count), np.zeros(count)]
    graph = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), (count, count))
    # Buses that the graph cannot tell apart would otherwise land on one spot.
    spread = _pivot_scaling(graph) + np.random.default_rng(0).normal(scale=0.005, size=(count, 2))
    if count > _MOST_REFINED:
        return spread
    import networkx as nx

    distances = {row: dict(enumerate(hops)) for row, hops in enumerate(_hops(graph, np.arange(count)))}
    placed = nx.kamada_kawai_layout(nx.empty_graph(count), distances, dict(enumerate(spread)))
    return np.array(list(placed.values()))


def _hops(graph: sparse.csr_array, sources: Listed[Index]) -> Array:
    """Islands count as a little further apart than any two buses that are joined."""
    # Before version 1.15, scipy's search takes 32-bit indices only.
    graph = sparse.csr_array(
        (graph.data, graph.indices.astype(np.int32), graph.indptr.astype(np.int32)), graph.shape
    )
    hops = shortest_path(graph, directed=False, unweighted=True, indices=sources)
    return np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 1)


def _pivot_scaling(graph: sparse.csr_array) -> Array:
    """Brandes and Pich's layout, from the distances to a few buses."""
    count = graph.shape[0]
    pivots = np.random.default_rng(0).choice(count, min(_PIVOTS, count), replace=False)
    squares = _hops(graph, pivots).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes = np.linalg.svd(centred, full_matrices=False)[0][:, :2]
    return axes / np.abs(axes).max()
