"""Substations' nodes and breakers. They are passed where they leave each bus as the other records have it."""

from acprice.formats.psse.devices import IsLive
from acprice.formats.psse.records import Line, Lines

Equipment = tuple[str, frozenset[float], str]  # a terminal's type, its buses, and its identifier
_FAR_ENDS = {"B": 1, "2": 1, "3": 2}  # by a terminal's type
_NEVER_IN_USE = ("I", "V", "N", "A")  # such a device would have been refused
_REMEDY = "give the file as buses and branches, without its substation data"


def equipment(kind: str, identifier: str, *buses: float) -> Equipment:
    return kind, frozenset(abs(bus) for bus in buses if bus), identifier.upper() or "1"


def pass_substations(lines: Lines, switched_off: set[Equipment], is_live: IsLive) -> None:
    for head in lines.section(optional=True):
        nodes = {line.value(0): line for line in lines.section()}
        name = f"substation {head.text(1) or head.text(0)!r}"
        group = _joined(nodes, list(lines.section()), name)
        first_at: dict[float, float] = {}  # by bus: the node of its first terminal in use
        for terminal in lines.section():
            bus, node, kind = terminal.value(0), terminal.value(1), terminal.text(2).upper()
            far = [terminal.value(3 + at) for at in range(_FAR_ENDS.get(kind, 0))]
            own = equipment(kind, terminal.text(3 + len(far)), bus, *far)
            if kind in _NEVER_IN_USE or own in switched_off or not is_live(bus):
                continue
            if node not in group:
                raise terminal.error(
                    f"{name}: this equipment is in service, and node {node:g} is not; {_REMEDY}"
                )
            if group[node] != group[first := first_at.setdefault(bus, node)]:
                raise terminal.error(
                    f"{name}: open switching devices part node {node:g} of bus {bus:g} from node {first:g}, "
                    f"and a split bus is not supported; {_REMEDY}"
                )


def _joined(nodes: dict[float, Line], devices: list[Line], name: str) -> dict[float, float]:
    """By node in service: one node of those that closed devices join it to."""
    from networkx.utils import UnionFind

    joined, bus_of = UnionFind(), {node: line.value(2) for node, line in nodes.items() if line.value(3, 1)}
    for device in devices:
        start, end = device.value(0), device.value(1)
        if not (device.value(5, 1) and start in bus_of and end in bus_of):
            continue
        if bus_of[start] != bus_of[end]:
            raise device.error(
                f"{name}: a closed switching device between two buses is not supported; {_REMEDY}"
            )
        if any(device.value(at, 0) for at in (8, 10)):
            raise device.error(f"{name}: the rating of a switching device is not supported; set it to 0")
        joined.union(start, end)
    return {node: joined[node] for node in bus_of}
