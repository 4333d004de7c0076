"""Prices a result again, keeping the pricing problem, and finds its buses and periods by name."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from pathlib import Path

from acprice import pricing
from acprice.case.working import WorkingCase
from acprice.commitment.working_schedule import as_working
from acprice.errors import InputError, SolverError
from acprice.pricing import Prices, PricingOptions, lmp
from acprice.pricing.duals import read_prices
from acprice.pricing.run import PricingRun, recording
from acprice.pricing.working_prices import prices_out
from acprice.result import Result, load_result

ResultSource = Result | str | Path


def opened(source: ResultSource) -> Result:
    return source if isinstance(source, Result) else load_result(source)


@dataclass(frozen=True, eq=False)
class Rerun:
    """`prices` are in the user's rows and units, and `run` in those of the working case."""

    working: WorkingCase
    prices: Prices
    run: PricingRun

    def bus_row(self, row: int) -> int:
        """The working row of one of the user's buses."""
        return self.working.bus_names.index(self.working.source.bus_names[row])


def options_of(result: Result, rule: str) -> PricingOptions:
    """The options that the result's prices record, or the defaults if it lacks the rule."""
    details = result.rules[rule].prices.details if rule in result.rules else {}
    return PricingOptions(
        **{each.name: details[each.name] for each in fields(PricingOptions) if each.name in details}
    )


def rerun(result: Result, rule: str) -> Rerun:
    working, schedule = as_working(result.case, result.schedule)
    options = options_of(result, rule)
    if rule == "lmp":
        run = lmp.pricing_run(working, schedule, options)
        prices = read_prices(rule, run.model, run.problem, run.solution, notes=run.notes)
        return Rerun(working, prices_out(working, prices), run)
    with recording() as runs:
        prices = pricing.price(rule, result.case, result.schedule, options)
    if not runs:
        raise SolverError(f"rule {rule} does not show its pricing problem")
    return Rerun(working, prices, runs[-1])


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
