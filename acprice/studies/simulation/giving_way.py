"""What gives way when a window cannot keep all that the past, the plan and its case ask of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from acprice import tolerances
from acprice.case import Case, InitialState, Unit
from acprice.case.constraints import Constraint
from acprice.commitment.giving_way import add_slack
from acprice.common.arrays import Commitment, Flag, Point, UnitsByPeriods
from acprice.errors import InfeasibleError
from acprice.market.commitment.calendar import ROUNDING_H
from acprice.market.model import UnitModel
from acprice.program import values_at
from acprice.program.solvers.highs import solve_milp
from acprice.studies.simulation.cleared import Overruled
from acprice.studies.simulation.retiming import changed

# A commitment in one period counts for so many hours of a typical unit's output.
_WEIGHT_IF_HELD, _WEIGHT_IF_FREE = 1000.0, 1e-5


def hours_held_on(unit: Unit, state: InitialState | None) -> float:
    """What is left of its minimum up time."""
    if not (state and state.on):
        return 0.0
    if state.stays_on_h is not None:
        return state.stays_on_h
    return 0.0 if state.for_h is None else unit.min_up_h - state.for_h


def released(case: Case) -> tuple[Case, list[Overruled]]:
    """Outages, derates and orders to run come before the minimum times and ramps that the past imposes."""
    units, overruled, edges = list(case.units), [], np.cumsum([0.0, *case.hours]).tolist()
    for row, unit in enumerate(units):
        # Most units are the same in every period, and have nothing to come before their past.
        if unit.initial and (
            unit.must_run or unit.unavailable or tuple in (type(unit.p_max_mw), type(unit.p_min_mw))
        ):
            for what, keys in _releases(unit, edges):
                units[row] = with_state(units[row], **keys)
                overruled.append(Overruled(unit.name, what))
    return (changed(case, units=tuple(units)) if overruled else case), overruled


def with_state(unit: Unit, **keys: Any) -> Unit:
    assert unit.initial is not None
    return unit.model_copy(update={"initial": unit.initial.model_copy(update=keys)})


def _releases(unit: Unit, edges_h: list[float]) -> Iterator[tuple[str, dict[str, Any]]]:
    state = unit.initial
    assert state is not None

    def first(flags: Any) -> float:
        return next((hour for hour, flag in zip(edges_h, np.ravel(flags), strict=False) if flag), np.inf)

    out_h, age_h = first(unit.cannot_run), np.inf if state.for_h is None else state.for_h
    at_rest = {"on": False, "p_mw": None, "stays_on_h": None, "trajectory": "none", "start_due_h": None}
    if not state.on:
        if state.start_due_h and out_h < state.start_due_h:
            yield "an outage ends its start-up trajectory", at_rest
        elif age_h + (due_h := first(unit.must_run)) < unit.min_down_h - ROUNDING_H:
            yield "it must run before its minimum down time is over", {"for_h": unit.min_down_h - due_h}
        return
    if out_h < hours_held_on(unit, state) - ROUNDING_H:
        trips = unit.has_trajectories and not out_h
        yield "an outage cuts its run short", at_rest | {"for_h": 0.0} if trips else {"stays_on_h": out_h}
    if state.p_mw is None:
        return
    if not out_h:
        if unit.shutdown_limit_mw is not None and state.p_mw > unit.shutdown_limit_mw:
            yield "it trips from above its shut-down limit", {"p_mw": unit.shutdown_limit_mw}
        return
    up, down = (
        np.inf if r is None else r * edges_h[1] for r in (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h)
    )
    least, most = (float(np.ravel(limit)[0]) for limit in (unit.p_min_mw, unit.p_max_mw))
    within_reach = min(max(state.p_mw, least - up), most + down)
    if abs(within_reach - state.p_mw) > tolerances.BINDS * abs(state.p_mw):
        yield "its output limits move faster than it can ramp", {"p_mw": within_reach}


def eased(
    case: Case, is_ac: bool, wanted: Commitment, free: UnitsByPeriods[Flag]
) -> tuple[Case, Commitment, list[Overruled]]:
    """The commitment nearest to the one wanted, and limits over several periods moved as little as it takes.

    Those are energy windows, stores' final levels and the user's constraints. The network has no say.
    """
    model = UnitModel(without_final_levels(case), reactive=is_ac)
    program, size = model.program, case.scale.base_mva
    stores, ends = [unit.storage for unit in case.participants], dict[str, Any]()
    for side, key, default in (("lower", "final_min_mwh", -np.inf), ("upper", "final_max_mwh", np.inf)):
        ends[side] = np.array([[default if (mwh := getattr(s, key, None)) is None else mwh] for s in stores])
    is_final = (np.isfinite(ends["lower"]) | np.isfinite(ends["upper"])) & (
        np.arange(case.periods) == case.periods - 1
    )
    program.add_rows(
        "final_level", model.fleet.names, [(1.0, model.stores.level)], where=is_final, scale=size, **ends
    )
    first = len(program.field("lower"))
    for name in {block.name for block in program.rows} & {
        "final_level",
        "window_min_mwh",
        "window_max_mwh",
        "constraint",
    }:
        add_slack(program, name, 1.0)
    problem = program.problem()
    cost = (np.arange(len(problem.cost)) >= first) * 1.0
    # The present comes first. What is free moves before any limit does.
    weight = np.where(free, _WEIGHT_IF_FREE, _WEIGHT_IF_HELD) * size * (1 + (np.arange(case.periods) == 0))
    cost[model.on[: len(wanted)]] = np.where(wanted, -weight, weight)
    found = solve_milp(replace(problem, cost=cost, quadratic=0 * cost), 0.0)
    if found.status == "infeasible":
        raise InfeasibleError("some unit cannot keep its own limits, from the state that it is in")
    z = found.require_optimal("the search for limits that the units can keep").values
    on, overruled = model.commitment_of(z)[0][: len(wanted)], list[Overruled]()
    units = tuple(_eased_unit(model, z, row, unit, overruled) for row, unit in enumerate(case.units))
    constraints = tuple(
        row for each in case.constraints for row in _eased_constraint(model, z, each, overruled)
    )
    return changed(case, units=units, constraints=constraints), on, overruled


def without_final_levels(case: Case) -> Case:
    free = dict.fromkeys(("final_min_mwh", "final_max_mwh"))
    units = (
        unit.model_copy(update={"storage": unit.storage.model_copy(update=free)}) if unit.storage else unit
        for unit in case.units
    )
    return changed(case, units=tuple(units))


def without_spanning_limits(case: Case) -> Case:
    """The last resort."""
    free = {"energy_windows": (), "start_limits": (), "max_up_h": None}
    units = tuple(unit.model_copy(update=free) for unit in without_final_levels(case).units)
    return changed(case, units=units, constraints=())


def _widened(limit: Any, lower: str, upper: str, value: float, model: UnitModel) -> tuple[Any, float]:
    """So that it holds the value, with a little room. And by how much the value lay outside."""
    room, low, high = (
        tolerances.BINDS * model.case.scale.base_mva,
        getattr(limit, lower),
        getattr(limit, upper),
    )
    if low is not None and value < low - room / 1000:
        return limit.model_copy(update={lower: value - room}), low - value
    if high is not None and value > high + room / 1000:
        return limit.model_copy(update={upper: value + room}), value - high
    return limit, 0.0


def _eased_unit(model: UnitModel, z: Point, row: int, unit: Unit, overruled: list[Overruled]) -> Unit:
    windows, store, mwh = [], unit.storage, z[model.p[row]] * model.case.hours
    for window in unit.energy_windows:
        made = float(mwh[window.first_period - 1 : window.last_period].sum())
        wider, by = _widened(window, "min_mwh", "max_mwh", made, model)
        windows.append(wider if window.violation_cost_per_mwh is None else window)
        if by and window.violation_cost_per_mwh is None:
            overruled.append(Overruled(unit.name, f"an energy window gives way by {by:.6g} MWh"))
    if store:
        level = float(z[model.stores.level[row, -1]])
        store, by = _widened(store, "final_min_mwh", "final_max_mwh", level, model)
        if by:
            store = store.model_copy(update={"final_min_mwh": max(store.final_min_mwh or 0.0, 0.0) or None})
            overruled.append(Overruled(unit.name, f"its store's final level gives way by {by:.6g} MWh"))
    return unit.model_copy(update={"energy_windows": tuple(windows), "storage": store})


def _eased_constraint(
    model: UnitModel, z: Point, constraint: Constraint, overruled: list[Overruled]
) -> Iterator[Constraint]:
    names, columns = model.fleet.names, model.decisions()
    for row in constraint.spelled_out(model.case.periods):
        value = sum(
            term.coefficient
            * values_at(z, columns[term.variable, term.product][names.index(term.unit)])[
                (term.period or 0) - 1
            ]
            for term in row.terms
        )
        wider, by = _widened(row, "lower", "upper", float(value), model)
        if by:
            overruled.append(Overruled(constraint.name, f"the constraint gives way by {by:.6g}"))
        yield wider
