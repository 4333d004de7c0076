"""What the AC network demands of the units, learnt from its prices.

At an AC optimum with bus prices y, the network takes the power w that is cheapest at those prices. So any
injections that it can carry are worth at least y w. This holds in every period that has the same
branches and ratings, and it holds exactly where the AC problem has no duality gap. Losses, congestion and
voltage limits all show in y, and a unit with reactive range at a dear bus helps to meet the cut by being on.
With outages the network also takes support after each, and y holds its prices too.
"""

from __future__ import annotations

import numpy as np

from acprice.commitment.ac.proven_cuts import ProvenCuts
from acprice.commitment.ac.trials import Trial
from acprice.common.arrays import (
    MVA,
    MW,
    AnyShape,
    BalancesByPeriods,
    ByElement,
    ByPeriod,
    CutsByPeriods,
    ElementsByPeriods,
    Flag,
    Index,
    Listed,
    Number,
    Point,
    Price,
    Row,
    Variable,
)
from acprice.market.commitment.trajectory_rows import Terms
from acprice.market.products.reactive_reach import ReactiveReach
from acprice.network.topology import topology_of
from acprice.program import ABSENT, values_at

_NEGLIGIBLE_WEIGHT = 1e-5
_WRONG_PU = 1e-3
_NEARLY_BINDING_PU = 1e-3
# Other outputs seldom make up for a missed cut that a shortage taught. So more of those are near: the
# tightest few of each period, within this slack.
_OF_SHORTAGES, _WITHIN_REACH_PU = 3, 0.1


