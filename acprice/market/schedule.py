"""The outcome of commitment and dispatch."""

from dataclasses import dataclass, fields

import numpy as np

from acprice.arrays import (
    MW,
    BranchesByPeriods,
    BusesByPeriods,
    Commitment,
    Degrees,
    Dollars,
    Flag,
    LinksByPeriods,
    Mvar,
    MWh,
    PerUnit,
    ProductsByPeriods,
    ProductsByUnitsByPeriods,
    UnitsByPeriods,
)
from acprice.case import NetworkModel


@dataclass(frozen=True, eq=False)
class Schedule:
    """Read-only arrays whose last axis is the period.

    Unit rows follow `case.participants`, bus rows `case.bus_names`, and reserve, branch and link rows the
    case's own order. What the network model lacks is None: the copper plate has no angles, flows or
    links, and only AC has reactive power, voltage magnitudes and flows at the to end.
    """

    network: NetworkModel
    on: Commitment
    p_mw: UnitsByPeriods[MW]
    unit_cost: UnitsByPeriods[
        Dollars
    ]  # $ by unit and period; a start counts in a run's first period, a stop after its last
    reserve_mw: ProductsByUnitsByPeriods[MW]  # by product, unit and period
    reserve_shortage_mw: ProductsByPeriods[MW]  # by product and period
    stored_mwh: UnitsByPeriods[MWh]  # at the end of each period; 0 for a unit without storage
    charging: UnitsByPeriods[Flag]  # True where a store may charge, False where it may discharge
    cost: float  # all unit costs plus priced reserve shortage
    q_mvar: UnitsByPeriods[Mvar] | None = None
    vm_pu: BusesByPeriods[PerUnit] | None = None
    va_deg: BusesByPeriods[Degrees] | None = None
    p_from_mw: BranchesByPeriods[MW] | None = None  # into the branch at its from end
    q_from_mvar: BranchesByPeriods[Mvar] | None = None
    p_to_mw: BranchesByPeriods[MW] | None = None  # into the branch at its to end
    q_to_mvar: BranchesByPeriods[Mvar] | None = None
    link_mw: LinksByPeriods[MW] | None = None  # taken at the from bus
    lower_bound: float | None = None  # proven: no schedule of this case costs less
    status: str = ""  # in words, what is proven and what is only local
    notes: tuple[str, ...] = ()

    @property
    def turnover(self) -> float:
        """The size of its costs, with no bid's value offsetting them."""
        return float(np.abs(self.unit_cost).sum() + abs(self.cost - self.unit_cost.sum()))

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                value.setflags(write=False)
