"""A table with one unit in each row, whose headers may be those of other tools."""

from pathlib import Path

import numpy as np

from acprice.case import Unit
from acprice.case.limits import MAX_UNITS
from acprice.case.validation import place_of
from acprice.formats.building import Record
from acprice.formats.messages import refuse, shown
from acprice.formats.tables.cells import Table, folded, read_table
from acprice.formats.tables.records import columns_of, headers_of, records_in

_COLUMNS = headers_of(Unit)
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
_SPELLINGS = {
    **{folded(other): _COLUMNS[name] for name, others in _OTHER_SPELLINGS.items() for other in others},
    **{share: _COLUMNS[name] for share, name in _SHARES.items()},
}
_COSTS = {"cost_per_mwh", "cost_per_mw2h", "cost_curve", "no_load_cost_per_h", "start_cost"}


def unit_table(path: Path, sheet: str | None) -> Table:
    return read_table(path, [*_COLUMNS, *_SPELLINGS], sheet, lambda _: MAX_UNITS)


def units_in(
    table: Table, title: str, is_hourly: bool, notes: list[str], sources: dict[str, str]
) -> list[Record]:
    """The units as records. Adds to `notes`, under `title`, and each unit's line to `sources`."""
    columns = columns_of(table, Unit, notes, _SPELLINGS)
    refuse(
        [
            f"{table.origin}: {shown(header)} may be by period or by hour, and the periods are not "
            f"hours; give it as {steps[0]}"
            for steps, header in columns.items()
            if folded(header) in _HOURLY_ONLY and not is_hourly
        ]
    )
    if not _COSTS & {steps[0] for steps in columns}:
        notes.append(f"{title} has no column of cost, so every unit is free.")
    units = records_in(table, Unit, columns)
    for number, (row, unit) in enumerate(zip(table, units, strict=True), 1):
        if ("name",) not in columns:
            unit["name"] = f"g{number}"
        for (field, *_), header in columns.items():
            if folded(header) in _SHARES and field in unit:
                unit[str(field)] = np.multiply(unit[str(field)], unit.get("p_max_mw", 0.0)).tolist()
        sources[place_of("units", number - 1, unit.get("name"))] = row.place
    return units
