"""The table of pricing rules."""

from __future__ import annotations

import difflib
from collections.abc import Callable
from dataclasses import dataclass

from acprice.case import Case, NetworkModel
from acprice.commitment import Schedule
from acprice.errors import InputError
from acprice.pricing.aic import price_aic
from acprice.pricing.lmp import price_lmp
from acprice.pricing.prices import Prices, PricingOptions


@dataclass(frozen=True)
class Rule:
    """`refusal` says why the rule does not apply to a case, or None if it does. It solves nothing."""

    price: Callable[[Case, Schedule, PricingOptions], Prices]
    refusal: Callable[[Case, NetworkModel, PricingOptions], str | None] = lambda *_: None


RULES: dict[str, Rule] = {
    "lmp": Rule(price_lmp),
    "aic": Rule(price_aic),
}


def refusal(rule: str, case: Case, network: NetworkModel, options: PricingOptions) -> str | None:
    if rule not in RULES:
        nearest = "".join(f" (did you mean {name!r}?)" for name in difflib.get_close_matches(rule, RULES, 1))
        raise InputError(f"unknown rule {rule!r}{nearest}: choose from {', '.join(RULES)}")
    return RULES[rule].refusal(case, network, options)


def price(rule: str, case: Case, schedule: Schedule, options: PricingOptions | None = None) -> Prices:
    options = options or PricingOptions()
    if reason := refusal(rule, case, schedule.network, options):
        raise InputError(f"rule {rule} does not apply: {reason}")
    return RULES[rule].price(case, schedule, options)
