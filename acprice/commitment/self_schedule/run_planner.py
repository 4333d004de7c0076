"""The most profitable runs of all units at once, by dynamic programming over starts and stops."""

from __future__ import annotations

import numpy as np

from acprice.case import per_period
from acprice.common.arrays import ByUnit, Commitment, Dollars, Flag, Index, Listed, UnitsByPeriods
from acprice.market.commitment.calendar import ROUNDING_H
from acprice.market.commitment.switching import remembered_periods
from acprice.market.fleet import Fleet


class RunPlanner:
    """For some rows of a fleet on a straight horizon. It knows minimum times and start and stop costs.

    `held_on` and `may_start` are by unit of the whole fleet and period.
    """

    def __init__(
        self,
        fleet: Fleet,
        rows: Listed[Index],
        held_on: UnitsByPeriods[Flag],
        may_start: UnitsByPeriods[Flag],
    ) -> None:
        self.calendar, self.memory = fleet.calendar, remembered_periods(fleet)
        self.held_on, self.may_start = held_on[rows], may_start[rows]
        self.min_up, self.min_down = fleet.min_up[rows] - ROUNDING_H, fleet.min_down[rows] - ROUNDING_H
        self.stop_cost, self.was_on = fleet.shutdown_cost[rows, 0], fleet.was_on[rows, 0]
        self.was_off = fleet.was_off[rows, 0]
        self.idle_before = np.where(self.was_off, fleet.state_h[rows, 0], np.where(self.was_on, 0.0, np.inf))
        units = [fleet.units[row] for row in rows]
        self.hot_cost = np.array([unit.start_cost for unit in units])[:, None]
        self.early_h = np.array([unit.early_start_h for unit in units])[:, None] - ROUNDING_H
        self.no_warm_start = per_period([unit.no_warm_start for unit in units], fleet.case.periods) > 0
        depth = max((len(unit.cold_starts) for unit in units), default=0)
        self.cold_after, self.cold_cost = np.zeros((2, depth, len(units), 1))
        for row, unit in enumerate(units):
            for rank, start in enumerate(unit.cold_starts):
                self.cold_after[rank, row], self.cold_cost[rank, row] = start.after_h - ROUNDING_H, start.cost

    def plan(
        self,
        within: UnitsByPeriods[Dollars],
        first: UnitsByPeriods[Dollars],
        last: UnitsByPeriods[Dollars],
        only: UnitsByPeriods[Dollars],
    ) -> tuple[Commitment, ByUnit[Dollars]]:
        """The commitment and its profit, given what a period earns by its place in a run."""
        count, periods = within.shape
        units, begin, end = np.arange(count), self.calendar.begin, self.calendar.end
        # The best profit so far of being on, or off, ever since each earlier period. The oldest period that
        # is remembered stands for those before it too, and `began` says for which.
        profits = np.full((2, count, periods + 1), -np.inf)
        began = np.broadcast_to(np.arange(periods + 1), profits.shape).copy()
        running, idle = profits
        idle[:, 0] = -self.stop_cost * self.was_on
        stopped_in, started_in = np.zeros((2, count, periods + 1), int)
        for t in range(periods):
            if oldest := max(t - self.memory, 0):
                is_better = profits[..., oldest - 1] >= profits[..., oldest]
                for table in (profits, began):
                    np.copyto(table[..., oldest], table[..., oldest - 1], where=is_better)
            starts = self._starts(idle, oldest, t)
            stopped_in[:, t] = began[1, units, oldest + starts.argmax(axis=1)]
            entry = starts.max(axis=1)
            if t == 0:
                entry = np.where(self.was_off, entry, 0.0)
            long_enough = end[t] - begin[oldest : t + 1] >= self.min_up
            long_enough[:, 0] |= ~self.was_off  # what holds a first run on is in `held_on`
            stops = np.column_stack([running[:, oldest:t] + last[:, t, None], entry + only[:, t]])
            stops[~long_enough] = -np.inf
            started_in[:, t + 1] = began[0, units, oldest + stops.argmax(axis=1)]
            running[:, oldest:t] += within[:, t, None]
            running[:, t] = entry + first[:, t]
            idle[self.held_on[:, t], oldest : t + 1] = -np.inf
            idle[:, t + 1] = stops.max(axis=1) - self.stop_cost

        running, idle = profits[..., oldest:periods]
        is_on = running.max(axis=1) > idle.max(axis=1)
        place = oldest + np.where(is_on, running.argmax(axis=1), idle.argmax(axis=1))
        since = began[np.where(is_on, 0, 1), units, place]
        on = np.empty((count, periods), bool)
        for t in reversed(range(periods)):
            on[:, t], changes = is_on, since == t
            since = np.where(changes, np.where(is_on, stopped_in[:, t], started_in[:, t]), since)
            is_on = is_on ^ changes
        return on, np.maximum(running.max(axis=1), idle.max(axis=1))

    def _starts(self, idle: UnitsByPeriods[Dollars], oldest: int, t: int) -> UnitsByPeriods[Dollars]:
        """The profit up to a start in period t, by the period from `oldest` on in which the rest began."""
        earlier = slice(oldest, max(t, 1))
        off_h = np.tile(self.calendar.begin[t] - self.calendar.begin[earlier], (len(idle), 1))
        if oldest == 0:
            off_h[:, 0] += self.idle_before
        cost = self.hot_cost
        for after, colder in zip(self.cold_after, self.cold_cost, strict=True):
            due = np.where(self.no_warm_start[:, [t]], self.cold_after[0], after)
            cost = np.maximum(cost, colder * ((off_h >= due) | (off_h < self.early_h)))
        return np.where(
            (off_h >= self.min_down) & self.may_start[:, t, None], idle[:, earlier] - cost, -np.inf
        )
