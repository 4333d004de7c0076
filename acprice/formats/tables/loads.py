"""A table of load: a column for each bus, a row for each bus and period, or one system total."""

import re
from pathlib import Path

import numpy as np

from acprice.errors import InputError
from acprice.formats.building import Record
from acprice.formats.messages import refuse, shown, some, suggestion
from acprice.formats.tables.cells import Table, folded, plain_name, read_table
from acprice.formats.tables.periods import TIME_COLUMNS, Periods, periods_of

_BUS = ("bus", "bus id", "node")
_REAL = ("p_mw", "load_mw", "load", "demand_mw", "demand", "total_mw", "total", "mw", "pd")
_REACTIVE = ("q_mvar", "load_mvar", "mvar", "qd")


@np.errstate(all="ignore")  # validation names a load that is not finite
def read_loads(
    path: Path, sheet: str | None, buses: list[str], base: list[Record], notes: list[str]
) -> tuple[list[Record], Periods]:
    """The loads as records. `base` holds the network file's own loads, for shares and power factors."""
    table = read_table(path, (*TIME_COLUMNS, *_BUS, *_REAL, *_REACTIVE, *buses), sheet)
    if not table.cells:
        raise InputError(f"{table.origin}: the table has no rows")
    times = {folded(name) for name in TIME_COLUMNS}
    labels = [label for label in table.labels(notes) if folded(label) not in times]
    bus, real, reactive = (table.first_of(names) for names in (_BUS, _REAL, _REACTIVE))
    periods = periods_of(table, rows_are_periods=bus is None)
    if bus or (real and real not in buses):
        known = [folded(name) for name in (bus, real, reactive) if name]
        unknown = [label for label in labels if folded(label) not in known]
        hints = (*TIME_COLUMNS, "bus", "p_mw", "q_mvar")
        refuse([f"{table.origin}: unknown column {shown(c)}{suggestion(c, hints)}" for c in unknown])
        columns = {"p_mw": real or "p_mw"} | ({"q_mvar": reactive} if reactive else {})
        loads = _by_row(table, periods, bus, columns)
        if not bus and len(buses) > 1:
            return _shared(loads[0], base, table, notes), periods
    else:
        loads = [_by_row(table, periods, None, {"p_mw": c})[0] | {"bus": _bus(c, buses)} for c in labels]
        if not loads:
            raise InputError(f"{table.origin}: there is no column of load")
        if not buses:
            notes.append(f"The load is the sum of these columns of {path.name}: {some(labels)}.")
    _check_buses(loads, buses, table)
    if base and not reactive:
        _add_reactive(loads, base, notes)
    if unloaded := sorted({load["bus"] for load in base} - {load["bus"] for load in loads}):
        notes.append(
            f"Buses with load in the network file and none in {path.name} have none: {some(unloaded)}."
        )
    return loads, periods


def _bus(header: str, buses: list[str]) -> str:
    """The bus of a column such as "7", "Bus 7" or "bus_7 (MW)"."""
    if header in buses:
        return header
    bare = re.sub(r"^bus[\s_]*(?=\d)|^bus[\s_]+|[\s_]+mw$|\s*[(\[]mw[)\]]$", "", header, flags=re.IGNORECASE)
    bare = plain_name(bare)
    alike = [bus for bus in buses if bus.casefold() in (bare.casefold(), header.casefold())]
    return alike[0] if len(alike) == 1 else bare


def _check_buses(loads: list[Record], buses: list[str], table: Table) -> None:
    known, seen, problems = set(buses), set(), []
    for bus in (load["bus"] for load in loads if load["bus"] is not None):
        if known and bus not in known:
            problems.append(f"{table.origin}: bus {shown(bus)} does not exist")
        elif bus in seen:
            problems.append(f"{table.origin}: bus {shown(bus)} has two columns")
        seen.add(bus)
    refuse(problems)


def _by_row(table: Table, periods: Periods, bus: str | None, columns: dict[str, str]) -> list[Record]:
    """A load for each value in the column `bus`, which must have every period once."""
    values = {field: table.numbers(column) for field, column in columns.items()}
    rows: dict[str | None, dict[int, int]] = {}
    for row, period in zip(table, periods.of_row, strict=True):
        name = row.name(bus) if bus else None
        if (first := rows.setdefault(name, {}).setdefault(period, row.index)) != row.index:
            what = f"bus {name!r} and this period" if bus else "this period"
            raise InputError(f"{row.place}: there is already a row for {what}, at {table.lines[first]}")
    loads = []
    for name, found in rows.items():
        if len(found) < periods.count:
            missing = next(period for period in range(periods.count) if period not in found)
            raise InputError(f"{table.origin}: bus {name!r} has no row for period {missing + 1}")
        series = {field: [column[found[t]] for t in range(periods.count)] for field, column in values.items()}
        loads.append({"bus": name} | {field: v if periods.is_series else v[0] for field, v in series.items()})
    return loads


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
