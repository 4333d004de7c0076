"""A table of load: a column for each bus, a row for each bus and period, or one system total."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from acprice.case.limits import MAX_PERIODS
from acprice.errors import InputError
from acprice.formats.building import Record
from acprice.formats.messages import refuse, shown, some
from acprice.formats.tables import load_columns
from acprice.formats.tables.cells import Table, folded, plain_name, read_table
from acprice.formats.tables.headers import is_one_of, measured, time_kind
from acprice.formats.tables.keys import LoadKeys
from acprice.formats.tables.load_columns import BUS, PLACE, keys_of, parts
from acprice.formats.tables.load_rows import LoadRows, load_rows
from acprice.formats.tables.periods import Periods

_REAL = ("p_mw", "load_mw", "load", "demand_mw", "demand", "total_mw", "total", "mw", "pd")
REACTIVE = ("q_mvar", "load_mvar", "mvar", "qd")


def load_table(path: Path, keys: LoadKeys, buses: list[str]) -> Table:
    expected = (*BUS, *_REAL, *REACTIVE, *buses, *(keys.columns or ()))
    table = read_table(path, expected, keys, _most_rows, time_kind)
    load_columns.require_header(table, buses)
    return table


@np.errstate(all="ignore")  # validation names a load that is not finite
def loads_in(
    table: Table, title: str, buses: list[str], base: list[Record], notes: list[str]
) -> tuple[list[Record], Periods]:
    """The loads as records. `base` holds the network file's own loads, for shares and power factors."""
    rows = load_rows(table, buses, notes)
    table, periods, keys = rows.table, rows.periods, keys_of(table)
    notes += periods.notes

    def values(header: str) -> list[float]:
        if header in buses and keys.scale is None:  # a bus's name holds no unit, even if it is GW
            return table.numbers(header)
        return load_columns.megawatts(table, header, periods.step_h, notes)

    real, reactive = _columns(rows, buses, values)
    if unread := [label for label in rows.labels if label not in (*real, *reactive)]:
        notes.append(f"Columns of {title} that are not counted as load: {some(unread)}.")
    if not rows.has_times and keys.columns:
        load_columns.require_no_labels(table, unread)
    by_place = rows.by_place(unread)

    def series(headers: list[str], place: str | None) -> Any:
        summed = np.sum([columns[header][by_place[place]] for header in headers], axis=0).tolist()
        return summed if periods.is_series else summed[0]

    columns: dict[str, Any] = {header: np.array(values(header)) for header in (*real, *reactive)}
    is_system = len(real) == 1 and _bus(real[0], buses) not in buses and (keys.columns or _is_load(real[0]))
    if rows.place or is_system or reactive:
        places = _places(rows, by_place, buses, lambda place: np.atleast_1d(series(real, place)).tolist())
        if left := [place for place in by_place if place not in places]:
            notes.append(
                f"The rows of {some(left)} in {title} are the total of the others, and are left out."
            )
        fields = {"p_mw": real} | ({"q_mvar": reactive} if reactive else {})
        loads = [{"bus": at} | {key: series(given, at) for key, given in fields.items()} for at in places]
        if not rows.place and len(buses) > 1:
            return _shared(loads[0], base, table, notes), periods
    else:
        loads = [{"bus": _bus(header, buses), "p_mw": series([header], None)} for header in real]
        if not buses:
            notes.append(f"The load is the sum of these columns of {title}: {some(real)}.")
    _check_buses(loads, buses, table)
    if base and not reactive:
        _add_reactive(loads, base, notes)
    if unloaded := sorted({load["bus"] for load in base} - {load["bus"] for load in loads}):
        notes.append(f"Buses with load in the network file and none in {title} have none: {some(unloaded)}.")
    return loads, periods


