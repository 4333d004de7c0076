"""Prices a result again, keeping the pricing problem, and finds its buses and periods by name."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from dataclasses import fields
from numbers import Integral
from pathlib import Path

from acprice import pricing
from acprice.errors import InputError, SolverError
from acprice.pricing import Prices, PricingOptions, lmp
from acprice.pricing.duals import read_prices
from acprice.pricing.run import PricingRun, recording
from acprice.result import Result, load_result

ResultSource = Result | str | Path


def opened(source: ResultSource) -> Result:
    return source if isinstance(source, Result) else load_result(source)


def rerun(result: Result, rule: str) -> tuple[Prices, PricingRun]:
    """With the options that the result's prices record, or the defaults if it lacks the rule."""
    details = result.rules[rule].prices.details if rule in result.rules else {}
    stored = {field.name: details[field.name] for field in fields(PricingOptions) if field.name in details}
    options = PricingOptions(**stored)
    if rule == "lmp":
        run = lmp.pricing_run(result.case, result.schedule, options)
        return read_prices(rule, run.model, run.problem, run.solution, notes=run.notes), run
    with recording() as runs:
        prices = pricing.price(rule, result.case, result.schedule, options)
    if not runs:
        raise SolverError(f"rule {rule} does not show its pricing problem")
    return prices, runs[-1]


def row_of(kind: str, name: object, names: Sequence[str]) -> int:
    if str(name) not in names:
        nearest = "".join(
            f" (did you mean {near!r}?)" for near in difflib.get_close_matches(str(name), names, 1)
        )
        raise InputError(f"the case has no {kind} {str(name)!r}{nearest}")
    return names.index(str(name))


def column_of(period: object, periods: int) -> int:
    if not isinstance(period, Integral) or isinstance(period, bool) or not 1 <= int(period) <= periods:
        raise InputError(f"the period must be a whole number from 1 to {periods}, not {period!r}")
    return int(period) - 1
