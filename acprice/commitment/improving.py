"""The last step of every search: change the commitment until no change that its prices suggest is cheaper.

A search that stops at a gap may leave a run too many or too few, for a trifle in cost and much in price.
Only cost decides here. An extreme price says where to look, and is no reason to run a unit.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from acprice import tolerances
from acprice.commitment import budget
from acprice.commitment.budget import BRANCHING, FROM_LAST_BASIS, Budget
from acprice.commitment.changes import Changes, Flip
from acprice.commitment.estimates import Estimates
from acprice.commitment.spikes import spike_periods
from acprice.common import provenance
from acprice.common.arrays import (
    BusesByPeriods,
    ByPeriod,
    ByVariable,
    Commitment,
    Flag,
    Number,
    Point,
    Price,
    Share,
    UnitsByPeriods,
)
from acprice.market.model import MarketModel, UnitModel
from acprice.program import Problem, values_at
from acprice.program.solvers import clock
from acprice.program.solvers.highs import HASTY, solve_milp

log = logging.getLogger(__name__)

# HiGHS's cuts and its one heuristic find nearly all that branching would, in half the time.
AT_THE_ROOT: dict[str, Any] = HASTY | {"mip_max_nodes": 1}
# Decisions that are committed again together, by their gain: alone, and beside those of the relaxation.
_FREED, _FREED_BESIDE = 700, 300
_AROUND_SPIKES = 2  # periods on either side
_ATTEMPTS = 4  # at one set of decisions: each that fails corrects the estimates
_FREED_AGAIN = 100  # in a later attempt, beside the decisions of the units that the last one changed
_KEPT_FOR_RUNS = 0.2  # of the budget, which that MILP leaves for the changes of runs after it
_WHOLE = 1e-6
_FINER = 10  # times than the search's gap, for that MILP


@dataclass(frozen=True, eq=False)
class Costed:
    """A commitment, dispatched on the true network."""

    values: Point
    cost: float
    paid: ByVariable[Number]  # as `regret.payments`
    p_price: BusesByPeriods[Price]
    q_price: BusesByPeriods[Price] | None


class Network(Protocol):
    """The true network, and a linear model whose costs err low and which learns from each dispatch."""

    linear: UnitModel

    @property
    def work(self) -> float:
        """Of one dispatch."""

    def near(self, points: list[Point]) -> Problem:
        """The linear model's problem. It may lack rows that are far from binding at these of its points."""

    def relaxed(self) -> UnitsByPeriods[Share] | None:
        """The fractional commitment, if the model has learnt so much that it is worth another search."""

    def dispatch(self, z: Point, to_beat: float) -> Costed | None:
        """Of the commitment at z. None if there is none, or if it is seen that it costs too much."""


