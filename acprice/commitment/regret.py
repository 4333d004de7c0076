"""What it would cost, at least, to overrule the linear relaxation about one unit in one period.

Price the rows that join units at the relaxation's duals. Each unit then faces a problem of its own, and a
forward and a backward pass over its runs give its best value with any one period forced on or off.
Ramps are left out, which can only lower those values, so they stay bounds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from acprice.case import Array
from acprice.commitment.calendar import ROUNDING_H
from acprice.commitment.model import UnitModel
from acprice.commitment.switching import warm_start_refund
from acprice.program import Problem, Solution, values_at

_CELLS = 4_000_000  # units x periods x periods handled at once
_BARRED = 1e13  # the cost of a period in a state that the unit may not be in; finite, so that sums subtract


@dataclass(frozen=True, eq=False)
class Regret:
    """Overruling the rounded relaxation in a unit and period costs at least `bound + proven`."""

    bound: float
    proven: Array
    estimated: Array  # as if the unit had no ramps: better for ranking, but no proof


def regret(model: UnitModel, problem: Problem, relaxed: Solution, floors: Array | None = None) -> Regret:
    """`floors` are the units' least net costs in the relaxation, if its point is not quite the optimum."""
    if model.case.cyclic or not len(relaxed.duals):
        return Regret(relaxed.objective, np.zeros(model.on.shape), np.zeros(model.on.shape))
    units, on = UnitValues(model, problem, relaxed.duals), relaxed.values[model.on]
    at_point = units.net_cost(relaxed.values)
    least = np.maximum(
        at_point if floors is None else floors, np.where(units.modelled[:, 0], units.best, -np.inf)
    )
    overruled = np.where(on > 0.5, units.if_off, units.if_on)
    settled = units.modelled & (np.abs(on - on.round()) < 1e-6)
    return Regret(
        relaxed.objective + float((least - at_point).sum()),
        np.maximum(overruled - least[:, None], 0.0) * settled,
        (overruled - units.best[:, None]) * settled,
    )


