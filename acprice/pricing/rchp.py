"""Restricted convex hull prices: the duals of (9) of Eldridge et al., commitments in [0, scheduled]."""

from __future__ import annotations

from acprice.case import Case
from acprice.commitment import Schedule
from acprice.commitment.model import MarketModel
from acprice.pricing.prices import Prices, PricingOptions
from acprice.pricing.relaxed import relaxation_prices


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    model = MarketModel(case, schedule.network)
    model.switching.allow_only(schedule.on)
    model.program.set_columns(model.stores.charging, upper=schedule.charging)
    return relaxation_prices("rchp", model)