class Improvement:
    """`best` is the cheapest so far. Its `budget` says whether the step was cut short.

    `write_violated` is as for `Estimates`.
    """

    def __init__(
        self,
        model: MarketModel,
        network: Network,
        first: Costed,
        gap: float,
        write_violated: Callable[[Point], bool] = lambda _: False,
    ) -> None:
        self.model, self.network, self.best, self._gap = model, network, first, gap / _FINER
        self.budget = Budget(budget.IMPROVEMENT_WORK)
        self._margin = tolerances.WORTH_CHANGING * np.abs(model.unit_costs(self._point)).sum()
        self._estimates = Estimates(network.linear, write_violated)
        self._columns = len(network.linear.program.field("lower"))
        self._tried = {self._on.tobytes()}
        self._estimates.centre_on(self._on)
        self._unimproved: Costed | None = None  # the last whose changes of runs were gone through
        self._is_recommitted = False

    def improve(self) -> Costed:
        provenance.note("method", "improvement by changes of runs, guided by the prices")
        log.info("commitment: looking for changes that would save")
        try:
            before = np.inf
            while self.best.cost < before - self._worth_branching:
                self._change_runs()
                before = self.best.cost
                for free in self._sets_of_decisions():
                    self._commit_again(free)
            self._change_runs()
        except KeyboardInterrupt:
            clock.interrupt()
        return self.best

    @property
    def _worth_branching(self) -> float:
        return max(self._gap * abs(self.best.cost), self._margin)

    @property
    def _point(self) -> Point:
        return self.model.program.padded(self.best.values)

    @property
    def _on(self) -> Commitment:
        return self.model.commitment_of(self.best.values)[0]

    @property
    def _to_beat(self) -> float:
        return self.best.cost - self._margin

    def _changes(self) -> Changes:
        return Changes(self.model, self.best.values, self.best.paid)

    def _change_runs(self) -> None:
        """Go through the changes that would gain at the prices, until none of them is cheaper."""
        while self._unimproved is not self.best:
            self._unimproved, examined = self.best, set[tuple[Flip, ...]]()
            waiting = self._changes().ranked()
            while waiting and waiting[0].gain > self._margin:
                if not self._affords(FROM_LAST_BASIS * self._columns, then=self.network.work):
                    return
                change = waiting.pop(0)
                examined.add(change.flips)
                if self._adopts(change.applied_to(self._on), "changing a run"):
                    waiting = [each for each in self._changes().ranked() if each.flips not in examined]

    def _sets_of_decisions(self) -> Iterator[UnitsByPeriods[Flag]]:
        """Gains at the prices miss a trade of two large units, which the relaxation shows."""
        best, calendar = self.best, self.model.fleet.calendar
        spikes = spike_periods(self.model.fleet, self._on, best.p_price, best.q_price)
        lags = range(-_AROUND_SPIKES, _AROUND_SPIKES + 1)
        if (around := np.any([calendar.earlier(spikes, lag, False) for lag in lags], axis=0)).any():
            yield self._nearest_to_paying(_FREED, around)
        if (shares := self.network.relaxed()) is not None:
            yield self._nearest_to_paying(_FREED_BESIDE) | (np.abs(shares - self._on) > _WHOLE)
            yield self._nearest_to_paying(_FREED)

    def _nearest_to_paying(self, count: int, periods: ByPeriod[Flag] | bool = True) -> UnitsByPeriods[Flag]:
        gains = np.where(periods, self._changes().best_gains(), -np.inf)
        places, free = np.argsort(-gains, axis=None, kind="stable")[:count], np.zeros(gains.shape, bool)
        free.flat[places] = np.isfinite(gains.flat[places])
        return free

    def _commit_again(self, free: UnitsByPeriods[Flag]) -> None:
        """Solve the linear model over these decisions, with the others held."""
        if not (free.any() and (start := self._estimates.of(self._on)).found):
            return
        known, work = [start.values], BRANCHING * self._columns
        for _ in range(_ATTEMPTS):
            if not self._affords(work, then=budget.IMPROVEMENT_WORK * _KEPT_FOR_RUNS):
                return
            problem = self.network.near(known).fixed(self.network.linear.on[~free], self._on[~free])
            # A start keeps HiGHS near it. So the MILPs look afresh, until one has found a better commitment.
            near = self._with_whole_modes(start.values) if self._is_recommitted else None
            found = solve_milp(problem, self._gap, start=near, **AT_THE_ROOT)
            if found.objective >= self._to_beat:
                return
            on = self.model.commitment_of(found.values)[0]
            if on.tobytes() in self._tried:
                return
            if self._adopts(on, "committing some units again"):
                self._is_recommitted = True
                return
            if found.objective >= self.best.cost - self._worth_branching:
                return
            known.append(found.values)
            changed = (on != self._on).any(axis=1, keepdims=True)
            free = free & (changed | self._nearest_to_paying(_FREED_AGAIN))

    def _affords(self, work: float, *, then: float) -> bool:
        """If so, the work is spent."""
        if not clock.seconds_left() or not self.budget.allows(work + then):
            return False
        self.budget.spend(work)
        return True

    def _adopts(self, on: Commitment, how: str) -> bool:
        """Dispatch a commitment if its estimate leaves room. True if it is the new best."""
        if (
            on.tobytes() in self._tried
            or (estimate := self._estimates.of(on, self._to_beat)).objective >= self._to_beat
        ):
            return False
        self._tried.add(on.tobytes())
        self.budget.spend(self.network.work)
        costed = self.network.dispatch(self._with_whole_modes(estimate.values), self._to_beat)
        if costed is None or costed.cost >= self._to_beat:
            return False
        self.best = costed
        self._estimates.centre_on(on)
        log.info("commitment: %s gives %.2f", how, costed.cost * self.model.case.to_source.money)
        return True

    def _with_whole_modes(self, z: Point) -> Point:
        """Each store runs the way that it mostly does at z, or else as in the best schedule."""
        stores, z = self.model.stores, z.copy()
        net = values_at(z, stores.charge) - values_at(z, stores.discharge)
        idles = np.abs(net) <= tolerances.NOTHING * self.model.case.base_mva
        charging = np.where(idles, self.model.commitment_of(self.best.values)[1], net > 0)
        z[stores.charging[stores.can_charge]] = (charging & (z[self.model.on] > 0.5))[stores.can_charge]
        return z
