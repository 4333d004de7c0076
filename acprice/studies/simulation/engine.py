"""The markets of each day, in their order."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from acprice.api import NetworkChoice
from acprice.case import Case, per_period
from acprice.common.arrays import Commitment
from acprice.market.commitment.calendar import ROUNDING_H
from acprice.studies.rolling.horizon import Horizon, rolled
from acprice.studies.rolling.past import SAME_HOUR, Past
from acprice.studies.rolling.resuming import resumed
from acprice.studies.simulation.cleared import DAY_AHEAD, REAL_TIME, RELIABILITY, Cleared, Market
from acprice.studies.simulation.clearing import Holds, Search, by_participant, cleared, penalty_in
from acprice.studies.simulation.giving_way import hours_held_on
from acprice.studies.simulation.outlook import Outlook
from acprice.studies.simulation.plan import Plan
from acprice.studies.simulation.real_time import RealTime
from acprice.studies.simulation.reasons import reasons_for, runs_in

log = logging.getLogger(__name__)

DAY_H = 24.0


@dataclass(frozen=True, eq=False)
class Engine:
    """Each case prices its shortages. `for_reliability` is the forecast, for the real-time network."""

    forecast: Case
    for_reliability: Case | None
    actual: Case
    day_ahead: NetworkChoice
    network: NetworkChoice
    end_h: float
    look_ahead_hours: float
    look_ahead_minutes: float
    fast_starts: bool
    search: Search

    @cached_property
    def _horizons(self) -> dict[Market, Horizon]:
        cases = {DAY_AHEAD: self.forecast, RELIABILITY: self.for_reliability}
        return {market: Horizon(case) for market, case in cases.items() if case}

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self.forecast, self.actual)

    @property
    def days(self) -> int:
        return int(np.ceil((self.end_h - SAME_HOUR) / DAY_H))

    def beginning(self) -> Past:
        return Past.before(self.actual, *(horizon.case for horizon in self._horizons.values()))

    def run(self, past: Past) -> Iterator[tuple[Cleared, Past | None]]:
        """Every cleared window from a midnight on. A day's last comes with the past that the day leaves."""
        plan = self._plan(past)
        while plan:
            yield plan.day_ahead, None
            if plan.reliability:
                yield plan.reliability, None
            log.info("Day %d: real time, on %s", plan.day_ahead.day, self.network, extra={"step": REAL_TIME})
            market = RealTime(
                self._outlook, plan, self.network, self.look_ahead_minutes / 60, self.fast_starts
            )
            intervals = self._outlook.horizon.stop_after(self.end_h)
            for interval, after in rolled(market.clear, past, plan.end_of_day_h):
                if after.elapsed_h < plan.end_of_day_h - SAME_HOUR:
                    yield interval, None
                if abs((hour := after.elapsed_h - plan.day_ahead.begin_h) - round(hour)) < SAME_HOUR:
                    count = interval.first_period + 1, intervals
                    log.info(
                        "Day %d: real time, to hour %d", interval.day, round(hour), extra={"count": count}
                    )
            past, plan = after, self._plan(after)
            yield _at_midnight(interval, plan), past

    def _plan(self, past: Past) -> Plan | None:
        if past.elapsed_h > self.end_h - SAME_HOUR:
            return None
        day_ahead = self._ahead(DAY_AHEAD, self.day_ahead, past, None)
        if self.for_reliability is None:
            return Plan(day_ahead, None)
        sold = day_ahead.schedule.on[: len(self.forecast.units)]
        return Plan(day_ahead, self._ahead(RELIABILITY, self.network, past, sold))

    def _ahead(self, market: Market, network: NetworkChoice, past: Past, held: Commitment | None) -> Cleared:
        horizon, day = self._horizons[market], round(past.elapsed_h / DAY_H) + 1
        log.info("Day %d: %s, on %s", day, market, network, extra={"step": market})
        end_h, first = min(day * DAY_H, self.end_h), horizon.period_at(past.elapsed_h)
        case = resumed(horizon, past, horizon.stop_after(end_h + self.look_ahead_hours))
        binding, units = horizon.stop_after(end_h) - first, len(case.units)
        if held is None:
            held = np.zeros((units, case.periods), bool)
        case, schedule, _, overruled = cleared(case, network, Holds(held, ~held), self.search)
        runs = runs_in(schedule.on[:units] & ~held) if market == RELIABILITY else []
        after = past.after(case, schedule, binding).units
        is_held = [hours_held_on(unit, after[unit.name].state) > ROUNDING_H for unit in case.units]
        must_run = per_period([unit.must_run for unit in case.units], case.periods, bool)
        goes_on = must_run[:, min(binding, case.periods - 1)] | is_held
        return Cleared(
            market,
            day,
            first,
            float(horizon.edges[first]),
            binding,
            case,
            schedule,
            {},
            by_participant(case, schedule.on[:units, binding - 1] & ~goes_on, False),
            penalty=penalty_in(case, schedule, binding),
            is_last=end_h > self.end_h - SAME_HOUR,
            reasons=reasons_for(case, schedule, [run for run in runs if run.first < binding]),
            overruled=tuple(overruled),
        )


def _at_midnight(interval: Cleared, plan: Plan | None) -> Cleared:
    """Which runs go on is for the next day's markets to say. They know of no later actual value."""
    if plan is None:
        return replace(interval, is_last=True)
    on, rest = interval.schedule.on[: len(plan.on), 0], len(interval.may_end) - len(plan.on)
    goes_on = on & plan.on[:, 0]
    stays_on_h = np.where(goes_on, np.minimum(plan.next_change_h(0), plan.end_of_day_h) - plan.edges[0], 0.0)
    return replace(
        interval, may_end=np.pad(on & ~goes_on, (0, rest)), stays_on_h=np.pad(stays_on_h, (0, rest))
    )
