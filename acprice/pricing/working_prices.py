"""Prices in the rows and units of a working case, and back in the user's."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from acprice.case.working import WorkingCase
from acprice.pricing.prices import BindingLimit, Prices
from acprice.pricing.terms import Terms

_ROWS = {
    "p_price": "buses",
    "q_price": "buses",
    "support_price": "buses",
    "outage_p_price": "buses",
    "reserve_price": "reserves",
    "requirement_price": "reserves",
    "branch_price": "branches",
    "largest_output_price": "units",
}
_DETAILS_IN_DOLLARS = (
    "relaxed_cost",
    "primal_bound",
    "lagrangian_value",
    "least_sum",
    "make_whole_of_limits",
)
_LIMITS_NOT_IN_MW = ("voltage", "outage_voltage", "angle_limit")


def prices_in(working: WorkingCase, prices: Prices) -> Prices:
    """The prices, and the terms on which they are settled."""
    tables: dict[str, Any] = {
        name: None if table is None else working.rows_in(kind, table) / working.to_source.price
        for name, kind in _ROWS.items()
        for table in [getattr(prices, name)]
    }
    shadow_prices = {
        name: price * working.constraint_scale[name] / working.to_source.money
        for name, price in prices.details.get("constraint_prices", {}).items()
    }
    return Prices(
        prices.rule, **tables, details=Terms.of(prices.details).details | {"constraint_prices": shadow_prices}
    )


def prices_out(working: WorkingCase, prices: Prices) -> Prices:
    tables: dict[str, Any] = {
        name: working.rows_out(kind, table) * working.to_source.price
        for name, kind in _ROWS.items()
        if (table := getattr(prices, name)) is not None
    }
    binding = tuple(
        replace(limit, shadow_price=limit.shadow_price * _worth(working, limit)) for limit in prices.binding
    )
    return replace(prices, binding=binding, details=_details_out(working, prices.details), **tables)


def _worth(working: WorkingCase, limit: BindingLimit) -> float:
    scale = working.to_source
    if limit.kind == "constraint":
        return scale.money / working.constraint_scale[limit.element]
    return scale.money if limit.kind in _LIMITS_NOT_IN_MW else scale.price


def _details_out(working: WorkingCase, details: dict[str, Any]) -> dict[str, Any]:
    scale, details = working.to_source, dict(details)
    details |= {key: details[key] * scale.money for key in _DETAILS_IN_DOLLARS if key in details}
    if "epsilon_mw" in details:
        details["epsilon_mw"] = float(f"{details['epsilon_mw'] * scale.power:.15g}")
    if "constraint_prices" in details:
        details["constraint_prices"] = {
            name: price * scale.money / working.constraint_scale[name]
            for name, price in details["constraint_prices"].items()
        }
    if "allocated_start_cost" in details:
        details["allocated_start_cost"] = {
            name: np.multiply(cost, scale.money).tolist()
            for name, cost in details["allocated_start_cost"].items()
        }
    return details
