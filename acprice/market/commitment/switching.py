"""The three binaries of each unit and period (on, start, stop), minimum times and start costs."""

from __future__ import annotations

import numpy as np

from acprice.case import Unit
from acprice.case.fields import Flags
from acprice.common.arrays import (
    AnyShape,
    Commitment,
    Dollars,
    Flag,
    Hours,
    Listed,
    Number,
    UnitColumn,
    UnitsByPeriods,
    Variable,
)
from acprice.market.commitment.calendar import ROUNDING_H
from acprice.market.commitment.trajectory_rows import TrajectoryRows
from acprice.market.commitment.windows import limit_starts
from acprice.market.fleet import Fleet
from acprice.program import ABSENT, Program


def warm_start_refund(unit: Unit, off_h: AnyShape[Hours], no_warm_start: Flags = False) -> AnyShape[Dollars]:
    """How much less than a cold start it costs to start after these times off."""
    costs = np.array([unit.start_cost, *(start.cost for start in unit.cold_starts)])
    rank = np.searchsorted([start.after_h for start in unit.cold_starts], off_h + ROUNDING_H)
    rank = np.where(np.logical_and(no_warm_start, rank > 0), -1, rank)
    return (costs[-1] - costs[rank]) * (off_h + ROUNDING_H >= unit.early_start_h)


def remembered_periods(fleet: Fleet) -> int:
    """After so many periods in one state, no minimum time or start cost depends on when that began."""
    until_cold = [unit.cold_starts[-1].after_h for unit in fleet.units if unit.cold_starts]
    times = np.concatenate([fleet.min_up[:, 0], fleet.min_down[:, 0], until_cold])
    return len(fleet.calendar.lags_within(times))


