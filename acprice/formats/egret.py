"""Egret's JSON (Knueven, Ostrowski, Watson and others), as its unit commitment on a DC network reads it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from acprice.case import Case
from acprice.formats.building import Record, build_case, hourly
from acprice.formats.json_sections import Section
from acprice.formats.messages import refuse, shown
from acprice.formats.start_costs import start_fields

_DEFAULT_MISMATCH_COST = 1e6
_PIECES = 2  # into which Egret cuts a quadratic cost
_PRODUCTS = ("spinning_reserve", "non_spinning_reserve", "supplemental_reserve", "regulation_up",
             "regulation_down", "flexible_ramp_up", "flexible_ramp_down")  # fmt: skip
# Labels, results, AC data, and offers of products that are refused where they are required.
_IDLE_KEYS = (
    "name", "id", "area", "zone", "owner", "fuel", "unit_type", "failure_rate", "base_kv", "vm", "va", "vg",
    "v_min", "v_max", "matpower_bustype", "mbase", "pg", "qg", "q_min", "q_max", "q_load", "ramp_q",
    "agc_capable", "ramp_agc", "p_min_agc", "p_max_agc", "supplemental_start", "non_spinning_capacity",
    "supplemental_non_spinning_capacity", "resistance", "charging_susceptance", "rating_short_term",
    "rating_emergency", "pf", "pt", "qf", "qt", "branch_type", "lmp", "pl", "p_balance_violation",
    "commitment", "commitment_cost", "production_cost", "rg", "headroom",
)  # fmt: skip
_READ_ELEMENTS = ("bus", "load", "generator", "branch")


def is_egret(document: Record) -> bool:
    return "format" not in document and {"elements", "system"} <= set(document)


def read_egret(document: Record, path: Path) -> Case:
    top = Section(_plain_series(document), str(path), [])
    system, elements = (top.inner(top.get(key, required=True) or {}, key) for key in ("system", "elements"))
    _refuse_unsupported(system, elements)
    step = system.number("time_period_length_minutes", 60.0) / 60
    mismatch = system.number("load_mismatch_cost", _DEFAULT_MISMATCH_COST)
    notes = [f"Load can be shed, and output spilled, at the load mismatch cost of {mismatch:g} $/MWh."]
    units = [_unit(name, unit, step, notes) for name, unit in _in_service(elements, "generator")]
    data = {
        "name": path.name.partition(".")[0],
        "hours": hourly(len(system.entries("time_keys", [1])), step, path),
        "network": _network(system, elements, notes),
        "units": units,
        "loads": [
            {"bus": load.get("bus", required=True), "p_mw": load.series("p_load")}
            for _, load in _in_service(elements, "load")
        ],
        "reserves": _reserves(system, units, mismatch),
        "shortage_cost_per_mwh": mismatch,
        "curtailment_cost_per_mwh": mismatch,
        "notes": list(dict.fromkeys(notes)),
    }
    system.skip("name", "description", "model_name", "reference_bus_angle", "reserve_ramping_constraints")
    system.skip("total_cost", "reserve_shortfall", "reserve_price")
    system.finish()
    top.finish()
    refuse(top.problems)
    return build_case(data, path)


def _plain_series(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if value.get("data_type") == "time_series":
        return value.get("values")
    return {key: _plain_series(inner) for key, inner in value.items()}


def _refuse_unsupported(system: Section, elements: Section) -> None:
    def check_products(section: Section) -> None:
        for product in _PRODUCTS:
            if np.any(section.series(f"{product}_requirement", 0.0)):
                section.fault(
                    f"{product}_requirement is not supported; of reserves, only reserve_requirement is"
                )

    check_products(system)
    for kind in ("area", "zone"):
        for _, region in elements.named(kind):
            check_products(region)
            region.skip(*_IDLE_KEYS)
    for kind in elements.keys():  # noqa: SIM118
        if kind not in (*_READ_ELEMENTS, "area", "zone") and elements.get(kind):
            elements.fault(f"elements of the kind {shown(kind)} are not supported")
    refuse(system.problems)


def _in_service(elements: Section, kind: str) -> Iterator[tuple[str, Section]]:
    for name, element in elements.named(kind):
        element.skip(*_IDLE_KEYS)
        if element.flag("in_service", True):
            yield name, element
        else:
            element.skip(*element.keys())


def _network(system: Section, elements: Section, notes: list[str]) -> Record:
    reference = system.get("reference_bus")
    buses = [{"name": name, "reference": name == reference} for name, _ in _in_service(elements, "bus")]
    branches = [_branch(name, branch) for name, branch in _in_service(elements, "branch")]
    if branches:
        notes.append("The network is DC, with hard flow limits. Voltages and reactive power are not read.")
    return {"base_mva": system.number("baseMVA", 100.0), "buses": buses, "branches": branches}


def _branch(name: str, branch: Section) -> Record:
    branch.skip("angle_diff_min", "angle_diff_max")  # Egret's default unit commitment has no angles
    return {
        "name": name,
        "from_bus": branch.get("from_bus", required=True),
        "to_bus": branch.get("to_bus", required=True),
        "x_pu": branch.number("reactance"),
        "tap": branch.number("transformer_tap_ratio", 1.0),
        "shift_deg": branch.number("transformer_phase_shift", 0.0),
        "limit_mva": branch.number("rating_long_term", None),
    }


def _reserves(system: Section, units: list[Record], mismatch: float) -> list[Record]:
    required, cost = (
        system.series("reserve_requirement", 0.0),
        system.number("reserve_shortfall_cost", mismatch / 10),
    )
    thermal = [unit["name"] for unit in units if "min_up_h" in unit]
    product = {"name": "reserve", "requirement_mw": required, "units": thermal, "shortage_cost_per_mwh": cost}
    return [product] if np.any(required) else []


def _unit(name: str, unit: Section, step: float, notes: list[str]) -> Record:
    record = {"name": name, "bus": unit.get("bus", required=True)}
    if (kind := unit.get("generator_type", required=True)) == "renewable":
        least = unit.series("p_min", 0.0)
        limits = {"p_min_mw": least, "p_max_mw": unit.series("p_max"), "must_run": bool(np.any(least))}
        return record | limits | {"cost_per_mwh": unit.series("p_cost", 0.0)}
    if kind not in ("thermal", None):
        unit.fault(f"generators of type {shown(kind)} are not supported")
    return record | _operation(unit, step) | _costs(unit, step, notes) | _fixed_status(unit)


def _operation(unit: Section, step: float) -> Record:
    p_min, status = unit.number("p_min"), unit.number("initial_status", None)
    record: Record = {"p_min_mw": p_min, "p_max_mw": unit.number("p_max")}
    for way, change in (("up", "startup"), ("down", "shutdown")):
        record[f"ramp_{way}_mw_per_h"] = ramp = unit.number(f"ramp_{way}_60min")
        # Egret gives it for an hour, and scales what lies above the minimum.
        record[f"{change}_limit_mw"] = p_min + step * (
            unit.number(f"{change}_capacity", p_min + ramp / 2) - p_min
        )
        record[f"min_{way}_h"] = unit.number(f"min_{way}_time", 0.0)
    if status is None or status == 0:
        unit.fault("'initial_status' should be the hours on, or minus the hours off")
    else:
        record["initial"] = {
            "on": status > 0,
            "for_h": abs(status),
            "p_mw": unit.number("initial_p_output", None),
        }
    is_fast = unit.flag("fast_start", False) | unit.flag("quickstart_capable", False)
    return record | {"fast_start": is_fast}


def _fixed_status(unit: Section) -> Record:
    fixed = unit.get("fixed_commitment")
    if unit.flag("must_run", False) and fixed is None:
        unit.fault("'must_run' means nothing to today's Egret; remove it, or give 'fixed_commitment'")
    values = fixed if isinstance(fixed, list) else [fixed]
    if any(value not in (None, 0, 1) for value in values):
        unit.fault(f"'fixed_commitment' should hold 0, 1 or null, not {shown(fixed)}")
    flags = {"must_run": [value == 1 for value in values], "unavailable": [value == 0 for value in values]}
    return flags if isinstance(fixed, list) else {key: each[0] for key, each in flags.items()}


def _costs(unit: Section, step: float, notes: list[str]) -> Record:
    """Costs are given in dollars, or in fuel with its price."""
    fuel = unit.number("fuel_cost", 0.0)
    curve_key, price = ("p_fuel", fuel) if unit.get("p_fuel") is not None else ("p_cost", 1.0)
    start_key, start_price = (
        ("startup_fuel", fuel) if unit.get("startup_fuel") is not None else ("startup_cost", 1.0)
    )
    unit.skip("p_cost", "startup_cost")  # Egret prefers fuel
    if (curve_key == "p_fuel" or start_key == "startup_fuel") and unit.get("fuel_cost") is None:
        unit.fault("'fuel_cost' is missing")
    given = unit.get(start_key)
    starts = (
        _pairs(unit, start_key, given) if isinstance(given, list) else [(0.0, unit.number(start_key, 0.0))]
    )
    extra = unit.number("non_fuel_startup_cost", 0.0)
    points = _curve(unit, curve_key, notes)
    return {
        "cost_curve": [{"mw": mw, "cost_per_h": price * cost} for mw, cost in points],
        "no_load_cost_per_h": unit.number("non_fuel_no_load_cost", 0.0),
        "shutdown_cost": unit.number("shutdown_cost", 0.0),
        **start_fields(
            [(lag, extra + start_price * cost) for lag, cost in starts],
            max(unit.number("min_down_time", 0.0), step),
        ),
    }


def _curve(unit: Section, key: str, notes: list[str]) -> list[tuple[float, float]]:
    curve = unit.inner(unit.get(key, required=True) or {}, key)
    values = curve.get("values", required=True)
    if "polynomial" not in (curve.get("cost_curve_type"), curve.get("fuel_curve_type")):
        return _pairs(unit, key, values or [])
    terms = curve.inner(values or {}, "values")
    constant, linear, square = (terms.number(str(power), 0.0) for power in range(3))
    terms.finish()
    if square:
        notes.append(f"Quadratic costs are cut into {_PIECES} equal straight pieces, as Egret does.")
    outputs = np.unique(np.linspace(unit.number("p_min"), unit.number("p_max"), _PIECES + 1 if square else 2))
    return [(mw, constant + linear * mw + square * mw**2) for mw in outputs.tolist()]


def _pairs(unit: Section, key: str, values: Any) -> list[tuple[float, float]]:
    if not isinstance(values, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in values):
        unit.fault(f"{key!r} should be a list of pairs, not {shown(values)}")
        return []
    return [(unit.checked(x, key), unit.checked(y, key)) for x, y in values]
