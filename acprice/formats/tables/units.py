"""A table with one unit in each row. Its columns are the fields of a unit."""

import re
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

from acprice.case import ColdStart, CostPoint, InitialState, Storage, Unit
from acprice.case.fields import Flags, Frozen
from acprice.case.limits import MAX_UNITS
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
# Among them those of PyPSA, MATPOWER and Egret.
_OTHER_SPELLINGS = {
    "name": ("unit", "unit name", "generator", "gen uid"),
    "bus": ("bus id", "node", "gen_bus"),
    "p_min_mw": ("pmin", "min_output", "minimum output", "min_output_mw", "power_output_minimum"),
    "p_max_mw": ("pmax", "max_output", "maximum output", "max_output_mw", "power_output_maximum",
                 "p_nom", "p_nom_mw", "capacity", "capacity_mw"),
    "q_min_mvar": ("qmin",),
    "q_max_mvar": ("qmax",),
    "cost_per_mwh": ("cost $/MWh", "marginal_cost", "marginal cost $/MWh", "variable cost $/MWh"),
    "cost_per_mw2h": ("marginal_cost_quadratic",),
    "no_load_cost_per_h": ("no load cost $/h", "no_load_cost", "stand_by_cost"),
    "start_cost": ("startup", "startup_cost"),
    "shutdown_cost": ("shutdown",),
    "ramp_up_mw_per_h": ("ramp up MW/h", "ramp_up_60min"),
    "ramp_down_mw_per_h": ("ramp down MW/h", "ramp_down_60min"),
    "startup_limit_mw": ("startup_capacity",),
    "shutdown_limit_mw": ("shutdown_capacity",),
    "min_up_h": ("min up time h", "min_up_time"),
    "min_down_h": ("min down time h", "min_down_time"),
    "initial_p_mw": ("initial_p_output",),
}  # fmt: skip
# PyPSA's columns that are shares of p_nom.
_SHARES = {
    "pminpu": "p_min_mw",
    "ramplimitup": "ramp_up_mw_per_h",
    "ramplimitdown": "ramp_down_mw_per_h",
    "ramplimitstartup": "startup_limit_mw",
    "ramplimitshutdown": "shutdown_limit_mw",
}
# Some tools count these in periods, and others in hours.
_HOURLY_ONLY = ("minuptime", "mindowntime", "ramplimitup", "ramplimitdown", "noloadcost")
_FOLDED = {
    **{folded(name): steps for name, steps in _COLUMNS.items()},
    **{folded(other): _COLUMNS[name] for name, others in _OTHER_SPELLINGS.items() for other in others},
    **{share: _COLUMNS[name] for share, name in _SHARES.items()},
}
_OTHER_SIZE = re.compile(r"([kg])(w|var)(?=(2?h|perh)?$)")
_COSTS = {"cost_per_mwh", "cost_per_mw2h", "cost_curve", "no_load_cost_per_h", "start_cost"}
_OPPOSITES = re.compile(r"min|max|up|down|^[pq]|shut|var")


def read_units(
    path: Path, sheet: str | None, is_hourly: bool, notes: list[str], sources: dict[str, str]
) -> list[Record]:
    """The units as records. Adds to `notes`, and each unit's line to `sources`."""
    table = read_table(path, _FOLDED, sheet, lambda _: MAX_UNITS)
    columns = _columns(table, is_hourly, notes)
    if not _COSTS & {steps[0] for steps in columns}:
        notes.append(f"{path.name} has no column of cost, so every unit is free.")
    units, problems = [], []
    for number, row in enumerate(table, 1):
        unit: dict[Any, Any] = {} if ("name",) in columns else {"name": f"g{number}"}
        for steps, header in columns.items():
            try:
                _fill(unit, steps, row, header)
            except InputError as error:
                problems.append(str(error))
        for (field, *_), header in columns.items():
            if folded(header) in _SHARES and field in unit:
                unit[field] *= unit.get("p_max_mw", 0.0)
        for part in _LISTS.keys() & unit.keys():
            unit[part] = [entry for _, entry in sorted(unit[part].items())]
        sources[place_of("units", number - 1, unit.get("name"))] = row.place
        units.append(unit)
    refuse(problems)
    return units


def _columns(table: Table, is_hourly: bool, notes: list[str]) -> dict[Steps, str]:
    columns: dict[Steps, str] = {}
    problems = []
    for header in table.labels(notes):
        key = _OTHER_SIZE.sub(r"m\2", folded(header))
        numbered = re.fullmatch(r"(costcurve|coldstarts)(\d{1,4})(\D+)", key)
        steps = _FOLDED.get(f"{numbered[1]}1{numbered[3]}" if numbered else key)
        if steps and numbered:
            steps = (steps[0], int(numbered[2]), steps[2])
        if steps is None:
            hint = _hint(header) or "; put # before a header to have its column passed over"
            problems.append(f"{table.origin}: unknown column {shown(header)}{hint}")
        elif key in _HOURLY_ONLY and not is_hourly:
            problems.append(
                f"{table.origin}: {shown(header)} may be by period or by hour, and the periods are not "
                f"hours; give it as {steps[0]}"
            )
        elif steps in columns:
            problems.append(f"{table.origin}: the columns {columns[steps]!r} and {header!r} mean the same")
        else:
            columns[steps] = header
    refuse(problems)
    return columns


def _hint(header: str) -> str:
    """Only for a slip of spelling: a key that is merely alike may mean something else."""
    typed = folded(header)
    alike = (name for name in _COLUMNS if SequenceMatcher(None, typed, folded(name)).ratio() >= 0.85)
    return suggestion(
        header, [n for n in alike if _OPPOSITES.findall(folded(n)) == _OPPOSITES.findall(typed)]
    )


def _size(header: str, field: str) -> float:
    """What converts a column in kW or GW, or in dollars for each of them."""
    if not (other := _OTHER_SIZE.search(folded(header))):
        return 1.0
    power = -2 if field.endswith("per_mw2h") else -1 if field.endswith("per_mwh") else 1
    return (1e-3 if other[1] == "k" else 1e3) ** power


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
        unit[field] = (
            row.name(header) if field in ("name", "bus") else row.number(header) * _size(header, field)
        )