class Switching:
    """Minimum times are Rajan and Takriti's rows. Starts and stops are integral once `on` is."""

    def __init__(self, program: Program, fleet: Fleet) -> None:
        self.program, self.fleet = program, fleet
        calendar, names = fleet.calendar, fleet.names
        self.on = program.add_variables(
            "on",
            names,
            lower=fleet.held_on,
            upper=~fleet.held_off,
            cost=fleet.fixed_cost * calendar.hours,
            integer=True,
            owner=fleet.rows,
        )
        self.changes = changes = fleet.switches & fleet.follows
        self.start, self.stop = (
            program.add_variables(name, names, where=changes, upper=1.0, cost=cost, owner=fleet.rows)
            for name, cost in (("start", fleet.coldest_start_cost), ("stop", fleet.shutdown_cost))
        )
        was_on = fleet.was_on & (calendar.begin == 0)
        self.transition = program.add_rows(
            "transition",
            names,
            [(1.0, self.on), (-1.0, calendar.earlier(self.on)), (-1.0, self.start), (1.0, self.stop)],
            where=changes,
            lower=was_on,
            upper=was_on,
        )
        recent_starts, recent_stops = (
            self._recent(self.start, fleet.min_up),
            self._recent(self.stop, fleet.min_down),
        )
        program.add_rows("min_up", names, [*recent_starts, (-1.0, self.on)], where=changes, upper=0.0)
        program.add_rows("min_down", names, [*recent_stops, (1.0, self.on)], where=changes, upper=1.0)
        self._limit_runs()
        self._discount_warm_starts()
        limit_starts(program, fleet, self.start)
        self.trajectories = TrajectoryRows(program, fleet, self.on, self.start, self.stop)
        self.live = self.trajectories.live

    def _recent(
        self, events: UnitsByPeriods[Variable], duration: UnitColumn[Hours]
    ) -> list[tuple[UnitsByPeriods[Flag], UnitsByPeriods[Variable]]]:
        """Terms that sum the events of this period and of those that began less than `duration` ago."""
        calendar = self.fleet.calendar
        return [
            ((calendar.since(lag) < duration - ROUNDING_H) | (lag == 0), calendar.earlier(events, lag))
            for lag in calendar.lags_within(duration)
        ]

    def _limit_runs(self) -> None:
        """A unit that is on started recently enough, unless its first run may still last."""
        fleet, calendar = self.fleet, self.fleet.calendar
        longest = fleet.max_up + ROUNDING_H
        run_so_far = np.where(fleet.was_on & np.isfinite(fleet.state_h), fleet.state_h, 0.0)
        first_run_fits = (run_so_far + calendar.end <= longest) & (not calendar.cyclic)
        starts = [
            (-1.0 * (calendar.since(lag) + calendar.hours <= longest), calendar.earlier(self.start, lag))
            for lag in calendar.lags_within(fleet.max_up)
        ]
        where = np.isfinite(longest) & ~first_run_fits
        self.program.add_rows("max_up", fleet.names, [(1.0, self.on), *starts], where=where, upper=0.0)

    def _discount_warm_starts(self) -> None:
        """Every start is charged as cold, and refunded in part if it is matched to a recent stop.

        This is the matching formulation of Knueven, Ostrowski and Watson. Lag 0 stands for the stop
        before the horizon.
        """
        program, fleet, calendar = self.program, self.fleet, self.fleet.calendar
        warm_h = [unit.cold_starts[-1].after_h for unit in fleet.units if unit.cold_starts]
        since = np.array([calendar.since(lag) for lag in calendar.lags_within(np.array(warm_h))])
        owners, lags, refunds = [np.empty(0, int)], [np.empty(0, int)], [np.empty((0, calendar.periods))]
        for row, unit in enumerate(fleet.units):
            if not unit.cold_starts:
                continue
            since[0] = fleet.state_h[row] + calendar.begin if fleet.was_off[row] else np.inf
            refund = warm_start_refund(unit, since, unit.no_warm_start) * (
                since >= unit.min_down_h - ROUNDING_H
            )
            useful = np.flatnonzero(refund.any(axis=1))
            owners.append(np.full(len(useful), row))
            lags.append(useful)
            refunds.append(refund[useful])
        owner, lag, refund = np.concatenate(owners), np.concatenate(lags)[:, None], np.concatenate(refunds)
        stopped_in = (np.arange(calendar.periods) - lag) % calendar.periods
        possible = (refund > 0) & self.changes[owner] & self.changes[owner[:, None], stopped_in]
        labels = [
            f"{fleet.names[row]} after {periods}" for row, periods in zip(owner, lag[:, 0], strict=True)
        ]
        self.warm_start = program.add_variables(
            "warm_start", labels, where=possible, upper=1.0, cost=-refund, owner=owner
        )
        self._match_owner, self._match_lag = owner, lag

        matched = np.isin(fleet.rows, owner)[:, None] & self.changes
        starts = program.add_rows(
            "start_matched", fleet.names, [(-1.0, self.start)], where=matched, upper=0.0
        )
        stops = program.add_rows("stop_matched", fleet.names, [(-1.0, self.stop)], where=matched, upper=0.0)
        has_first = np.isin(fleet.rows, owner[lag[:, 0] == 0])[:, None]
        first = program.add_rows(
            "first_stop_matched", fleet.names, where=has_first, upper=1.0, per_period=False
        )
        program.add_entries(starts[owner], 1.0, self.warm_start)
        program.add_entries(
            np.where(lag == 0, first[owner], stops[owner[:, None], stopped_in]), 1.0, self.warm_start
        )
        self._charge_early_starts(matched)

    def _charge_early_starts(self, matched: UnitsByPeriods[Flag]) -> None:
        """A start soon after a stop gets no refund, not even by being matched to an older stop."""
        program, fleet, calendar = self.program, self.fleet, self.fleet.calendar
        early_h = np.array([[unit.early_start_h] for unit in fleet.units])
        for lag in calendar.lags_within(early_h)[1:]:
            is_early = matched & (calendar.since(lag) < early_h - ROUNDING_H)
            stopped = [(1.0, calendar.earlier(self.stop, lag))]
            rows = program.add_rows(f"early_start {lag}", fleet.names, stopped, where=is_early, upper=1.0)
            program.add_entries(rows[self._match_owner], 1.0, self.warm_start)

    def implied(self, on: Commitment) -> tuple[Listed[Variable], Listed[Number]]:
        """All of this block's columns, and their values under a commitment."""
        fleet, calendar = self.fleet, self.fleet.calendar
        on = on.astype(bool)
        before = fleet.on_before(on)
        start, stop = on & ~before, ~on & before
        # The periods off before each, or 0 if the unit has not been on, counting its initial state.
        laps = np.tile(on, 2) if calendar.cyclic else on
        was_on = np.column_stack([fleet.was_on, laps[:, :-1]])
        periods = np.arange(was_on.shape[1])
        rest_began = np.maximum.accumulate(np.where(was_on, periods, -1), axis=1)
        lag = np.where(rest_began < 0, 0, periods - rest_began)[:, -calendar.periods :]
        warm = start[self._match_owner] & (lag[self._match_owner] == self._match_lag)
        off_output, live = self.trajectories.at(on)
        own_live = np.where(self.live == self.on, ABSENT, self.live)
        blocks = self.on, self.start, self.stop, self.warm_start, self.trajectories.off_output, own_live
        columns = np.concatenate([block.ravel() for block in blocks])
        values = np.concatenate([block.ravel() for block in (on, start, stop, warm, off_output, live)])
        return columns[columns != ABSENT], values[columns != ABSENT].astype(float)

    def allow_only(self, most: Commitment) -> None:
        """Relax the commitment to [0, most], apart from what holds a unit on."""
        fleet = self.fleet
        self.program.set_columns(self.on, lower=fleet.held_on, upper=most)
        # The rows imply these bounds, but an interior-point solver would have to find that out.
        self.program.set_columns(self.start[most == 0], upper=0.0)
        self.program.set_columns(self.stop[fleet.on_before(most) == 0], upper=0.0)
