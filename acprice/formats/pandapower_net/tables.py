"""Which of a network's tables are read, and what in them is in use."""

from pathlib import Path
from typing import Any

import numpy as np

from acprice.formats.messages import refuse, some

UNITS = ("ext_grid", "gen", "sgen", "load", "storage")  # in the order of pandapower's matrix
READ = (
    *UNITS,
    *("bus", "line", "trafo", "trafo3w", "impedance", "switch", "shunt", "motor", "ward", "xward"),
    *("poly_cost", "pwl_cost"),
)
# pandapower's own optimal power flow takes no notice of these, or only through the elements that name them.
WITHOUT_EFFECT = ("controller", "protection", "output_writer", "measurement", "group", "bus_dc")
_NO_RATING_MVA = 99.999
_BUS_COLUMNS = ("bus", "from_bus", "to_bus")
_LIMITS = ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")


def in_use(net: Any, kind: str) -> Any:
    """The rows of a table that are in service, at buses that are."""
    table = net[kind]
    is_on = table["in_service"].astype(bool)
    for end in (column for column in _BUS_COLUMNS if column in table):
        is_on &= table[end].isin(net.bus.index[net.bus.in_service.astype(bool)])
    return table[is_on]


def dispatched(net: Any, kind: str) -> Any:
    """The rows that are units. Other loads, static generators and stores keep their set power."""
    table = in_use(net, kind)
    return table if kind in ("ext_grid", "gen") else table[_is_controllable(table, kind)]


def _is_controllable(table: Any, kind: str) -> Any:
    return table.reindex(columns=["controllable"]).controllable.fillna(kind == "gen").astype(bool)


def drop_other_elements(net: Any, origin: Path) -> None:
    """Refuse those that are in use. A table of elements is one with a column `in_service`."""
    others = [
        kind
        for kind, table in net.items()
        if kind not in (*READ, *WITHOUT_EFFECT)
        and not kind.startswith(("res_", "_"))
        and "in_service" in getattr(table, "columns", ())
    ]
    refuse([
        f"{origin}: {kind} {some(used.index)}: pandapower's {kind} elements are not supported; "
        "put them out of service to leave them out"
        for kind in others
        if len(used := in_use(net, kind))
    ])  # fmt: skip
    for kind in (*others, "bus_dc"):
        net[kind] = net[kind][:0]


def complete_limits(net: Any) -> list[str]:
    """A network for power flows may lack the columns of limits. Returns those that its units need."""
    lacking = [(kind, limit) for kind in UNITS for limit in _LIMITS if limit not in net[kind]]
    for kind, limit in lacking:
        net[kind][limit] = np.nan
    # An optimal power flow does this itself, and the matrices that pandapower hands out do not.
    net.sgen["p_mw"] = net.sgen.p_mw.clip(net.sgen.min_p_mw, net.sgen.max_p_mw)
    free = [kind for kind in UNITS[1:] if _is_controllable(dispatched(net, kind), kind).any()]
    return [f"{kind}.{limit}" for kind, limit in lacking if kind in free and limit.endswith("_mw")]


def notes_on(net: Any) -> list[str]:
    """On what pandapower's optimal power flow takes in a way that may surprise."""
    rated = in_use(net, "trafo").reindex(columns=["sn_mva", "max_loading_percent"])
    loads, switch = in_use(net, "load"), net.switch
    found = {
        f"These transformers are held to {_NO_RATING_MVA} MVA, which in converted cases stands for "
        "no rating; to lift that, set their max_loading_percent to NaN": rated.index[
            np.isclose(rated.sn_mva.astype(float), _NO_RATING_MVA, rtol=1e-9)
            & (rated.max_loading_percent > 0)
        ],
        "As in pandapower's optimal power flow, these loads have constant power": loads.index[
            loads.filter(regex="^const_[zi]_").fillna(0).astype(bool).any(axis=1)
        ],
        "As in pandapower's optimal power flow, these controllers are not run": in_use(
            net, "controller"
        ).index,
        "These switches' z_ohm has twice as much resistance as reactance, as in runopp": switch.index[
            switch.closed.astype(bool) & (switch.et == "b") & (switch.z_ohm > 0)
        ],
    }
    return [f"{what}: {some(rows)}." for what, rows in found.items() if len(rows)]
