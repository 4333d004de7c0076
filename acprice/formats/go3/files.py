"""A GO3 problem and a solution of it, as lists of components. All values are per unit, as in the files."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from acprice.errors import InputError
from acprice.formats.go3.components import Components, member, numbers_in
from acprice.formats.messages import shown, some
from acprice.formats.text import decode, parse_document, read_bytes

DEVICE, LINE, TRANSFORMER, LINK = (
    "simple_dispatchable_device",
    "ac_line",
    "two_winding_transformer",
    "dc_line",
)
ACTIVE_ZONE, REACTIVE_ZONE = "active_zonal_reserve", "reactive_zonal_reserve"
RESERVES = (
    *("p_reg_res_up", "p_syn_res", "p_ramp_res_up_online", "p_reg_res_down", "p_ramp_res_down_online"),
    *("p_nsyn_res", "p_ramp_res_up_offline", "p_ramp_res_down_offline", "q_res_up", "q_res_down"),
)
_SOLUTION_KEYS = {
    "bus": ("vm", "va"),
    "shunt": ("step",),
    LINE: ("on_status",),
    TRANSFORMER: ("on_status", "tm", "ta"),
    LINK: ("pdc_fr", "qdc_fr", "qdc_to"),
    DEVICE: ("on_status", "p_on", "q", *RESERVES),
}
_OUTPUT = "time_series_output"


def is_go3_problem(document: dict[str, Any]) -> bool:
    return "time_series_input" in document


class Go3Problem:
    """`network` and `series` hold the lists of those two parts, in one order."""

    def __init__(self, path: Path, document: dict[str, Any] | None = None) -> None:
        document = document or _document(path)
        if _OUTPUT in document:
            raise InputError(f"{path}: this is a solution, and the problem comes first")
        network, series, reliability = (
            member(document, part, f"{path}: a GO3 problem")
            for part in ("network", "time_series_input", "reliability")
        )
        general, place = member(series, "general", f"{path}: time_series_input"), f"{path}: general"
        (periods,) = numbers_in(
            [member(general, "time_periods", place)], f"{place}: time_periods", whole=True
        )
        durations = member(general, "interval_duration", place)
        self.hours = np.array(numbers_in(durations, f"{place}: interval_duration", int(periods)), float)
        if not len(self.hours) or self.hours.min() <= 0:
            raise InputError(f"{place}: there must be periods, and each interval_duration must be positive")
        self.end = np.cumsum(self.hours)
        self.start = np.r_[0.0, self.end[:-1]]

        def components(owner: Any, part: str, key: str) -> Components:
            return Components(member(owner, key, f"{path}: {part}"), f"{path}: {part} {key}", len(self.hours))

        self.network = {
            key: components(network, "network", key) for key in (*_SOLUTION_KEYS, ACTIVE_ZONE, REACTIVE_ZONE)
        }
        self.series = {
            key: components(series, "time_series_input", key).in_order_of(self.network[key])
            for key in (DEVICE, ACTIVE_ZONE, REACTIVE_ZONE)
        }
        self.contingencies = components(reliability, "reliability", "contingency")
        self.buses = self.network["bus"].uids
        if not self.buses:
            raise InputError(f"{path}: the network has no bus")
        self.outage_uids = [uid for key in (LINE, TRANSFORMER, LINK) for uid in self.network[key].uids]
        if twice := [uid for uid, count in Counter(self.outage_uids).items() if count > 1]:
            raise InputError(f"{path}: more than one branch has the uid {some(twice)}")
        costs, place = member(network, "violation_cost", f"{path}: network"), f"{path}: violation_cost"
        self.mismatch_cost, self.overload_cost, self.energy_cost = (
            numbers_in([member(costs, key, place)], f"{place}: {key}")[0]
            for key in ("p_bus_vio_cost", "s_vio_cost", "e_vio_cost")
        )

    def lost_branches(self) -> list[int]:
        """By contingency: its one component, as a place in `outage_uids`."""
        listed = self.contingencies.reference_lists("components", self.outage_uids)
        self.contingencies.require(
            np.array([len(each) == 1 for each in listed], bool), "it must have one component"
        )
        return [each[0] for each in listed]


def read_solution(path: Path, problem: Go3Problem) -> dict[str, Components]:
    """Its lists, in the problem's order."""
    document = _document(path)
    output = member(document, _OUTPUT, f"{path}: a GO3 solution")
    lists = {}
    for key, own in _SOLUTION_KEYS.items():
        entries = Components(member(output, key, f"{path}: {_OUTPUT}"), f"{path}: {key}", len(problem.hours))
        entries.allow_only(own)
        lists[key] = entries.in_order_of(problem.network[key])
    if unknown := [*(set(document) - {_OUTPUT}), *(set(output) - set(lists))]:
        raise InputError(f"{path}: unknown key {shown(min(unknown))}")
    return lists


def _document(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), path)
    if not text.lstrip().startswith("{"):
        raise InputError(f"{path}: a GO3 file is one JSON object, in braces")
    return parse_document(text, path)
