"""Who pays and earns what under one set of prices."""

from dataclasses import dataclass

import numpy as np

from acprice.case import Array
from acprice.pricing.prices import Prices


@dataclass(frozen=True, eq=False)
class Settlement:
    """Dollars. Unit rows follow `case.participants`, bus rows `case.bus_names`; columns are periods."""

    prices: Prices
    real_revenue: Array
    reactive_revenue: Array
    reserve_revenue: Array
    cost: Array
    best_profit: Array  # by unit: the most it could earn by scheduling itself at these prices
    real_load_payment: Array
    reactive_load_payment: Array
    reserve_payment: Array  # by product: load buys the requirement, less any shortage
    network_rent: Array  # by period: what the flows, shunts and links earn between the prices of their buses
    reserve_rent: Array  # by period: reserve payments less reserve revenue

    @property
    def period_profit(self) -> Array:
        return self.real_revenue + self.reactive_revenue + self.reserve_revenue - self.cost

    @property
    def profit(self) -> Array:
        return self.period_profit.sum(axis=1)

    @property
    def make_whole(self) -> Array:
        """By unit: its loss over the horizon."""
        return np.maximum(-self.profit, 0.0)

    @property
    def uplift(self) -> Array:
        """By unit: its best self-scheduled profit less its profit."""
        return self.best_profit - self.profit

    @property
    def load_payment(self) -> float:
        """What fixed load pays for real power, reactive power and reserve, before side payments."""
        return float(
            self.real_load_payment.sum() + self.reactive_load_payment.sum() + self.reserve_payment.sum()
        )

    @property
    def unit_revenue(self) -> float:
        return float(self.real_revenue.sum() + self.reactive_revenue.sum() + self.reserve_revenue.sum())

    @property
    def surplus(self) -> float:
        """What the operator keeps. It is computed from the flows, and equals payments less revenues."""
        return float(self.network_rent.sum() + self.reserve_rent.sum())
