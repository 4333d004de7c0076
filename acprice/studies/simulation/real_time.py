"""One day's real-time intervals, each with its look-ahead."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from acprice.api import NetworkChoice
from acprice.case import Case, Unit
from acprice.common.arrays import ByUnit, Commitment, Flag, Hours, Index, Listed
from acprice.studies.rolling.past import SAME_HOUR, Past
from acprice.studies.simulation.cleared import REAL_TIME, Cleared, Overruled
from acprice.studies.simulation.clearing import Holds, by_participant, cleared, dispatched, penalty_in
from acprice.studies.simulation.outlook import Outlook
from acprice.studies.simulation.plan import FollowingThePlan, Plan
from acprice.studies.simulation.reasons import reasons_for, runs_in
from acprice.studies.simulation.retiming import Overlap, changed


@dataclass
class RealTime:
    """A stop is decided one interval ahead, so that a run's last price needs no later actual value."""

    outlook: Outlook
    plan: Plan
    network: NetworkChoice
    look_ahead_h: float
    fast_starts: bool
    last: Cleared | None = None

    def clear(self, past: Past) -> Cleared:
        plan, edges = self.plan, self.outlook.horizon.edges
        now = self.outlook.horizon.period_at(past.elapsed_h)
        firsts, stop = self._periods(now)
        periods = plan.periods_at(edges[firsts])
        units, planned = self.outlook.horizon.case.units, plan.on[:, periods]
        was_on = np.array([bool((state := past.units[unit.name].state) and state.on) for unit in units])
        promised = self._promised(was_on, planned[:, 0])
        holds = self._holds(planned, was_on, promised, plan.next_change_h(int(periods[0])) - edges[now])
        case = self._window(past, firsts, stop, holds.wanted & ~holds.free)
        case = self._with_descents(case, int(periods[-1]), edges[stop])
        case, schedule, duals, overruled = cleared(case, self.network, holds, dispatched)

        on = schedule.on[: len(units)]
        next_period = min(int(plan.periods_at(edges[[now + 1]])[0]), plan.case.periods - 1)
        goes_on = on[:, 0] & (on[:, 1] if case.periods > 1 else plan.on[:, next_period])
        stop_h = np.minimum(plan.next_change_h(next_period), plan.end_of_day_h)
        stays_on_h = np.where(goes_on & plan.on[:, next_period], stop_h - edges[now + 1], 0.0)
        added = [run for run in runs_in(on & ~planned) if run.first == 0 and not self._was_added(run.row)]
        overruled += [
            Overruled(units[row].name, "it is committed, and cannot be on")
            for row in np.flatnonzero(planned[:, 0] & ~on[:, 0])
            if not np.ravel(case.units[row].cannot_run)[0]
        ]
        self.last = Cleared(
            REAL_TIME,
            plan.day_ahead.day,
            now,
            float(edges[now]),
            1,
            case,
            schedule,
            {
                units[row].name: plan.maker(row, periods[0]) or REAL_TIME
                for row in np.flatnonzero(on[:, 0]).tolist()
            },
            by_participant(case, on[:, 0] & ~goes_on, False),
            tripped=frozenset(units[row].name for row in np.flatnonzero(promised & ~on[:, 0])),
            penalty=penalty_in(case, schedule, 1),
            stays_on_h=np.pad(stays_on_h, (0, len(case.participants) - len(units))),
            reasons=reasons_for(case, schedule, added),
            overruled=tuple(overruled),
            duals=duals,
        )
        return self.last

    def _was_added(self, row: int) -> bool:
        return bool(self.last and self.last.committed_by.get(self.plan.case.units[row].name) == REAL_TIME)

    def _periods(self, now: int) -> tuple[Listed[Index], int]:
        """The interval with which each period of the window begins, and that at which it stops.

        The look-ahead has the forecast's own periods, as that knows nothing finer.
        """
        horizon = self.outlook.horizon
        units, edges = horizon.case.units, horizon.edges
        climbs_h = [_climb_h(unit) for unit in self.plan.case.units if unit.has_trajectories]
        end_h = min(edges[now + 1] + max([self.look_ahead_h, *climbs_h]), self.plan.edges[-1])
        stop = max(horizon.stop_after(end_h), now + 1)
        intervals = np.arange(now, stop)
        # A trajectory depends on the length of its periods, and a longest run may end in any interval.
        if climbs_h or any(unit.max_up_h for unit in units):
            return intervals, stop
        limits: list[Any] = [limit for unit in units for limit in (*unit.energy_windows, *unit.start_limits)]
        breaks = [
            now + 1,
            *(each.first_period - 1 for each in limits),
            *(each.last_period for each in limits),
        ]
        is_new = np.diff(self.outlook.forecast_period[intervals], prepend=-1) > 0
        return intervals[is_new | np.isin(intervals, breaks)], stop

    def _window(self, past: Past, firsts: Listed[Index], stop: int, held_on: Commitment) -> Case:
        horizon, now = self.outlook.horizon, int(firsts[0])
        fine = horizon.case.hours[now:stop]
        case = self.outlook.seen_at(firsts, tuple(np.add.reduceat(fine, firsts - now).tolist()))
        cut = FollowingThePlan(horizon.case, now, stop, past, horizon, self.plan, case.hours, held_on)
        overlap = Overlap(fine, case.hours)
        names = set(case.row_names["units"]) if case.constraints else set()
        return changed(
            case,
            start_time=case.start_time
            and case.start_time + timedelta(seconds=round(3600 * horizon.edges[now])),
            units=tuple(
                cut.carrying_on(overlap.with_limits_moved(cut.with_limits_inside(u))) for u in case.units
            ),
            constraints=tuple(overlap.constraints(list(cut.constraints_inside(names)))),
            go3=None,
        )

    def _with_descents(self, case: Case, period: int, end_h: float) -> Case:
        """A unit that is to stop after the window must end it where it can still get down in time."""
        units, left_h = list(case.units), self.plan.next_change_h(period) - end_h
        left_h[~self.plan.on[:, period]] = np.inf
        for row, unit in enumerate(units):
            if unit.max_up_h and unit.initial and unit.initial.on:
                until_h = unit.max_up_h - (unit.initial.for_h or 0.0) - sum(case.hours)
                left_h[row] = min(left_h[row], until_h if until_h > -SAME_HOUR else np.inf)
        for row in np.flatnonzero(np.isfinite(left_h)).tolist():
            units[row] = _descending(units[row], max(float(left_h[row]), 0.0), case.hours)
        return changed(case, units=tuple(units))

    def _promised(self, was_on: ByUnit[Flag], planned: ByUnit[Flag]) -> ByUnit[Flag]:
        """The units whose run was said to go on into this interval."""
        return was_on & (planned if self.last is None else ~self.last.may_end[: len(was_on)])

    def _holds(
        self,
        planned: Commitment,
        was_on: ByUnit[Flag],
        promised: ByUnit[Flag],
        change_in_h: ByUnit[Hours],
    ) -> Holds:
        units = self.outlook.horizon.case.units
        is_fast = np.array([unit.fast_start and self.fast_starts for unit in units])
        min_down_h = np.array([unit.min_down_h for unit in units])
        # It would not have rested for long enough by its next planned start.
        bridges = was_on & ~planned[:, 0] & (change_in_h < min_down_h - SAME_HOUR)
        stays = promised & ~planned[:, 0] | bridges
        unplanned = np.logical_and.accumulate(~planned, axis=1)
        wanted = planned | (stays[:, None] & unplanned & (is_fast | bridges)[:, None])
        wanted[:, 0] |= promised
        free = is_fast[:, None] & ~planned & ~(bridges[:, None] & unplanned)
        free[:, 0] &= ~promised
        return Holds(wanted, free)


