"""Approximate extended LMPs: the duals of Wang et al.'s (22), in which each period stands alone.

u = u*           for slow units
0 <= u <= 1      for fast-start units, at a cost of (no-load cost + allocated start cost) u
"""

from __future__ import annotations

import numpy as np

from acprice.case import Case, NetworkModel
from acprice.market.fleet import real_fleet_of
from acprice.market.schedule import Schedule
from acprice.pricing.aelmp.separate_periods import (
    allocated_starts,
    eligible_units,
    notes_on,
    separate_periods,
)
from acprice.pricing.aelmp.start_shares import ALLOCATIONS
from acprice.pricing.options import Option
from acprice.pricing.problem import Priced
from acprice.pricing.relaxation import MagnifiedMarket, needs_linear_network

TITLE = "approximate extended locational marginal price"
OPTIONS = (
    Option("allocation", "min-run", "How start costs are spread.", tuple(ALLOCATIONS)),
    Option("offline_fast_start", False, "Let offline fast-start units set prices."),
)


def refusal(case: Case, network: NetworkModel) -> str | None:
    for row in case.constraint_rows:
        if len({t.period for t in row.terms}) > 1 or any(t.variable in ("start", "stop") for t in row.terms):
            return f"it prices each period alone, and constraint {row.name!r} ties periods together"
    return needs_linear_network(network)


def price(case: Case, schedule: Schedule, *, allocation: str, offline_fast_start: bool) -> Priced:
    fleet, offline_too = real_fleet_of(case), bool(offline_fast_start)
    fast = eligible_units(fleet, schedule.on, allocation, offline_too)
    start_cost = allocated_starts(fleet, schedule, fast, allocation)
    model = separate_periods(fleet, schedule)
    model.program.set_columns(
        model.on,
        lower=schedule.on & (~fast.admitted | fleet.must_run),
        upper=schedule.on | fast.offline,
        cost=model.program.field("cost")[model.on] + start_cost,
    )
    allocated = {fleet.names[row]: start_cost[row].tolist() for row in np.flatnonzero(fast.admitted)}
    details = {"allocation": allocation, "offline_fast_start": offline_too, "allocated_start_cost": allocated}
    priced = MagnifiedMarket(model, model.point(schedule)).prices("aelmp", case, schedule)
    return priced.amended(details=details, notes=notes_on(fleet, fast, allocation, offline_too))
