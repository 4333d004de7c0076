"""What the AC network demands of the units, learnt from its prices.

At an AC optimum with bus prices y, the network takes the power w that is cheapest at those prices. So any
injections that it can carry are worth at least y w. This holds in every period, since only the load
differs, and it holds exactly where the AC problem has no duality gap. Losses, congestion and voltage
limits all show in y, and a unit with reactive range at a dear bus helps to meet the cut by being on.
"""

from __future__ import annotations

import numpy as np

from acprice.arrays import (
    MVA,
    MW,
    AnyShape,
    BalancesByPeriods,
    ByPeriod,
    CutsByPeriods,
    ElementsByPeriods,
    Flag,
    Point,
    Price,
    Variable,
)
from acprice.market.model import UnitModel
from acprice.program import ABSENT

_NEGLIGIBLE_WEIGHT = 1e-5


class PriceCuts:
    """A pool of cuts, each written into the model's program for the periods that need it.

    `relief` is each period's penalised slack. Tables of prices and powers have a row for MW at each bus,
    then for Mvar at each bus.
    """

    def __init__(self, model: UnitModel, relief: ElementsByPeriods[Variable]) -> None:
        self.model, self.relief = model, relief
        self.load = np.vstack(model.case.bus_loads())
        self.prices = np.empty((0, len(self.load)))
        self.floor = np.empty(0)
        self.rows = np.empty((0, model.case.periods), int)
        self._carried = np.empty((len(self.load), 0))

    def learn(
        self, prices: BalancesByPeriods[Price], carried: BalancesByPeriods[MVA], periods: ByPeriod[Flag]
    ) -> None:
        """Add the cuts of the masked periods, and remember the flows that worked."""
        self._carried = carried = np.hstack([self._carried, carried])
        new = (prices[:, periods] / np.abs(prices[:, periods]).max(axis=0)).T
        new[np.abs(new) < _NEGLIGIBLE_WEIGHT] = 0.0
        self.prices = np.vstack([self.prices, new])
        # Where the problem is not convex, this keeps a new cut from excluding a flow that works.
        self.floor = np.r_[self.floor, (new @ carried).min(axis=1, initial=np.inf)]
        wanted = np.vstack([np.zeros(self.rows.shape, bool), np.eye(len(periods), dtype=bool)[periods]])
        self.rows = np.vstack([self.rows, np.full((len(new), len(periods)), ABSENT)])
        self._write(wanted)

    def slack(self, z: Point) -> CutsByPeriods[MW]:
        """By cut and period, in MW at the dearest bus; negative where z violates the cut."""
        model, fleet = self.model, self.model.fleet
        real, reactive = self._unit_prices(self.prices)
        on = z[model.on]
        support = np.maximum(reactive, 0) @ (fleet.q_max * on) + np.minimum(reactive, 0) @ (fleet.q_min * on)
        return real @ z[model.p] + support + z[self.relief] - self._needed()

    def write_violated(self, z: Point, tolerance_mw: float) -> bool:
        """Write the cut that z violates most in each period. True if there was any."""
        slack = np.where(self.rows == ABSENT, self.slack(z), np.inf)
        worst = (slack < -tolerance_mw) & (slack == slack.min(axis=0, initial=np.inf))
        self._write(worst)
        return bool(worst.any())

    def _write(self, wanted: CutsByPeriods[Flag]) -> None:
        fleet, program = self.model.fleet, self.model.program
        labels = [str(cut) for cut in range(len(self.floor))]
        rows = program.add_rows("price_cut", labels, [(1.0, self.relief)], where=wanted, lower=self._needed())
        self.rows[wanted] = rows[wanted]
        cut, period = np.nonzero(wanted)
        real, reactive = self._unit_prices(self.prices[cut])
        support = np.maximum(reactive * fleet.q_min.T[period], reactive * fleet.q_max.T[period])
        program.add_entries(rows[cut, period, None], real, self.model.p.T[period])
        program.add_entries(rows[cut, period, None], support, self.model.on.T[period])

    def _needed(self) -> CutsByPeriods[MW]:
        return self.floor[:, None] + self.prices @ self.load

    def _unit_prices(self, prices: AnyShape[Price]) -> tuple[AnyShape[Price], AnyShape[Price]]:
        bus = self.model.fleet.bus
        return prices[:, bus], prices[:, len(self.load) // 2 + bus]
