"""Approximate convex hull prices: the duals of (10) of Eldridge et al., every commitment in [0, 1]."""

from __future__ import annotations

from acprice.case import Case
from acprice.commitment import Schedule
from acprice.commitment.model import MarketModel
from acprice.pricing.prices import Prices, PricingOptions
from acprice.pricing.relaxed import relaxation_prices


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    model = MarketModel(case, schedule.network)
    model.keep_idlers_on()
    return relaxation_prices("achp", model)
