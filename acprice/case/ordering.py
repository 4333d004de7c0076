"""An order of a case's elements that follows from their data, and from neither their places nor their names.

Names decide only between elements that are alike in everything else, where the choice changes no number.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from acprice.case.case import Case
from acprice.case.fields import Frozen, name_key
from acprice.case.network import Branch, Link
from acprice.case.parts import nested
from acprice.common.arrays import Commitment

# Names; and zones and coordinates, which only tables and maps use.
_LABELS = frozenset({"name", "bus", "from_bus", "to_bus", "product", "products", "labels"})
_LABELS |= {"zone", "longitude_deg", "latitude_deg"}


@dataclass(frozen=True, eq=False)
class Order:
    """For each kind of element, its rows in the case, listed in the new order."""

    buses: list[int]
    branches: list[int]
    links: list[int]
    units: list[int]
    bids: list[int]
    loads: list[int]


def order_by_data(case: Case, on: Commitment | None = None) -> Order:
    """`on` is a commitment by participant and period. It tells twin units apart."""
    roles = _roles(case)
    commitment = np.zeros((len(case.participants), 0), bool) if on is None else np.asarray(on, bool)
    offering: list[Any] = [*case.units, *case.bids]
    offers = [
        (_data(each), roles[each.name], (~periods).tobytes())
        for each, periods in zip(offering, commitment, strict=False)
    ]
    units, bids = offers[: len(case.units)], offers[len(case.units) :]
    loads = [_data(load) for load in case.loads]
    buses = _buses(case, [(case.units, units), (case.bids, bids), (case.loads, loads)])
    place = np.argsort(buses).tolist()

    def placed(records: Sequence[Any], keys: Sequence[Any], *ends: str) -> list[int]:
        at = [[place[case.bus_index(getattr(each, end))] for end in ends] for each in records]
        return _sorted(records, list(zip(keys, at, strict=True)))

    branches, links = (case.network.branches, case.network.links) if case.network else ((), ())
    return Order(
        buses=buses,
        branches=placed(branches, [_data(each) for each in branches], "from_bus", "to_bus"),
        links=placed(links, [_data(each) for each in links], "from_bus", "to_bus"),
        units=placed(case.units, units, "bus"),
        bids=placed(case.bids, bids, "bus"),
        loads=placed(case.loads, loads, "bus"),
    )


def _buses(case: Case, attached: list[tuple[Sequence[Any], Sequence[Any]]]) -> list[int]:
    """By what is at each bus, then by what is at its neighbours, and so on while that tells any apart."""
    if case.network is None:
        return [0]
    buses = case.network.buses
    edges: list[Branch | Link] = [*case.network.branches, *case.network.links]
    contents: list[list[tuple[int, int]]] = [[] for _ in buses]
    for kind, (records, keys) in enumerate(attached):
        for each, rank in zip(records, _ranks(keys), strict=True):
            contents[case.bus_index(each.bus)].append((kind, rank))
    neighbours: list[list[tuple[int, int]]] = [[] for _ in buses]
    for edge, rank in zip(edges, _ranks([(type(e).__name__, _data(e)) for e in edges]), strict=True):
        start, end = case.bus_index(edge.from_bus), case.bus_index(edge.to_bus)
        neighbours[start].append((2 * rank, end))
        neighbours[end].append((2 * rank + 1, start))
    ranks = _ranks([(_data(bus), tuple(sorted(own))) for bus, own in zip(buses, contents, strict=True)])
    while True:
        around = [tuple(sorted((edge, ranks[bus]) for edge, bus in near)) for near in neighbours]
        if (finer := _ranks(list(zip(ranks, around, strict=True)))) == ranks:
            return _sorted(buses, ranks)
        ranks = finer


def _roles(case: Case) -> dict[str, tuple[Any, ...]]:
    """By participant: the reserve products and the constraints that name it."""
    roles: dict[str, tuple[Any, ...]] = defaultdict(tuple)
    for row, product in enumerate(case.reserves):
        for name in product.units or ():
            roles[name] += ((0, row),)
    for row, constraint in enumerate(case.constraints):
        for term in constraint.terms:
            roles[term.unit] += ((1, row, term.variable, term.period or 0, term.coefficient),)
    return roles


def _data(record: Frozen) -> tuple[Any, ...]:
    """A key that compares with that of any other record of its kind."""
    key: list[tuple[Any, ...]] = []
    for field, holds_records in _data_fields(type(record)):
        value = getattr(record, field)
        if value is None:
            key.append(())
        elif isinstance(value, tuple):
            key.append(tuple(map(_data, value)) if holds_records else value)
        else:
            key.append(_data(value) if holds_records else (value,))
    return tuple(key)


@cache
def _data_fields(kind: type[Frozen]) -> list[tuple[str, bool]]:
    return [(field, field in nested(kind)) for field in kind.model_fields if field not in _LABELS]


def _ranks(keys: Sequence[Any]) -> list[int]:
    rank = {key: place for place, key in enumerate(sorted(set(keys)))}
    return [rank[key] for key in keys]


def _sorted(records: Sequence[Any], keys: Sequence[Any]) -> list[int]:
    return sorted(range(len(keys)), key=lambda row: (keys[row], name_key(getattr(records[row], "name", ""))))
