"""A table with one unit in each row, whose headers may be those of other tools."""

import re
from pathlib import Path

import numpy as np

from acprice.case import Unit
from acprice.case.limits import MAX_UNITS
from acprice.case.validation import place_of
from acprice.formats.building import Record
from acprice.formats.messages import refuse, shown, some
from acprice.formats.tables.cells import Row, Table, folded, is_remark, read_table
from acprice.formats.tables.headers import words_of
from acprice.formats.tables.keys import UnitKeys
from acprice.formats.tables.records import PASS_OVER, columns_of, headers_of, key_of, records_in

_COLUMNS = headers_of(Unit)
# Among them those of PyPSA, MATPOWER and Egret.
_OTHER_SPELLINGS = {
    "name": ("unit", "unit name", "generator", "gen uid", "generator name", "unit id"),
    "bus": ("bus id", "node", "gen_bus"),
    "p_min_mw": ("pmin", "min_output", "min_output_mw", "power_output_minimum", "min MW", "min power MW"),
    "p_max_mw": ("pmax", "max_output", "max_output_mw", "power_output_maximum", "max MW", "max power MW",
                 "p_nom", "p_nom_mw", "capacity", "capacity_mw"),
    "q_min_mvar": ("qmin",),
    "q_max_mvar": ("qmax",),
    "cost_per_mwh": ("cost $/MWh", "marginal_cost", "marginal cost $/MWh", "variable cost $/MWh"),
    "cost_per_mw2h": ("marginal_cost_quadratic",),
    "no_load_cost_per_h": ("no load cost $/h", "no_load_cost", "stand_by_cost"),
    "start_cost": ("startup", "startup_cost"),
    "shutdown_cost": ("shutdown",),
    "ramp_up_mw_per_h": ("ramp_up_60min",),
    "ramp_down_mw_per_h": ("ramp_down_60min",),
    "startup_limit_mw": ("startup_capacity",),
    "shutdown_limit_mw": ("shutdown_capacity",),
    "min_up_h": ("min up time h", "min_up_time"),
    "min_down_h": ("min down time h", "min_down_time"),
    "initial_p_mw": ("initial_p_output", "initial output MW", "initial power MW"),
}  # fmt: skip
# By the word for the direction. A ramp that has none holds both ways.
_RAMPS = {
    way: [
        f"ramp{name}mw{per}h"
        for name in {way, f"{way}rate", f"rate{way}", f"{way}limit"}
        for per in ("", "per")
    ]
    for way in ("up", "down", "")
}
# The hours that a unit has been on, or minus those that it has been off; or words for on and off.
_STATUS = ("initialstatus", "initialstatush", "initialstate", "initialstateh")
# PyPSA's columns that are shares of p_nom.
_SHARES = {
    "pminpu": "p_min_mw",
    "ramplimitup": "ramp_up_mw_per_h",
    "ramplimitdown": "ramp_down_mw_per_h",
    "ramplimitstartup": "startup_limit_mw",
    "ramplimitshutdown": "shutdown_limit_mw",
}
# Some tools count these in periods, and others in hours.
_HOURLY_ONLY = (
    "minuptime",
    "mindowntime",
    "ramplimitup",
    "ramplimitdown",
    "noloadcost",
    "initialstatus",
    "initialstate",
)
_SPELLINGS = {
    **{key_of(other): _COLUMNS[name] for name, others in _OTHER_SPELLINGS.items() for other in others},
    **{share: _COLUMNS[name] for share, name in _SHARES.items()},
    **{key: _COLUMNS[f"ramp_{way or 'up'}_mw_per_h"] for way, keys in _RAMPS.items() for key in keys},
    **dict.fromkeys(_STATUS, _COLUMNS["initial_for_h"]),
}
# By what a header may say: the keys that hold such data. The first that fits counts.
_OUR_DATA = {
    r"ramp": "ramp_up_mw_per_h and ramp_down_mw_per_h",
    r"\binit": "initial_on, initial_for_h and initial_p_mw",
    r"start|shut|\b(hot|warm|cold)\b": "start_cost, cold_starts_1_cost, shutdown_cost or startup_limit_mw",
    r"cost|price|heat ?rate|efficien|\b(v? ?o ?m|offer|bid|mwh|m?mbtu|[abc])\b":
        "cost_per_mwh or no_load_cost_per_h",
    r"\b(up|down|uptime|downtime|run ?time|m[ud]t)\b": "min_up_h and min_down_h",
    r"status|avail|in service|must|commit|\b(active|online|on)\b": "must_run, unavailable or initial_on",
    r"m?var\b|reactive|power factor": "q_min_mvar, q_max_mvar or power_factor",
    r"\b(p ?)?(min|max)(imum)?\b|capacity|output|\b[kmg]w\b": "p_min_mw or p_max_mw",
    r"\b(bus|node)\b": "bus",
}  # fmt: skip
_STATE = re.compile(
    r"y|n|x|yes|no|true|false|(on|off)(line)?|(in|out(of)?)(service)?|outage|retired|mothballed|mustrun"
)
_AMOUNT = re.compile(r"\W*\d[\d\W]*[^\d ]{1,8}|[A-Z]{3} \d[\d\W]*")  # such as 4 h, or EUR 900
_COSTS = {"cost_per_mwh", "cost_per_mw2h", "cost_curve", "no_load_cost_per_h", "start_cost"}


