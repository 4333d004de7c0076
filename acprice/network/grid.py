"""What every network model offers, and the parts that DC and AC share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from acprice.case import Case
from acprice.common.arrays import (
    MW,
    BranchesByPeriods,
    BusesByPeriods,
    ByVariable,
    Dollars,
    Duals,
    ElementsByPeriods,
    Flag,
    Number,
    Point,
    Radians,
    Row,
)
from acprice.network.controls import Control, control_ranges
from acprice.network.shifts import Shifts
from acprice.network.topology import column, topology_of
from acprice.program import Program


class LazyRows(Protocol):
    """Limits after outages: too many to write, and few of them bind."""

    def add_violated(self, z: Point, margin_mw: float, /) -> bool:
        """Write those that z violates and, if they are linear, those within the margin. True if any."""


class Grid:
    """Balance rows by bus and period: injections less what the network takes equal the load."""

    real_balance: BusesByPeriods[Row]
    reactive_balance: BusesByPeriods[Row] | None = None
    notes: tuple[str, ...] = ()

    def __init__(self, program: Program, case: Case) -> None:
        self.program, self.case = program, case
        self.controls: dict[str, Control] = {}  # by the field of a schedule that holds their settings
        self.lazy_rows: list[LazyRows] = []

    def state(self, z: Point) -> dict[str, ElementsByPeriods[Number]]:
        """Voltages and flows, keyed by the fields of a schedule."""
        return {}

    def place(self, z: Point, state: Mapping[str, Any]) -> None:
        """The inverse of `state`: write the network's variables into z."""

    def branch_value(
        self, duals: Duals, reduced_costs: ByVariable[Number]
    ) -> BranchesByPeriods[Dollars] | None:
        """$ saved by one more MW or MVA of limit, by branch and period."""
        return None

    def add_lazy_rows(self, z: Point, *, margin_mw: float = 0.0) -> bool:
        """True if any were added, so that z must be found again."""
        return any(rows.add_violated(z, margin_mw) for rows in self.lazy_rows)

    def _balance(
        self, name: str, labels: tuple[str, ...], load: BusesByPeriods[Number]
    ) -> BusesByPeriods[Row]:
        return self.program.add_rows(
            name, labels, lower=load, upper=load, scale=self.case.base_mva, priced=True
        )


class CopperPlate(Grid):
    """One lossless balance, which all buses share."""

    def __init__(self, program: Program, case: Case) -> None:
        super().__init__(program, case)
        load = case.bus_loads()[0]
        self.real_balance = np.broadcast_to(
            self._balance("real_balance", ("system",), load.sum(axis=0)), load.shape
        )


class AngleGrid(Grid):
    """Bus angles in radians, their limits, HVDC links and the real balance of each bus."""

    def __init__(self, program: Program, case: Case, shunt_load_mw: BusesByPeriods[MW] | float) -> None:
        super().__init__(program, case)
        self.topology = topology = topology_of(case)
        self.shifts, self.notes, links = Shifts(topology), topology.notes, topology.network.links
        reach, start = topology.angle_reach, self.shifts.no_load_angle
        self.angle = program.add_variables("angle", case.bus_names, lower=-reach, upper=reach, start=start)
        self.link = program.add_variables(
            "link_flow",
            topology.link_names,
            lower=column(links, "p_min_mw"),
            upper=column(links, "p_max_mw"),
            control=True,
            scale=case.base_mva,
        )
        load = case.bus_loads()[0] + shunt_load_mw
        np.add.at(load, topology.link_to, column(links, "loss_mw"))
        self.real_balance = self._balance("real_balance", case.bus_names, load)
        program.add_entries(self.real_balance[topology.link_from], -1.0, self.link)
        program.add_entries(
            self.real_balance[topology.link_to], 1 - column(links, "loss_fraction"), self.link
        )

    def _add_controls(self, *fields: str, in_service: ElementsByPeriods[Flag] | bool = True) -> None:
        ranges = control_ranges(self.topology.network)
        self.controls |= {field: Control(self.program, field, ranges[field], in_service) for field in fields}

    def _add_reactive_balance(self) -> None:
        case, topology = self.case, self.topology
        self.reactive_balance = rows = self._balance("reactive_balance", case.bus_names, case.bus_loads()[1])
        for field, bus in (("link_from_mvar", topology.link_from), ("link_to_mvar", topology.link_to)):
            self._add_controls(field)
            self.program.add_entries(rows[bus], 1.0, self.controls[field].columns)

    def _limit_angles(
        self,
        implied_least: BranchesByPeriods[Radians] | float,
        implied_most: BranchesByPeriods[Radians] | float,
    ) -> None:
        """Write the angle limits that are tighter than what other limits imply."""
        topology, (least, most) = self.topology, self.shifts.angle_limits()
        self.program.add_rows(
            "angle_limit",
            topology.branch_names,
            [(1.0, self.angle[topology.from_bus]), (-1.0, self.angle[topology.to_bus])],
            where=(least > implied_least) | (most < implied_most),
            lower=least,
            upper=most,
        )

    def state(self, z: Point) -> dict[str, ElementsByPeriods[Number]]:
        settings = {field: each.settings(z) for field, each in self.controls.items() if len(each.rows)}
        return {"va_deg": np.degrees(z[self.angle]), "link_mw": z[self.link]} | settings

    def place(self, z: Point, state: Mapping[str, Any]) -> None:
        z[self.angle], z[self.link] = np.radians(state["va_deg"]), state["link_mw"]
        for field, control in self.controls.items():
            control.place(z, state.get(field))
