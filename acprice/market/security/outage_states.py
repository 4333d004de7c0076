"""The AC network after each outage that a model holds: a state of its own, fed by the units' support."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from acprice import tolerances
from acprice.common.arrays import (
    BranchesByPeriods,
    ByState,
    ByVariable,
    Duals,
    ElementsByPeriods,
    Flag,
    Index,
    Listed,
    Number,
    Point,
    Row,
)
from acprice.market.fleet import Fleet
from acprice.market.products.reactive import ReactiveOutput
from acprice.market.schedule import OutageStates
from acprice.network import AcGrid
from acprice.network.ac_state import AcState
from acprice.program import ABSENT, Program, values_at
from acprice.program.functions import Product

_MOST_DEAR, _DEAR = 5, 0.1  # states in a period, and the share of its highest price that each must have


@dataclass(frozen=True, eq=False)
class _Outage:
    """The states of one outage that were added together. `places` are their columns among all states."""

    name: str
    network: AcState
    balance: ElementsByPeriods[Row]
    periods: Listed[Index]
    places: Listed[Index]


class HeldOutages:
    """A state is one outage in one period. Each table has a column per state, in the order of `hold`.

    After the outage each bus gives the network what it gave before, plus `loss_share` of its producers'
    output, plus its units' `support`: their change in reactive output. Controls and links hold. `balance`
    and the slacks have a row for MW at each bus, then for Mvar at each bus.
    """

    def __init__(self, program: Program, fleet: Fleet, reactive: ReactiveOutput, grid: AcGrid) -> None:
        self.program, self.fleet, self.reactive, self.grid = program, fleet, reactive, grid
        self.penalty = grid.topology.network.outage_shortfall_cost_per_mwh
        buses, units = len(fleet.case.bus_names), len(fleet.rows)
        self.lost, self.period, self.loss_share = np.empty((3, 0), int)
        self.voltage, self.angle = np.empty((2, buses, 0), int)
        self.balance, self.missing, self.surplus = np.empty((3, 2 * buses, 0), int)
        self.support = np.empty((units, 0), int)
        self._outages: list[_Outage] = []

    def __len__(self) -> int:
        return len(self.lost)

    @property
    def networks(self) -> Iterator[AcState]:
        return (outage.network for outage in self._outages)

    def places(self, lost: ByState[Index], period: ByState[Index]) -> ByState[Index]:
        """The column of each of these states, or ABSENT."""
        own = {
            key: place for place, key in enumerate(zip(self.lost.tolist(), self.period.tolist(), strict=True))
        }
        return np.array(
            [own.get(key, ABSENT) for key in zip(lost.tolist(), period.tolist(), strict=True)], int
        )

    def hold(self, lost: ByState[Index], period: ByState[Index]) -> None:
        """Add those of these states that are new, and whose branch can be lost then."""
        new = (self.places(lost, period) == ABSENT) & self.grid.topology.can_be_lost[lost, period]
        first = len(self)
        self.lost, self.period = (
            np.concatenate([self.lost, lost[new]]),
            np.concatenate([self.period, period[new]]),
        )
        for name in ("loss_share", "voltage", "angle", "balance", "missing", "surplus", "support"):
            table = getattr(self, name)
            setattr(self, name, np.concatenate([table, np.full((*table.shape[:-1], new.sum()), ABSENT)], -1))
        for branch in np.unique(lost[new]):
            self._add(int(branch), first + np.flatnonzero(lost[new] == branch))
        self.reactive.write_ratings(exact=True)

    def allow_shortfall(self, penalty: float) -> None:
        """At this cost per MWh or Mvarh, unless the case has its own."""
        if self.penalty is None:
            self.penalty = penalty
            for outage in self._outages:
                self._add_slack(outage)

    def _add(self, branch: int, places: Listed[Index]) -> None:
        program, fleet, grid, topology = self.program, self.fleet, self.grid, self.grid.topology
        name, periods, scale = topology.branch_names[branch], self.period[places], fleet.case.base_mva
        when, first = np.isin(np.arange(program.periods), periods), len(program.field("lower"))
        where = (topology.references == topology.references[topology.from_bus[branch]]) & when
        buses, (least, most) = fleet.case.bus_names, topology.emergency_voltages
        voltage = program.add_variables(
            f"voltage_after {name}", buses, where=where, lower=least, upper=most, start=1.0
        )
        angle = program.add_variables(
            f"angle_after {name}",
            buses,
            where=where,
            lower=-topology.angle_reach,
            upper=topology.angle_reach,
            start=grid.shifts.no_load_angle,
        )
        share = program.add_variables(f"loss_share {name}", ["system"], where=when, lower=-np.inf)
        span = fleet.reactive_span * where[fleet.bus]
        support = program.add_variables(
            f"support {name}",
            fleet.names,
            where=span > 0,
            lower=-2 * span,
            upper=2 * span,
            scale=scale,
            owner=fleet.rows,
        )
        self.reactive.limit(f"after {name}", support)

        is_paid = np.zeros(where.shape, bool)
        np.logical_or.at(is_paid, fleet.bus, span > 0)
        real, reactive = (
            program.add_rows(
                f"{kind}_balance_after {name}",
                buses,
                [(1.0, taken)],
                where=where,
                lower=0.0,
                upper=0.0,
                scale=scale,
                priced=priced,
            )
            for kind, taken, priced in zip(
                ("real", "reactive"), np.split(grid.taken, 2), (np.array(False), is_paid), strict=True
            )
        )
        program.add_entries(reactive[fleet.bus], 1.0, support)
        sharing = np.where(fleet.shares_losses, real[fleet.bus], ABSENT)
        arguments = [self.reactive.p, np.broadcast_to(share, sharing.shape)]
        program.add_function(Product(), sharing, arguments, np.ones((1, len(sharing))))
        in_service = where[topology.from_bus] & topology.in_service
        in_service[branch] = False
        network = AcState(
            program, topology, grid.shifts, grid.controls, voltage, angle, in_service, f"_after {name}"
        )
        network.subtract_flows(real, reactive)
        network.limit_flows(topology.emergency_limit_mva)

        program.set_columns(np.arange(first, len(program.field("lower"))), scenario=branch + 1)
        outage = _Outage(name, network, np.vstack([real, reactive]), periods, places)
        self._outages.append(outage)
        self.voltage[:, places], self.angle[:, places] = voltage[:, periods], angle[:, periods]
        self.loss_share[places], self.support[:, places] = share[0, periods], support[:, periods]
        self.balance[:, places] = outage.balance[:, periods]
        self._add_slack(outage)

    def _add_slack(self, outage: _Outage) -> None:
        if self.penalty is None:
            return
        case = self.fleet.case
        labels = [f"{kind} at {bus}" for kind in ("MW", "Mvar") for bus in case.bus_names]
        for kind, sign, table in (("missing", 1.0, self.missing), ("surplus", -1.0, self.surplus)):
            slack = self.program.add_variables(
                f"{kind}_after {outage.name}",
                labels,
                where=outage.balance != ABSENT,
                cost=self.penalty * np.array(case.hours),
                penalised=True,
                scale=case.base_mva,
            )
            self.program.add_entries(outage.balance, sign, slack)
            self.program.set_columns(slack, scenario=self.lost[outage.places[0]] + 1)
            table[:, outage.places] = slack[:, outage.periods]

    @property
    def support_rows(self) -> ElementsByPeriods[Row]:
        """By bus and state: the reactive balances."""
        return self.balance[len(self.voltage) :]

    def columns_of(self, place: int) -> ByVariable[Flag]:
        """The variables that belong to one state alone, but for its slack."""
        field = self.program.field
        return (
            (field("scenario") == self.lost[place] + 1)
            & (field("period") == self.period[place])
            & ~field("penalised")
        )

    def costly(self, duals: Duals) -> ByState[Flag]:
        """The states that have prices, by the duals of the cost."""
        return self._worth(duals) > tolerances.SHADOW_PRICE * self.program.problem().cost_scale

    def dearest(self, duals: Duals) -> BranchesByPeriods[Flag]:
        """The few costly states of each period that a lower bound should hold. Each more slows it much."""
        worth = self.masked().astype(float)
        worth[self.lost, self.period] = self._worth(duals) * self.costly(duals)
        rank = np.argsort(np.argsort(-worth, axis=0, kind="stable"), axis=0)
        return (rank < _MOST_DEAR) & (worth > _DEAR * worth.max(axis=0))

    def masked(self) -> BranchesByPeriods[Flag]:
        """All the states."""
        states = np.zeros(self.grid.topology.in_service.shape, bool)
        states[self.lost, self.period] = True
        return states

    def _worth(self, duals: Duals) -> ByState[Number]:
        return np.abs(values_at(duals, self.balance)).max(axis=0, initial=0.0) * self.fleet.case.base_mva

    def states(self, z: Point, places: Listed[Index] | None = None) -> OutageStates:
        """By default, all that z has variables for. Buses in other islands stay as they were."""
        kept = np.flatnonzero(self.loss_share < len(z)) if places is None else places
        period, grid = self.period[kept], self.grid
        voltage, angle = (
            z[np.where(after[:, kept] == ABSENT, before[:, period], after[:, kept])]
            for after, before in ((self.voltage, grid.voltage), (self.angle, grid.angle))
        )
        real, reactive = np.split(
            values_at(z, self.missing[:, kept]) - values_at(z, self.surplus[:, kept]), 2
        )
        return OutageStates(
            self.lost[kept], period, voltage, np.degrees(angle), z[self.loss_share[kept]],
            values_at(z, self.support[:, kept]), real, reactive,
        )  # fmt: skip

    def place(self, z: Point, states: OutageStates | None) -> None:
        """The inverse of `states`. A state that is not among them keeps its start."""
        start = self.program.field("start")
        for columns in (self.voltage, self.angle, self.loss_share, self.support):
            z[columns[columns != ABSENT]] = start[columns[columns != ABSENT]]
        if states is not None:
            at = self.places(states.branch, states.period)
            shortfall = np.vstack([states.shortfall_mw, states.shortfall_mvar])
            for table, values in (
                (self.voltage, states.vm_pu),
                (self.angle, np.radians(states.va_deg)),
                (self.loss_share, states.loss_share),
                (self.support, states.support_mvar),
                (self.missing, np.maximum(shortfall, 0.0)),
                (self.surplus, np.maximum(-shortfall, 0.0)),
            ):
                columns, given = table[..., at[at != ABSENT]], values[..., at != ABSENT]
                z[columns[columns != ABSENT]] = given[columns != ABSENT]
        for network in self.networks:
            network.complete(z)
        self._balance_jumpers(z)

    def _balance_jumpers(self, z: Point) -> None:
        """A state does not list its jumpers' flows. They are those that meet its equations."""
        if not (self._outages and self.grid.topology.is_jumper.any()):
            return
        problem = self.program.problem()
        columns = np.concatenate([network.jumpers.columns for network in self.networks])
        entries = problem.matrix[:, columns]
        rows = np.flatnonzero(np.diff(entries.indptr))
        entries, missing = entries[rows], (problem.row_lower - problem.activity(z))[rows]
        z[columns] += (
            spsolve(sparse.csc_matrix(entries.T @ entries), entries.T @ missing) if len(rows) else 0.0
        )
