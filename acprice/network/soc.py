"""Jabr's second-order-cone relaxation of the AC network. Every AC operating point is a point of it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from acprice.arrays import (
    ArgumentsByElements,
    BusesByPeriods,
    ByElement,
    ElementsByPeriods,
    Index,
    Listed,
    Number,
    PerUnit,
    Point,
    Row,
)
from acprice.case import Case
from acprice.network.ac import BranchEnds
from acprice.network.grid import AngleGrid
from acprice.network.topology import column
from acprice.program import Program
from acprice.program.cones import Cones, Expression


def voltage_products(
    state: Mapping[str, Any], first: ByElement[Index], second: ByElement[Index]
) -> ElementsByPeriods[PerUnit]:
    voltage = state["vm_pu"] * np.exp(1j * np.radians(state["va_deg"]))
    return voltage[first] * voltage[second].conj()


class SocGrid(AngleGrid):
    """Flows are linear in each bus's v^2, and in v w cos and v w sin of each pair of joined buses.

    `cones` go beside the program's rows, and imply the bounds of the `implied` columns.
    """

    reactive_balance: BusesByPeriods[Row]

    def __init__(self, program: Program, case: Case) -> None:
        super().__init__(program, case, 0.0)
        program.fix(self.angle, 0.0)  # the relaxation has no angles
        buses, ends = self.topology.network.buses, BranchEnds.of(self.topology)
        self._least, self._most = column(buses, "v_min_pu"), column(buses, "v_max_pu")
        self.square = program.add_variables(
            "voltage_squared", case.bus_names, lower=self._least**2, upper=self._most**2
        )
        pairs, self._pair = np.unique(np.sort([ends.near, ends.far], axis=0), axis=1, return_inverse=True)
        (self._first, self._second), self._pair = pairs, self._pair.ravel()
        self._labels = [f"{case.bus_names[i]} to {case.bus_names[j]}" for i, j in pairs.T]
        reach = self._most[self._first] * self._most[self._second]
        self.cos, self.sin = (
            program.add_variables(name, self._labels, lower=-reach, upper=reach) for name in ("cos", "sin")
        )
        self.implied = np.r_[self.cos.ravel(), self.sin.ravel()]
        self._forward = ends.near < ends.far

        self.reactive_balance = self._balance("reactive_balance", case.bus_names, case.bus_loads()[1])
        program.add_entries(self.real_balance, -column(buses, "shunt_mw"), self.square)
        program.add_entries(self.reactive_balance, column(buses, "shunt_mvar"), self.square)
        for balance, data in ((self.real_balance, ends.real), (self.reactive_balance, ends.reactive)):
            for coefficient, columns in self._flow(ends, -data, np.arange(len(ends.near))):
                program.add_entries(balance[ends.near], coefficient, columns)
        self._limit_pair_angles()
        self.cones = [self._products(ends), self._flow_limits(ends)]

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
        product = voltage_products(state, self._first, self._second)
        z[self.square], z[self.cos], z[self.sin] = state["vm_pu"] ** 2, product.real, product.imag
        z[self.link] = state["link_mw"]
