"""The charge for overloads after each listed outage, by a lossless flow with nothing redispatched."""

from __future__ import annotations

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from acprice.arrays import Array, ByElement, Flag, Index, Listed
from acprice.errors import InputError
from acprice.scoring.flows import Flows
from acprice.scoring.hard_rules import HardRules

_AT_ONCE = 256  # contingencies, so that a large network's tables stay small


def contingency_charges(flows: Flows, rules: HardRules) -> tuple[float, float] | None:
    """The sums over periods of the worst and of the mean charge. None if the network can fall apart."""
    problem = flows.problem
    listed = problem.contingencies.reference_lists("components", problem.outage_uids)
    problem.contingencies.require(
        np.array([len(each) == 1 for each in listed], bool), "it must have one component"
    )
    lost = np.array([each[0] for each in listed], int)
    alike: dict[bytes, list[int]] = {}
    for period, closed in enumerate(flows.closed.T):
        alike.setdefault(closed.tobytes(), []).append(period)

    splits = np.zeros((1 + len(lost), len(problem.hours)))
    for periods in alike.values():
        splits[:, periods] = _splits(flows, flows.closed[:, periods[0]], lost)[:, None]
    rules.at_most("the network is not connected", ["network"], splits[:1], 0.0)
    rules.at_most("a contingency splits the network", problem.contingencies.uids, splits[1:], 0.0)
    if splits.any():
        return None
    if not len(lost):
        return 0.0, 0.0
    overload = np.empty(splits[1:].shape)
    for periods in alike.values():
        overload[:, periods] = _overloads(flows, periods, lost)
    charge = problem.overload_cost * problem.hours * overload
    return float(charge.max(axis=0).sum()), float(charge.mean(axis=0).sum())


def _splits(flows: Flows, closed: ByElement[Flag], lost: Listed[Index]) -> Listed[Flag]:
    """Whether the network is in pieces; then whether each contingency cuts a piece off."""
    graph = nx.MultiGraph(flows.ends[:, closed].T.tolist())
    graph.add_nodes_from(range(len(flows.problem.buses)))
    bridges = {frozenset(pair) for pair in nx.bridges(graph)}
    cuts = [
        row < len(closed) and closed[row] and frozenset(flows.ends[:, row].tolist()) in bridges
        for row in lost
    ]
    return np.array([not nx.is_connected(graph), *cuts], bool)


def _overloads(flows: Flows, periods: list[int], lost: Listed[Index]) -> Array:
    """Summed over the branches, by contingency, in periods that have the same branches closed."""
    closed, buses = flows.closed[:, periods[0]], len(flows.problem.buses)
    susceptance = -flows.admittance.imag * closed[:, None]
    ends = np.hstack([flows.ends, flows.link_ends])
    rows = np.tile(np.arange(ends.shape[1]), 2)
    leaving = sparse.csr_array(
        (np.repeat([1.0, -1.0], ends.shape[1]), (rows, ends.ravel())), (ends.shape[1], buses)
    )
    branches, links = leaving[: len(closed), 1:], leaving[len(closed) :]
    try:
        factors = splu(sparse.csc_matrix(branches.T @ sparse.diags_array(susceptance[:, 0]) @ branches))
    except RuntimeError:
        raise InputError(
            "the contingencies cannot be scored: the branches' reactances determine no flow"
        ) from None

    def driven_by(injections: Array) -> Array:
        return susceptance * (branches @ factors.solve(injections))

    injected, shifted = flows.injected.real[:, periods], susceptance * flows.shift[:, periods]
    injected = injected - injected.mean(axis=0) - links.T @ flows.link_p[:, periods]
    before = driven_by(injected[1:] + branches.T @ shifted) - shifted
    carried = np.vstack([before, flows.link_p[:, periods]])
    reactive, limit = np.abs(flows.into_ends.imag).max(axis=0)[:, periods], flows.number("mva_ub_em")
    overload = np.empty((len(lost), len(periods)))
    for first in range(0, len(lost), _AT_ONCE):
        some = lost[first : first + _AT_ONCE]
        # A loss is the same as sending between its ends just what the lost part would then carry itself.
        taken_up = driven_by(leaving[some][:, 1:].T.toarray())
        is_lost = np.arange(len(closed))[:, None] == some
        taken_up /= 1 - (taken_up * is_lost).sum(axis=0)
        counts = closed[:, None] & ~is_lost
        for place in range(len(periods)):
            after = before[:, [place]] + taken_up * carried[some, place]
            over = np.sqrt(after**2 + reactive[:, [place]] ** 2) - limit
            overload[first : first + _AT_ONCE, place] = over.sum(axis=0, where=counts & (over > 0))
    return overload
