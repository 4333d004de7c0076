"""A network through the horizon: what is in service in each period, and its ratings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from acprice.case import Case, per_period
from acprice.case.circuit import energised_buses, jumpers, rated_by_current
from acprice.case.fields import name_key
from acprice.common.arrays import (
    MVA,
    BranchesByPeriods,
    BusesByPeriods,
    ByBranch,
    ByElement,
    ByPeriod,
    ElementColumn,
    ElementsByPeriods,
    Flag,
    Index,
    Listed,
    Number,
    PerUnit,
)
from acprice.common.memo import for_the_last_records
from acprice.formats.messages import some
from acprice.network.layout import Layout


def column(records: Sequence[Any], field: str, default: float = np.nan) -> ElementColumn[Number]:
    """One field of some records as a column, ready to broadcast over periods."""
    values = np.array(list(map(attrgetter(field), records)), float).reshape(-1, 1)  # None becomes NaN
    return np.where(np.isnan(values), default, values)


class Topology(Layout):
    """As a layout, it is the network as built, with every branch closed. `layouts` has those of the periods.

    A branch is `in_service` while it is available and its buses are energised.
    """

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.branch_names = [branch.name for branch in self.network.branches]
        self.link_names = [link.name for link in self.network.links]
        self.is_energised = energised_buses(case)
        unavailable = per_period([each.unavailable for each in self.network.branches], case.periods, bool)
        self.in_service: BranchesByPeriods[Flag] = self.is_energised[self.from_bus] & ~unavailable

    @cached_property
    def layouts(self) -> list[Layout]:
        """By period. Periods with the same branches in service share one."""
        first = first_alike(self.in_service).tolist()
        distinct = {t: Layout(self.case, self.in_service[:, t]) for t in set(first)}
        return [distinct[t] for t in first]

    def by_period(self, of_layout: Callable[[Layout], ByElement[Number]]) -> ElementsByPeriods[Number]:
        """Each layout is asked once."""
        answers = {layout: of_layout(layout) for layout in dict.fromkeys(self.layouts)}
        return np.stack([answers[layout] for layout in self.layouts], axis=-1)

    @cached_property
    def references(self) -> BusesByPeriods[Index]:
        """The reference bus of each bus's island. A dead bus is its own."""
        return self.by_period(lambda layout: layout.reference_of)

    @cached_property
    def angle_reach(self) -> BusesByPeriods[Number]:
        """How far an angle may lie from 0."""
        return np.where(self.by_period(lambda layout: layout.is_reference), 0.0, np.inf)

    @cached_property
    def first_period_alike(self) -> ByPeriod[Index]:
        """The first one in which the network can carry just the same flows."""
        return first_alike(
            np.vstack([self.is_energised, self.in_service, self.limit_mva, self.emergency_limit_mva])
        )

    def of_live_buses(self, field: str) -> BusesByPeriods[Number]:
        """0 while a bus is dead."""
        return np.where(self.is_energised, column(self.network.buses, field), 0.0)

    def described(self, row: int) -> str:
        """A branch, for a message."""
        branch = self.network.branches[row]
        return f"{branch.name} (bus {branch.from_bus} to bus {branch.to_bus})"

    def when(self, layout: Layout) -> str:
        """The end of a message about one layout."""
        out = [self.branch_names[row] for row in np.flatnonzero(~layout.is_closed)]
        period = self.layouts.index(layout) + 1
        return f" (period {period}, with {some(sorted(out, key=name_key))} out of service)" if out else ""

    @cached_property
    def impedance(self) -> ByBranch[PerUnit]:
        """Complex."""
        return np.array([complex(branch.r_pu, branch.x_pu) for branch in self.network.branches], complex)

    @cached_property
    def is_jumper(self) -> ByBranch[Flag]:
        """On AC: whether it has no impedance."""
        return jumpers(self.network, self.impedance)

    @cached_property
    def limits_current(self) -> ElementsByPeriods[Flag]:
        """At all from ends, then at all to ends."""
        return np.vstack([rated_by_current(self.network)[:, None] & self.in_service] * 2)

    @cached_property
    def _listed_outages(self) -> tuple[set[int], set[int]]:
        """Those that leave the network as built in one piece, and those that do not."""
        listed, serves = set(self.network.outages), np.flatnonzero(self.in_service.any(axis=1))
        rows = {row for row in serves.tolist() if self.branch_names[row] in listed}
        islanding = rows & self.bridges if rows else set()
        return rows - islanding, islanding

    @property
    def outages(self) -> Listed[Index]:
        """The branches whose loss is enforced, in the periods in which they `can_be_lost`."""
        return np.array(sorted(self._listed_outages[0]), int)

    @cached_property
    def can_be_lost(self) -> BranchesByPeriods[Flag]:
        """Where a branch is in service, and the period's network stays in one piece without it."""
        rows = np.arange(len(self.branch_names))
        return self.in_service & self.by_period(lambda layout: ~np.isin(rows, list(layout.bridges)))

    @property
    def notes(self) -> tuple[str, ...]:
        """On what a model of this network leaves out."""
        notes = [
            f"the outage of branch {self.branch_names[row]!r} is islanding, and is not enforced"
            for row in sorted(self._listed_outages[1])
        ]
        for row in self.outages.tolist():
            if (splits := self.in_service[row] & ~self.can_be_lost[row]).any():
                notes.append(
                    f"the outage of branch {self.branch_names[row]!r} is islanding while others are out, "
                    f"and is not enforced then (in {splits.sum()} of {len(splits)} periods)"
                )
        dead = [
            bus.name + (f" (in {is_dead.sum()} of {len(is_dead)} periods)" if not is_dead.all() else "")
            for bus, is_dead in zip(self.network.buses, ~self.is_energised, strict=True)
            if is_dead.any()
        ]
        if dead:
            notes.append(
                "dead buses, which no unit or load is joined to, are left out with their branches and "
                f"shunts, and their prices mean nothing: {some(sorted(dead, key=name_key))}"
            )
        return tuple(notes)

    @cached_property
    def limit_mva(self) -> BranchesByPeriods[MVA]:
        """Infinite where there is none, and while a branch is out of service."""
        return self._ratings("limit_mva", np.inf)

    @cached_property
    def emergency_limit_mva(self) -> BranchesByPeriods[MVA]:
        return self._ratings("emergency_limit_mva", self.limit_mva)

    def _ratings(self, field: str, otherwise: BranchesByPeriods[MVA] | float) -> BranchesByPeriods[MVA]:
        stated = (getattr(branch, field) for branch in self.network.branches)
        table = per_period([np.nan if each is None else each for each in stated], self.case.periods)
        return np.where(self.in_service & ~np.isnan(table), table, otherwise)

    @cached_property
    def emergency_voltages(self) -> tuple[ElementColumn[PerUnit], ElementColumn[PerUnit]]:
        return _or_normal(self.network.buses, "v_min_pu"), _or_normal(self.network.buses, "v_max_pu")


@for_the_last_records
def topology_of(case: Case) -> Topology:
    """A topology never changes, so all who need a case's share one."""
    return Topology(case)


def first_alike(table: ElementsByPeriods[Number]) -> ByPeriod[Index]:
    """For each period, the first one that has the same column."""
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(own.tobytes(), period) for period, own in enumerate(table.T)])


def _or_normal(records: Sequence[Any], limit: str) -> ElementColumn[Number]:
    emergency = column(records, f"emergency_{limit}")
    return np.where(np.isnan(emergency), column(records, limit, np.inf), emergency)
