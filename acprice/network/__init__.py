"""The network: its graph, and the copper-plate, DC and polar AC constraint sets."""

from acprice.case import Case, NetworkModel
from acprice.case.features import barred_by_ac_outages
from acprice.errors import InputError
from acprice.network.ac import AcGrid
from acprice.network.dc import DcGrid
from acprice.network.grid import CopperPlate, Grid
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


def add_grid(program: Program, case: Case, model: NetworkModel) -> Grid:
    """Add the balance rows and the network behind them. The caller adds the injections."""
    require_support(case, model)
    grids: dict[str, type[Grid]] = {"ac": AcGrid, "dc": DcGrid, "copperplate": CopperPlate}
    return grids[model](program, case)
