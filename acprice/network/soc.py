"""Jabr's second-order-cone relaxation of the AC network. Every AC operating point is a point of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from acprice.arrays import (
    ArgumentsByElements,
    BusesByPeriods,
    ElementColumn,
    ElementsByPeriods,
    Index,
    Listed,
    Number,
    PerUnit,
    Point,
    Row,
    Variable,
)
from acprice.case import Case
from acprice.network.ac_state import BranchEnds
from acprice.network.controls import control_ranges
from acprice.network.grid import AngleGrid
from acprice.network.topology import column
from acprice.program import Program
from acprice.program.cones import Cones, Expression


class SocGrid(AngleGrid):
    """Flows are linear in each bus's v^2, and in v w cos and v w sin of each pair of joined buses.

    `cones` go beside the program's rows, and imply the bounds of the `implied` columns. Behind each
    adjustable tap or shift is a node of its own, after the buses, and steps are relaxed. It has no outages.
    """

    reactive_balance: BusesByPeriods[Row]

    def __init__(self, program: Program, case: Case) -> None:
        super().__init__(program, case, 0.0)
        program.fix(self.angle, 0.0)  # the relaxation has no angles
        buses, at_buses = self.topology.network.buses, BranchEnds.behind_controls(self.topology)
        self._ends = ends = self._add_nodes(at_buses)
        pairs, self._pair = np.unique(np.sort([ends.near, ends.far], axis=0), axis=1, return_inverse=True)
        (self._first, self._second), self._pair = pairs, self._pair.ravel()
        self._labels = [f"{self._nodes[i]} to {self._nodes[j]}" for i, j in pairs.T]
        reach = self._most[self._first] * self._most[self._second]
        self.cos, self.sin = (
            program.add_variables(name, self._labels, lower=-reach, upper=reach) for name in ("cos", "sin")
        )
        self.implied = np.r_[self.cos.ravel(), self.sin.ravel()]
        self._forward = ends.near < ends.far

        self._add_reactive_balance()
        square = self.square[: len(buses)]
        program.add_entries(self.real_balance, -column(buses, "fixed_shunt_mw"), square)
        program.add_entries(self.reactive_balance, column(buses, "fixed_shunt_mvar"), square)
        self._add_switched_shunts(square)
        for balance, data in ((self.real_balance, ends.real), (self.reactive_balance, ends.reactive)):
            for coefficient, columns in self._flow(ends, -data, np.arange(len(ends.near))):
                program.add_entries(balance[at_buses.near], coefficient, columns)
        self._limit_pair_angles()
        self.cones = [self._products(ends), self._flow_limits(ends)]

    def _add_nodes(self, ends: BranchEnds) -> BranchEnds:
        """Their squared voltages. Returns the ends with the nodes in place of the buses."""
        topology, ranges = self.topology, control_ranges(self.topology.network)
        buses, tap = topology.network.buses, ranges["tap"]
        self._behind = behind = np.flatnonzero(tap.adjustable | ranges["shift_deg"].adjustable)
        low, high = (np.where(tap.adjustable, end, 1.0)[behind] for end in (tap.least, tap.most))
        outer, inner = topology.from_bus[behind], len(buses) + np.arange(len(behind))
        least, most = column(buses, "v_min_pu"), column(buses, "v_max_pu")
        self._least, self._most = np.r_[least, least[outer] / high], np.r_[most, most[outer] / low]
        names = [topology.branch_names[row] for row in behind]
        self._nodes = [*self.case.bus_names, *(f"within {name}" for name in names)]
        self.square = self.program.add_variables(
            "voltage_squared", self._nodes, lower=self._least**2, upper=self._most**2
        )
        self._between("tap", names, self.square[outer], low**2, high**2, self.square[inner], 1.0)
        start = topology.from_bus.copy()
        start[behind] = inner
        return replace(ends, near=np.r_[start, topology.to_bus], far=np.r_[topology.to_bus, start])

    def _add_switched_shunts(self, square: BusesByPeriods[Variable]) -> None:
        shunt, base = control_ranges(self.topology.network)["switched_mvar"], self.case.base_mva
        self._switching = rows = np.flatnonzero(shunt.adjustable)
        names, least, most = [shunt.labels[row] for row in rows], shunt.least[rows], shunt.most[rows]
        reach = 2 * np.maximum(most, -least) * self._most[rows] ** 2
        self._switched = self.program.add_variables(
            "switched_q", names, lower=-reach, upper=reach, scale=base
        )
        self.program.add_entries(self.reactive_balance[rows], 1.0, self._switched)
        self._between("switched", names, self._switched, least, most, square[rows], base)

    def _between(
        self,
        name: str,
        labels: list[str],
        columns: ElementsByPeriods[Variable],
        low: ElementColumn[Number],
        high: ElementColumn[Number],
        square: ElementsByPeriods[Variable],
        scale: float,
    ) -> None:
        """low x square <= columns <= high x square."""
        add, most = self.program.add_rows, np.where(low < high, np.inf, 0.0)
        add(f"{name}_min", labels, [(1.0, columns), (-low, square)], lower=0.0, upper=most, scale=scale)
        add(
            f"{name}_max", labels, [(1.0, columns), (-high, square)], where=low < high, upper=0.0, scale=scale
        )

    def _flow(self, ends: BranchEnds, data: ArgumentsByElements[Number], chosen: Listed[Index]) -> Expression:
        own, cos, sin = data[:, chosen, None]
        pair, sign = self._pair[chosen], np.where(self._forward[chosen, None], 1.0, -1.0)
        return [(own, self.square[ends.near[chosen]]), (cos, self.cos[pair]), (sign * sin, self.sin[pair])]

    def _products(self, ends: BranchEnds) -> Cones:
        """cos^2 + sin^2 <= v^2 w^2, which the AC network meets with equality.

        Written so, both sides are about 1 and the losses are in their last digits. This is the same cone as
        v^2 (v^2 + w^2 - 2 cos) >= (v^2 - cos)^2 + sin^2, with both sides times the admittance.
        """
        v, w = self.square[self._first], self.square[self._second]
        admittance = np.bincount(self._pair, np.hypot(*ends.real[1:]), len(v)) / (2 * self.case.base_mva)
        k = np.sqrt(admittance)[:, None]
        drop = [(k**2, v), (k**2, w), (-2 * k**2, self.cos)]
        return Cones.of(
            [[*drop, (1.0, v)], [*drop, (-1.0, v)], [(2 * k, v), (-2 * k, self.cos)], [(2 * k, self.sin)]]
        )

    def _flow_limits(self, ends: BranchEnds) -> Cones:
        limited = np.flatnonzero(np.isfinite(ends.limit_mva))
        shares = [self._flow(ends, data / ends.limit_mva, limited) for data in (ends.real, ends.reactive)]
        return Cones.of([[], *shares], radius=1.0)

    def _limit_pair_angles(self) -> None:
        """For an angle range of half a turn or less: its two sides, and Coffrin et al.'s lifted cuts."""
        branches = self.topology.network.branches
        low = np.radians(column(branches, "angle_min_deg", -np.inf))
        high = np.radians(column(branches, "angle_max_deg", np.inf))
        low[self._behind], high[self._behind] = -np.inf, np.inf  # those limits are between other nodes
        forward, pair = self._forward[: len(branches), None], self._pair[: len(branches)]
        least, most = np.full((len(self._labels), 1), -np.inf), np.full((len(self._labels), 1), np.inf)
        np.maximum.at(least, pair, np.where(forward, low, -high))
        np.minimum.at(most, pair, np.where(forward, high, -low))
        narrow = most - least <= np.pi
        least, most = np.where(narrow, least, 0.0), np.where(narrow, most, 0.0)
        for side, limit in ((1.0, least), (-1.0, most)):
            terms = [(side * np.cos(limit), self.sin), (-side * np.sin(limit), self.cos)]
            self.program.add_rows("angle_side", self._labels, terms, where=narrow, lower=0.0)

        middle, spread = (least + most) / 2, np.cos((most - least) / 2)
        i, j = self._first, self._second
        span = self._least + self._most
        corners = self._least[i] * self._least[j] - self._most[i] * self._most[j]
        for side, v in ((1.0, self._most), (-1.0, self._least)):
            terms = [
                (span[i] * span[j] * np.cos(middle), self.cos),
                (span[i] * span[j] * np.sin(middle), self.sin),
                (-spread * v[j] * span[j], self.square[i]),
                (-spread * v[i] * span[i], self.square[j]),
            ]
            floor = side * spread * v[i] * v[j] * corners
            self.program.add_rows("lifted_cut", self._labels, terms, where=narrow, lower=floor)

    def place(self, z: Point, state: Mapping[str, Any]) -> None:
        super().place(z, {**state, "va_deg": 0.0})
        voltage = self._node_voltages(state)
        product = voltage[self._first] * voltage[self._second].conj()
        z[self.square], z[self.cos], z[self.sin] = np.abs(voltage) ** 2, product.real, product.imag
        if len(self._switching):
            z[self._switched] = (state["switched_mvar"] * state["vm_pu"] ** 2)[self._switching]

    def _node_voltages(self, state: Mapping[str, Any]) -> ElementsByPeriods[PerUnit]:
        """Complex."""
        voltage, ranges = (
            state["vm_pu"] * np.exp(1j * np.radians(state["va_deg"])),
            control_ranges(self.topology.network),
        )
        tap, shift = (
            np.where(ranges[field].adjustable, unit if state[field] is None else state[field], unit)[
                self._behind
            ]
            for field, unit in (("tap", 1.0), ("shift_deg", 0.0))
        )
        inner = voltage[self.topology.from_bus[self._behind]] / (tap * np.exp(1j * np.radians(shift)))
        return np.vstack([voltage, inner])
