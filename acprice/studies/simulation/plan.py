"""What the day-ahead market and the reliability step have decided, as real time must follow it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from acprice.case import Case, Unit, per_period
from acprice.case.unit import EnergyWindow, StartLimit
from acprice.common.arrays import Array, ByPeriod, ByUnit, Commitment, Hours, Index, Listed, MWh
from acprice.market.fleet import real_fleet_of
from acprice.market.schedule import Schedule
from acprice.studies.rolling.past import EVENTS, SAME_HOUR, edges_of, variables_of
from acprice.studies.rolling.resuming import Resumption
from acprice.studies.simulation.cleared import DAY_AHEAD, RELIABILITY, Cleared, Market


@dataclass(frozen=True, eq=False)
class Plan:
    day_ahead: Cleared
    reliability: Cleared | None

    @property
    def case(self) -> Case:
        return (self.reliability or self.day_ahead).case

    @property
    def schedule(self) -> Schedule:
        return (self.reliability or self.day_ahead).schedule

    @property
    def end_of_day_h(self) -> float:
        return float(self.edges[self.day_ahead.binding])

    @cached_property
    def edges(self) -> ByPeriod[Hours]:
        return self.day_ahead.begin_h + edges_of(self.case.hours)

    @property
    def on(self) -> Commitment:
        """Of the case's units."""
        return self.schedule.on[: len(self.case.units)]

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.case.row_names["units"])}

    @cached_property
    def variables(self) -> dict[tuple[str, str], Array]:
        return variables_of(real_fleet_of(self.case), self.schedule)

    def periods_at(self, hours: Array) -> Listed[Index]:
        """After its end, that is the number of its periods."""
        return np.searchsorted(self.edges, hours + SAME_HOUR) - 1

    def maker(self, row: int, period: int) -> Market | None:
        if self.day_ahead.schedule.on[row, period]:
            return DAY_AHEAD
        return RELIABILITY if self.on[row, period] else None

    def next_change_h(self, period: int) -> ByUnit[Hours]:
        """When each unit first leaves the state that it has in this period. Infinite if it does not."""
        differs = self.on[:, period:] != self.on[:, [period]]
        return np.where(differs.any(axis=1), self.edges[period + differs.argmax(axis=1)], np.inf)


@dataclass
class FollowingThePlan(Resumption):
    """A window that leaves for later what the plan will then need, of each store and of each limit."""

    plan: Plan
    hours: tuple[float, ...]  # of the window's own periods
    held_on: Commitment  # in those

    def later(self, unit: str, variable: str, product: str | None, periods: slice) -> Array:
        ends, plan = super().later(unit, variable, product, periods).copy(), self.plan
        if unit not in plan.rows or (variable == "q" and plan.schedule.q_mvar is None):
            return ends
        begins = self.horizon.edges[:-1][periods]
        own = plan.periods_at(begins)
        covered = np.flatnonzero(own < plan.case.periods)
        planned = plan.variables[variable, product or ""][plan.rows[unit], own[covered]]
        if variable in EVENTS:
            planned = planned & (begins[covered] < plan.edges[own[covered]] + SAME_HOUR)
        ends[:, covered] = planned
        return ends

    def _left_of(self, unit: Unit, limit: StartLimit | EnergyWindow) -> dict[str, Any]:
        changes = super()._left_of(unit, limit)
        if isinstance(limit, EnergyWindow) and self.start + 1 == self.stop < limit.last_period:
            changes["violation_cost_per_mwh"] = None  # or each interval would be charged for the same miss
        return changes

    def final_levels(self, unit: Unit) -> dict[str, Any]:
        own, plan = super().final_levels(unit), self.plan
        if not own:
            return own
        row = plan.rows[unit.name]
        before = plan.case.units[row].storage
        assert before is not None and unit.storage is not None
        levels = [before.initial_mwh, *plan.schedule.stored_mwh[row]]
        planned = float(np.interp(self.horizon.edges[self.stop], plan.edges, levels))
        most = min(
            np.ravel(unit.storage.capacity_mwh)[-1],
            np.inf if own["final_max_mwh"] is None else own["final_max_mwh"],
        )
        aim = min(planned, float(most), self._fullest(unit, row))
        return own | {"final_min_mwh": max(aim, own["final_min_mwh"] or 0.0) or None}

    def _fullest(self, unit: Unit, row: int) -> MWh[float]:
        """No schedule of the window leaves more in the store. Its inflow may fall short of the plan's."""
        store, before = unit.storage, self.past.units[unit.name]
        assert store is not None
        series = [unit.p_min_mw, store.inflow_mw, store.capacity_mwh, unit.cannot_run]
        level, output = before.stored_mwh, before.state.p_mw if before.state and before.state.on else None
        for hours, is_held, (least, inflow, capacity, is_out) in zip(
            self.hours, self.held_on[row], per_period(series, len(self.hours)).T, strict=True
        ):
            if is_held and not is_out:
                if output is not None and unit.ramp_down_mw_per_h is not None:
                    least = max(least, output - unit.ramp_down_mw_per_h * hours)
                output = least
            else:
                output, least = None, min(least, 0.0)
            drain = least * store.charge_efficiency if least < 0 else least / store.discharge_efficiency
            level = min(level * (1 - store.loss_per_h) ** hours + hours * (inflow - drain), capacity)
        return float(level)
