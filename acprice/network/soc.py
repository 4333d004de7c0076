"""Jabr's second-order-cone relaxation of the AC network. Every AC operating point is a point of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from acprice.case import Case
from acprice.common.arrays import (
    MVA,
    ArgumentsByElements,
    BusesByPeriods,
    ByBranch,
    ByElement,
    ElementsByPeriods,
    Index,
    Listed,
    Number,
    PerUnit,
    Point,
    Row,
    Variable,
)
from acprice.network.ac_state import BranchEnds, fixed_ratios
from acprice.network.controls import control_ranges
from acprice.network.envelopes import Products, Ratios
from acprice.network.grid import AngleGrid
from acprice.network.jumpers import JumperFlows
from acprice.network.relaxed_penalties import RelaxedPenalties
from acprice.network.topology import column
from acprice.program import Program
from acprice.program.cones import Cones, Expression


class SocGrid(AngleGrid):
    """Flows are linear in each bus's v^2, and in v w cos and v w sin of each pair of joined buses.

    `cones` go beside the program's rows, and imply the bounds of the `implied` columns. Behind each
    adjustable tap or shift is a node of its own, after the buses, and steps are relaxed. It has no outages.
    Each voltage is turned back by its angle at no load, so that all lie near 1, where the cones are accurate.
    A bus that is dead for a while keeps a voltage, on which nothing depends: at 0 its cones have no inside.
    """

    reactive_balance: BusesByPeriods[Row]

    def __init__(self, program: Program, case: Case) -> None:
        super().__init__(program, case, 0.0)
        program.fix(self.angle, 0.0)  # the relaxation has no angles
        self.ratios: list[Ratios] = []
        topology, (near, far) = self.topology, np.split(self._add_nodes(), 2)
        self._limit_mva, self._in_service = (
            np.vstack([each] * 2) for each in (topology.limit_mva, topology.in_service)
        )
        self._ends = ends = self._ends_at_merged_nodes(near, far)
        pairs, self._pair = np.unique(np.sort([ends.near, ends.far], axis=0), axis=1, return_inverse=True)
        (self._first, self._second), self._pair = pairs, self._pair.ravel()
        self._labels = [f"{self._nodes[i]} to {self._nodes[j]}" for i, j in pairs.T]
        reach = self._most[self._first] * self._most[self._second]
        self.cos, self.sin = (
            program.add_variables(name, self._labels, lower=-reach, upper=reach) for name in ("cos", "sin")
        )
        self.products = Products(self.square, self._first, self._second, self.cos, self.sin)
        self._forward = ends.near < ends.far

        self._add_reactive_balance()
        square = self.square[: len(case.bus_names)]
        program.add_entries(self.real_balance, -topology.of_live_buses("fixed_shunt_mw"), square)
        program.add_entries(self.reactive_balance, topology.of_live_buses("fixed_shunt_mvar"), square)
        self._add_switched_shunts(square)
        self.jumpers = self._add_jumpers(near, far)
        self.implied = np.concatenate([self.cos.ravel(), self.sin.ravel(), self.jumpers.columns])
        by_end = self.jumpers.connect(self.real_balance, self.reactive_balance)
        for rows, data in zip(by_end, (ends.real, ends.reactive), strict=True):
            for coefficient, columns in self._flow(ends, -data, np.arange(len(ends.near))):
                program.add_entries(rows, coefficient * self._in_service, columns)
        self._limit_pair_angles()
        self.penalties = RelaxedPenalties(self, self.reactive_balance, self._greatest_loadings(ends))
        self.cones = [self._products(ends), *self._flow_limits(ends, np.concatenate([near, far]))]

    def _add_nodes(self) -> ByElement[Index]:
        """Their squared voltages. Returns the node at each from end, and then at each to end."""
        topology, ranges = self.topology, control_ranges(self.topology.network)
        buses, tap = topology.network.buses, ranges["tap"]
        self._behind = behind = np.flatnonzero(tap.adjustable | ranges["shift_deg"].adjustable)
        low, high = (np.where(tap.adjustable, end, 1.0)[behind] for end in (tap.least, tap.most))
        outer, inner = topology.from_bus[behind], len(buses) + np.arange(len(behind))
        is_ever_live = topology.is_energised.any(axis=1, keepdims=True)
        least, most = (column(buses, limit) * is_ever_live for limit in ("v_min_pu", "v_max_pu"))
        self._least, self._most = (
            np.vstack([least, least[outer] / high]),
            np.vstack([most, most[outer] / low]),
        )
        names = [topology.branch_names[row] for row in behind]
        self._nodes = [*self.case.bus_names, *(f"within {name}" for name in names)]
        self.square = self.program.add_variables(
            "voltage_squared", self._nodes, lower=self._least**2, upper=self._most**2
        )
        self.ratios.append(Ratios("tap", behind, 2, self.square[outer], self.square[inner], 1.0))
        self.ratios[-1].limit(self.program, names, low, high)
        start = topology.from_bus.copy()
        start[behind] = inner
        in_phase_with = np.where(ranges["shift_deg"].adjustable[behind, 0], topology.to_bus[behind], outer)
        as_built = self.shifts.no_load_angle_of(topology)[:, None]
        self._no_load_angle = np.vstack([as_built, as_built[in_phase_with]])
        return np.concatenate([start, topology.to_bus])

    def _ends_at_merged_nodes(self, near: ByBranch[Index], far: ByBranch[Index]) -> BranchEnds:
        """Of the nodes that jumpers always join, one stands for all. Each has `size` times its voltage."""
        import networkx as nx

        (tap, shift_deg), angle = fixed_ratios(self.topology), self._no_load_angle[:, 0]
        merged, size, graph = np.arange(len(angle)), np.ones(len(angle)), nx.Graph()
        for row in np.flatnonzero(self.topology.is_jumper & self.topology.in_service.all(axis=1)):
            graph.add_edge(near[row], far[row], row=row)
        for known, node in nx.dfs_edges(graph):
            way = 1 if node == near[row := graph[known][node]["row"]] else -1
            merged[node], size[node] = merged[known], size[known] * tap[row] ** way
            angle[node] += np.angle(
                np.exp(1j * (angle[known] + way * np.radians(shift_deg[row]) - angle[node]))
            )
        turned_deg, power = np.degrees(angle[near] - angle[far]), np.tile(size[far] ** 2, 2)
        ends = BranchEnds.of(self.topology, tap * size[far] / size[near], shift_deg - turned_deg)
        here, there = np.concatenate([near, far]), np.concatenate([far, near])
        self._is_merged = merged != np.arange(len(merged))
        self._size_at_end = size[here, None]
        return BranchEnds(merged[here], merged[there], power * ends.real, power * ends.reactive)

    def _add_jumpers(self, near: ByBranch[Index], far: ByBranch[Index]) -> JumperFlows:
        """A branch whose two ends are merged has a pair of one node."""
        program, topology = self.program, self.topology
        jumpers = JumperFlows(program, topology, topology.in_service)
        own, tap = jumpers.branches, fixed_ratios(topology)[0]
        terms: Expression = [(1.0, self.square[near[own]]), (-(tap[own, None] ** 2), self.square[far[own]])]
        program.add_rows("jumper_voltage", jumpers.names, terms, where=jumpers.joins, lower=0.0, upper=0.0)
        is_one = self._first == self._second
        terms = [(1.0, self.cos), (-1.0, self.square[self._first])]
        program.add_rows("merged_pair", self._labels, terms, where=is_one[:, None], lower=0.0, upper=0.0)
        program.fix(self.sin[is_one], 0.0)
        return jumpers

    def _add_switched_shunts(self, square: BusesByPeriods[Variable]) -> None:
        shunt, base = control_ranges(self.topology.network)["switched_mvar"], self.case.base_mva
        self._switching = rows = np.flatnonzero(shunt.adjustable)
        names, least, most = [shunt.labels[row] for row in rows], shunt.least[rows], shunt.most[rows]
        reach = 2 * np.maximum(most, -least) * self._most[rows] ** 2
        self._switched = self.program.add_variables(
            "switched_q", names, lower=-reach, upper=reach, scale=base
        )
        self.program.add_entries(
            self.reactive_balance[rows], self.topology.is_energised[rows], self._switched
        )
        conductance = self.topology.of_live_buses("switched_mw_per_mvar")[rows]
        self.program.add_entries(self.real_balance[rows], -conductance, self._switched)
        self.ratios.append(Ratios("switched_mvar", rows, 1, self._switched, square[rows], base))
        self.ratios[-1].limit(self.program, names, least, most)

    def _flow(self, ends: BranchEnds, data: ArgumentsByElements[Number], chosen: Listed[Index]) -> Expression:
        own, cos, sin = data[:, chosen, None]
        pair, sign = self._pair[chosen], np.where(self._forward[chosen, None], 1.0, -1.0)
        return [(own, self.square[ends.near[chosen]]), (cos, self.cos[pair]), (sign * sin, self.sin[pair])]

    def _products(self, ends: BranchEnds) -> Cones:
        """cos^2 + sin^2 <= v^2 w^2, which the AC network meets with equality.

        Written so, both sides are about 1 and the losses are in their last digits. This is the same cone as
        v^2 (v^2 + w^2 - 2 cos) >= (v^2 - cos)^2 + sin^2, with both sides times the admittance.
        """
        twice = np.bincount(
            self._pair, np.hypot(*ends.real[1:]) * self._in_service.any(axis=1), len(self._first)
        )
        self.admittance = admittance = twice / (2 * self.case.base_mva)
        live = np.flatnonzero((admittance > 0) & (self._first != self._second))
        v, w, cos = self.square[self._first[live]], self.square[self._second[live]], self.cos[live]
        k = np.sqrt(admittance)[live, None]
        drop = [(k**2, v), (k**2, w), (-2 * k**2, cos)]
        return Cones.of(
            [[*drop, (1.0, v)], [*drop, (-1.0, v)], [(2 * k, v), (-2 * k, cos)], [(2 * k, self.sin[live])]]
        )

    def _greatest_loadings(self, ends: BranchEnds) -> ByElement[MVA]:
        """At each end, by its power or its current, whatever the voltages."""
        near, far = self._most[ends.near, 0], self._most[ends.far, 0]
        current = np.hypot(ends.real[0], ends.reactive[0]) * near + np.hypot(*ends.real[1:]) * far
        return current * np.maximum(near, 1.0)

    def _flow_limits(self, ends: BranchEnds, node: ByElement[Index]) -> Iterator[Cones]:
        """In a period without a limit, a flow is no share of it, and its cone says nothing."""
        is_limited, jumpers = np.isfinite(self._limit_mva).any(axis=1), self.jumpers
        by_current = np.flatnonzero(is_limited & self.topology.limits_current.any(axis=1))
        by_power = np.setdiff1d(np.flatnonzero(is_limited), np.concatenate([jumpers.ends, by_current]))

        def shares_at(limited: Listed[Index]) -> list[Expression]:
            flows = (self._flow(ends, data, limited) for data in (ends.real, ends.reactive))
            return [[(mva / self._limit_mva[limited], columns) for mva, columns in flow] for flow in flows]

        yield Cones.of([self.penalties.overload_share(by_power), *shares_at(by_power)], radius=1.0)
        if len(by_current):  # the share is at most v, and so at most (v^2 + 1) / 2
            overload = self.penalties.overload_share(by_current, self._most[node[by_current]])
            yield Cones.of(
                [[(0.5, self.square[node[by_current]]), *overload], *shares_at(by_current)], radius=0.5
            )
        limit = self._limit_mva[jumpers.ends]
        if (own := np.isfinite(limit)).any() and not self.penalties.allows_overloads:
            yield Cones.of([[], *([(1 / limit[own], power[own])] for power in jumpers.power)], radius=1.0)

    def _limit_pair_angles(self) -> None:
        branches, angle = self.topology.network.branches, self._no_load_angle
        turned = angle[self.topology.from_bus] - angle[self.topology.to_bus]
        low, high = (limit - turned for limit in self.shifts.angle_limits())
        low[self._behind], high[self._behind] = -np.inf, np.inf  # those limits are between other nodes
        forward, pair = self._forward[: len(branches), None], self._pair[: len(branches)]
        least, most = np.full(self.cos.shape, -np.inf), np.full(self.cos.shape, np.inf)
        np.maximum.at(least, pair, np.where(forward, low, -high))
        np.minimum.at(most, pair, np.where(forward, high, -low))
        self.products.limit(
            self.program, self._labels, np.array([least, most]), np.array([self._least, self._most])
        )

    def place(self, z: Point, state: Mapping[str, Any]) -> None:
        super().place(z, {**state, "va_deg": 0.0})
        voltage = self._node_voltages(state)
        product = voltage[self._first] * voltage[self._second].conj()
        z[self.square], z[self.cos], z[self.sin] = np.abs(voltage) ** 2, product.real, product.imag
        self.jumpers.place(z, state)
        self.penalties.place(z, state)
        if len(self._switching):
            z[self._switched] = state["switched_mvar"][self._switching] * z[self.square[self._switching]]

    def _node_voltages(self, state: Mapping[str, Any]) -> ElementsByPeriods[PerUnit]:
        """Complex."""
        size = np.where(self.topology.is_energised, state["vm_pu"], self._most[: len(self.case.bus_names)])
        voltage, ranges = (
            size * np.exp(1j * np.radians(state["va_deg"])),
            control_ranges(self.topology.network),
        )
        tap, shift = (
            np.where(ranges[field].adjustable, unit if state[field] is None else state[field], unit)[
                self._behind
            ]
            for field, unit in (("tap", 1.0), ("shift_deg", 0.0))
        )
        inner = voltage[self.topology.from_bus[self._behind]] / (tap * np.exp(1j * np.radians(shift)))
        return np.vstack([voltage, inner]) * np.exp(-1j * self._no_load_angle)
