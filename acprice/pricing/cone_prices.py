"""What the hull rules share on AC, where they price the second-order-cone relaxation of the network."""

from __future__ import annotations

from typing import Any

from acprice.commitment.bound import RelaxedMarket
from acprice.pricing.duals import read_prices
from acprice.pricing.prices import Prices
from acprice.program import Problem, Solution

PRECISE: dict[str, Any] = {"tol_gap_rel": 1e-10, "tol_gap_abs": 1e-10, "tol_feas": 1e-9}
_LABEL = "these are prices of the second-order-cone relaxation of the AC network, not of the network itself"


def cone_prices(
    rule: str, model: RelaxedMarket, problem: Problem, solution: Solution, **details: Any
) -> Prices:
    details = {"network_relaxation": "soc", "relaxed_cost": solution.objective} | details
    return read_prices(rule, model, problem, solution, notes=(_LABEL,), details=details)
