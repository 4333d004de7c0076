"""Makes a synthetic day of unit commitment from a one-period case, such as a MATPOWER file.

docs/formats.md gives the recipe. Nothing here is measured data.
"""

from __future__ import annotations

import numpy as np

from acprice.case import Case, Load, Unit
from acprice.errors import InputError

_HOURS = np.arange(24)
_TROUGH, _PEAK = 0.65, 0.97  # of the case's own load
_LOAD_NOISE = 0.01
_SHUNT_STEPS = 4
_TAP_REACH, _TAP_POSITIONS = 0.1, 33  # the common changer: 16 steps of 5/8% each way


def synthetic_day(case: Case, seed: int = 0, *, controls: bool = False) -> Case:
    """The same network and marginal costs over 24 hours. The same seed gives the same case.

    With `controls`, its shunts become switched and its transformers get tap changers.
    """
    if case.periods != 1:
        raise InputError(f"a synthetic day is made from one period, and the case has {case.periods}")
    if seed < 0:
        raise InputError(f"the seed must not be negative, and is {seed}")
    rng = np.random.default_rng(seed)
    capacity = np.array([np.max(unit.p_max_mw) for unit in case.units])
    size = np.searchsorted(np.sort(capacity[capacity > 0]), capacity) / max((capacity > 0).sum(), 1)
    note = f"Synthetic: the load shape and all commitment data are drawn at random, with seed {seed}."
    case = with_controls(case) if controls else case
    return case.replace(
        name=f"{case.name or 'case'} (synthetic day {seed})",
        description=note,
        hours=(1.0,) * len(_HOURS),
        units=[_committable(unit, rank, rng) for unit, rank in zip(case.units, size, strict=True)],
        loads=[_over_the_day(load, rng) for load in case.loads],
        notes=(*case.notes, note),
    )


def with_controls(case: Case) -> Case:
    """Each fixed shunt in four equal steps, and a tap changer on each branch whose ratio is not 1."""
    if (network := case.network) is None:
        raise InputError("controls need a network, and the case has none")
    buses, branches = [*network.buses], [*network.branches]
    for row, bus in enumerate(buses):
        if bus.shunt_mvar and not (bus.switched_steps_mvar or bus.switched_min_mvar or bus.switched_max_mvar):
            steps = np.sort(np.linspace(0, bus.shunt_mvar, _SHUNT_STEPS + 1)) + 0.0
            buses[row] = bus.model_copy(
                update={"shunt_mvar": 0.0, "switched_steps_mvar": tuple(steps.tolist())}
            )
    for row, branch in enumerate(branches):
        if branch.tap != 1 and branch.tap_min is None:
            ends = {"tap_min": branch.tap * (1 - _TAP_REACH), "tap_max": branch.tap * (1 + _TAP_REACH)}
            branches[row] = branch.model_copy(update=ends | {"tap_positions": _TAP_POSITIONS})
    changed = network.model_copy(update={"buses": tuple(buses), "branches": tuple(branches)})
    note = "Synthetic: shunts are switched, and transformers have tap changers."
    return case.replace(network=changed, notes=(*case.notes, note))


def _over_the_day(load: Load, rng: np.random.Generator) -> Load:
    """A morning shoulder and an evening peak. Each load keeps its power factor."""
    humps = 0.75 * np.exp(-(((_HOURS - 10) / 3.5) ** 2)) + np.exp(-(((_HOURS - 18) / 3.5) ** 2))
    shape = _TROUGH + (_PEAK - _TROUGH) * humps / humps.max()
    shape *= 1 + rng.uniform(-_LOAD_NOISE, _LOAD_NOISE, len(shape))
    p_mw, q_mvar = (tuple(np.round(shape * peak, 6).tolist()) for peak in (load.p_mw, load.q_mvar))
    return Load(bus=load.bus, p_mw=p_mw, q_mvar=q_mvar)


def _committable(unit: Unit, size: float, rng: np.random.Generator) -> Unit:
    """`size` is the share of generators that are smaller. Condensers, loads and free units are kept."""
    minimum, no_load, start, ramp = rng.uniform([0.15, 0.05, 0.2, 0.8], [0.35, 0.15, 0.8, 1.2]).tolist()
    least, most = float(np.max(unit.p_min_mw)), float(np.max(unit.p_max_mw))
    curve = unit.cost_curve[-1].cost_per_h - unit.cost_curve[0].cost_per_h if unit.cost_curve else 0.0
    full_cost = float(np.max(unit.cost_per_mwh)) * most + unit.cost_per_mw2h * most**2 + curve
    if least < 0 or most <= 0 or full_cost <= 0:
        return unit
    least, hours = max(least, minimum * most), 1 + int(6 * size)
    rate = ramp * (1 - 0.6 * size) * most
    drawn = {
        "p_min_mw": least,
        "no_load_cost_per_h": max(unit.no_load_cost_per_h, no_load * full_cost),
        "start_cost": max(unit.start_cost, start * full_cost * (1 + size)),
        "ramp_up_mw_per_h": rate,
        "ramp_down_mw_per_h": rate,
        "startup_limit_mw": least + rate,
        "shutdown_limit_mw": least + rate,
        "min_up_h": hours,
        "min_down_h": hours,
        "must_run": False,
        "fast_start": hours == 1,
    }
    return Unit(**dict(unit) | drawn)
