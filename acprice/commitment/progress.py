"""What a long search says of itself."""

import logging
import math

from acprice.case import Case

log = logging.getLogger(__name__)


def report_gap(case: Case, cost: float, bound: float) -> None:
    """Either is infinite while there is none."""
    money = case.to_source.money
    parts = [f"best cost {cost * money:.2f}" if math.isfinite(cost) else "no schedule yet"]
    if math.isfinite(bound):
        parts.append(f"lower bound {min(bound, cost) * money:.2f}")
        parts += [f"gap {max(cost - bound, 0) / abs(cost):.2%}"] if math.isfinite(cost) and cost else []
    log.info("commitment: %s", ", ".join(parts))
