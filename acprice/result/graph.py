"""One period of a result on the case's graph."""

from __future__ import annotations

from typing import TYPE_CHECKING

from acprice.case import Case
from acprice.market.schedule import Schedule
from acprice.result import tables
from acprice.result.tables import Columns, Rules

if TYPE_CHECKING:
    from networkx import MultiGraph

_LABELS = ("rule", "bus", "name", "kind", "from_bus", "to_bus", "period", "time")


def result_graph(case: Case, schedule: Schedule, rule: Rules, period: int) -> MultiGraph:
    """Nodes get the columns of the tables `buses` and `prices`, and edges those of `flows`."""
    graph = case.graph()
    for columns in (tables.buses(case, schedule), *([tables.prices(case, rule)] if rule else [])):
        for row, values in _rows(columns, period).items():
            graph.nodes[columns["bus"][row]].update(values)
    flows = tables.flows(case, schedule)
    edges = {(edge["kind"], edge["name"]): edge for *_, edge in graph.edges(data=True)}
    for row, values in _rows(flows, period).items():
        edges[flows["kind"][row], flows["name"][row]].update(values)
    graph.graph.update(rule=next(iter(rule), None), period=period)
    return graph


def _rows(columns: Columns, period: int) -> dict[int, dict[str, float]]:
    return {
        row: {name: float(values[row]) for name, values in columns.items() if name not in _LABELS}
        for row, when in enumerate(columns["period"])
        if when == period
    }
