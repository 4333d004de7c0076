"""Fills in a result, rule by rule."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from time import perf_counter

from acprice import pricing, settlement
from acprice.errors import SolverError
from acprice.failures import PricingWarning, describe
from acprice.pricing import Prices, PricingOptions
from acprice.pricing.marginal import sharing_lmps
from acprice.pricing.table import FROM_THE_USER
from acprice.pricing.terms import Terms
from acprice.program import clock
from acprice.result import Result
from acprice.rulebook.own_prices import prices_of_function
from acprice.rulebook.rules import UserRule
from acprice.settlement.warnings import warnings_of

log = logging.getLogger(__name__)


def priced(result: Result, rules: list[str], options: PricingOptions) -> Result:
    """Whatever goes wrong, the work already done is kept."""
    try:
        with sharing_lmps():
            for rule in rules:
                _add_rule(result, rule, options)
    except KeyboardInterrupt:
        clock.interrupt()
        unpriced = (str(rule) for rule in rules if rule not in result.rules | result.failures)
        result.failures.update(dict.fromkeys(unpriced, "interrupted"))
    clock.finish(partial(_add_warnings, result, list(result.rules)))
    for rule, reason in result.failures.items():
        warnings.warn(f"rule {rule!r} has no prices: {reason}", PricingWarning, stacklevel=4)
    return result


def with_prices(result: Result, prices: Prices, terms: Terms) -> Result:
    """A new result, in which these prices are settled too."""
    extended = replace(
        result,
        rules=result.rules | {prices.rule: _settled(result, prices, terms)},
        failures={rule: reason for rule, reason in result.failures.items() if rule != prices.rule},
        timings=dict(result.timings),
    )
    _add_warnings(extended, [prices.rule])
    return extended


@contextmanager
def timed(timings: dict[str, float], step: str) -> Iterator[None]:
    began = perf_counter()
    yield
    timings[step] = perf_counter() - began


def _add_rule(result: Result, rule: str, options: PricingOptions) -> None:
    log.info("Pricing under %s", name := str(rule))
    try:
        with timed(result.timings, name):
            if isinstance(rule, UserRule):
                prices = prices_of_function(rule, result.case, result.schedule)
            else:
                prices = pricing.price(rule, result.case, result.schedule, options)
            with clock.overtime():
                result.rules[name] = _settled(result, prices, Terms.of(vars(options)))
    except Exception as error:
        log.debug("Rule %s failed", name, exc_info=True)
        result.failures[name] = describe(error)


def _settled(result: Result, prices: Prices, terms: Terms) -> settlement.Settlement:
    return settlement.settle(
        result.case, result.schedule, replace(prices, details=prices.details | terms.details)
    )


def _add_warnings(result: Result, rules: list[str]) -> None:
    @cache
    def lmps() -> Prices | None:
        if "lmp" in result.rules:
            return result.rules["lmp"].prices
        with suppress(SolverError), clock.overtime():
            return pricing.price("lmp", result.case, result.schedule)
        return None

    def warned(settled: settlement.Settlement) -> settlement.Settlement:
        found = warnings_of(result.case, result.schedule, settled, lmps)
        if settled.prices.details.get(FROM_THE_USER):  # we cannot know why its prices are what they are
            found = tuple(warning.partition(". Cause: ")[0] for warning in found)
        return replace(settled, warnings=(*settled.warnings, *found))

    result.rules.update({rule: warned(result.rules[rule]) for rule in rules})
