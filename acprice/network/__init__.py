"""The network: its graph, and the copper-plate, DC and polar AC constraint sets."""

from collections.abc import Iterator

import numpy as np

from acprice.case import Case, NetworkModel
from acprice.case.features import barred_by_ac_outages
from acprice.errors import InputError
from acprice.network.ac import AcGrid
from acprice.network.dc import DcGrid
from acprice.network.grid import CopperPlate, Grid
from acprice.network.topology import Topology, topology_of
from acprice.program import Program

__all__ = ["AcGrid", "CopperPlate", "DcGrid", "Grid", "add_grid", "require_support"]


def require_support(case: Case, model: NetworkModel) -> None:
    """Refuse a network model that the case lacks data for, or whose limits it would ignore."""
    if model not in ("ac", "dc", "copperplate"):
        raise InputError(f"unknown network model {model!r}: choose ac, dc, dc-losses or copperplate")
    if model == "copperplate":
        return
    if case.network is None:
        raise InputError(f"the {model} model needs a network, and the case has none")
    shunted = [bus.name for bus in case.network.buses if bus.switched_mw_per_mvar]
    if model == "dc" and shunted:
        raise InputError(f"the dc model has no place for what the shunts of {shunted[0]!r} consume")
    if model == "ac":
        if beside := barred_by_ac_outages(case):
            raise InputError(f"on ac, outages cannot be combined with {', '.join(beside)}")
        if case.missing_for_ac:
            missing = "; ".join(case.missing_for_ac)
            raise InputError(f"the ac model does not support {missing}. The dc model does not need them")
        if case.network.interfaces:
            raise InputError("interfaces are enforced on the dc model only, and the case has some")
        if bare := [bus.name for bus in case.network.buses if None in (bus.v_min_pu, bus.v_max_pu)]:
            raise InputError(
                f"the ac model needs v_min_pu and v_max_pu at every bus; bus {bare[0]!r} lacks one"
            )
    for problem in _problems_in_some_period(topology_of(case), model):
        raise InputError(problem)


def _problems_in_some_period(topology: Topology, model: NetworkModel) -> Iterator[str]:
    case = topology.case
    if model == "ac":
        for row, period in np.argwhere((topology.limit_mva == 0) | (topology.emergency_limit_mva == 0)):
            yield (
                f"branch {topology.described(row)} has a rating of 0 in period {period + 1}, which the ac "
                "model cannot hold; make it unavailable then"
            )
    for right in case.transmission_rights:
        for bus in (right.from_bus, right.to_bus):
            is_unpriced = np.logical_and(right.mw, ~topology.is_energised[case.bus_index(bus)])
            if is_unpriced.any():
                yield (
                    f"a transmission right ends at bus {bus!r}, which is dead in period "
                    f"{is_unpriced.argmax() + 1} and has no price; give the right an mw of 0 then"
                )


def add_grid(program: Program, case: Case, model: NetworkModel) -> Grid:
    """Add the balance rows and the network behind them. The caller adds the injections."""
    require_support(case, model)
    grids: dict[str, type[Grid]] = {"ac": AcGrid, "dc": DcGrid, "copperplate": CopperPlate}
    return grids[model](program, case)
