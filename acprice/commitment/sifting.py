"""The linear relaxation of a large fleet, solved over the decisions that its prices leave in doubt.

The simplex method slows down much faster than the fleet grows, and most units are plainly on or off. So hold
those, solve, and free the ones that would do better at the resulting prices, until little is left to gain.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acprice.case import Array
from acprice.commitment.model import MarketModel
from acprice.commitment.regret import UnitValues
from acprice.program import Problem, Solution, clock
from acprice.program.highs import load, run_lp, solve_lp

_IN_DOUBT = (0.15, 0.05)  # the share of decisions left free at first, and added in each later round
_ROUNDS = 8
_WIDENING = 30.0
_TYPICAL_RUN_H = 12.0


def sifted_relaxation(model: MarketModel, problem: Problem, accuracy: float) -> tuple[Solution, Array | None]:
    """A point within `accuracy` of the relaxation's optimum, and each unit's least net cost at its duals.

    If sifting does not get there, the whole relaxation is solved, and its point holds those costs itself.
    """
    open_ = problem.lower[model.on] < problem.upper[model.on]
    size = np.maximum(np.abs(model.fleet.p_max).max(axis=1, keepdims=True), 1.0)
    duals, rows = _merit_order_duals(model, problem), np.flatnonzero(problem.priced)
    units, reach = UnitValues(model, problem, duals), np.full(len(rows), np.abs(duals[rows]).max() + 1.0)
    held, free = units.if_on < units.if_off, open_ & ~units.modelled
    for round_ in range(_ROUNDS):
        doubt = np.abs(units.if_on - units.if_off) / size
        free |= open_ & (doubt <= np.quantile(doubt[open_], _IN_DOUBT[round_ > 0]))
        restricted = problem.fixed(model.on[open_ & ~free], held[open_ & ~free])
        solution, needs_slack = _solve_near(restricted, rows, duals[rows], reach)
        if not solution.found:
            break
        duals, reach = solution.duals, np.where(needs_slack, _WIDENING * reach, reach)
        units = UnitValues(model, problem, duals)
        own = _own_optima(units, problem, solution.values)
        floors = units.net_cost(own)
        to_gain = (units.net_cost(solution.values) - floors).sum()
        if not needs_slack.any() and to_gain <= accuracy * abs(solution.objective):
            return solution, floors
        free |= open_ & (np.abs(own[model.on] - held) > 1e-6)
    return (
        solve_lp(problem) if clock.seconds_left() else Solution.without_values("failed", "time limit reached")
    ), None


def _merit_order_duals(model: MarketModel, problem: Problem) -> Array:
    """In each period, the average cost at full output of the last unit that the load needs."""
    fleet, duals = model.fleet, np.zeros(len(problem.row_lower))
    capacity = np.maximum(fleet.p_max, 0.0) * ~fleet.held_off
    start = fleet.coldest_start_cost * fleet.was_off / np.maximum(fleet.min_up, _TYPICAL_RUN_H)
    average = (fleet.hourly_cost(fleet.p_max) + start) / np.maximum(capacity, 1e-6)
    order = np.argsort(average, axis=0, kind="stable")
    enough = np.take_along_axis(capacity, order, axis=0).cumsum(axis=0) >= model.case.bus_loads()[0].sum(
        axis=0
    )
    last = np.take_along_axis(order, enough.argmax(axis=0)[None], axis=0)
    duals[model.grid.real_balance] = np.take_along_axis(average, last, axis=0) * fleet.calendar.hours
    return duals


def _solve_near(problem: Problem, rows: Array, duals: Array, reach: Array) -> tuple[Solution, Array]:
    """Solve with slack that keeps these rows' duals within reach of the given ones. Say which rows use it.

    Where too much is held, an unbounded price would tempt every unit into the next round.
    """
    highs, count = load(problem), len(rows)
    entries = (count, np.arange(count, dtype=np.int32), rows.astype(np.int32))
    for sign in (1.0, -1.0):
        highs.addCols(
            count,
            sign * duals + reach,
            np.zeros(count),
            np.full(count, np.inf),
            *entries,
            np.full(count, sign),
        )
    solution = run_lp(highs)
    values, slack = np.split(solution.values, [len(problem.cost)])
    return replace(solution, values=values), slack.reshape(2, -1).sum(axis=0) > 1e-7


def _own_optima(units: UnitValues, problem: Problem, z: Array) -> Array:
    """z, with each unit that might do better moved to the optimum of its own relaxation."""
    might_gain = np.flatnonzero(units.modelled[:, 0] & (units.net_cost(z) > units.best + 1e-6))
    own = z.copy()
    priced = replace(problem, cost=units.net)
    for batch in np.array_split(might_gain, 1 + len(might_gain) // 10):
        columns = np.isin(problem.owner, batch)
        if columns.any():
            part = priced.restricted(np.isin(units.row_owner, batch), columns)
            with clock.overtime():
                own[columns] = solve_lp(part).require_optimal("a unit's relaxation").values
    return own
