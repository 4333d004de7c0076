"""Some outages in a convex relaxation. Every AC schedule that survives them is a point of it."""

from __future__ import annotations

from functools import partial

import numpy as np

from acprice.case import Network
from acprice.common.arrays import (
    BalancesByPeriods,
    BranchesByPeriods,
    BusesByPeriods,
    ByPeriod,
    Duals,
    ElementColumn,
    Flag,
    Price,
    Row,
    Share,
    UnitsByPeriods,
    Variable,
)
from acprice.market.fleet import Fleet
from acprice.market.products.reactive import ReactiveOutput
from acprice.network.controls import control_ranges
from acprice.network.relaxed_state import RelaxedFlows, RelaxedState
from acprice.network.soc import SocGrid
from acprice.network.topology import Topology, column
from acprice.program import ABSENT, values_at


class RelaxedOutages:
    """Each masked outage and period has a relaxed network of this `kind`. `columns` are the networks'.

    Units enter only by their greatest rise and fall in Mvar, and no limit depends on a period's load or
    offers. So a cut that is proven in one period holds in every other that has the same branches.
    """

    def __init__(
        self, reactive: ReactiveOutput, grid: SocGrid, states: BranchesByPeriods[Flag], kind: type[SocGrid]
    ) -> None:
        self.program, self.fleet, self.grid = reactive.program, reactive.fleet, grid
        self._variables = partial(self.program.add_variables, scale=grid.case.base_mva)
        self._rows = partial(self.program.add_rows, scale=grid.case.base_mva)
        self._labels = [f"{power} at {bus}" for power in ("MW", "Mvar") for bus in grid.case.bus_names]
        self._is_passive = _is_passive(grid.topology.network)
        self._shares = _greatest_shares(self.fleet, grid.topology, is_passive=self._is_passive)
        span = np.bincount(self.fleet.bus, self.fleet.reactive_span.max(axis=1), len(self._shares))
        self._span = span[:, None]
        self._support_limits: list[BalancesByPeriods[Row]] = []
        when = states.max(axis=0)
        self._rise, self._fall = self._add_room(reactive, when)

        first, intact = len(self.program.field("lower")), RelaxedFlows(grid)
        self._taken = self._add_taken(intact, when)
        for branch in np.flatnonzero(states.any(axis=1)).tolist():
            state = RelaxedState(kind, grid.case, branch)
            # A proof needs every variable bounded. So much slack would balance any voltages, with no share
            # of losses and nothing in the jumpers. No optimum has more.
            enough = intact.total_reach() + state.total_reach()
            self._add_state(state, branch, states[branch], enough)
        self.columns = np.arange(first, len(self.program.field("lower")))

    def support_prices(self, duals: Duals) -> BalancesByPeriods[Price]:
        """Over all outages: of the units' rise at each bus, and then of their fall."""
        up, down = np.split(values_at(duals, np.array(self._support_limits)), 2, axis=1)
        return np.vstack([np.maximum(up, 0.0).sum(axis=0), np.minimum(down, 0.0).sum(axis=0)])

    def _add_room(self, reactive: ReactiveOutput, when: ByPeriod[Flag]) -> list[UnitsByPeriods[Variable]]:
        fleet, span, rooms = self.fleet, self.fleet.reactive_span, []
        for name, lower, upper in (("rise", 0.0, span), ("fall", -span, 0.0)):
            room = self._variables(
                name, fleet.names, where=(span > 0) & when, lower=lower, upper=upper, owner=fleet.rows
            )
            reactive.limit(name, room)
            rooms.append(room)
        reactive.write_ratings(exact=True)
        return rooms

    def _add_taken(self, intact: RelaxedFlows, when: ByPeriod[Flag]) -> BalancesByPeriods[Variable]:
        """By the network from each bus, before any outage."""
        reach = intact.reach().max(axis=1, keepdims=True)
        taken = self._variables("taken", self._labels, where=when, lower=-reach, upper=reach)
        rows = self._rows("power_flow", self._labels, [(1.0, taken)], where=when, lower=0.0, upper=0.0)
        self.program.add_entries(*intact.entries(rows))
        self.grid.implied = np.append(self.grid.implied, taken[taken != ABSENT])
        return taken

    def _add_state(self, state: RelaxedState, branch: int, when: ByPeriod[Flag], enough: float) -> None:
        topology = self.grid.topology
        name = f"after {topology.branch_names[branch]}"
        island = (topology.references == topology.references[topology.from_bus[branch]]) & when
        balance = self._rows(
            f"balance {name}",
            self._labels,
            [(1.0, self._taken)],
            where=np.vstack([island] * 2),
            lower=0.0,
            upper=0.0,
        )
        state.join(self.grid, name, balance, 4 * enough + self._span.sum())
        real, reactive = np.split(balance, 2)
        self._add_support(name, reactive)
        penalty = topology.network.outage_shortfall_cost_per_mwh
        missing, surplus = (
            self._variables(
                f"{kind} {name}",
                self._labels,
                where=(balance != ABSENT) & (penalty is not None),
                upper=enough,
                cost=(penalty or 0.0) * self.fleet.calendar.hours,
                penalised=True,
            )
            for kind in ("missing", "surplus")
        )
        self.program.add_entries(balance, 1.0, missing)
        self.program.add_entries(balance, -1.0, surplus)
        self._share_losses(name, real, np.split(missing, 2)[0], enough)

    def _add_support(self, name: str, balance: BusesByPeriods[Row]) -> None:
        buses, where = self.grid.case.bus_names, (balance != ABSENT) & (self._span > 0)
        support = self._variables(f"support {name}", buses, where=where, lower=-self._span, upper=self._span)
        self.program.add_entries(balance, 1.0, support)
        up = self._rows(f"support_up {name}", buses, [(-1.0, support)], where=where, lower=0.0)
        down = self._rows(f"support_down {name}", buses, [(-1.0, support)], where=where, upper=0.0)
        self.program.add_entries(up[self.fleet.bus], 1.0, self._rise)
        self.program.add_entries(down[self.fleet.bus], 1.0, self._fall)
        self._support_limits.append(np.vstack([up, down]))

    def _share_losses(
        self, name: str, balance: BusesByPeriods[Row], missing: BusesByPeriods[Variable], enough: float
    ) -> None:
        """Producers give up the old losses and what is missing, and take on the new losses and any surplus.

        Their true shares of both would not be convex, so each bus may have up to its greatest share.
        """
        buses, island, shares = self.grid.case.bus_names, balance != ABSENT, self._shares
        where, most = island & (shares > 0), 2 * enough * shares
        change = self._variables(f"change {name}", buses, where=where, lower=-most, upper=most)
        self.program.add_entries(balance, 1.0, change)
        if not self._is_passive:
            return
        when, old_losses = island.any(axis=0), np.where(island, np.split(self._taken, 2)[0], ABSENT)
        given_up, taken_on = (
            self._variables(f"{kind} {name}", ["system"], where=when, upper=2 * enough)
            for kind in ("given_up", "taken_on")
        )
        for kind, terms in (
            ("given_up", [(-1.0, given_up), (1.0, old_losses), (1.0, missing)]),
            ("taken_on", [(-1.0, taken_on), (1.0, given_up), (1.0, change)]),
        ):
            self._rows(f"{kind} {name}", ["system"], terms, where=when, lower=0.0, upper=0.0)
        self._rows(f"least_change {name}", buses, [(1.0, change), (shares, given_up)], where=where, lower=0.0)
        self._rows(f"most_change {name}", buses, [(-1.0, change), (shares, taken_on)], where=where, lower=0.0)


