"""Checks of a unit's offer blocks."""

from collections.abc import Iterator

import numpy as np

from acprice.case.fields import per_period
from acprice.case.limits import MAX_CURVE_POINTS
from acprice.case.unit import Unit
from acprice.case.validation.units import ROUNDING


def block_problems(unit: Unit, periods: int) -> Iterator[str]:
    if not (blocks := unit.offer_blocks):
        return
    if unit.cost_curve:
        yield "it takes either cost_curve or offer_blocks, and not both"
    if len(blocks) > MAX_CURVE_POINTS:
        yield f"it has {len(blocks):,} offer_blocks; the limit is {MAX_CURVE_POINTS:,}"
    mw, price = (
        per_period([getattr(each, key) for each in blocks], periods) for key in ("mw", "cost_per_mwh")
    )
    for sign, limit, verb in ((1, unit.p_max_mw, "produce"), (-1, unit.p_min_mw, "consume")):
        offered, needed = np.maximum(sign * mw, 0).sum(axis=0), np.full(periods, limit) * sign
        if (short := offered < needed * (1 - ROUNDING)).any():
            t = short.argmax()
            yield (
                f"in period {t + 1} it can {verb} {needed[t]:.10g} MW, "
                f"and its offer_blocks cover only {offered[t]:.10g}"
            )
    bid, asked = (
        price.max(axis=0, where=mw < 0, initial=-np.inf),
        price.min(axis=0, where=mw > 0, initial=np.inf),
    )
    if (crossed := bid > asked).any():
        yield f"its offer_blocks are not convex in period {crossed.argmax() + 1}: it bids more than it asks"
