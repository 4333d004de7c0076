"""One state of the AC network, whole or without a branch: its voltages, and the flows that they drive."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from acprice.arrays import (
    MVA,
    MW,
    AnyShape,
    ArgumentsByElements,
    BranchesByPeriods,
    BusesByPeriods,
    ByBranch,
    ByElement,
    Degrees,
    ElementsByPeriods,
    Flag,
    Index,
    Mvar,
    Number,
    Point,
    Row,
    Variable,
)
from acprice.network.controls import Control
from acprice.network.polar import ApparentSquared, Flow, Square
from acprice.network.topology import Topology, column
from acprice.program import ABSENT, Program, values_at
from acprice.program.functions import Product


@dataclass(frozen=True, eq=False)
class BranchEnds:
    """All from ends, then all to ends. `real` and `reactive` hold `Flow`'s (a, c, s), in MW and Mvar."""

    near: ByElement[Index]
    far: ByElement[Index]
    real: ArgumentsByElements[MW]
    reactive: ArgumentsByElements[Mvar]
    limit_mva: ByElement[MVA]

    @classmethod
    def of(cls, topology: Topology, tap: ByBranch[Number], shift_deg: ByBranch[Degrees]) -> BranchEnds:
        branches = topology.network.branches
        r, x, charging = (column(branches, name)[:, 0] for name in ("r_pu", "x_pu", "b_pu"))
        series, ratio = 1 / (r + 1j * x), tap * np.exp(1j * np.radians(shift_deg))
        base = topology.network.base_mva
        at_from, at_to = (
            series
            + 0.5j * charging
            + (column(branches, f"{end}_mw") + 1j * column(branches, f"{end}_mvar"))[:, 0] / base
            for end in ("from_shunt", "to_shunt")
        )
        own = base * np.r_[at_from / tap**2, at_to]
        mutual = -base * np.r_[series / ratio.conj(), series / ratio]
        return cls(
            near=np.r_[topology.from_bus, topology.to_bus],
            far=np.r_[topology.to_bus, topology.from_bus],
            real=np.array([own.real, mutual.real, mutual.imag]),
            reactive=np.array([-own.imag, -mutual.imag, mutual.real]),
            limit_mva=np.tile(column(branches, "limit_mva", np.inf)[:, 0], 2),
        )

    @classmethod
    def behind_controls(cls, topology: Topology) -> BranchEnds:
        """Without the taps and shifts that are adjustable: a model puts a node of its own behind those."""
        branches = topology.network.branches
        tap = [branch.tap if branch.tap_min is None else 1.0 for branch in branches]
        shift = [branch.shift_deg if branch.shift_min_deg is None else 0.0 for branch in branches]
        return cls.of(topology, np.array(tap), np.array(shift))


