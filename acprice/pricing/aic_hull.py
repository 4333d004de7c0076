"""Chen, O'Neill and Whitman's AIC: convex hull prices of the market with the caps (16)."""

from __future__ import annotations

import numpy as np

from acprice import tolerances
from acprice.case import Case, NetworkModel
from acprice.commitment import Schedule
from acprice.commitment.model import MarketModel
from acprice.pricing import lmp
from acprice.pricing.capped import cap_outputs, losing_runs, why_a_unit_may_lose, with_unprotected
from acprice.pricing.hull import Accuracy, hull_prices
from acprice.pricing.prices import Prices, PricingOptions
from acprice.pricing.relaxed import Zoom, needs_linear_network
from acprice.program import values_at

# Of what epsilon MW in every period is worth: it is sums of that size that decide these prices.
_WANTED_GAP, _ENOUGH_GAP = 1e-8, 1e-4


def refusal(case: Case, network: NetworkModel, options: PricingOptions) -> str | None:
    if options.any_start not in (True, False):
        return f"any_start must be true or false, not {options.any_start!r}"
    return needs_linear_network(network)


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    epsilon, model = options.epsilon(case), MarketModel(case, schedule.network)
    marginal, point = lmp.price(case, schedule, options), model.point(schedule)
    capped = losing_runs(model, schedule, marginal)
    cap_outputs(model, schedule, capped, epsilon)
    if not options.any_start:
        model.program.set_columns(model.switching.start, upper=values_at(point, model.switching.start))
    zoom = Zoom(model, point, epsilon)
    worth = zoom.step * (np.abs(marginal.p_price).max(axis=0) @ np.array(case.hours) + 1.0)
    accuracy = Accuracy(
        _WANTED_GAP * worth, min(_ENOUGH_GAP * worth, tolerances.CERTIFIED_GAP * zoom.turnover)
    )
    never_on = np.asarray((~schedule.on & (model.fleet.p_min > 0)).all(axis=1))
    prices = hull_prices("aic-hull", zoom, accuracy, mixed=never_on)
    prices.details["any_start"] = bool(options.any_start)
    return with_unprotected(prices, model, schedule, epsilon, why_a_unit_may_lose(capped))
