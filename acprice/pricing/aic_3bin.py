"""Chen, O'Neill and Whitman's AIC2: the caps (16) in the relaxation of the three-binary model."""

from __future__ import annotations

from acprice.case import Case, NetworkModel
from acprice.commitment import Schedule
from acprice.pricing import lmp
from acprice.pricing.capped import cap_outputs, losing_runs, why_a_unit_may_lose, with_unprotected
from acprice.pricing.prices import Prices, PricingOptions
from acprice.pricing.relaxed import Zoom, needs_linear_network
from acprice.pricing.three_binary import ThreeBinaryMarket


def refusal(case: Case, network: NetworkModel, options: PricingOptions) -> str | None:
    return needs_linear_network(network)


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    epsilon, model = options.epsilon(case), ThreeBinaryMarket(case, schedule.network)
    capped = losing_runs(model, schedule, lmp.price(case, schedule, options))
    cap_outputs(model, schedule, capped, epsilon)
    prices = Zoom(model, model.point(schedule), epsilon).prices("aic-3bin")
    return with_unprotected(prices, model, schedule, epsilon, why_a_unit_may_lose(capped))