class AcState:
    """`in_service` masks the branches by period. `suffix` ends the names of the blocks.

    Behind an adjustable tap or shift lies an inner voltage or angle, which the branch's flows then use.
    """

    def __init__(
        self,
        program: Program,
        topology: Topology,
        controls: dict[str, Control],
        voltage: BusesByPeriods[Variable],
        angle: BusesByPeriods[Variable],
        in_service: BranchesByPeriods[Flag],
        suffix: str = "",
    ) -> None:
        self.program, self.topology, self.controls, self._suffix = program, topology, controls, suffix
        self.voltage, self.angle, self._in_service = voltage, angle, np.vstack([in_service] * 2)
        self.ends = BranchEnds.behind_controls(topology)
        tap, shift, start = controls["tap"].columns, controls["shift_deg"].columns, topology.from_bus
        self.inner_voltage, rows = self._inner(
            "voltage", in_service & (tap != ABSENT), voltage[start], 0.0, 1.0
        )
        program.add_function(Product(), rows, [tap, self.inner_voltage], -np.ones((1, len(tap))))
        self.inner_angle, rows = self._inner(
            "angle", in_service & (shift != ABSENT), angle[start], -np.inf, 0.0
        )
        program.add_entries(rows, -1.0, self.inner_angle)
        program.add_entries(rows, -np.radians(1.0), shift)
        self.arguments = []
        for outer, inner in ((voltage, self.inner_voltage), (angle, self.inner_angle)):
            at_from, at_to = np.where(inner == ABSENT, outer[start], inner), outer[topology.to_bus]
            self.arguments += [np.vstack([at_from, at_to]), np.vstack([at_to, at_from])]

    def _inner(
        self,
        kind: str,
        where: BranchesByPeriods[Flag],
        outer: BranchesByPeriods[Variable],
        lower: float,
        start: float,
    ) -> tuple[BranchesByPeriods[Variable], BranchesByPeriods[Row]]:
        names, suffix = self.topology.branch_names, self._suffix
        inner = self.program.add_variables(
            f"inner_{kind}{suffix}", names, where=where, lower=lower, start=start
        )
        return inner, self.program.add_rows(
            f"transformed_{kind}{suffix}", names, [(1.0, outer)], where=where, lower=0.0, upper=0.0
        )

    def subtract_flows(self, real: BusesByPeriods[Row], reactive: BusesByPeriods[Row]) -> None:
        """Take from each bus's rows what its branches and shunts take."""
        program, ends, buses = self.program, self.ends, self.topology.network.buses
        rows = np.vstack([np.where(self._in_service, each[ends.near], ABSENT) for each in (real, reactive)])
        twice = [np.vstack([argument] * 2) for argument in self.arguments]
        program.add_function(Flow(), rows, twice, -np.hstack([ends.real, ends.reactive]))

        shunts = np.r_[-column(buses, "fixed_shunt_mw"), column(buses, "fixed_shunt_mvar")][:, 0]
        present = shunts != 0
        rows = np.vstack([real, reactive])[present]
        program.add_function(Square(), rows, [np.vstack([self.voltage] * 2)[present]], shunts[None, present])
        switched = self.controls["switched_mvar"].columns
        rows = np.where(switched == ABSENT, ABSENT, reactive)
        program.add_function(Product(squared=True), rows, [switched, self.voltage], np.ones((1, len(buses))))
        conductance = column(buses, "switched_mw_per_mvar")
        rows = np.where((switched == ABSENT) | (conductance == 0), ABSENT, real)
        program.add_function(Product(squared=True), rows, [switched, self.voltage], -conductance.T)

    def limit_flows(self, limit_mva: ByElement[MVA]) -> ElementsByPeriods[Row]:
        """(p^2 + q^2) / (2 limit) <= limit / 2 at each end, so that the row's dual is in $ per MVA."""
        ends, names = self.ends, self.topology.branch_names
        rows = self.program.add_rows(
            f"branch_limit{self._suffix}",
            [f"{name} ({end} end)" for end in ("from", "to") for name in names],
            where=np.isfinite(limit_mva[:, None]) & self._in_service,
            upper=limit_mva[:, None] / 2,
            scale=self.topology.network.base_mva,
        )
        data = np.vstack([ends.real, ends.reactive]) / np.sqrt(2 * limit_mva)
        self.program.add_function(ApparentSquared(), rows, self.arguments, data)
        return rows

    def nodes(self) -> AnyShape[Variable]:
        """The voltages, and below them the angles, of every bus and inner node in every period."""
        inner = (self.inner_voltage != ABSENT) | (self.inner_angle != ABSENT)
        at_from = (argument[: len(inner)][inner] for argument in self.arguments[::2])
        at_buses = (table[self.voltage != ABSENT] for table in (self.voltage, self.angle))
        return np.array([np.r_[pair] for pair in zip(at_buses, at_from, strict=True)])

    def flows(self, z: Point) -> tuple[ElementsByPeriods[MW], ElementsByPeriods[Mvar]]:
        """Into each end."""
        x = np.array([z[argument] for argument in self.arguments])
        return Flow().value(x, self.ends.real[..., None]), Flow().value(x, self.ends.reactive[..., None])

    def complete(self, z: Point) -> None:
        """Write into z the inner voltages and angles, which follow from the buses' and the controls."""
        start, tap, shift = self.topology.from_bus, self.controls["tap"], self.controls["shift_deg"]
        for columns, values in (
            (self.inner_voltage, values_at(z, self.voltage[start]) / tap.settings(z)),
            (self.inner_angle, values_at(z, self.angle[start]) - np.radians(shift.settings(z))),
        ):
            z[columns[columns != ABSENT]] = values[columns != ABSENT]
