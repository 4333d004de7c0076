"""Every rule that AC has, under each way of paying for Mvar, on four days of RTS-GMLC."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from multiprocessing import get_context

import numpy as np

from acprice import SolverError, pricing
from acprice.pricing.terms import REACTIVE_PAY, Terms
from acprice.settlement import settle
from benchmarks.days import MAIN_DAYS
from benchmarks.measuring import header, row, solved

# By the name of a row: the rule and its options.
ROWS = {
    **{rule: (rule, {}) for rule in ("lmp", "aic", "aic-limit")},
    "aic-limit --band real": ("aic-limit", {"band": "real"}),
    **{rule: (rule, {}) for rule in ("rchp", "achp", "chp", "min-make-whole", "join")},
}
FOLLOW_THE_TERMS = ("min-make-whole", "join")


def _day(day: str) -> np.ndarray:
    """By row and way of paying: make-whole, lost opportunity, net bill, top price and CPU seconds."""
    result, figures = (
        solved(day, f"rts-gmlc:{day}"),
        np.full((len(ROWS), len(REACTIVE_PAY.choices), 5), np.nan),
    )
    for place, (rule, options) in enumerate(ROWS.values()):
        for way, choice in enumerate(REACTIVE_PAY.choices):
            began = time.process_time()
            try:
                if not way or rule in FOLLOW_THE_TERMS:
                    chosen = pricing.PricingOptions(reactive_pay=choice, **options)
                    prices = pricing.price(rule, result.case, result.schedule, chosen)
            except SolverError as error:
                print(day, rule, options, choice, error, flush=True)
                break
            paid = settle(result.case, result.schedule, replace(prices, details=Terms(choice).details))
            dollars = paid.make_whole.sum(), paid.uplift.sum(), paid.net_load_bill
            figures[place, way] = *dollars, prices.p_price.max(), time.process_time() - began
    return figures


def four_days(days: Sequence[str] = MAIN_DAYS) -> None:
    """Thousands of dollars, over all the days. Triples are for all, beyond-0.95 and none."""
    os.environ["ACPRICE_PROCESSES"] = "1"
    with get_context("spawn").Pool() as pool:
        figures = np.array(pool.map(_day, days, 1))
    header("Rule", "Make-whole", "Lost opportunity", "Net load bill", "Top $/MWh", "Longest, CPU s")
    for name, own in zip(ROWS, figures.transpose(1, 3, 0, 2), strict=True):
        sums = [*(own[:3].sum(axis=1) / 1000), *own[3:].max(axis=1)]
        digits = (1, 0, 0, 0, 1)
        row(
            f"`{name}`",
            *(" / ".join(f"{x:z,.{n}f}" for x in each) for each, n in zip(sums, digits, strict=True)),
        )
