"""Restricted convex hull prices on AC: commitments in [0, scheduled], on the relaxed network."""

from __future__ import annotations

from acprice.case import Case
from acprice.commitment import Schedule
from acprice.commitment.bound import RelaxedMarket
from acprice.pricing.cone_prices import cone_prices, solve_precisely
from acprice.pricing.prices import Prices, PricingOptions


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    model = RelaxedMarket(case)
    model.switching.allow_only(schedule.on)
    model.program.set_columns(model.stores.charging, upper=schedule.charging)
    return cone_prices("rchp", model, *solve_precisely(model, model.program.problem()))
