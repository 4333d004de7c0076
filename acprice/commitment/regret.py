"""What it would cost, at least, to overrule the linear relaxation about one unit in one period.

Price the rows that join units at the relaxation's duals. Each unit then faces a problem of its own, and a
forward and a backward pass over its runs give its best value with any one period forced on or off.
Ramps count only as a run climbs from its start. Leaving out the rest can only lower those values,
so they stay bounds.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice

import numpy as np

from acprice.common.arrays import (
    MW,
    AnyShape,
    ByUnit,
    ByVariable,
    Dollars,
    Duals,
    Flag,
    Index,
    Listed,
    Number,
    Point,
    Price,
    Share,
    UnitColumn,
    UnitsByPeriods,
)
from acprice.market.commitment.calendar import ROUNDING_H
from acprice.market.commitment.switching import remembered_periods, warm_start_refund
from acprice.market.model import UnitModel
from acprice.program import Problem, Solution, values_at

_CELLS = 4000  # units x ages handled at once: few enough to stay in the cache
_LONGEST_CLIMB = 8  # periods
_BARRED = 1e13  # the cost of a period in a state that the unit may not be in; finite, so that it subtracts


@dataclass(frozen=True, eq=False)
class Relaxation:
    """`bound` is the Lagrangian value at the duals if each unit's least net cost there is its floor."""

    bound: float
    on: UnitsByPeriods[Share]
    p: UnitsByPeriods[MW]
    duals: Duals
    floors: ByUnit[Dollars]

    @classmethod
    def of_lp(cls, model: UnitModel, problem: Problem, optimum: Solution) -> Relaxation:
        z, duals, units = optimum.values, optimum.duals, len(model.on)
        floors = net_costs(problem, duals, z, units) if len(duals) else np.zeros(units)
        return cls(optimum.objective, z[model.on], z[model.p], duals, floors)


@dataclass(frozen=True, eq=False)
class Regret:
    """Overruling the rounded relaxation in a unit and period costs at least `bound + proven`."""

    bound: float
    proven: UnitsByPeriods[Dollars]
    estimated: UnitsByPeriods[Dollars]  # as if those were all its limits: better for ranking, but no proof
    is_ranked: UnitColumn[Flag]  # False for a unit that these passes cannot describe, and whose regrets are 0


def regret(model: UnitModel, problem: Problem, relaxed: Relaxation) -> Regret:
    if model.case.cyclic or not len(relaxed.duals):
        nothing = np.zeros(model.on.shape)
        return Regret(relaxed.bound, nothing, nothing, nothing[:, :1] > 0)
    units = UnitValues(model, problem, relaxed.duals)
    least = np.maximum(relaxed.floors[:, None], np.where(units.modelled, units.best, -np.inf))
    overruled = np.where(relaxed.on > 0.5, units.if_off, units.if_on)
    settled = units.modelled & (np.abs(relaxed.on - relaxed.on.round()) < 1e-6)
    return Regret(
        relaxed.bound + float(least.sum() - relaxed.floors.sum()),
        np.maximum(overruled - least, 0.0) * settled,
        (overruled - units.best) * settled,
        units.modelled,
    )


