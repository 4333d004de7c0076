"""The table of pricing rules.

A rule is a module of this package with `price(case, schedule, options) -> Prices`. It may also have
`refusal(case, network, options) -> str | None`, which says, without solving, why the rule does not apply.
"""

from __future__ import annotations

import difflib
import importlib
from types import ModuleType

from acprice.case import Case, NetworkModel
from acprice.commitment import Schedule
from acprice.commitment.working_schedule import as_working
from acprice.errors import InputError
from acprice.pricing.prices import Prices, PricingOptions
from acprice.pricing.working_prices import prices_out

RULES: dict[str, str] = {
    "lmp": "lmp",
    "aic": "aic",
    "aic-limit": "aic_limit",
    "aic-hull": "aic_hull",
    "aic-3bin": "aic_3bin",
    "aic-cuts": "aic_cuts",
    "chp": "chp",
    "achp": "achp",
    "rchp": "rchp",
    "aelmp": "aelmp",
}
# The rules that price a convex relaxation of the network when it is AC.
_ON_AC = {"chp": "ac_chp", "achp": "ac_achp", "rchp": "ac_rchp"}


def _module(rule: str, network: NetworkModel) -> ModuleType:
    if rule not in RULES:
        nearest = "".join(f" (did you mean {name!r}?)" for name in difflib.get_close_matches(rule, RULES, 1))
        raise InputError(f"unknown rule {rule!r}{nearest}: choose from {', '.join(RULES)}")
    modules = RULES | _ON_AC if network == "ac" else RULES
    return importlib.import_module(f"acprice.pricing.{modules[rule]}")


def refusal(rule: str, case: Case, network: NetworkModel, options: PricingOptions) -> str | None:
    module = _module(rule, network)
    return module.refusal(case, network, options) if hasattr(module, "refusal") else None


def price(rule: str, case: Case, schedule: Schedule, options: PricingOptions | None = None) -> Prices:
    options = options or PricingOptions()
    if reason := refusal(rule, case, schedule.network, options):
        raise InputError(f"rule {rule} does not apply: {reason}")
    working, scheduled = as_working(case, schedule)
    return prices_out(
        working, _module(rule, schedule.network).price(working, scheduled, options.for_working(working))
    )
