"""A user's own schedule: a commitment, with outputs where the user wants them held."""

import csv
import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from acprice.case import Array, Case
from acprice.errors import InputError
from acprice.result.files import as_cell, read_text, reading
from acprice.result.stored_schedule import stored_rows
from acprice.result.values import row_names

REQUIRED = ("unit", "period", "on")
OUTPUTS = ("p_mw", "q_mvar")
DERIVED = ("bus", "stored_mwh", "cost")  # also in dispatch.csv, and computed again
STATES = {"0": 0.0, "1": 1.0, "0.0": 0.0, "1.0": 1.0, "false": 0.0, "true": 1.0}


@dataclass(frozen=True, eq=False)
class Plan:
    """By participant and period. An output of NaN is left to the dispatch."""

    on: Array
    p_mw: Array
    q_mvar: Array


def plan_from_result(case: Case, data: dict[str, Any], path: str | Path) -> Plan:
    """The `on`, `p_mw` and `q_mvar` of the units in a result's JSON."""
    names = row_names(case)["units"]
    if unknown := sorted(data["units"].keys() - names):
        raise InputError(f"{path}: units.{unknown[0]}: the case has no such unit")
    given = {"units": {name: data["units"].get(name, {}) for name in names}}
    with reading(path):
        on, p_mw, q_mvar = (stored_rows(case, given, "units", key, np.nan) for key in ("on", *OUTPUTS))
    return _complete(case, path, on, p_mw, q_mvar)


def plan_from_csv(case: Case, path: Path) -> Plan:
    """One line per unit and period, under the header unit,period,on[,p_mw,q_mvar]."""
    names = row_names(case)["units"]
    rows = {as_cell(name): row for row, name in enumerate(names)} | {
        name: row for row, name in enumerate(names)
    }
    values = np.full((3, len(names), case.periods), np.nan)
    lines = csv.reader(io.StringIO(read_text(path)), skipinitialspace=True)
    try:
        header = _header(next(lines, []))
        for cells in filter(any, lines):
            if len(cells) != len(header):
                raise ValueError(f"it has {len(cells)} cells, but the header has {len(header)}")
            _enter(dict(zip(header, cells, strict=True)), rows, values)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: line {max(lines.line_num, 1)}: {error}") from None
    return _complete(case, path, *values)


def _header(cells: list[str]) -> list[str]:
    header = [cell.strip() for cell in cells]
    expected = "the header must be unit,period,on and may add p_mw and q_mvar"
    if missing := [name for name in REQUIRED if name not in header]:
        raise ValueError(f"column {missing[0]!r} is missing; {expected}")
    if unknown := [name for name in header if name not in REQUIRED + OUTPUTS + DERIVED]:
        raise ValueError(f"column {unknown[0]!r} is unknown; {expected}")
    if repeated := [name for name in header if header.count(name) > 1]:
        raise ValueError(f"column {repeated[0]!r} appears twice")
    return header


def _enter(line: dict[str, str], rows: dict[str, int], values: Array) -> None:
    unit, period, state = line["unit"], line["period"].strip(), line["on"].strip().lower()
    periods = values.shape[2]
    if unit not in rows:
        raise ValueError(f"the case has no unit {unit!r}")
    if not (period.isdecimal() and 1 <= int(period) <= periods):
        raise ValueError(f"period is {period!r}, but must be a whole number from 1 to {periods}")
    if state not in STATES:
        raise ValueError(f"on is {line['on']!r}, but must be 0 or 1")
    entry = values[:, rows[unit], int(period) - 1]
    if not np.isnan(entry[0]):
        raise ValueError(f"unit {unit!r} has a second line for period {period}")
    entry[:] = STATES[state], *(_output(name, line.get(name, "")) for name in OUTPUTS)


def _output(name: str, cell: str) -> float:
    if not cell.strip():
        return math.nan
    try:
        if math.isfinite(value := float(cell)):
            return value
    except ValueError:
        pass
    raise ValueError(f"{name} is {cell!r}, but must be a finite number or empty")


def _complete(case: Case, path: str | Path, on: Array, p_mw: Array, q_mvar: Array) -> Plan:
    """Bids and priced imbalances may be left out: they are then free. Every unit must be given."""
    others = on[len(case.units) :]
    others[np.isnan(others)] = 1.0
    if len(gaps := np.argwhere(~np.isin(on, (0, 1)))):
        row, period = gaps[0]
        more = f" ({len(gaps)} such gaps in all)" if len(gaps) > 1 else ""
        name = case.participants[row].name
        raise InputError(f"{path}: unit {name!r}, period {period + 1}: on is not given as 0 or 1{more}")
    return Plan(on == 1, p_mw, q_mvar)
