"""Approximate extended LMPs: the duals of Wang et al.'s (22), in which each period stands alone."""

from __future__ import annotations

import numpy as np

from acprice.case import Array, Case, NetworkModel
from acprice.commitment import Schedule
from acprice.commitment.calendar import ROUNDING_H
from acprice.commitment.fleet import Fleet
from acprice.commitment.model import MarketModel
from acprice.commitment.output import Output
from acprice.commitment.runs import Runs
from acprice.commitment.switching import warm_start_refund
from acprice.pricing.prices import Prices, PricingOptions
from acprice.pricing.relaxed import Zoom, needs_linear_network
from acprice.pricing.start_shares import ALLOCATIONS, start_shares

_LONGEST_MINIMUM_RUN_H = 1.0  # of the units that MISO admits
_WITHOUT_HISTORY = {
    **dict.fromkeys(("start_cost", "shutdown_cost", "min_up_h", "min_down_h"), 0.0),
    **dict.fromkeys(("startup_limit_mw", "shutdown_limit_mw", "max_up_h", "initial"), None),
    "cold_starts": (),
}


class _UnrampedOutput(Output):
    def _limit_ramps(self) -> None:
        """Ramps are measured from the schedule instead."""


class _SeparatePeriods(MarketModel):
    output_type = _UnrampedOutput


def refusal(case: Case, network: NetworkModel, options: PricingOptions) -> str | None:
    if not isinstance(options.allocation, str) or options.allocation not in ALLOCATIONS:
        return f"allocation must be one of {', '.join(ALLOCATIONS)}, not {options.allocation!r}"
    if options.offline_fast_start not in (True, False):
        return f"offline_fast_start must be true or false, not {options.offline_fast_start!r}"
    for row in case.constraint_rows:
        if len({t.period for t in row.terms}) > 1 or any(t.variable in ("start", "stop") for t in row.terms):
            return f"it prices each period alone, and constraint {row.name!r} ties periods together"
    return needs_linear_network(network)


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    fleet = Fleet(case, reactive=False)
    marked = np.array([[unit.fast_start and not unit.storage] for unit in fleet.units])
    too_long = (
        marked & (fleet.min_up > _LONGEST_MINIMUM_RUN_H + ROUNDING_H) & (options.allocation == "min-run")
    )
    fast, idle_h = marked & ~too_long, _hours_off(fleet, schedule.on)
    # A unit that has just stopped could have stayed on, without a start.
    available = ~fleet.held_off & ((idle_h >= fleet.min_down - ROUNDING_H) | (idle_h == 0))
    offline = fast & ~schedule.on & available & bool(options.offline_fast_start)
    allocated = _allocated_starts(fleet, schedule, idle_h, options.allocation, fast, offline)

    units = [unit.model_copy(update=_WITHOUT_HISTORY) for unit in case.units]
    model = _SeparatePeriods(case.replace(units=units), schedule.network)
    program, point = model.program, model.point(schedule)
    program.set_columns(
        model.on,
        lower=schedule.on & (~fast | fleet.must_run),
        upper=schedule.on | offline,
        cost=program.field("cost")[model.on] + allocated,
    )
    program.fix(model.stores.level, schedule.stored_mwh)
    program.fix(model.stores.charging, schedule.charging)
    _limit_from_schedule(model, fleet, schedule)
    details = {
        "allocation": options.allocation,
        "offline_fast_start": bool(options.offline_fast_start),
        "allocated_start_cost": {fleet.names[row]: allocated[row].tolist() for row in np.flatnonzero(fast)},
    }
    return Zoom(model, point).prices("aelmp", details=details, notes=_notes(fleet, options, marked, too_long))


def _hours_off(fleet: Fleet, on: Array) -> Array:
    """How long each unit has been off when each period begins; infinite if for ever, or unknown."""
    calendar, table = fleet.calendar, np.empty(on.shape)
    idle_h = np.where(fleet.was_on, 0.0, np.maximum(fleet.state_h, ROUNDING_H))[:, 0]
    for period in [*range(calendar.periods)] * (1 + calendar.cyclic):
        table[:, period] = idle_h
        idle_h = np.where(on[:, period], 0.0, idle_h + calendar.hours[period])
    return table


def _allocated_starts(
    fleet: Fleet, schedule: Schedule, idle_h: Array, allocation: str, fast: Array, offline: Array
) -> Array:
    """$ by unit and period. An offline unit bears a period's share of its minimum run."""
    hours, start_cost = fleet.calendar.hours, np.zeros(idle_h.shape)
    for row in np.flatnonzero(fast):
        cost = fleet.coldest_start_cost[row] - warm_start_refund(fleet.units[row], idle_h[row])
        start_cost[row] = cost * (idle_h[row] > 0) * fleet.follows[row]
    allocated = offline * start_cost * hours / np.maximum(fleet.min_up, hours)
    runs = Runs(schedule.on & fast, fleet.calendar.cyclic)
    for run, row in enumerate(runs.unit):
        periods = runs.periods(run)
        shares = start_shares(allocation, schedule.p_mw[row, periods], hours[periods], fleet.min_up[row, 0])
        allocated[row, periods] = start_cost[row, periods[0]] * shares
    return allocated


def _limit_from_schedule(model: MarketModel, fleet: Fleet, schedule: Schedule) -> None:
    """The ramps (13) from the scheduled output before, and the limits of scheduled starts and stops."""
    calendar, on = fleet.calendar, schedule.on
    was_on, before = (
        calendar.earlier(on, 1, fleet.was_on),
        calendar.earlier(schedule.p_mw, 1, fleet.initial_p),
    )
    highest, lowest = (
        [(1.0, model.p), (1.0, model.reserves.up)],
        [(1.0, model.p), (-1.0, model.reserves.down)],
    )
    at_start = np.where(~was_on & fleet.follows, fleet.startup_limit, np.inf)
    at_stop = np.where(on & ~calendar.earlier(on, -1, True), fleet.shutdown_limit, np.inf)
    cap = np.minimum(np.minimum(at_start, at_stop), fleet.p_max)
    most, least = before + fleet.ramp_up, before - fleet.ramp_down
    add_rows, names, scale = model.program.add_rows, fleet.names, fleet.case.base_mva
    add_rows(
        "p_max_at_change",
        names,
        [*highest, (-cap, model.on)],
        where=cap < fleet.p_max,
        upper=0.0,
        scale=scale,
    )
    add_rows("ramp_up", names, highest, where=on & was_on & (most < fleet.p_max), upper=most, scale=scale)
    add_rows("ramp_down", names, lowest, where=on & was_on & (least > fleet.p_min), lower=least, scale=scale)


def _notes(fleet: Fleet, options: PricingOptions, marked: Array, too_long: Array) -> tuple[str, ...]:
    offline = "may set" if options.offline_fast_start else "do not set"
    notes = [
        f"allocation {options.allocation}: start costs go {ALLOCATIONS[options.allocation][0]}; "
        f"offline fast-start units {offline} prices"
    ]
    if not marked.any():
        notes.append("no unit is marked fast_start, so no commitment cost enters these prices")
    if too_long.any():
        names = ", ".join(fleet.names[row] for row in np.flatnonzero(too_long))
        notes.append(f"treated as slow, as their minimum run is over an hour: {names}")
    return tuple(notes)