def _columns(
    rows: LoadRows, buses: list[str], values: Callable[[str], list[float]]
) -> tuple[list[str], list[str]]:
    """The headers of real load, and of reactive load."""
    table = rows.table
    listed = [table.header[table.column(name)] for name in keys_of(table).columns or ()]
    reactive = [
        h for h in rows.labels if h not in buses and (is_one_of(h, REACTIVE) or measured(h).is_reactive)
    ]
    real = [header for header in dict.fromkeys(listed or rows.labels) if header not in reactive]
    reactive = [header for header in reactive if header in listed] or reactive
    if not real:
        raise InputError(f"{table.origin}: there is no column of load")
    at_buses = [header for header in real if _bus(header, buses) in buses]
    if len(reactive) > 1 or (reactive and at_buses and len(buses) > 1):
        raise InputError(f"{table.origin}: for reactive load by bus, give the columns bus, p_mw and q_mvar")
    if not listed:
        real = parts(table, "columns", real, at_buses, values)
        if len(real) == 1 and not at_buses:
            load_columns.require_load(table, real[0])
    return real, reactive


def _places(
    rows: LoadRows, names: Iterable[Any], buses: list[str], values: Callable[[str], list[float]]
) -> list[Any]:
    """Without a network, what a column headed `bus` holds are buses."""
    if not rows.place or keys_of(rows.table).places:
        return list(names)
    if not buses and load_columns.names_buses(rows.place):
        buses = [name for name in names if not load_columns.is_total(name)]
    return parts(rows.table, "places", list(names), set(buses), values)


def _most_rows(header: list[str]) -> int | None:
    return None if any(PLACE.fullmatch(folded(name)) for name in header) else MAX_PERIODS


def _is_load(header: str) -> bool:
    return is_one_of(measured(header).name, ("", "p", "system load", "total load", "total demand", *_REAL))


def _bus(header: str, buses: list[str]) -> str:
    """The bus of a column such as "7", "Bus 7" or "bus_7 (MW)"."""
    if header in buses:
        return header
    bare = plain_name(re.sub(r"^bus[\s_]*(?=\d)|^bus[\s_]+", "", measured(header).name, flags=re.IGNORECASE))
    alike = [bus for bus in buses if bus.casefold() in (bare.casefold(), header.casefold())]
    return alike[0] if len(alike) == 1 else bare


def _check_buses(loads: list[Record], buses: list[str], table: Table) -> None:
    known, seen, problems = set(buses), set(), []
    hint = f"; if that is the whole system's load, say so{table.keys.answer('columns', ['A'])}" * (
        len(loads) == 1
    )
    for bus in (load["bus"] for load in loads if load["bus"] is not None):
        if known and bus not in known:
            problems.append(f"{table.origin}: bus {shown(bus)} does not exist{hint}")
        elif bus in seen:
            problems.append(f"{table.origin}: bus {shown(bus)} has two columns")
        seen.add(bus)
    refuse(problems)


def _shared(total: Record, base: list[Record], table: Table, notes: list[str]) -> list[Record]:
    real, reactive = (sum(load[field] for load in base) for field in ("p_mw", "q_mvar"))
    if real <= 0 or ("q_mvar" in total and not reactive):
        raise InputError(
            f"{table.origin}: a system total needs a MATPOWER network whose loads give the shares"
        )
    notes.append("The system load is shared in proportion to the loads in the network file.")
    p_scale = np.divide(total["p_mw"], real)
    q_scale = np.divide(total["q_mvar"], reactive) if "q_mvar" in total else p_scale
    return [
        {
            "bus": load["bus"],
            "p_mw": (p_scale * load["p_mw"]).tolist(),
            "q_mvar": (q_scale * load["q_mvar"]).tolist(),
        }
        for load in base
    ]


def _add_reactive(loads: list[Record], base: list[Record], notes: list[str]) -> None:
    ratios = {load["bus"]: load["q_mvar"] / load["p_mw"] for load in base if load["p_mw"]}
    for load in loads:
        load["q_mvar"] = np.multiply(load["p_mw"], ratios.get(load["bus"], 0.0)).tolist()
    notes.append("Reactive load follows each bus's power factor in the network file, or is zero without one.")
