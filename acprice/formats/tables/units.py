"""A table with one unit in each row. Its columns are the fields of a unit."""

import re
from pathlib import Path
from typing import Any

from acprice.case import ColdStart, CostPoint, InitialState, Storage, Unit
from acprice.case.fields import Flags, Frozen
from acprice.case.validation import place_of
from acprice.errors import InputError
from acprice.formats.building import Record, record_type
from acprice.formats.messages import refuse, shown, suggestion
from acprice.formats.tables.cells import Row, Table, folded, read_table

# The steps to a value inside a unit's record.
Steps = tuple[str | int, ...]

_PARTS: dict[str, type[Frozen]] = {"initial": InitialState, "storage": Storage}
_LISTS: dict[str, type[Frozen]] = {"cost_curve": CostPoint, "cold_starts": ColdStart}
_COLUMNS: dict[str, Steps] = {
    **{field: (field,) for field in Unit.model_fields if not record_type(Unit, field)},
    **{f"{part}_{field}": (part, field) for part, model in _PARTS.items() for field in model.model_fields},
    **{
        f"{part}_1_{field}": (part, 1, field)
        for part, model in _LISTS.items()
        for field in model.model_fields
    },
}
_OTHER_SPELLINGS = {
    "name": ("unit", "unit name", "generator"),
    "bus": ("bus id", "node"),
    "p_min_mw": ("pmin",),
    "p_max_mw": ("pmax",),
    "q_min_mvar": ("qmin",),
    "q_max_mvar": ("qmax",),
    "cost_per_mwh": ("cost $/MWh",),
    "no_load_cost_per_h": ("no load cost $/h",),
    "ramp_up_mw_per_h": ("ramp up MW/h",),
    "ramp_down_mw_per_h": ("ramp down MW/h",),
}
_FOLDED = {folded(name): steps for name, steps in _COLUMNS.items()} | {
    folded(spelling): _COLUMNS[name] for name, spellings in _OTHER_SPELLINGS.items() for spelling in spellings
}


def read_units(path: Path, sheet: str | None, notes: list[str], sources: dict[str, str]) -> list[Record]:
    """The units as records. Adds to `notes`, and each unit's line to `sources`."""
    table = read_table(path, _FOLDED, sheet)
    columns = _columns(table, notes)
    units, problems = [], []
    for number, row in enumerate(table, 1):
        unit: dict[Any, Any] = {} if ("name",) in columns else {"name": f"g{number}"}
        for steps, header in columns.items():
            try:
                _fill(unit, steps, row, header)
            except InputError as error:
                problems.append(str(error))
        for part in _LISTS.keys() & unit.keys():
            unit[part] = [entry for _, entry in sorted(unit[part].items())]
        sources[place_of("units", number - 1, unit.get("name"))] = row.place
        units.append(unit)
    refuse(problems)
    return units


def _columns(table: Table, notes: list[str]) -> dict[Steps, str]:
    columns: dict[Steps, str] = {}
    problems = []
    for header in table.labels(notes):
        key = folded(header)
        numbered = re.fullmatch(r"(costcurve|coldstarts)(\d{1,4})(\D+)", key)
        steps = _FOLDED.get(f"{numbered[1]}1{numbered[3]}" if numbered else key)
        if steps and numbered:
            steps = (steps[0], int(numbered[2]), steps[2])
        if steps is None:
            hint = suggestion(header, _COLUMNS) or "; put # before a header to have its column passed over"
            problems.append(f"{table.origin}: unknown column {shown(header)}{hint}")
        elif steps in columns:
            problems.append(f"{table.origin}: the columns {columns[steps]!r} and {header!r} mean the same")
        else:
            columns[steps] = header
    refuse(problems)
    return columns


def _fill(unit: dict[Any, Any], steps: Steps, row: Row, header: str) -> None:
    """An empty cell leaves the default."""
    field = str(steps[-1])
    if not row.text(header):
        return
    for step in steps[:-1]:
        unit = unit.setdefault(step, {})
    model = (_PARTS | _LISTS).get(str(steps[0]), Unit)
    if model.model_fields[field].annotation in (bool, Flags):
        unit[field] = row.flag(header)
    else:
        unit[field] = row.name(header) if field in ("name", "bus") else row.number(header)
