"""The participants of a case as arrays: a row for each, and a column per period or one for all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from operator import attrgetter

import numpy as np

from acprice.case import Case, InitialState, Unit, per_period
from acprice.common.arrays import (
    MW,
    Commitment,
    DollarsPerHour,
    Flag,
    Mvar,
    Number,
    UnitColumn,
    UnitsByPeriods,
)
from acprice.common.memo import for_the_last_records
from acprice.market.commitment.calendar import ROUNDING_H, Calendar
from acprice.market.commitment.trajectories import Trajectories
from acprice.market.operation.blocks import block_curves
from acprice.market.operation.curves import Curves, Points
from acprice.market.products.capability import Capability
from acprice.market.products.reserve_offers import ReserveOffers
from acprice.network.topology import column


class Fleet:
    """A limit that a unit lacks is infinite."""

    def __init__(self, case: Case, *, reactive: bool) -> None:
        self.case, self.reactive = case, reactive
        self.units = units = case.participants
        self.calendar = Calendar(case.hours, case.cyclic)
        self.names = [unit.name for unit in units]
        self.rows = np.arange(len(units))
        self.bus = np.array(case.participant_buses)
        least, most = self._series("p_min_mw"), self._series("p_max_mw")
        # Crossed limits meet at the one nearer to 0. The unit is off, and that one caps a trajectory.
        self.p_min, self.p_max = np.where(most < least, np.clip(0.0, most, least), [least, most])
        self.capability = Capability(units, self.p_min, self.p_max, reactive=reactive)
        self.q_min, self.q_max = self.capability.q_min, self.capability.q_max
        self.trajectories = Trajectories(units, self.calendar, self.p_min, self.p_max)
        followed = self.trajectories.followed  # their ramps have rows of their own
        self.ramp_up, self.ramp_down = (
            np.where(followed, np.inf, column(units, key, np.inf)) * self.calendar.hours
            for key in ("ramp_up_mw_per_h", "ramp_down_mw_per_h")
        )
        # The range of any output, that of trajectories included.
        self.p_least = np.where(followed, np.minimum(self.p_min, 0.0), self.p_min)
        self.p_most = np.where(followed, np.maximum(self.p_max, 0.0), self.p_max)
        self.startup_limit = column(units, "startup_limit_mw", np.inf)
        self.shutdown_limit = column(units, "shutdown_limit_mw", np.inf)
        counts_reserve = column(units, "shutdown_limit_counts_reserve") > 0
        self.shutdown_ceiling = np.where(
            counts_reserve, self.shutdown_limit, np.inf
        )  # of output plus reserve
        self.min_up, self.min_down = column(units, "min_up_h"), column(units, "min_down_h")
        self.max_up = column(units, "max_up_h", np.inf)
        self.must_run, self.unavailable = self._series("must_run", bool), self._series("unavailable", bool)
        self.unavailable |= most < least
        self.has_storage = np.array([unit.storage is not None for unit in units])[:, None]
        self._read_initial_states(units)
        self._read_costs(units)
        self.offers = ReserveOffers(case, self.p_min, self.p_max, self.reactive_span)

    def _series(self, field: str, dtype: type = float) -> UnitsByPeriods[Number]:
        return per_period(list(map(attrgetter(field), self.units)), self.case.periods, dtype)

    def _read_initial_states(self, units: Sequence[Unit]) -> None:
        unknown = InitialState(on=False)
        states = [unit.initial or unknown for unit in units]
        self.was_on = column(states, "on") > 0
        self.was_off = ~self.was_on & np.array([state is not unknown for state in states])[:, None]
        self.state_h = column(states, "for_h", np.inf)
        self.initial_p = np.where(self.was_on, column(states, "p_mw"), np.nan)
        stated_h = column(states, "stays_on_h")
        self._stays_on_h = np.where(np.isnan(stated_h), self.min_up - self.state_h, stated_h)
        # Whether a period has one before it in which the unit's state is known.
        self.follows = (np.arange(self.case.periods) > 0) | self.case.cyclic | self.was_on | self.was_off

    def on_before(self, on: Commitment) -> UnitsByPeriods[Flag]:
        """Whether each unit was on in the period before."""
        return self.calendar.earlier(on, 1, self.was_on)

    def switches_in(self, on: Commitment) -> UnitsByPeriods[Flag]:
        """Where a commitment starts or stops each unit."""
        return (on != self.on_before(on)) & self.follows

    def _read_costs(self, units: Sequence[Unit]) -> None:
        """Per hour: fixed + linear p + quadratic p^2 + the sum over kinks of rise x max(p - kink, 0)."""
        self.fixed_cost, self.linear_cost = column(units, "no_load_cost_per_h"), self._series("cost_per_mwh")
        self.quadratic_cost, self.shutdown_cost = (
            column(units, "cost_per_mw2h"),
            column(units, "shutdown_cost"),
        )
        self.coldest_start_cost = column(units, "coldest_start_cost")
        curves = Curves.of([_real_costs(unit) for unit in units])
        self.fixed_cost += curves.intercept
        self.linear_cost += curves.slope
        self.kink_unit, self.kink_mw, self.kink_rise = curves.unit, curves.kink, curves.rise
        self._add_blocks(block_curves(units, self.p_least))
        self.reactive_curves = Curves.of([_reactive_costs(unit) if self.reactive else () for unit in units])
        self.reactive_quadratic_cost = column(units, "cost_per_mvar2h") * self.reactive

    def _add_blocks(self, blocks: Curves) -> None:
        """Their intercept is a cost while the unit has any output, on a trajectory too."""
        self.block_intercept = blocks.intercept
        self.linear_cost += blocks.slope
        if len(blocks.unit):
            order = np.argsort(unit := np.concatenate([self.kink_unit, blocks.unit]), kind="stable")
            self.kink_unit, periods = unit[order], self.case.periods
            self.kink_mw = np.vstack([np.tile(self.kink_mw, periods), blocks.kink])[order]
            self.kink_rise = np.vstack([np.tile(self.kink_rise, periods), blocks.rise])[order]

    def hourly_reactive_cost(self, q: UnitsByPeriods[Mvar]) -> UnitsByPeriods[DollarsPerHour]:
        curves = self.reactive_curves
        cost = curves.intercept + (curves.slope + self.reactive_quadratic_cost * q) * q
        np.add.at(cost, curves.unit, curves.rise * np.maximum(q[curves.unit] - curves.kink, 0.0))
        return cost

    @cached_property
    def shares_losses(self) -> UnitsByPeriods[Flag]:
        """The producers, which make up for changed losses after an outage in proportion to their output."""
        return (self.p_min >= 0) & (self.p_max > 0)

    @cached_property
    def reactive_span(self) -> UnitsByPeriods[Mvar]:
        """The most by which a unit can move its reactive output alone. A priced shortage cannot."""
        is_real = self.rows[:, None] < self.case.first_imbalance
        return (self.q_max - self.q_min) * (~self.capability.is_tied & is_real)

    @cached_property
    def has_plain_reactive_range(self) -> UnitColumn[Flag]:
        """The units that may be anywhere in their box at no cost, whatever else they do."""
        priced = (self.reactive_curves.slope != 0) | (self.reactive_quadratic_cost > 0)
        priced[self.reactive_curves.unit] = True
        holds_reserve = self.reactive and any(product.is_reactive for product in self.case.reserves)
        return ~(
            priced
            | self.capability.is_shaped
            | self.trajectories.followed
            | (holds_reserve & self.reactive_span.any(axis=1, keepdims=True))
        )

    def hourly_cost(self, p: UnitsByPeriods[MW]) -> UnitsByPeriods[DollarsPerHour]:
        """$/h of each unit while it is on at output p."""
        cost = self.fixed_cost + self.block_intercept + (self.linear_cost + self.quadratic_cost * p) * p
        np.add.at(cost, self.kink_unit, self.kink_rise * np.maximum(p[self.kink_unit] - self.kink_mw, 0.0))
        return cost

    @cached_property
    def held_on(self) -> UnitsByPeriods[Flag]:
        """Where a unit has no choice but to be on."""
        return self.must_run | self.held_on_by_its_past

    @cached_property
    def held_on_by_its_past(self) -> UnitsByPeriods[Flag]:
        young = self.was_on & (self.calendar.begin < self._stays_on_h - ROUNDING_H)
        too_high_to_stop = (self.initial_p > self.shutdown_limit) & (self.calendar.begin == 0)
        return young | too_high_to_stop | self.trajectories.due

    @cached_property
    def held_off(self) -> UnitsByPeriods[Flag]:
        resting = self.was_off & (self.state_h + self.calendar.begin < self.min_down - ROUNDING_H)
        return self.unavailable | resting | (self.trajectories.under_way > 0)

    @cached_property
    def previous_range(self) -> tuple[UnitsByPeriods[MW], UnitsByPeriods[MW]]:
        """The least and most output of a unit that was on in the period before; NaN if unknown."""
        return tuple(self.calendar.earlier(limit, 1, self.initial_p) for limit in (self.p_min, self.p_max))  # type: ignore[return-value]

    @cached_property
    def ramp_binds(self) -> tuple[UnitsByPeriods[Flag], UnitsByPeriods[Flag]]:
        """Where the up and the down ramp can bind."""
        least, most = self.previous_range
        return self.ramp_up < self.p_max - least, self.ramp_down < most - self.p_min

    def climb(self) -> Iterator[UnitsByPeriods[MW]]:
        """The most that each unit can give in each period if its run began 0, 1, ... periods before.

        It ends once the ramps hold nobody back. A unit that is on at first climbs from its output then.
        """
        cap = np.broadcast_to(self.startup_limit, self.p_max.shape).copy()
        continuing = np.nan_to_num(self.initial_p + self.ramp_up[:, :1], nan=np.inf)
        cap[:, :1] = np.where(self.was_off, cap[:, :1], continuing)
        for _ in range(self.calendar.periods):
            yield cap
            cap = np.column_stack([np.full(len(cap), np.inf), cap[:, :-1] + self.ramp_up[:, 1:]])
            if (cap >= self.p_max).all():
                return

    @cached_property
    def switches(self) -> UnitColumn[Flag]:
        """Units whose starts and stops matter, and so need variables."""
        shortest = self.calendar.hours.min() + ROUNDING_H
        timed = (self.min_up > shortest) | (self.min_down > shortest) | np.isfinite(self.max_up)
        limited = (np.minimum(self.startup_limit, self.shutdown_limit) < self.p_max) | np.logical_or(
            *self.ramp_binds
        )
        costly = self.coldest_start_cost + self.shutdown_cost > 0
        counted = {t.unit for c in self.case.constraints for t in c.terms if t.variable in ("start", "stop")}
        counted |= {unit.name for unit in self.units if unit.start_limits or unit.has_trajectories}
        return timed | limited.any(axis=1, keepdims=True) | costly | self._among(counted)

    @cached_property
    def earns_while_off(self) -> UnitColumn[Flag]:
        """The units that may have a trajectory, or offline reserve."""
        return self.trajectories.followed | self._offers_offline

    @cached_property
    def _offers_offline(self) -> UnitColumn[Flag]:
        offline = np.array([product.offline for product in self.case.reserves], bool)
        return (self.offers.most[offline] > 0).any(axis=(0, 2))[:, None]

    @cached_property
    def loses_nothing_by_being_on(self) -> UnitColumn[Flag]:
        """Units that can idle at no cost while on. Commitment leaves them on wherever they may be."""
        nothing = np.zeros_like(self.p_min)
        q_least, q_most = self.capability.range_at(nothing, nothing + 1)
        can_idle = (self.p_min <= 0) & (self.p_max >= 0) & (q_least <= 0) & (q_most >= 0)
        can_idle &= (self.q_min <= 0) & (self.q_max >= 0)
        is_free = self.hourly_cost(nothing) + self.hourly_reactive_cost(nothing) <= 0
        hindered = {
            term.unit
            for each in self.case.constraints
            for term in each.terms
            if term.variable == "on" and (each.upper if term.coefficient > 0 else each.lower) is not None
        }
        steady = ~self.switches | self._gains_nothing_by_stopping
        idles = (can_idle & is_free).all(axis=1, keepdims=True) & ~self._offers_offline
        return idles & steady & ~self._among(hindered)

    @property
    def _gains_nothing_by_stopping(self) -> UnitColumn[Flag]:
        """Of those with trajectories: being on all through is allowed and free, and no ramp is slower."""
        courses, counted = self.trajectories, {t.unit for each in self.case.constraints for t in each.terms}
        counted |= {unit.name for unit in self.units if any(not n.most_starts for n in unit.start_limits)}
        counted |= {unit.name for unit in self.units if unit.start_cost < 0}
        as_quick = (courses.growth >= courses.start_ramp) & (courses.decline >= courses.stop_ramp)
        free = (self.was_on | (self.coldest_start_cost == 0)) & np.isinf(self.max_up) & ~self._among(counted)
        return courses.followed & free & (as_quick & ~self.held_off).all(axis=1, keepdims=True)

    def _among(self, names: set[str]) -> UnitColumn[Flag]:
        return np.array([name in names for name in self.names])[:, None]


@for_the_last_records
def real_fleet_of(case: Case) -> Fleet:
    """Without reactive power. A fleet never changes, so all who need a case's share one."""
    return Fleet(case, reactive=False)


def _real_costs(unit: Unit) -> Sequence[Points]:
    return [[(point.mw, point.cost_per_h) for point in unit.cost_curve]] if unit.cost_curve else ()


def _reactive_costs(unit: Unit) -> list[Points]:
    either_sign = [(-1.0, unit.absorb_cost_per_mvarh), (0.0, 0.0), (1.0, unit.inject_cost_per_mvarh)]
    is_priced = unit.absorb_cost_per_mvarh or unit.inject_cost_per_mvarh
    return [either_sign if is_priced else [], [(p.mvar, p.cost_per_h) for p in unit.reactive_cost_curve]]
