"""All that the rest of a horizon needs to know of what has happened. It does not grow with time.

It counts hours and not periods, so the periods that follow may have other lengths than those before.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter

from acprice import tolerances
from acprice.case import Case, InitialState
from acprice.common.arrays import MW, ByPeriod, Hours, MWh, Number, UnitsByPeriods
from acprice.market.commitment.calendar import ROUNDING_H
from acprice.market.fleet import Fleet, real_fleet_of
from acprice.market.schedule import Schedule

EVENTS = ("start", "stop")
SAME_HOUR = 1e-6
_DIGITS_H = 7  # two cases add up different periods to the same hour


class Total(NamedTuple):
    """A participant's variable between two hours: the number of its events, or else its integral."""

    unit: str
    variable: str  # as in a term of a constraint
    product: str | None
    begin_h: float
    end_h: float


def edges_of(hours: Sequence[float]) -> ByPeriod[Hours]:
    """When each period begins, and then when the last ends."""
    return np.cumsum([0.0, *hours]).round(_DIGITS_H)


@dataclass(frozen=True)
class UnitPast:
    """Whether it may stop next can depend on the length of the next period, so `state` does not say."""

    state: InitialState | None
    stored_mwh: MWh[float]
    reserve_bars_stop: bool = False  # its output and reserve are above its shut-down limit
    is_above_minimum: bool = False


_UNITS = TypeAdapter(dict[str, UnitPast])


@dataclass(frozen=True)
class Past:
    """`totals` holds what has been done so far toward each limit that spans periods."""

    elapsed_h: float
    units: dict[str, UnitPast]
    totals: dict[Total, float]

    @classmethod
    def before(cls, case: Case, *others: Case) -> Past:
        """At the beginning. `others` have the same units, begin at the same time, and are resumed too."""
        units = {
            unit.name: UnitPast(unit.initial, unit.storage.initial_mwh if unit.storage else 0.0)
            for unit in case.units
        }
        return cls(0.0, units, {total: 0.0 for each in (case, *others) for total in _totals_of(each)})

    def to_plain(self) -> dict[str, Any]:
        """As JSON can hold it."""
        units = _UNITS.dump_python(self.units, mode="json")
        return {"elapsed_h": self.elapsed_h, "units": units, "totals": list(self.totals.items())}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Past:
        totals = {Total(*key): so_far for key, so_far in plain["totals"]}
        return cls(plain["elapsed_h"], _UNITS.validate_python(plain["units"]), totals)

    def after(self, window: Case, schedule: Schedule, kept: int) -> Past:
        """Once the first `kept` periods of a window that resumed from here have passed.

        The rest of its schedule only shows which start a trajectory leads to.
        """
        if not kept:
            return self
        passed = _Passed(real_fleet_of(window), schedule, kept)
        units = {unit.name: passed.unit(row, self.units[unit.name]) for row, unit in enumerate(window.units)}
        totals = {
            total: so_far + passed.toward(total, self.elapsed_h) for total, so_far in self.totals.items()
        }
        return Past(self.elapsed_h + passed.end_h, units, totals)


def _totals_of(case: Case) -> Iterator[Total]:
    edges = edges_of(case.hours).tolist()
    for unit in case.units:
        for variable, limits in (("start", unit.start_limits), ("p", unit.energy_windows)):
            for each in limits:
                yield Total(unit.name, variable, None, edges[each.first_period - 1], edges[each.last_period])
    for constraint in case.constraints:
        for row in () if constraint.each_period else constraint.spelled_out(case.periods):
            for term in row.terms:
                period = term.period or 0
                yield Total(term.unit, term.variable, term.product, edges[period - 1], edges[period])


def variables_of(fleet: Fleet, schedule: Schedule) -> dict[tuple[str, str], UnitsByPeriods[Number]]:
    """What the term of a constraint can count, by (variable, reserve product or "")."""
    on, switches = schedule.on, fleet.switches_in(schedule.on)
    own = {"on": on, "start": switches & on, "stop": switches & ~on}
    own |= {"p": schedule.p_mw, "q": 0.0 * on if schedule.q_mvar is None else schedule.q_mvar}
    held = zip(fleet.case.reserves, schedule.reserve_mw, strict=True)
    return {(name, ""): table for name, table in own.items()} | {("reserve", p.name): mw for p, mw in held}


