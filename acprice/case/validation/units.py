"""Checks of one unit whose series have the right length."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from acprice.arrays import ByPeriod, Flag
from acprice.case.fields import Frozen
from acprice.case.limits import MAX_CURVE_POINTS, MAX_MAGNITUDE
from acprice.case.unit import Storage, Unit

# Published curves are rounded, so a straight one can dip and its ends can miss the unit's limits. A curve
# costs the highest of its segments' lines; a dip passes if that moves no point by more than this share.
ROUNDING = 1e-6


def disorder(record: Frozen, low_field: str, high_field: str) -> Iterator[str]:
    """Says so if an upper limit lies below its lower one."""
    low, high = getattr(record, low_field), getattr(record, high_field)
    if low is None or high is None or (type(low) is float and type(high) is float and low <= high):
        return
    low, high = np.broadcast_arrays(low, high)
    if (wrong := high < low).any():
        first = wrong.argmax()
        low, high = low.flat[first], high.flat[first]
        yield f"{high_field} {high:.10g} is below {low_field} {low:.10g}{_when(wrong)}"


def negative(record: Frozen, field: str) -> Iterator[str]:
    """Says so if a series goes below zero."""
    if (wrong := np.less(getattr(record, field), 0)).any():
        yield f"{field} is negative{_when(wrong)}"


def _when(wrong: ByPeriod[Flag]) -> str:
    return f" in period {wrong.argmax() + 1}" if wrong.ndim else ""


def unit_problems(unit: Unit, cyclic: bool) -> Iterator[str]:
    yield from disorder(unit, "p_min_mw", "p_max_mw")
    yield from disorder(unit, "q_min_mvar", "q_max_mvar")
    yield from disorder(unit, "min_up_h", "max_up_h")
    if unit.must_run and unit.unavailable and (both := np.logical_and(unit.must_run, unit.unavailable)).any():
        yield f"it is both must_run and unavailable{_when(both)}"
    if unit.initial and cyclic:
        yield "a cyclic horizon has no initial state: the last period precedes the first"
    if unit.initial and not unit.initial.on and unit.initial.p_mw:
        yield f"it is off at first, so its initial p_mw cannot be {unit.initial.p_mw:g}"
    if len({offer.product for offer in unit.reserve_offers}) < len(unit.reserve_offers):
        yield "reserve_offers names a product twice"
    yield from _start_problems(unit)
    if unit.cost_curve:
        yield from _curve_problems(unit)
    if unit.storage:
        yield from _storage_problems(unit, unit.storage)


def _start_problems(unit: Unit) -> Iterator[str]:
    if any(later.after_h <= earlier.after_h for earlier, later in pairwise(unit.cold_starts)):
        yield "cold_starts must be in order of increasing after_h"
    costs = [unit.start_cost, *(start.cost for start in unit.cold_starts)]
    if costs != sorted(costs):
        yield f"a colder start cannot cost less, but start_cost and cold_starts give {costs}"


def _curve_problems(unit: Unit) -> Iterator[str]:
    if len(unit.cost_curve) > MAX_CURVE_POINTS:
        yield f"cost_curve has {len(unit.cost_curve):,} points; the limit is {MAX_CURVE_POINTS:,}"
        return
    mw, cost = np.array([(point.mw, point.cost_per_h) for point in unit.cost_curve]).T
    if (np.diff(mw) <= 0).any():
        yield "cost_curve must be in order of increasing mw, with no point repeated"
        return
    low, high = np.min(unit.p_min_mw), np.max(unit.p_max_mw)
    slack = ROUNDING * max(abs(low), abs(high))
    if len(mw) == 1 and low < high:
        yield f"cost_curve has one point, but output ranges from {low:.10g} to {high:.10g} MW"
    elif mw[0] > low + slack or mw[-1] < high - slack:
        yield (
            f"cost_curve runs from {mw[0]:.10g} to {mw[-1]:.10g} MW "
            f"and does not cover its output of {low:.10g} to {high:.10g} MW"
        )
    if (np.abs(np.diff(cost)) > MAX_MAGNITUDE * np.diff(mw)).any():
        yield f"cost_curve is steeper than the limit of {MAX_MAGNITUDE:g} $/MWh"
        return
    slopes = np.diff(cost) / np.diff(mw)
    if (rises := np.diff(slopes)).min(initial=0) < 0:
        charged = (cost[:-1] + slopes * (mw[:, None] - mw[:-1])).max(axis=1)
        if (charged - cost).max() > ROUNDING * np.abs(cost).max():
            at = rises.argmin()
            yield (
                f"cost_curve is not convex: at {mw[at + 1]:g} MW its slope falls "
                f"from {slopes[at]:.8g} to {slopes[at + 1]:.8g} $/MWh"
            )


def _storage_problems(unit: Unit, storage: Storage) -> Iterator[str]:
    causes = [
        *negative(storage, "min_mwh"),
        *negative(storage, "inflow_mw"),
        *disorder(storage, "min_mwh", "capacity_mwh"),
        *disorder(storage, "final_min_mwh", "final_max_mwh"),
    ]
    capacity, least = np.ravel(storage.capacity_mwh), np.ravel(storage.min_mwh)
    if storage.initial_mwh > capacity.max():
        causes.append(f"initial_mwh {storage.initial_mwh:g} is above capacity_mwh {capacity.max():g}")
    if storage.final_min_mwh is not None and storage.final_min_mwh > capacity[-1]:
        causes.append(f"final_min_mwh {storage.final_min_mwh:g} is above capacity_mwh {capacity[-1]:g}")
    if storage.final_max_mwh is not None and storage.final_max_mwh < least[-1]:
        causes.append(f"final_max_mwh {storage.final_max_mwh:g} is below min_mwh {least[-1]:g}")
    yield from (f"storage {cause}" for cause in causes)
    if np.min(unit.p_min_mw) < 0 and (np.max(unit.p_min_mw) > 0 or np.min(unit.p_max_mw) < 0):
        yield "a storage unit that can charge must have 0 between p_min_mw and p_max_mw in every period"
