"""MATPOWER's fixed zonal reserves, `mpc.reserves`, as reserve products and offers."""

import math
from pathlib import Path

import numpy as np

from acprice.errors import InputError
from acprice.formats.building import Record
from acprice.formats.matpower.matlab import Workspace

_RAMP_10 = 17


def add_reserves(
    space: Workspace, path: Path, generators: dict[str, list[float]], units: list[Record], notes: list[str]
) -> list[Record]:
    """Returns the products, and gives the `units` their offers. `generators` has every row, by name."""
    lines = [line for name, line in space.lines.items() if name.split(".")[:2] == ["mpc", "reserves"]]
    if not lines or space.numbers.get("mpc.reserves", np.ones(1)).size == 0:
        return []
    place = f"{path}, line {lines[0]}: mpc.reserves"
    zones, required = (space.numbers.get(f"mpc.reserves.{name}") for name in ("zones", "req"))
    if zones is None or required is None or zones.shape != (required.size, len(generators)):
        raise InputError(
            f"{place} needs req, and zones with a row for each req and a column for each generator"
        )
    takes_part = zones.any(axis=0)

    def by_generator(name: str, default: float | None) -> list[float]:
        values = np.full(len(generators), math.nan if default is None else default)
        given = space.numbers.get(f"mpc.reserves.{name}", values[: 0 if default is None else None]).ravel()
        if given.size not in (len(generators), takes_part.sum()):
            raise InputError(f"{place}.{name} needs a value for each generator, or for each one in a zone")
        values[takes_part if given.size < len(generators) else slice(None)] = given
        return values.tolist()

    products: dict[str, Record] = {
        f"zone {row}": {"requirement_mw": mw, "units": []}
        for row, mw in enumerate(required.ravel().tolist(), 1)
    }
    in_service = {unit["name"]: unit for unit in units}
    offers = zip(
        generators.items(), zones.T, by_generator("cost", None), by_generator("qty", math.inf), strict=True
    )
    for (name, row), membership, cost, most in offers:
        if name not in in_service or not membership.any():
            continue
        own = [f"zone {zone + 1}" for zone in np.flatnonzero(membership)]
        product = " and ".join(own)  # in several zones, one MW counts toward each
        products.setdefault(product, {"requirement_mw": 0.0, "units": [], "counts_toward": own})[
            "units"
        ].append(name)
        most = min(most, row[_RAMP_10] if len(row) > _RAMP_10 and row[_RAMP_10] else math.inf)
        offer = {"product": product, "cost_per_mwh": cost, "max_mw": None if math.isinf(most) else most}
        # It must be eligible for each zone that it counts toward, and yet hold none of that alone.
        zones_beside = [zone for zone in own if zone != product]
        for zone in zones_beside:
            products[zone]["units"].append(name)
        in_service[name]["reserve_offers"] = [
            offer,
            *({"product": zone, "max_mw": 0.0} for zone in zones_beside),
        ]
    notes.append(
        "The reserves of mpc.reserves are required, as by MATPOWER's runopf_w_res; RAMP_10 limits them."
    )
    return [{"name": name, **fields} for name, fields in products.items()]