class PriceCuts:
    """A pool of cuts, each written into the model's program for the periods that need it.

    `relief` is each period's penalised slack, and `shortfall_cost` what it pays per hour for being short
    after outages, or for overloads. A cut's prices are for MW at each bus, for Mvar, and for support
    up and down.
    """

    def __init__(
        self,
        reach: ReactiveReach,
        relief: ElementsByPeriods[Variable],
        shortfall_cost: ElementsByPeriods[Variable],
    ) -> None:
        self.model = model = reach.model
        self.reach, self.relief, self.shortfall_cost = reach, relief, shortfall_cost
        self.load = np.vstack(model.case.bus_loads())
        self.prices = np.empty((0, 2 * len(self.load)))
        self.floor, self.per_dollar = np.empty((2, 0))
        self.rows = np.empty((0, model.case.periods), int)
        self._of_shortages = np.empty(0, int)  # places in the pool
        self._carried, self._overload_cost = np.empty((len(self.load), 0)), np.empty(0)
        # The state of the network: in each period, when each cut was learnt, and when each flow was carried.
        self._network = topology_of(model.case).first_period_alike
        self._cut_on, self._carried_on = np.empty((2, 0), int)

    def learn(self, trial: Trial, periods: ByPeriod[Flag]) -> None:
        """Add the cuts of the masked periods, and remember the flows that worked."""
        self._carried = np.hstack([self._carried, trial.carried[:, trial.solved]])
        self._overload_cost = np.r_[self._overload_cost, trial.overload_cost[trial.solved]]
        self._carried_on = np.append(self._carried_on, carried_on := self._network[trial.solved])
        self._admit(trial.carried[:, trial.solved], trial.overload_cost[trial.solved], carried_on)
        prices = np.vstack([trial.prices, *trial.support_prices])[:, periods]
        largest = np.abs(prices).max(axis=0)
        new = (prices / largest).T
        new[np.abs(new) < _NEGLIGIBLE_WEIGHT] = 0.0
        before_outages, worth = new[:, : len(self.load)], trial.support_worth[periods] / largest
        # Where the problem is not convex, this keeps a new cut from excluding a flow that works.
        floor = (before_outages @ self._carried + self._overload_cost / largest[:, None]).min(
            axis=1, initial=np.inf, where=self._network[periods, None] == self._carried_on
        )
        own = (before_outages * trial.carried[:, periods].T).sum(axis=1) + worth
        self._of_shortages = np.append(
            self._of_shortages, len(self.floor) + np.flatnonzero(trial.short[periods])
        )
        self._add(new, np.where(self._feels_outages(trial)[periods], own, floor), 1 / largest, periods)

    def _admit(
        self, carried: BalancesByPeriods[MVA], overload_cost: ByElement[Number], carried_on: ByElement[Index]
    ) -> None:
        """Lower the earlier cuts that exclude one of these flows: they came from a poor local optimum."""
        before_outages, support = np.split(self.prices, 2, axis=1)
        least = (before_outages @ carried + np.outer(self.per_dollar, overload_cost)).min(
            axis=1, initial=np.inf, where=self._cut_on[:, None] == carried_on
        )
        wrong = (least < self.floor - _WRONG_PU * self.model.case.base_mva) & ~support.any(axis=1)
        if wrong.any():
            self.floor = np.where(wrong, least, self.floor)
            self.model.program.set_rows(self.rows, row_lower=self._needed())

    def add_proven(self, cuts: ProvenCuts) -> None:
        """As they are."""
        new = np.vstack([cuts.prices, cuts.support])[:, cuts.periods].T
        self._add(new, cuts.floor[cuts.periods], cuts.per_dollar[cuts.periods], cuts.periods)

    def _add(
        self,
        new: AnyShape[Price],
        floor: ByElement[MW],
        per_dollar: ByElement[Number],
        periods: ByPeriod[Flag],
    ) -> None:
        self.prices, self.floor = np.vstack([self.prices, new]), np.r_[self.floor, floor]
        self.per_dollar = np.r_[self.per_dollar, per_dollar]
        self._cut_on = np.append(self._cut_on, self._network[periods])
        wanted = np.vstack([np.zeros(self.rows.shape, bool), np.eye(len(periods), dtype=bool)[periods]])
        self.rows = np.vstack([self.rows, np.full((len(new), len(periods)), ABSENT)])
        self._write(wanted)

    @staticmethod
    def _feels_outages(trial: Trial) -> ByPeriod[Flag]:
        """Earlier flows say nothing of such a period's cut: they may not survive its outages."""
        return np.abs(trial.support_prices).max(axis=(0, 1)) > _NEGLIGIBLE_WEIGHT * np.abs(trial.prices).max(
            axis=0
        )

    def slack(self, z: Point) -> CutsByPeriods[MW]:
        """By cut and period, in MW at the dearest bus; negative where z violates a cut that holds then."""
        model, fleet, reach = self.model, self.model.fleet, self.reach
        real, reactive, up, down = self._unit_prices(self.prices)
        on, net = z[model.on] * fleet.has_plain_reactive_range, reactive - up - down
        support = (np.maximum(net, 0) + up) @ (fleet.q_max * on) + (np.minimum(net, 0) + down) @ (
            fleet.q_min * on
        )
        support += reactive @ (values_at(z, model.q) * ~fleet.has_plain_reactive_range)
        support += up @ values_at(z, reach.rise) + down @ values_at(z, reach.fall)
        support += self.per_dollar[:, None] * values_at(z, self.shortfall_cost)
        slack = real @ z[model.p] + support + z[self.relief] - self._needed()
        return np.where(self._cut_on[:, None] == self._network, slack, np.inf)

    def write_violated(self, z: Point, tolerance_mw: float) -> bool:
        """Write the cut that z violates most in each period. True if there was any."""
        slack = np.where(self.rows == ABSENT, self.slack(z), np.inf)
        worst = (slack < -tolerance_mw) & (slack == slack.min(axis=0, initial=np.inf))
        self._write(worst)
        return bool(worst.any())

    def spare_rows(self, points: list[Point]) -> Listed[Row]:
        """Those that are far from binding at all these points. Near cuts of shortages are written first."""
        slack = np.min([self.slack(z) for z in points], axis=0) / self.model.case.base_mva
        of_shortages, is_tight = slack[self._of_shortages], np.zeros(slack.shape, bool)
        ranks = of_shortages.argsort(axis=0, kind="stable").argsort(axis=0)
        is_tight[self._of_shortages] = (ranks < _OF_SHORTAGES) & (of_shortages < _WITHIN_REACH_PU)
        if (new := is_tight & (self.rows == ABSENT)).any():
            self._write(new)
        return self.rows[(self.rows != ABSENT) & ~is_tight & (slack > _NEARLY_BINDING_PU)]

    def _write(self, wanted: CutsByPeriods[Flag]) -> None:
        program, labels = self.model.program, [str(cut) for cut in range(len(self.floor))]
        terms: Terms = [(1.0, self.relief), (self.per_dollar[:, None], self.shortfall_cost)]
        rows = program.add_rows("price_cut", labels, terms, where=wanted, lower=self._needed())
        self.rows[wanted] = rows[wanted]
        cut, period = np.nonzero(wanted)
        real, reactive, up, down = (prices.T for prices in self._unit_prices(self.prices[cut]))
        for weights, columns in [
            (real, self.model.p[:, period]),
            *self.reach.earnings(reactive, up, down, period),
        ]:
            program.add_entries(rows[cut, period, None], weights.T, columns.T)

    def _needed(self) -> CutsByPeriods[MW]:
        return self.floor[:, None] + self.prices[:, : len(self.load)] @ self.load

    def _unit_prices(self, prices: AnyShape[Price]) -> list[AnyShape[Price]]:
        return [by_bus[:, self.model.fleet.bus] for by_bus in np.split(prices, 4, axis=1)]