class UnitValues:
    """Each unit's least net cost at some duals: overall, and if it is on or off in each period."""

    def __init__(self, model: UnitModel, problem: Problem, duals: Array) -> None:
        fleet, self._owner = model.fleet, problem.owner
        self.row_owner = _row_owners(problem)
        paid = problem.matrix.T @ np.where(self.row_owner < 0, duals, 0.0)
        self.net = problem.cost - paid
        passes = _Passes(model, problem, paid)
        chunks = np.array_split(fleet.rows, 1 + model.on.size * fleet.calendar.periods // _CELLS)
        self.if_on, self.if_off = np.concatenate(
            [passes.forced(rows) for rows in chunks if len(rows)], axis=1
        )
        self.best = np.minimum(self.if_on, self.if_off)[:, 0]
        sells_reactive = values_at(paid, model.q).any(axis=1, keepdims=True)
        self.modelled = ~fleet.has_storage & ~sells_reactive & (self.best[:, None] < _BARRED / 2)

    def net_cost(self, z: Array) -> Array:
        owned = self._owner >= 0
        return np.bincount(self._owner[owned], (self.net * z)[owned], len(self.best))


def _row_owners(problem: Problem) -> Array:
    """The unit whose own constraint each row is, or -1 for the rows that join units."""
    matrix = problem.matrix
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    owners, row_owner = problem.owner[matrix.indices], np.full(matrix.shape[0], -1)
    row_owner[rows] = owners
    row_owner[rows[owners != row_owner[rows]]] = -1
    return np.where(problem.priced, -1, row_owner)


class _Passes:
    """Spells are indexed [unit, first period, last period]."""

    def __init__(self, model: UnitModel, problem: Problem, paid: Array) -> None:
        self.model, self.fleet = model, model.fleet
        fleet, net = model.fleet, problem.cost - paid
        self._up, self._down = (
            np.max(-values_at(net, held), axis=0, initial=0.0)
            for held in (model.reserves.up, model.reserves.down)
        )
        self._price = paid[model.p]
        self._wanted = self._unlimited_output((self._price - self._up + self._down) / fleet.calendar.hours)
        extra = _BARRED * (problem.upper[model.on] < 0.5) - paid[model.on]
        caps = (
            np.inf,
            fleet.startup_limit,
            fleet.shutdown_limit,
            np.minimum(fleet.startup_limit, fleet.shutdown_limit),
        )
        self.plain, self.first, self.last, self.only = (self._period_value(cap) + extra for cap in caps)
        self.idle = _BARRED * (problem.lower[model.on] > 0.5)
        self.start, self.stop = values_at(net, model.switching.start), values_at(net, model.switching.stop)

    def _unlimited_output(self, price: Array) -> Array:
        """Where the marginal cost meets the price."""
        fleet = self.fleet
        steepness = np.maximum(2 * fleet.quadratic_cost, 1e-12)
        wanted = (price - fleet.linear_cost) / steepness
        unit = fleet.kink_unit
        risen = np.cumsum(fleet.kink_rise)
        risen -= (risen - fleet.kink_rise[:, 0])[np.searchsorted(unit, unit)]
        beyond = (price[unit] - fleet.linear_cost[unit] - risen[:, None]) / steepness[unit]
        np.minimum.at(wanted, unit, np.maximum(fleet.kink_mw, beyond))
        return wanted

    def _period_value(self, cap: Array | float) -> Array:
        fleet = self.fleet
        most = np.minimum(fleet.p_max, cap)
        p = np.clip(self._wanted, fleet.p_min, most)
        earned = self._price * p + self._up * (most - p) + self._down * (p - fleet.p_min)
        return np.where(most < fleet.p_min, _BARRED, fleet.hourly_cost(p) * fleet.calendar.hours - earned)

    def forced(self, rows: Array) -> Array:
        """Each unit's least net cost if it is on, and if it is off, in each period."""
        spells, periods = np.array([self._runs(rows), self._rests(rows)]), self.fleet.calendar.periods
        # before[state, unit, t]: the best of the periods before t, if a spell of that state begins at t.
        before, after = np.zeros((2, 2, len(rows), periods))
        for t in range(1, periods):
            before[::-1, :, t] = (before[:, :, :t] + spells[:, :, :t, t - 1]).min(axis=2)
            after[::-1, :, -t - 1] = (spells[:, :, -t, -t:] + after[:, :, -t:]).min(axis=2)
        through = np.minimum.accumulate(before[..., None] + spells + after[:, :, None], axis=2)
        return np.where(np.tri(periods, dtype=bool).T, through, np.inf).min(axis=3)

    def _spans(self, rows: Array, values: Array, least_h: Array, continues: Array) -> tuple[Array, Array]:
        """The sum of the values over each spell that is long enough, and each spell's length in hours.

        `continues` marks the units for which a spell from the first period needs no minimum time of its own.
        """
        calendar = self.fleet.calendar
        hours, barred = calendar.end - calendar.begin[:, None], values[rows] > _BARRED / 2
        sums = [np.cumsum(part, axis=1) for part in (np.where(barred, 0.0, values[rows]), barred * 1.0)]
        total, bars = (s[:, None] - np.c_[np.zeros(len(rows)), s[:, :-1]][:, :, None] for s in sums)
        short = hours < least_h[rows, :, None] - ROUNDING_H
        short[:, :, -1] = False
        short[continues[rows, 0], 0] = False
        return np.where(short | (hours <= 0) | (bars > 0), _BARRED, total), hours

    def _runs(self, rows: Array) -> Array:
        fleet, periods = self.fleet, np.arange(self.fleet.calendar.periods)
        runs, _ = self._spans(rows, self.plain, fleet.min_up, ~fleet.was_off)
        starts, stops = fleet.was_off[rows] | (periods > 0), periods < periods[-1]
        at_start, at_stop = (self.first - self.plain)[rows] * starts, (self.last - self.plain)[rows] * stops
        ends = at_start[:, :, None] + at_stop[:, None]
        ends[:, periods, periods] = np.where(
            starts & stops, (self.only - self.plain)[rows], at_start + at_stop
        )
        return runs + ends + (self.start[rows] * starts)[:, :, None] - self._first_refund(rows)

    def _first_refund(self, rows: Array) -> Array:
        refund = np.zeros((len(rows), self.fleet.calendar.periods, 1))
        for place, row in enumerate(rows):
            if self.fleet.was_off[row, 0] and self.fleet.units[row].cold_starts:
                refund[place, 0] = warm_start_refund(self.fleet.units[row], self.fleet.state_h[row])
        return refund

    def _rests(self, rows: Array) -> Array:
        fleet = self.fleet
        rests, hours = self._spans(rows, self.idle, fleet.min_down, ~fleet.was_on)
        rests += (self.stop[rows] * (fleet.was_on[rows] | (fleet.calendar.begin > 0)))[:, :, None]
        for place, row in enumerate(rows):
            if fleet.units[row].cold_starts:
                off = hours[:, :-1].copy()
                off[0] += 0.0 if fleet.was_on[row, 0] else fleet.state_h[row]
                rests[place, :, :-1] -= warm_start_refund(fleet.units[row], off)
        return rests
