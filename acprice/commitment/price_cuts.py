"""What the AC network demands of the units, learnt from its prices.

At an AC optimum with bus prices y, the network takes the power w that is cheapest at those prices. So any
injections that it can carry are worth at least y w. This holds in every period, since only the load
differs, and it holds exactly where the AC problem has no duality gap. Losses, congestion and voltage
limits all show in y, and a unit with reactive range at a dear bus helps to meet the cut by being on.
"""

from __future__ import annotations

import numpy as np

from acprice.case import Array
from acprice.commitment.model import UnitModel
from acprice.program import Program, values_at

_NEGLIGIBLE_WEIGHT = 1e-5


class PriceCuts:
    """A pool of cuts; `active[cut, period]` are those written into the commitment problem."""

    def __init__(self, model: UnitModel) -> None:
        self.model = model
        self.load = np.vstack(model.case.bus_loads())
        self.prices = np.empty((0, len(self.load)))
        self.floor = np.empty(0)
        self.active = np.empty((0, model.case.periods), bool)
        self._carried = np.empty((len(self.load), 0))

    def learn(self, prices: Array, carried: Array, periods: Array) -> None:
        """Add the cuts of some periods. Rows are MW at each bus, then Mvar; columns are periods."""
        self._carried = np.hstack([self._carried, carried])
        new = (prices[:, periods] / np.abs(prices[:, periods]).max(axis=0)).T
        self.prices = np.vstack([self.prices, np.where(np.abs(new) < _NEGLIGIBLE_WEIGHT, 0.0, new)])
        self.active = np.vstack([self.active, np.eye(len(periods), dtype=bool)[periods]])
        # Where the problem is not convex, this keeps a cut from excluding a flow that is known to work.
        self.floor = (self.prices @ self._carried).min(axis=1)

    def slack(self, z: Array) -> Array:
        """By cut and period, in MW at the dearest bus; negative where z violates the cut."""
        model, fleet = self.model, self.model.fleet
        real, reactive = self._unit_prices(self.prices)
        on = z[model.on]
        support = np.maximum(reactive, 0) @ (fleet.q_max * on) + np.minimum(reactive, 0) @ (fleet.q_min * on)
        return real @ values_at(z, model.p) + support - self._needed()

    def activate_violated(self, z: Array, tolerance_mw: float) -> bool:
        """Activate the cut that z violates most in each period. True if there was any."""
        slack = np.where(self.active, np.inf, self.slack(z))
        worst = (slack < -tolerance_mw) & (slack == slack.min(axis=0, initial=np.inf))
        self.active |= worst
        return bool(worst.any())

    def write(self, program: Program, relief: Array) -> None:
        """Add the active cuts to a copy of the model's program. `relief` is each period's penalised slack."""
        fleet = self.model.fleet
        labels = [str(cut) for cut in range(len(self.floor))]
        rows = program.add_rows("price_cut", labels, [(1.0, relief)], where=self.active, lower=self._needed())
        cut, period = np.nonzero(self.active)
        real, reactive = self._unit_prices(self.prices[cut])
        support = np.maximum(reactive * fleet.q_min.T[period], reactive * fleet.q_max.T[period])
        program.add_entries(rows[cut, period, None], real, self.model.p.T[period])
        program.add_entries(rows[cut, period, None], support, self.model.on.T[period])

    def _needed(self) -> Array:
        return self.floor[:, None] + self.prices @ self.load

    def _unit_prices(self, prices: Array) -> tuple[Array, Array]:
        bus = self.model.fleet.bus
        return prices[:, bus], prices[:, len(self.load) // 2 + bus]
