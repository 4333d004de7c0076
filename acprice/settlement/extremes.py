"""Where prices are extreme, and what holds them there."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from acprice import tolerances
from acprice.case import Case
from acprice.commitment.spikes import spike_level, spike_periods
from acprice.common.arrays import BusesByPeriods, ByPeriod, Flag, Number, Price
from acprice.formats.messages import some
from acprice.market.fleet import real_fleet_of
from acprice.market.schedule import Schedule
from acprice.pricing import BindingLimit, Prices

MOST_NAMED = 3
_LEAST_WEIGHT = 0.1  # of the weightiest limit: others bind on any day, and are no cause
_VOLTAGES = ("voltage", "outage_voltage")
# Per unit or radians: roughly how far a typical unit's output moves a voltage or an angle.
_SWING = 0.1


class Extreme(NamedTuple):
    price: float
    is_reactive: bool
    bus: int
    period: int


def level_of(case: Case, schedule: Schedule) -> float:
    """The size above which a price is extreme."""
    return spike_level(real_fleet_of(case), schedule.on)


def extreme_periods(case: Case, schedule: Schedule, prices: Prices) -> ByPeriod[Flag]:
    return spike_periods(real_fleet_of(case), schedule.on, prices.p_price, prices.q_price)


def at_buses(prices: Prices) -> BusesByPeriods[Price]:
    """The real prices, and below them any reactive ones."""
    return prices.p_price if prices.q_price is None else np.vstack([prices.p_price, prices.q_price])


def furthest(case: Case, prices: Prices, periods: slice = slice(None)) -> Extreme:
    table = at_buses(prices)
    sizes = np.zeros(table.shape)
    sizes[:, periods] = np.abs(table[:, periods])
    buses = len(case.bus_names)
    bus, period = largest(case, sizes.reshape(-1, buses, case.periods).max(axis=0))
    row = bus + buses * int(sizes[bus::buses, period].argmax())
    return Extreme(float(table[row, period]), row >= buses, bus, period)


def largest(case: Case, by_bus: BusesByPeriods[Number]) -> tuple[int, int]:
    """Its bus and period. Among equals, the first bus by name."""
    order = case.reference_order
    place, period = np.argwhere(by_bus[order] >= by_bus.max() * (1 - tolerances.TIE))[0]
    return order[place], int(period)


def price_in_words(price: float, is_reactive: bool) -> str:
    return f"{price:z,.2f} {'$/Mvarh' if is_reactive else '$/MWh'}"


def causes(case: Case, schedule: Schedule, prices: Prices, period: int) -> list[str]:
    """The shortages that a penalty prices in the period, and its weightiest limits."""
    acting = (
        limit
        for limit in prices.binding
        if limit.period in (0, period + 1) or (limit.period == period + 2 and limit.kind.startswith("ramp_"))
    )
    weights = {limit: limit.shadow_price * _room(case, limit) for limit in acting}
    ranked = sorted(weights, key=lambda limit: (-weights[limit], limit.element))[:MOST_NAMED]
    weighty = [limit for limit in ranked if weights[limit] >= _LEAST_WEIGHT * weights[ranked[0]]]
    return [*_shortages(case, schedule, period), *dict.fromkeys(map(_limit_in_words, weighty))]


def _room(case: Case, limit: BindingLimit) -> float:
    """As much of the limit as a typical unit could use, so that limits in different measures compare."""
    return _SWING if limit.kind in (*_VOLTAGES, "angle_limit") else case.scale.base_mva


def _limit_in_words(limit: BindingLimit) -> str:
    if limit.kind in _VOLTAGES:
        return f"the {limit.side} voltage limit of bus {limit.element}"
    if limit.kind == "branch_limit":
        return f"the limit of branch {limit.element}"
    return f"the {limit.kind.removesuffix('_limit').replace('_', ' ')} limit of {limit.element}"


def _shortages(case: Case, schedule: Schedule, period: int) -> Iterator[str]:
    names, first_imbalance = case.row_names, case.first_imbalance
    for what, elements, amounts in (
        ("the penalty of", names["units"][first_imbalance:], schedule.p_mw[first_imbalance:]),
        ("the penalty for a shortage of reserve", names["reserves"], schedule.reserve_shortage_mw),
        ("the penalty for a real mismatch at bus", names["buses"], schedule.mismatch_mw),
        ("the penalty for a reactive mismatch at bus", names["buses"], schedule.mismatch_mvar),
    ):
        if amounts is not None:
            is_used = np.abs(amounts[:, period]) > tolerances.FEASIBLE * case.scale.base_mva
            if used := sorted(elements[row] for row in np.flatnonzero(is_used)):
                yield f"{what} {some(used, MOST_NAMED)}"
