"""The schedule's costs, computed again from the offers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from acprice.case import Case, Unit
from acprice.checker.findings import TIME_TOLERANCE_H, Findings, column, labels_of, table
from acprice.checker.penalties import network_penalties
from acprice.checker.runs import Runs
from acprice.checker.trajectories import window_costs
from acprice.common.arrays import MW, ByPeriod, Dollars, DollarsPerHour, Hours, Mvar, Number, UnitsByPeriods
from acprice.market.schedule import Schedule

RELATIVE_TOLERANCE = 1e-7
SMALLEST_COST = 1e-4  # $ in a case of ordinary size, and in proportion in any other


def check_costs(found: Findings, case: Case, schedule: Schedule, runs: Runs) -> None:
    unit_cost, smallest = _unit_costs(case, schedule, runs), SMALLEST_COST * case.scale.money
    wrong = ~np.isclose(schedule.unit_cost, unit_cost, RELATIVE_TOLERANCE, smallest)
    found.flag(labels_of("unit", case.participants), wrong, "its stated cost is not what its offer gives")

    shortage_price = column(case.reserves, "shortage_cost_per_mwh", absent=0.0)
    total = unit_cost.sum() + (shortage_price * schedule.reserve_shortage_mw * case.hours).sum()
    if (states := schedule.outages) is not None and case.network is not None:
        short = (abs(states.shortfall_mw) + abs(states.shortfall_mvar)).sum(axis=0)
        total += (
            (case.network.outage_shortfall_cost_per_mwh or 0.0) * short @ np.array(case.hours)[states.period]
        )
    total += network_penalties(case, schedule)
    # Bids have negative costs, so the total may be far smaller than its rounding error suggests.
    if abs(schedule.cost - total) > smallest + RELATIVE_TOLERANCE * max(abs(unit_cost).sum(), abs(total)):
        found.lines.append(f"cost: stated as {schedule.cost:.10g}, but the offers give {total:.10g}")


def _unit_costs(case: Case, schedule: Schedule, runs: Runs) -> UnitsByPeriods[Dollars]:
    units, products = case.participants, {product.name: row for row, product in enumerate(case.reserves)}
    hourly = runs.on * _running_cost(units, schedule.p_mw)
    if schedule.q_mvar is not None:
        hourly += runs.on * _reactive_cost(units, schedule.q_mvar)
    events = runs.stops * column(units, "shutdown_cost")
    for row in np.flatnonzero(runs.starts.any(axis=1)).tolist():
        events[row] += runs.starts[row] * _start_cost(units[row], runs.held_h[row])
    for row, unit in enumerate(units):
        if unit.offer_blocks:
            hourly[row] += _block_cost(unit, schedule.p_mw[row])
        if unit.has_trajectories:
            hourly[row] += ~runs.on[row] * schedule.p_mw[row] * unit.cost_per_mwh
        for offer in unit.reserve_offers:
            hourly[row] += np.asarray(offer.cost_per_mwh) * schedule.reserve_mw[products[offer.product], row]
        if unit.energy_windows:
            events[row] += window_costs(case, unit, schedule.p_mw[row])
    return hourly * case.hours + events


def _running_cost(units: Sequence[Unit], p: UnitsByPeriods[MW]) -> UnitsByPeriods[DollarsPerHour]:
    """$ per hour while on."""
    cost = column(units, "no_load_cost_per_h") + table(units, "cost_per_mwh", p.shape[1]) * p
    cost += column(units, "cost_per_mw2h") * p**2
    for row, unit in enumerate(units):
        if store := unit.storage:
            cost[row] += np.maximum(-p[row], 0) * store.charge_cost_per_mwh
            cost[row] += np.maximum(p[row], 0) * store.discharge_cost_per_mwh
    return cost + _curve_costs([unit.cost_curve for unit in units], "mw", p)


def _block_cost(unit: Unit, p: ByPeriod[MW]) -> ByPeriod[DollarsPerHour]:
    """Output fills the cheapest blocks first, and consumption the dearest."""
    sign = np.where(p < 0, -1.0, 1.0)
    mw, price = (sign * table(unit.offer_blocks, key, len(p)) for key in ("mw", "cost_per_mwh"))
    order = np.argsort(price, axis=0)
    width, price = np.take_along_axis(np.maximum(mw, 0.0), order, 0), np.take_along_axis(price, order, 0)
    return (price * np.clip(abs(p) - width.cumsum(axis=0) + width, 0.0, width)).sum(axis=0)


def _reactive_cost(units: Sequence[Unit], q: UnitsByPeriods[Mvar]) -> UnitsByPeriods[DollarsPerHour]:
    price = np.where(q > 0, column(units, "inject_cost_per_mvarh"), column(units, "absorb_cost_per_mvarh"))
    curves = _curve_costs([unit.reactive_cost_curve for unit in units], "mvar", q)
    return price * abs(q) + column(units, "cost_per_mvar2h") * q**2 + curves


def _curve_costs(
    curves: Sequence[Sequence[Any]], key: str, output: UnitsByPeriods[Number]
) -> UnitsByPeriods[DollarsPerHour]:
    """The highest of the lines through each unit's adjacent points."""
    costs = np.zeros(output.shape)
    for length in {len(points) for points in curves} - {0}:
        rows = [row for row, points in enumerate(curves) if len(points) == length]
        points = [point for row in rows for point in curves[row]]
        amount, cost = (column(points, field).reshape(-1, length, 1) for field in (key, "cost_per_h"))
        if length > 1:
            slope = np.diff(cost, axis=1) / np.diff(amount, axis=1)
            cost = cost[:, :-1] + slope * (output[rows, None] - amount[:, :-1])
        costs[rows] = cost.max(axis=1)
    return costs


def _start_cost(unit: Unit, off_h: ByPeriod[Hours]) -> ByPeriod[Dollars]:
    cost = np.full(off_h.shape, unit.start_cost)
    is_early = off_h < unit.early_start_h - TIME_TOLERANCE_H
    for cold in unit.cold_starts:
        after_h = np.where(unit.no_warm_start, unit.cold_starts[0].after_h, cold.after_h)
        cost[is_early | (off_h >= after_h - TIME_TOLERANCE_H)] = cold.cost
    return cost