def _is_passive(network: Network) -> bool:
    """Whether no branch or shunt can give real power, so that losses are never negative."""
    switched = control_ranges(network)["switched_mvar"]
    per_mvar = column(network.buses, "switched_mw_per_mvar")
    by_bus = column(network.buses, "fixed_shunt_mw") + np.minimum(
        per_mvar * switched.least, per_mvar * switched.most
    )
    by_branch = [column(network.branches, field) for field in ("r_pu", "from_shunt_mw", "to_shunt_mw")]
    return bool(np.vstack([by_bus, *by_branch]).min() >= 0)


def _greatest_shares(fleet: Fleet, topology: Topology, *, is_passive: bool) -> ElementColumn[Share]:
    """Of each bus in the output of its island's producers, in any period."""
    capacity, left = np.zeros(topology.references.shape), fleet.case.bus_loads()[0].copy()
    np.add.at(capacity, fleet.bus, fleet.p_max * fleet.shares_losses)
    np.subtract.at(left, fleet.bus, np.maximum(fleet.p_max, 0.0) * ~fleet.shares_losses)
    island, output = (topology.references, np.arange(fleet.case.periods)), np.zeros(left.shape)
    np.add.at(output, island, left)
    imports = sum(max(-link.p_min_mw, link.p_max_mw) for link in topology.network.links)
    least = np.maximum(output[island] - imports, capacity) if is_passive else capacity
    shares = np.divide(capacity, least, out=np.zeros(least.shape), where=capacity > 0)
    return shares.max(axis=1, keepdims=True)
