"""A window of a rolling market, and what each of its runs must earn in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from acprice.case import Case, Unit
from acprice.common.arrays import ByUnit, Dollars, Duals, Flag, Hours, Listed, Number, UnitsByPeriods
from acprice.market.commitment.runs import OFF, Runs
from acprice.market.fleet import real_fleet_of
from acprice.market.schedule import Schedule
from acprice.pricing.carry.claims import Claims


@dataclass(frozen=True, eq=False)
class Window:
    """Its first `binding` periods are paid, and the rest only look ahead. Rows are the participants."""

    case: Case
    schedule: Schedule
    binding: int
    may_end: ByUnit[Flag]  # its run may end with the binding periods, whatever the look-ahead says
    is_last: bool = False
    stays_on_h: ByUnit[Hours] | float = 0.0  # as committed, after the binding periods
    due_within_h: ByUnit[Hours] | float = np.inf  # after them: no later price of this market pays the run
    has_position: ByUnit[Flag] | bool = False  # an earlier market has bought its binding periods
    duals: Duals | None = None  # of its dispatch, if they are at hand


class WindowRuns:
    """The runs of units and bids, with their trajectories. Each list has an entry for each run.

    `inherited` says why a run from earlier windows is not covered, by unit. It is None in the first window.
    """

    def __init__(self, window: Window, inherited: dict[str, str] | None) -> None:
        case, schedule, last = window.case, window.schedule, window.binding - 1
        self.window, self.fleet = window, real_fleet_of(case)
        self._live = schedule.on | (schedule.p_mw != 0)
        self._live[case.first_imbalance :] = False
        runs = Runs(self._live, cyclic=False)
        self.unit, self._number, self._first = runs.unit, runs.number, runs.first
        self._is_binding = np.arange(case.periods) <= last
        was_live = (self.fleet.was_on | (self.fleet.trajectories.initial != 0))[:, 0]
        self.is_first = runs.first == 0
        self.began_earlier = self.is_first & was_live[self.unit]
        self.reaches_the_cut = runs.number[self.unit, last] == np.arange(len(self.unit))
        has_position = np.broadcast_to(window.has_position, len(self._live))
        self.is_paid_here = (runs.first <= last) & ~has_position[self.unit]
        self.why_uncovered = [self._why_uncovered(run, inherited) for run in range(len(self.unit))]
        self.is_covered = np.array([not reason for reason in self.why_uncovered], bool)

        ends_all = window.is_last and window.binding == case.periods
        self.is_whole_horizon = inherited is None and ends_all and not has_position.any()
        is_cut = (self.began_earlier & (inherited is not None)) | (self.reaches_the_cut & (not ends_all))
        self.is_inside = self.is_paid_here & ~is_cut
        self._ahead = self._planned_periods()
        self.later_h = self._later_hours()[self.unit] * self.reaches_the_cut
        # A stop falls in the period after the run, unless a trajectory makes that a period of the run.
        stops = self.fleet.on_before(schedule.on) & ~self._live & self._is_binding
        stop_follows = self.total(self.fleet.calendar.earlier(stops, -1, False))
        self.cost = self.total(schedule.unit_cost) + stop_follows * self.fleet.shutdown_cost[self.unit, 0]
        will_stop = schedule.on[self.unit, last] & self.reaches_the_cut & (not window.is_last)
        self.stop_cost = will_stop * self.fleet.shutdown_cost[self.unit, 0]

    def total(self, table: UnitsByPeriods[Number]) -> Listed[Number]:
        """Over each run's binding periods."""
        counted = self._live & self._is_binding
        return np.bincount(self._number[counted], table[counted], len(self.unit))

    def due(self, earned: Listed[Dollars], lmp_revenue: UnitsByPeriods[Dollars]) -> Listed[Dollars]:
        """The revenue that each run needs in the binding periods, if it has `earned` so much before."""
        fleet, unit, later_h = self.fleet, self.unit, self.later_h
        hours, p_mw = fleet.calendar.hours, self.window.schedule.p_mw
        whole, at_lmps = self.cost + self.stop_cost - earned, self.total(lmp_revenue)

        hourly_profit = lmp_revenue / hours - fleet.hourly_cost(p_mw)
        seen_h = self._ahead * hours
        seen_h[~self._ahead.any(axis=1), self.window.binding - 1] = 1.0
        expected = np.average(hourly_profit, axis=1, weights=seen_h)[unit] * later_h
        # Later hours bear a share of the loss only for what is sure to be sold in them.
        is_condenser = ((fleet.p_min == 0) & (fleet.p_max == 0)).all(axis=1, keepdims=True)
        now = self.total(np.where(is_condenser, 1.0, p_mw) * hours)
        least = np.where(is_condenser, 1.0, fleet.p_min[:, self.window.binding - 1 :]).min(axis=1)
        sure = least[unit] * later_h
        share = np.divide(now, now + sure, out=np.ones(len(unit)), where=sure > 0)
        spread = np.minimum(whole, at_lmps + share * (whole - at_lmps - expected))
        idling = np.maximum(fleet.hourly_cost(0 * p_mw)[unit, -1], 0.0) * later_h
        due = np.where(sure > 0, spread, whole + idling)
        # What a store has charged, it may yet sell.
        return np.where(fleet.has_storage[unit, 0] & (later_h > 0), np.minimum(due, at_lmps), due)

    def claims(self, due: Listed[Dollars], claimed: Listed[Flag]) -> Claims:
        """Only runs that lie inside the binding periods stay free to be relaxed."""
        run = np.where(np.append(claimed, False)[self._number] & self._is_binding, self._number, OFF)
        dollars = np.zeros(run.shape)
        dollars[self.unit, self._first] = due * claimed
        return Claims(run, dollars, self.window.schedule.on & ~np.append(self.is_inside, False)[self._number])

    def _planned_periods(self) -> UnitsByPeriods[Flag]:
        """Those of the look-ahead in which the run at the cut goes on, up to its stop."""
        at_cut = self._number[:, [self.window.binding - 1]]
        same = self._live & (self._number == at_cut) & ~self._is_binding
        on_later = np.logical_or.accumulate((same & self.window.schedule.on)[:, ::-1], axis=1)[:, ::-1]
        return same & on_later

    def _later_hours(self) -> ByUnit[Hours]:
        window, fleet, calendar = self.window, self.fleet, self.fleet.calendar
        on = window.schedule.on
        starts = fleet.switches_in(on) & on & self._is_binding
        started_h = np.where(starts, calendar.begin, -fleet.state_h).max(axis=1)
        young_h = fleet.min_up[:, 0] + started_h - calendar.end[window.binding - 1]
        bound_h = np.where(on[:, window.binding - 1], np.maximum(young_h, window.stays_on_h), 0.0)
        planned_h = np.minimum(np.maximum(self._ahead @ calendar.hours, bound_h), window.due_within_h)
        return np.where(window.may_end | window.is_last, 0.0, planned_h)

    def _why_uncovered(self, run: int, inherited: dict[str, str] | None) -> str:
        fleet, row = self.fleet, self.unit[run]
        if reason := _never_covered(fleet.units[row]):
            return reason
        if (fleet.must_run[row] & (self._number[row] == run)).any():
            return "it must run"
        if not self.began_earlier[run]:
            return ""
        if inherited is not None:
            return inherited.get(fleet.names[row], "")
        bound = fleet.held_on_by_its_past[row].any() or fleet.trajectories.under_way[row].any()
        if bound or fleet.shutdown_cost[row, 0] > 0:
            return "its run began before the first period, and was not free to stop there at no cost"
        return ""


def _never_covered(unit: Unit) -> str:
    if unit.storage:
        return "it is a store"
    if unit.can_consume:
        return "it consumes power"
    if any(window.calls_for_output for window in unit.energy_windows):
        return "an energy window calls for output"
    return ""