def unit_table(path: Path, keys: UnitKeys) -> Table:
    return read_table(path, [*_COLUMNS, *_SPELLINGS], keys, lambda _: MAX_UNITS)


def units_in(
    table: Table, title: str, is_hourly: bool, notes: list[str], sources: dict[str, str]
) -> list[Record]:
    """The units as records. Adds to `notes`, under `title`, and each unit's line to `sources`."""
    in_words = [h for h in table.header if key_of(h) in _STATUS and table.holds_words(h)]
    spellings = _SPELLINGS | {key_of(header): _COLUMNS["initial_on"] for header in in_words}
    columns = columns_of(table, Unit, notes, spellings, lambda header: _advice(table, header))
    refuse(
        [
            f"{table.origin}: {shown(header)} may be by period or by hour, and the periods are not "
            f"hours; give it as {'_'.join(map(str, steps))}"
            for steps, header in columns.items()
            if key_of(header) in _HOURLY_ONLY and header not in in_words and not is_hourly
        ]
    )
    if not _COSTS & {steps[0] for steps in columns}:
        notes.append(f"{title} has no column of cost, so every unit is free.")
    labels = [h for h in table.header if h and not is_remark(h) and h not in columns.values()]
    if labels := [header for header in labels if table.holds_words(header)]:
        notes.append(f"Columns of {title} that are kept as labels, and change no result: {some(labels)}.")
    units = records_in(table, Unit, columns)
    for number, (row, unit) in enumerate(zip(table, units, strict=True), 1):
        if ("name",) not in columns:
            unit["name"] = f"g{number}"
        for (field, *_), header in columns.items():
            if folded(header) in _SHARES and field in unit:
                unit[str(field)] = np.multiply(unit[str(field)], unit.get("p_max_mw", 0.0)).tolist()
            if key_of(header) in _RAMPS[""] and field in unit:
                unit.setdefault("ramp_down_mw_per_h", unit[str(field)])
            if key_of(header) in _STATUS and header not in in_words and row.text(header):
                _take_signed_status(unit["initial"], row, header)
        if given := [{"name": header, "text": row.text(header)} for header in labels if row.text(header)]:
            unit["labels"] = [*unit.get("labels", ()), *given]
        sources[place_of("units", number - 1, unit.get("name"))] = row.place
    return units


def _take_signed_status(initial: Record, row: Row, header: str) -> None:
    hours = initial["for_h"]
    # Nothing but 1, 0 and -1 may as well say only whether a unit is on.
    is_flag = abs(hours) <= 1 and not key_of(header).endswith("h")
    if not hours or (is_flag and all(abs(each.number(header, 0.0)) <= 1 for each in row.table)):
        raise row.error(
            header,
            "may be on or off, or the hours on and minus the hours off; head the column initial_on or "
            f"'initial status (h)'{row.table.keys.answer('rename', {header: 'initial_on'})}",
        )
    if initial.setdefault("on", hours > 0) != (hours > 0):
        raise row.error(header, "contradicts initial_on")
    initial["for_h"] = abs(hours)


def _advice(table: Table, header: str) -> str | None:
    """None for a column that is empty, or whose words say nothing that a key could hold."""
    cells, is_words = set(table.texts(header)) - {""}, table.holds_words(header)
    tells_state = is_words and any(_STATE.fullmatch(folded(cell)) for cell in cells)
    for pattern, keys in _OUR_DATA.items() if cells else ():
        if re.search(pattern, words_of(header) + " status" * tells_state):
            return (
                f"; it may change the result, so give it as {keys}, in that key's unit"
                + table.keys.answer("rename", {header: "KEY"})
            )
    is_label = is_words and not any(map(_AMOUNT.fullmatch, cells))
    return None if is_label or not cells else PASS_OVER + table.keys.answer("rename", {header: "#"})
