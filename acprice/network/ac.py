"""The AC model in polar coordinates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from acprice.arrays import (
    MVA,
    MW,
    ArgumentsByElements,
    BranchesByPeriods,
    BusesByPeriods,
    ByElement,
    ByVariable,
    Dollars,
    Duals,
    ElementsByPeriods,
    Index,
    Mvar,
    Number,
    Point,
    Row,
)
from acprice.case import Case
from acprice.network.curvature import hold_curved_parts
from acprice.network.grid import AngleGrid
from acprice.network.polar import ApparentSquared, Flow, Square
from acprice.network.topology import Topology, column
from acprice.program import Problem, Program, Solution, values_at


@dataclass(frozen=True, eq=False)
class BranchEnds:
    """All from ends, then all to ends. `real` and `reactive` hold `Flow`'s (a, c, s), in MW and Mvar."""

    near: ByElement[Index]
    far: ByElement[Index]
    real: ArgumentsByElements[MW]
    reactive: ArgumentsByElements[Mvar]
    limit_mva: ByElement[MVA]

    @classmethod
    def of(cls, topology: Topology) -> BranchEnds:
        branches = topology.network.branches
        r, x, charging, tap, shift = (
            column(branches, name)[:, 0] for name in ("r_pu", "x_pu", "b_pu", "tap", "shift_deg")
        )
        series, ratio = 1 / (r + 1j * x), tap * np.exp(1j * np.radians(shift))
        base = topology.network.base_mva
        own = base * np.r_[(series + 0.5j * charging) / tap**2, series + 0.5j * charging]
        mutual = -base * np.r_[series / ratio.conj(), series / ratio]
        return cls(
            near=np.r_[topology.from_bus, topology.to_bus],
            far=np.r_[topology.to_bus, topology.from_bus],
            real=np.array([own.real, mutual.real, mutual.imag]),
            reactive=np.array([-own.imag, -mutual.imag, mutual.real]),
            limit_mva=np.tile(column(branches, "limit_mva", np.inf)[:, 0], 2),
        )


class AcGrid(AngleGrid):
    """Voltages are the only variables: each flow enters its bus's balance directly."""

    reactive_balance: BusesByPeriods[Row]

    def __init__(self, program: Program, case: Case) -> None:
        super().__init__(program, case, 0.0)
        buses = self.topology.network.buses
        self.ends = ends = BranchEnds.of(self.topology)
        self.voltage = program.add_variables(
            "voltage",
            case.bus_names,
            lower=column(buses, "v_min_pu"),
            upper=column(buses, "v_max_pu"),
            start=1.0,
        )
        self.reactive_balance = self._balance("reactive_balance", case.bus_names, case.bus_loads()[1])
        self._arguments = [
            self.voltage[ends.near],
            self.voltage[ends.far],
            self.angle[ends.near],
            self.angle[ends.far],
        ]
        balances = np.vstack([self.real_balance[ends.near], self.reactive_balance[ends.near]])
        twice = [np.vstack([argument] * 2) for argument in self._arguments]
        program.add_function(Flow(), balances, twice, -np.hstack([ends.real, ends.reactive]))

        shunts = np.r_[-column(buses, "shunt_mw"), column(buses, "shunt_mvar")][:, 0]
        present = shunts != 0
        balances = np.vstack([self.real_balance, self.reactive_balance])[present]
        program.add_function(
            Square(), balances, [np.vstack([self.voltage] * 2)[present]], shunts[None, present]
        )
        self._limit_flows()
        self._limit_angles(-np.inf, np.inf)

    def _limit_flows(self) -> None:
        """(p^2 + q^2) / (2 limit) <= limit / 2, so that the row's dual is in $ per MVA."""
        ends, names = self.ends, self.topology.branch_names
        limit = ends.limit_mva[:, None]
        self.flow_limit = self.program.add_rows(
            "branch_limit",
            [f"{name} ({end} end)" for end in ("from", "to") for name in names],
            where=np.isfinite(limit),
            upper=limit / 2,
            scale=self.case.base_mva,
        )
        data = np.vstack([ends.real, ends.reactive]) / np.sqrt(2 * ends.limit_mva)
        self.program.add_function(ApparentSquared(), self.flow_limit, self._arguments, data)

    def overload_mva(self, excess: ElementsByPeriods[MVA]) -> ElementsByPeriods[MVA]:
        """By how much each end is over its limit when its row is exceeded by this much."""
        return 2 * excess / (1 + np.sqrt(1 + 2 * excess / self.ends.limit_mva[:, None]))

    def state(self, z: Point) -> dict[str, ElementsByPeriods[Number]]:
        x = np.array([z[argument] for argument in self._arguments])
        p_from, p_to = np.split(Flow().value(x, self.ends.real[..., None]), 2)
        q_from, q_to = np.split(Flow().value(x, self.ends.reactive[..., None]), 2)
        flows = {"p_from_mw": p_from, "q_from_mvar": q_from, "p_to_mw": p_to, "q_to_mvar": q_to}
        return super().state(z) | flows | {"vm_pu": z[self.voltage]}

    def place(self, z: Point, state: Mapping[str, Any]) -> None:
        super().place(z, state)
        z[self.voltage] = state["vm_pu"]

    def hold_curved_parts(self, optima: Problem, problem: Problem, solution: Solution) -> Problem:
        return hold_curved_parts(optima, problem, solution, self.voltage.ravel(), self.angle.ravel())

    def branch_value(self, duals: Duals, reduced_costs: ByVariable[Number]) -> BranchesByPeriods[Dollars]:
        from_end, to_end = np.split(np.abs(values_at(duals, self.flow_limit)), 2)
        return from_end + to_end
