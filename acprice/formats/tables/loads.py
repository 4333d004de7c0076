"""A table of load: a column for each bus, a row for each bus and period, or one system total."""

import re
from pathlib import Path

import numpy as np

from acprice.case.limits import MAX_PERIODS
from acprice.errors import InputError
from acprice.formats.building import Record
from acprice.formats.messages import refuse, shown, some, suggestion
from acprice.formats.tables import load_columns
from acprice.formats.tables.cells import Table, folded, plain_name, read_table
from acprice.formats.tables.headers import TIME_COLUMNS, is_one_of, measured
from acprice.formats.tables.load_columns import Choice
from acprice.formats.tables.periods import Periods, periods_of
from acprice.formats.tables.time_columns import TimeColumns, time_columns

BUS = ("bus", "bus id", "node")
_REAL = ("p_mw", "load_mw", "load", "demand_mw", "demand", "total_mw", "total", "mw", "pd")
REACTIVE = ("q_mvar", "load_mvar", "mvar", "qd")


def load_table(path: Path, sheet: str | None, buses: list[str]) -> Table:
    table = read_table(path, (*TIME_COLUMNS, *BUS, *_REAL, *REACTIVE, *buses), sheet, _most_rows)
    load_columns.require_header(table, buses)
    return table


def load_periods(table: Table, buses: list[str]) -> tuple[TimeColumns, Periods]:
    if not table.cells:
        raise InputError(f"{table.origin}: the table has no rows")
    told, bus = time_columns(table, buses), table.first_of(BUS)
    return told, periods_of(table, told, [row.name(bus) for row in table] if bus else None)


@np.errstate(all="ignore")  # validation names a load that is not finite
def loads_in(
    table: Table, title: str, choice: Choice, buses: list[str], base: list[Record], notes: list[str]
) -> tuple[list[Record], Periods]:
    """The loads as records. `base` holds the network file's own loads, for shares and power factors."""
    (told, periods), bus = load_periods(table, buses), table.first_of(BUS)
    notes += periods.notes
    labels = [h for h in table.labels(notes, has_index="" in told.used) if h not in told.used]
    labels = [label for label in labels if not (bus and folded(label) == folded(bus))]
    reactive = [h for h in labels if h not in buses and (is_one_of(h, REACTIVE) or measured(h).is_reactive)]
    real = [label for label in labels if label not in reactive]
    if not bus or choice.columns is not None:
        real = load_columns.chosen(table, real, buses, choice, notes)
    if not real:
        raise InputError(f"{table.origin}: there is no column of load")

    def values(header: str) -> list[float]:
        if header in buses and choice.scale is None:  # a bus's name holds no unit, even if it is GW
            return table.numbers(header)
        return load_columns.megawatts(table, header, periods.step_h, choice, notes)

    is_total = len(real) == 1 and _bus(real[0], buses) not in buses and (choice.columns or _is_load(real[0]))
    if bus or is_total or reactive:
        p_mw = next((label for label in real if is_total or _is_load(label)), None)
        unknown = [label for label in (*real, *reactive[1:]) if label != p_mw]
        hints = ("period", "hour", "date", "time", "bus", "p_mw", "q_mvar")
        refuse([f"{table.origin}: unknown column {shown(c)}{suggestion(c, hints)}" for c in unknown])
        columns = {"p_mw": values(real[0])} | ({"q_mvar": values(reactive[0])} if reactive else {})
        loads = _by_row(table, periods, bus, columns)
        if not bus and len(buses) > 1:
            return _shared(loads[0], base, table, notes), periods
    else:
        loads = [
            _by_row(table, periods, None, {"p_mw": values(c)})[0] | {"bus": _bus(c, buses)} for c in real
        ]
        if not buses:
            notes.append(f"The load is the sum of these columns of {title}: {some(real)}.")
    _check_buses(loads, buses, table)
    if base and not reactive:
        _add_reactive(loads, base, notes)
    if unloaded := sorted({load["bus"] for load in base} - {load["bus"] for load in loads}):
        notes.append(f"Buses with load in the network file and none in {title} have none: {some(unloaded)}.")
    return loads, periods


def _most_rows(header: list[str]) -> int | None:
    return None if any(is_one_of(name, BUS) for name in header) else MAX_PERIODS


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
    for bus in (load["bus"] for load in loads if load["bus"] is not None):
        if known and bus not in known:
            problems.append(f"{table.origin}: bus {shown(bus)} does not exist")
        elif bus in seen:
            problems.append(f"{table.origin}: bus {shown(bus)} has two columns")
        seen.add(bus)
    refuse(problems)


def _by_row(table: Table, periods: Periods, bus: str | None, values: dict[str, list[float]]) -> list[Record]:
    """A load for each value in the column `bus`, which must have every period once."""
    rows: dict[str | None, dict[int, int]] = {}
    for row, period in zip(table, periods.of_row, strict=True):
        name = row.name(bus) if bus else None
        if (first := rows.setdefault(name, {}).setdefault(period, row.index)) != row.index:
            what = f"bus {name!r} and this period" if bus else "this period"
            hint = "; if daylight saving is the cause, add the offsets from UTC" * bool(periods.start)
            raise InputError(f"{row.place}: there is already a row for {what}, at {table.lines[first]}{hint}")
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