class UnitValues:
    """Each unit's least net cost at some duals: overall, and if it is on or off in each period."""

    def __init__(self, model: UnitModel, problem: Problem, duals: Duals) -> None:
        fleet, self.paid = model.fleet, payments(problem, duals)
        passes = Passes(model, problem, self.paid)
        chunks = np.array_split(fleet.rows, 1 + len(fleet.rows) * len(passes.ages) // _CELLS)
        self.if_on, self.if_off = np.concatenate(
            [passes.forced(rows) for rows in chunks if len(rows)], axis=1
        )
        self.best, self.wanted = np.minimum(self.if_on, self.if_off)[:, :1], passes.wanted
        sells_reactive = values_at(self.paid, model.q).any(axis=1, keepdims=True)
        unramped = model.reserves.holds_unramped.any(axis=1, keepdims=True)
        self.modelled = (
            ~fleet.has_storage
            & ~sells_reactive
            & ~fleet.earns_while_off
            & ~unramped
            & (self.best < _BARRED / 2)
        )


def net_costs(problem: Problem, duals: Duals, z: Point, units: int) -> ByUnit[Dollars]:
    """Each unit's cost at z, less what the rows that join units pay it."""
    return np.bincount(problem.owner + 1, (problem.cost - payments(problem, duals)) * z, units + 1)[1:]


def payments(problem: Problem, duals: Duals) -> ByVariable[Number]:
    """What the rows that join units pay for one more of each variable."""
    return problem.matrix.T @ np.where(problem.row_owner < 0, duals, 0.0)


class Passes:
    """`plain` is a unit's least net cost in a period on.

    The age of a run or a rest is the number of periods since its first. The last of the `ages` stands for all
    greater ones too, as no limit or cost tells them apart.
    """

    def __init__(self, model: UnitModel, problem: Problem, paid: ByVariable[Number]) -> None:
        self.model, self.fleet = model, model.fleet
        fleet, net = model.fleet, problem.cost - paid
        self._up, self._down = (
            np.max(-values_at(net, held), axis=0, initial=0.0)
            for held in (model.reserves.up, model.reserves.down)
        )
        self._price = paid[model.p]
        self.wanted = self._unlimited_output((self._price - self._up + self._down) / fleet.calendar.hours)
        extra = _BARRED * (problem.upper[model.on] < 0.5) - paid[model.on]
        unlimited = self._period_value(np.inf)
        self.plain = unlimited + extra
        self.at_stop = self._period_value(fleet.shutdown_ceiling) - unlimited
        self.at_stop[:, -1] = 0.0
        self.climbing = [self._period_value(cap) - unlimited for cap in islice(fleet.climb(), _LONGEST_CLIMB)]
        self.idle = _BARRED * (problem.lower[model.on] > 0.5)
        self.start, self.stop = values_at(net, model.switching.start), values_at(net, model.switching.stop)
        self.ages = np.arange(max(remembered_periods(fleet), len(self.climbing)) + 1)

    def _unlimited_output(self, price: UnitsByPeriods[Price]) -> UnitsByPeriods[MW]:
        """Where the marginal cost meets the price."""
        fleet = self.fleet
        steepness = np.maximum(2 * fleet.quadratic_cost, 1e-12)
        wanted = (price - fleet.linear_cost) / steepness
        unit = fleet.kink_unit
        risen = np.cumsum(fleet.kink_rise, axis=0)
        risen -= (risen - fleet.kink_rise)[np.searchsorted(unit, unit)]
        beyond = (price[unit] - fleet.linear_cost[unit] - risen) / steepness[unit]
        np.minimum.at(wanted, unit, np.maximum(fleet.kink_mw, beyond))
        return wanted

    def _period_value(self, cap: UnitsByPeriods[MW] | float) -> UnitsByPeriods[Dollars]:
        fleet = self.fleet
        most = np.minimum(fleet.p_max, cap)
        p = np.clip(self.wanted, fleet.p_min, most)
        earned = self._price * p + self._up * (most - p) + self._down * (p - fleet.p_min)
        return np.where(most < fleet.p_min, _BARRED, fleet.hourly_cost(p) * fleet.calendar.hours - earned)

    def forced(self, rows: Listed[Index]) -> AnyShape[Dollars]:
        """Each unit's least net cost if it is on, and if it is off, in each period."""
        staying, leaving = self._steps(rows)
        # The least cost up to and with each period, by the state and the age in it.
        so_far = np.full(staying.shape, np.inf)
        so_far[0, ..., 0] = staying[0, ..., 0] + self._first_switch(rows)
        for t in range(1, len(staying)):
            before, now = so_far[t - 1], so_far[t]
            now[::-1, :, 0] = (before + leaving[t - 1]).min(axis=2)
            now[..., 1:] = before[..., :-1]
            now[..., -1] = np.minimum(now[..., -1], before[..., -1])
            now += staying[t]
        to_come, older = np.zeros(staying.shape[1:]), np.minimum(self.ages + 1, self.ages[-1])
        for t in reversed(range(len(staying) - 1)):
            to_come += staying[t + 1]
            to_come = np.minimum(to_come[..., older], leaving[t] + to_come[::-1, :, :1])
            so_far[t] += to_come
        return np.minimum(so_far.min(axis=3), _BARRED).transpose(1, 2, 0)

    def _steps(self, rows: Listed[Index]) -> tuple[AnyShape[Dollars], AnyShape[Dollars]]:
        """The costs of a period in a state, and of a switch after it. By [period, on or off, unit, age]."""
        fleet, calendar = self.fleet, self.fleet.calendar
        first = np.arange(calendar.periods)[:, None] - self.ages
        hours = calendar.end[:, None] - calendar.begin[np.maximum(first, 0)]
        staying, leaving = np.zeros((2, calendar.periods, 2, len(rows), len(self.ages)))
        for age, loss in enumerate(self.climbing):
            staying[:, 0, :, age] = loss[rows].T
        next_start, next_stop = (np.roll(cost[rows].T, -1, axis=0) for cost in (self.start, self.stop))
        leaving[:, 0] = (
            np.maximum(self.at_stop[rows].T[..., None] - staying[:, 0], 0.0) + next_stop[..., None]
        )
        leaving[:, 1] = next_start[..., None]
        for place, row in enumerate(rows):
            if fleet.units[row].cold_starts:
                off_before = 0.0 if fleet.was_on[row, 0] else fleet.state_h[row]
                off = hours + np.where(first == 0, off_before, 0.0)
                leaving[:, 1, place] -= warm_start_refund(fleet.units[row], off)
        staying += np.array([self.plain[rows], self.idle[rows]]).transpose(2, 0, 1)[..., None]
        # A spell that began before the horizon needs no minimum time of its own.
        is_new = (first > 0)[:, None, None] | np.array([fleet.was_off[rows], fleet.was_on[rows]])
        is_short = hours[:, None, None] < np.array([fleet.min_up[rows], fleet.min_down[rows]]) - ROUNDING_H
        leaving[is_new & is_short] = _BARRED
        return staying, leaving

    def _first_switch(self, rows: Listed[Index]) -> AnyShape[Dollars]:
        """What it costs to be on, and to be off, from the first period."""
        fleet = self.fleet
        start = self.start[rows, 0] * fleet.was_off[rows, 0]
        for place, row in enumerate(rows):
            if fleet.was_off[row, 0] and fleet.units[row].cold_starts:
                start[place] -= warm_start_refund(fleet.units[row], fleet.state_h[row, 0])
        return np.array([start, self.stop[rows, 0] * fleet.was_on[rows, 0]])
