"""`aic-limit` beside `aic` on AC days of RTS-GMLC."""

import time
from collections.abc import Sequence

import numpy as np

from acprice.pricing import price
from acprice.settlement import settle
from benchmarks.days import MAIN_DAYS
from benchmarks.measuring import header, row, solved


def limit_prices(days: Sequence[str] = MAIN_DAYS) -> None:
    header("Day", "CPU s", "Make-whole $", "Unique", "Top price", "From `aic`")
    for day in days:
        result = solved(day, f"rts-gmlc:{day}")
        case, schedule, began = result.case, result.schedule, time.process_time()
        limit = price("aic-limit", case, schedule)
        seconds = time.process_time() - began
        near = result.rules["aic"].prices if "aic" in result.rules else price("aic", case, schedule)
        covered = [unit.name not in limit.unprotected for unit in case.participants]
        left = settle(case, schedule, limit).make_whole[covered].sum()
        distance = np.abs(np.array([limit.p_price, limit.q_price]) - [near.p_price, near.q_price]).max()
        unique = "yes" if limit.details["unique"] else "no"
        row(day, f"{seconds:.1f}", f"{left:.4f}", unique, f"{limit.p_price.max():.0f}", f"{distance:.3f}")
