"""A PyPSA network (Brown, Hörsch and Schlachtberger) of fixed capacities, as PyPSA optimises it."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from acprice.case import Case
from acprice.errors import InputError
from acprice.formats.building import Record, build_case
from acprice.formats.messages import refuse, some
from acprice.formats.optional import needed

_BRANCH = "bus0 bus1 x r b g s_nom s_max_pu type num_parallel"
_SIZED = "bus p_nom p_min_pu p_max_pu marginal_cost"
# By kind of component: the attributes that are read.
_READ = {
    "buses": "",
    "loads": "bus p_set",
    "lines": _BRANCH,
    "transformers": f"{_BRANCH} tap_ratio tap_side tap_position phase_shift model",
    "links": "bus0 bus1 p_nom p_min_pu p_max_pu efficiency",
    "generators": f"{_SIZED} marginal_cost_quadratic committable start_up_cost shut_down_cost stand_by_cost "
    "min_up_time min_down_time up_time_before down_time_before ramp_limit_up ramp_limit_down "
    "ramp_limit_start_up ramp_limit_shut_down p_init",
    "storage_units": f"{_SIZED} max_hours state_of_charge_initial efficiency_store efficiency_dispatch "
    "standing_loss inflow",
}
# Attributes that change nothing in a linear optimisation of fixed capacities.
_IDLE = (
    "name active carrier type control q_set weight efficiency capital_cost overnight_cost discount_rate "
    "build_year lifetime length terrain_factor p_nom_min p_nom_max s_nom_min s_nom_max v_ang_min v_ang_max "
    "fom_cost v_nom x y unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max"
)
_NO_EFFECT = ("carriers", "line_types", "transformer_types", "sub_networks", "shapes", "shunt_impedances")


def is_pypsa_file(path: Path, content: bytes) -> bool:
    return content.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")) or (
        path.is_dir() and all((path / f"{name}.csv").is_file() for name in ("buses", "generators"))
    )


def read_pypsa(path: Path) -> Case:
    pypsa = needed("pypsa", path)
    try:
        # Left alone, it asks the internet for its newest version.
        with pypsa.option_context("general.allow_network_requests", False), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            network = pypsa.Network(path)
    except Exception as error:  # PyPSA passes on whatever pandas and xarray raise
        raise InputError(f"{path}: PyPSA cannot read it: {error}") from None
    return from_pypsa(network, path)


def from_pypsa(network: Any, origin: object) -> Case:
    refuse([f"{origin}: {what} not supported" for what in _unsupported(network)])
    network = network.copy()
    network.calculate_dependent_values()
    hours, times = network.snapshot_weightings["objective"].tolist(), network.snapshots
    step = hours[0]
    branches = [(kind, each) for kind in ("lines", "transformers") for each in _records(network, kind)]
    lines = {each["name"] for kind, each in branches if kind == "lines"}
    data: Record = {
        "name": str(network.name),
        "hours": hours,
        "start_time": times[0].to_pydatetime() if _are_times(times, step) else None,
        "network": {
            "buses": [{"name": str(name)} for name in network.buses.index],
            "branches": [
                _branch(each, kind == "transformers" and each["name"] in lines) for kind, each in branches
            ],
            "links": [_link(each) for each in _records(network, "links")],
        },
        "units": [_generator(each, step) for each in _records(network, "generators")]
        + [_store(each, hours) for each in _records(network, "storage_units")],
        "loads": [{"bus": each["bus"], "p_mw": each["p_set"]} for each in _records(network, "loads")],
        "notes": [
            "The network is DC, as in PyPSA's optimisation. Capital costs and shunts are not read.",
            *["A store never charges and discharges at once, as PyPSA allows."]
            * bool(len(network.storage_units)),
        ],
    }
    if floored := [each["name"] for each in _records(network, "generators") if _has_switching_floor(each)]:
        data["notes"].append(
            "The optimum may be cheaper than PyPSA's, whose ramp limits also keep a unit above its minimum "
            f"as it starts or stops: {some(floored)}."
        )
    return build_case(data, origin)


def _are_times(snapshots: Any, step_h: float) -> bool:
    """Not so for chosen days, or for snapshots that stand for more hours than lie between them."""
    return hasattr(snapshots, "to_pydatetime") and all(
        gap.total_seconds() == 3600 * step_h for gap in snapshots[1:] - snapshots[:-1]
    )


def _unsupported(network: Any) -> Iterator[str]:
    if network.snapshots.nlevels > 1 or network.has_scenarios:
        yield "investment periods and scenarios are"
        return
    if len(set(network.snapshot_weightings.to_numpy().ravel())) > 1:
        yield "snapshot weightings that differ from each other are"
    for component in network.components:
        kind, table = component.list_name, component.static
        if not len(table) or kind in _NO_EFFECT:
            continue
        if kind not in _READ:
            yield f"{kind} are"
            continue
        known = {*_READ[kind].split(), *_IDLE.split()}
        inputs = component.defaults[component.defaults["status"].str.startswith("Input")]
        for name, default in inputs["default"].items():
            if name in known or name not in table or (kind == "buses"):
                continue
            given = table[name].dropna()
            if names := [*given.index[given != default], *component.dynamic.get(name, ())]:
                yield f"{name}, on the {kind} {some(names)}, is"
        if kind == "links" and (
            others := [c for c in table if c[:3] == "bus" and c[3:] not in ("0", "1") and table[c].any()]
        ):
            yield f"links with more ends ({some(others)}) are"
    if any(len(table) for c in network.components for table in getattr(c, "piecewise", {}).values()):
        yield "piecewise costs and efficiencies are"


def _records(network: Any, kind: str) -> Iterator[Record]:
    """Each active component, with lists for the attributes that vary."""
    series = getattr(network, f"{kind}_t")
    for name, row in getattr(network, kind).iterrows():
        if row.get("active", True):
            varying = {key: table[name].tolist() for key, table in series.items() if name in table}
            constant = {key: values[0] for key, values in varying.items() if len(set(values)) == 1}
            yield row.to_dict() | varying | constant | {"name": str(name)}


def _times(share: Any, size: float) -> Any:
    """None where PyPSA has NaN, for no limit."""
    if isinstance(share, list):
        return [each * size for each in share]
    return None if share is None or math.isnan(share) or math.isinf(size) else share * size


def _branch(branch: Record, shares_name: bool) -> Record:
    return {
        "name": f"transformer {branch['name']}" if shares_name else branch["name"],
        "from_bus": branch["bus0"],
        "to_bus": branch["bus1"],
        "x_pu": 100 * branch["x_pu_eff"],  # from PyPSA's base of 1 MVA
        "shift_deg": branch.get("phase_shift", 0.0),
        "limit_mva": _times(branch["s_max_pu"], branch["s_nom"]),
    }


def _range(each: Record) -> Record:
    return {f"p_{end}_mw": _times(each[f"p_{end}_pu"], each["p_nom"]) for end in ("min", "max")}


def _link(link: Record) -> Record:
    efficiency = link["efficiency"]
    loss = efficiency if isinstance(efficiency, list) else 1 - efficiency  # validation refuses a list
    return {
        "name": link["name"],
        "from_bus": link["bus0"],
        "to_bus": link["bus1"],
        "loss_fraction": loss,
    } | _range(link)


def _generator(unit: Record, step: float) -> Record:
    size = unit["p_nom"]
    record = {"name": unit["name"], "bus": unit["bus"], **_range(unit)} | {
        "cost_per_mwh": unit["marginal_cost"],
        "cost_per_mw2h": unit["marginal_cost_quadratic"],
        "ramp_up_mw_per_h": _times(unit["ramp_limit_up"], size / step),
        "ramp_down_mw_per_h": _times(unit["ramp_limit_down"], size / step),
    }
    before = _times(unit.get("p_init"), 1.0)
    if not unit["committable"]:
        return record | {
            "must_run": True,
            "initial": None if before is None else {"on": True, "p_mw": before},
        }
    was_on = unit["up_time_before"] > 0
    held = unit["up_time_before"] if was_on else unit["down_time_before"]
    return record | {
        "start_cost": unit["start_up_cost"],
        "shutdown_cost": unit["shut_down_cost"],
        "no_load_cost_per_h": unit["stand_by_cost"],
        "min_up_h": unit["min_up_time"] * step,
        "min_down_h": unit["min_down_time"] * step,
        "startup_limit_mw": _times(unit["ramp_limit_start_up"], size),
        "shutdown_limit_mw": _times(unit["ramp_limit_shut_down"], size),
        "initial": {"on": was_on, "for_h": held * step or None, "p_mw": before if was_on else None},
    }


def _has_switching_floor(unit: Record) -> bool:
    """PyPSA's ramp rows also set a least output in a run's first and last period, which a case cannot."""
    if not unit["committable"]:
        return False
    shares = (
        np.nan_to_num(unit[f"ramp_limit_{change}"], nan=1.0)
        - np.nan_to_num(unit[f"ramp_limit_{way}"], nan=1.0)
        for change, way in (("start_up", "up"), ("shut_down", "down"))
    )
    return any(np.max(share) > np.min(unit["p_min_pu"]) + 1e-12 for share in shares)


def _store(store: Record, hours: list[float]) -> Record:
    # PyPSA's initial energy loses nothing in the first period, so that loss flows back in.
    inflow, lost = (
        np.zeros(len(hours)) + store["inflow"],
        1 - (1 - np.max(store["standing_loss"])) ** hours[0],
    )
    inflow[0] += store["state_of_charge_initial"] * lost / hours[0]
    storage = {
        "capacity_mwh": store["max_hours"] * store["p_nom"],
        "initial_mwh": store["state_of_charge_initial"],
        "charge_efficiency": store["efficiency_store"],
        "discharge_efficiency": store["efficiency_dispatch"],
        "loss_per_h": store["standing_loss"],
        "inflow_mw": inflow.tolist(),
        "discharge_cost_per_mwh": store["marginal_cost"],
    }
    return {"name": store["name"], "bus": store["bus"], **_range(store), "must_run": True, "storage": storage}
