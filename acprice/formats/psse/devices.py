"""Records of devices that a case cannot hold. One that is in use is refused, and the others are passed."""

import math
from collections.abc import Callable

from acprice.formats.psse.records import Line, Lines

IsLive = Callable[[float], bool]  # of a bus's number
_VALUES_PER_LINE = 10
_POINTS_PER_LINE = 6


def _refuse_if(is_in_use: object, head: Line, what: str, name: str, remedy: str) -> None:
    if is_in_use:
        raise head.error(f"{what} are not supported, and {name} is in use; set {remedy} to 0 to leave it out")


def pass_converters(lines: Lines) -> None:
    for head in lines.section(optional=True):
        is_on = head.value(1, 1)
        types = [lines.take().value(1, 1) for _ in range(2)]
        _refuse_if(is_on and any(types), head, "voltage source converters", repr(head.text(0)), "its MDC")


def pass_correction_tables(lines: Lines, version: int, in_use: dict[float, Line]) -> None:
    """`in_use` has the numbers of those that windings in service name, each with its winding."""
    for head in lines.section(optional=True):
        if winding := in_use.get(head.value(0)):
            raise winding.error(
                f"impedance correction tables are not supported, and this winding uses table {head.text(0)}; "
                "set its TAB to 0 to leave that out"
            )
        # From version 34 a table runs on, in whole points of three values.
        values = len(head.fields) - 1
        while version > 33 and values == 3 * _POINTS_PER_LINE and not len(lines.upcoming.fields) % 3:
            values = len(lines.take().fields)


def pass_multi_terminal_lines(lines: Lines) -> None:
    for head in lines.section(optional=True):
        _refuse_if(head.value(4, 0), head, "multi-terminal DC lines", repr(head.text(0)), "its MDC")
        _skip(lines, sum(head.value(at) for at in (1, 2, 3)))


def pass_facts(lines: Lines, is_live: IsLive) -> None:
    for line in lines.section(optional=True):
        is_on = line.value(3, 1) and is_live(line.value(1))
        _refuse_if(is_on, line, "FACTS devices", repr(line.text(0)), "its MODE")


def pass_gne_devices(lines: Lines) -> None:
    for head in lines.section(optional=True):
        counts = 3 + abs(int(head.value(2, 1)))
        status = head.value(counts + 3) if head.text(counts + 3) else lines.take().value(0, 1)
        _refuse_if(status, head, "GNE devices", repr(head.text(0)), "its STATUS")
        _skip(lines, sum(math.ceil(head.value(counts + at, 0) / _VALUES_PER_LINE) for at in range(3)))


def pass_induction_machines(lines: Lines, is_live: IsLive) -> None:
    for line in lines.section(optional=True):
        is_on = line.value(2, 1) and is_live(line.value(0))
        _refuse_if(is_on, line, "induction machines", f"the one at bus {line.text(0)}", "its STAT")


def _skip(lines: Lines, count: float) -> None:
    for _ in range(int(count)):
        lines.take()
