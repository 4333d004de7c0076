"""Approximate convex hull prices on AC: every commitment in [0, 1], on the relaxed network."""

from __future__ import annotations

from acprice.case import Case
from acprice.commitment import Schedule
from acprice.commitment.bound import RelaxedMarket
from acprice.pricing.cone_prices import cone_prices, solve_precisely
from acprice.pricing.prices import Prices, PricingOptions


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    model = RelaxedMarket(case)
    model.keep_idlers_on()
    return cone_prices("achp", model, *solve_precisely(model, model.program.problem()))
