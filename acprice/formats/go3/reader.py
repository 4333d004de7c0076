"""A GO3 problem as a case, whose cost is minus the competition's z."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from acprice.case import Case
from acprice.errors import InputError
from acprice.formats.building import build_case
from acprice.formats.go3.components import member, numbers_in
from acprice.formats.go3.files import TRANSFORMER, Go3Problem
from acprice.formats.go3.network import network_of
from acprice.formats.go3.reserves import ReserveZones
from acprice.formats.go3.units import Devices

_NO_SWITCHING = "Every branch keeps its initial status, so the costs of switching are not read."


def read_go3(document: dict[str, Any], path: Path) -> Case:
    problem, place = Go3Problem(path, document), f"{path}: network general"
    general = member(document["network"], "general", f"{path}: network")
    (base,) = numbers_in([member(general, "base_norm_mva", place)], f"{place}: base_norm_mva")
    if base <= 0:
        raise InputError(f"{place}: base_norm_mva should be positive, not {base}")
    devices = Devices(problem, base)
    zones = ReserveZones(problem, base, devices.bus)
    data = {
        "name": path.name.removesuffix(".gz").removesuffix(".json"),
        "hours": problem.hours.tolist(),
        "network": network_of(problem, base),
        "units": [devices.unit(row) | zones.offers_of(row) for row in range(len(devices.bus))],
        "reserves": zones.products(),
        "notes": [_NO_SWITCHING],
        "go3": {"consumers": devices.consumers, "transformers": problem.network[TRANSFORMER].uids},
    }
    return build_case(data, path)