def _climb_h(unit: Unit) -> float:
    """How long its start-up trajectory lasts."""
    least = np.max(np.minimum(np.abs(unit.p_min_mw), np.abs(unit.p_max_mw)))
    return float(least / unit.startup_ramp_mw_per_h) if unit.startup_ramp_mw_per_h else 0.0


def _descending(unit: Unit, left_h: float, hours: tuple[float, ...]) -> Unit:
    """With its output capped in the window's last period, though not below what it can reach by then."""
    sign = -1.0 if unit.has_trajectories and unit.only_consumes else 1.0
    near, far = ("p_min_mw", "p_max_mw") if sign > 0 else ("p_max_mw", "p_min_mw")
    least, most = (sign * np.broadcast_to(getattr(unit, key), len(hours)) for key in (near, far))
    at_stop = least[-1] if unit.has_trajectories else unit.shutdown_limit_mw
    ramp = unit.ramp_down_mw_per_h if sign > 0 else unit.ramp_up_mw_per_h
    if at_stop is None or (ramp is None and left_h > SAME_HOUR):
        return unit
    before = sign * unit.initial.p_mw if unit.initial and unit.initial.p_mw is not None else -np.inf
    reachable = -np.inf if ramp is None else before - ramp * sum(hours)
    cap = max(at_stop + (ramp or 0.0) * left_h, reachable, least[-1])
    if cap >= most[-1]:
        return unit
    return unit.model_copy(update={far: tuple((sign * np.append(most[:-1], cap)).tolist())})