class _Passed:
    """The first periods of a window."""

    def __init__(self, fleet: Fleet, schedule: Schedule, kept: int) -> None:
        self.fleet, self.schedule, self.last = fleet, schedule, kept - 1
        self.end_h = float(fleet.calendar.end[self.last])
        self.rounding_mw = tolerances.BINDS * fleet.case.scale.base_mva
        self.rows = {name: row for row, name in enumerate(fleet.names)}
        self.switches = fleet.switches_in(schedule.on)
        self.tables, products = variables_of(fleet, schedule), fleet.case.reserves
        upward = np.array([p.direction == "up" and p.uses_ramp and not p.is_reactive for p in products], bool)
        self.top_mw = schedule.p_mw + schedule.reserve_mw[upward].sum(axis=0)

    def toward(self, total: Total, elapsed_h: float) -> float:
        """`elapsed_h` is when the window began."""
        first_h, last_h = total.begin_h - elapsed_h, min(total.end_h - elapsed_h, self.end_h)
        if last_h <= max(first_h, 0.0) or total.unit not in self.rows:
            return 0.0
        values = self.tables[total.variable, total.product or ""][self.rows[total.unit]]
        begin, end = self.fleet.calendar.begin, self.fleet.calendar.end
        if total.variable in EVENTS:
            moment = begin + 10.0**-_DIGITS_H
            return float(values[(first_h <= moment) & (moment < last_h)].sum())
        return float(values @ np.maximum(np.minimum(end, last_h) - np.maximum(begin, first_h), 0.0))

    def unit(self, row: int, before: UnitPast) -> UnitPast:
        fleet, unit, last = self.fleet, self.fleet.units[row], self.last
        is_on, p_mw = bool(self.schedule.on[row, last]), float(self.schedule.p_mw[row, last])
        stored_mwh = max(float(self.schedule.stored_mwh[row, last]), 0.0)
        # A solver's rounding must not forbid the stop that it planned, or overfill a store.
        if unit.storage:
            stored_mwh = self._rounded_down(stored_mwh, float(np.max(unit.storage.capacity_mwh)))
        p_mw = self._rounded_down(p_mw, float(fleet.shutdown_limit[row, 0]))
        least, sign = float(fleet.trajectories.least[row, last]), float(fleet.trajectories.sign[row, 0])
        if unit.has_trajectories and is_on:
            p_mw = sign * self._rounded_down(sign * p_mw, least)
        for_h, stays_on_h = self._clocks(row, before.state)
        due_h = None if is_on or not p_mw else self._start_due_h(row, before.state)
        trajectory = "none" if is_on or not p_mw else "shutdown" if due_h is None else "startup"
        state = InitialState(
            on=is_on,
            for_h=for_h,
            p_mw=p_mw if is_on or p_mw else None,
            stays_on_h=stays_on_h,
            trajectory=trajectory if unit.has_trajectories else None,
            start_due_h=due_h,
        )
        beyond_limit = self.top_mw[row, last] - fleet.shutdown_ceiling[row, 0] > self.rounding_mw
        return UnitPast(state, stored_mwh, is_on and bool(beyond_limit), is_on and sign * p_mw > least)

    def _rounded_down(self, value: MW[float], limit: MW[float]) -> MW[float]:
        return limit if limit < value <= limit + self.rounding_mw else value

    def _clocks(self, row: int, before: InitialState | None) -> tuple[float | None, float | None]:
        """How long the unit has been on or off, and how long it must stay on if that does not follow."""
        if (changes := np.flatnonzero(self.switches[row, : self.last + 1])).size:
            return self.end_h - float(self.fleet.calendar.begin[changes[-1]]), None
        for_h, stays_on_h = (before.for_h, before.stays_on_h) if before else (None, None)
        if for_h is None and self.schedule.on[row, 0] and np.isfinite(self.fleet.max_up[row, 0]):
            # A run of unknown age is old enough to stop, and yet its maximum counts from the beginning.
            for_h, stays_on_h = 0.0, stays_on_h or 0.0
        return (
            None if for_h is None else for_h + self.end_h,
            None if stays_on_h is None else max(stays_on_h - self.end_h, 0.0),
        )

    def _start_due_h(self, row: int, before: InitialState | None) -> float | None:
        """Of a unit that is off, and has some power. None if that is falling."""
        if before and before.start_due_h and before.start_due_h > self.end_h + ROUNDING_H:
            return before.start_due_h - self.end_h
        for lead, mw in self.fleet.trajectories.climbs.items():
            if mw[row, self.last] and self.tables["start", ""][row, self.last + lead]:
                return float(self.fleet.calendar.end[self.last + lead]) - self.end_h
        return None
