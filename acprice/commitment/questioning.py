"""Tries to do without the runs that lose most under LMP, since it is they that lift AIC prices.

A search that stops at a gap may leave such a run in the schedule, for a trifle in cost and much in price.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from itertools import zip_longest

import numpy as np

from acprice import tolerances
from acprice.arrays import ByPeriod, Commitment, Dollars, Duals, Flag, Index, Listed, UnitsByPeriods
from acprice.dispatch.least_cost import solve_dispatch
from acprice.market.calendar import ROUNDING_H
from acprice.market.model import MarketModel, UnitModel
from acprice.market.reserves import counts_toward
from acprice.market.runs import Runs
from acprice.market.schedule import Schedule
from acprice.program import Problem, clock
from acprice.program.solvers.highs import load, solve_loaded

log = logging.getLogger(__name__)

_RUNS = 8  # questioned in each round
_STAND_INS = 3  # tried in the place of each
_ROUNDS = 5
# Dispatches in all, times buses and periods: a large network gets few, but never under _FEWEST_DISPATCHES.
_EFFORT, _FEWEST_DISPATCHES = 10_000, 3
# Likewise estimates, times units and periods.
_ESTIMATING, _FEWEST_ESTIMATES = 500_000, 16


class CostEstimate:
    """An LP in place of the dispatch, which costs commitments from its last basis and should err low."""

    def __init__(self, model: UnitModel, problem: Problem) -> None:
        self._switching, self._highs = model.switching, load(problem)

    def of(self, on: Commitment) -> float:
        columns, values = self._switching.implied(on)
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), values, values)
        solution = solve_loaded(self._highs)
        return -np.inf if solution.status == "failed" else solution.objective


def questioned(
    model: MarketModel, schedule: Schedule, duals: Duals, estimator: Callable[[], CostEstimate]
) -> Schedule:
    """A cheaper schedule if one is found, and otherwise the same. `duals` are those of its dispatch."""
    dispatches = max(_FEWEST_DISPATCHES, _EFFORT // model.grid.real_balance.size)
    estimates = max(_FEWEST_ESTIMATES, _ESTIMATING // model.on.size)
    tried: set[bytes] = set()
    try:
        estimate = estimator()
        for _ in range(_ROUNDS):
            to_beat = schedule.cost - tolerances.SAME_COST * schedule.turnover
            rivals = [on for on in rival_commitments(model, schedule, duals) if on.tobytes() not in tried]
            rivals, estimates = rivals[:estimates], max(estimates - len(rivals), 0)
            costs = [estimate.of(on) if clock.seconds_left() else np.inf for on in rivals]
            better = None
            for rival in np.argsort(costs, kind="stable")[:dispatches]:
                if costs[rival] >= to_beat or not clock.seconds_left():
                    break
                on, dispatches = rivals[rival], dispatches - 1
                tried.add(on.tobytes())
                found = solve_dispatch(model, on, schedule.charging & on, model.point(schedule))[1]
                if found.objective < to_beat:
                    better = found
                    break
            if better is None:
                break
            schedule = model.schedule(better.values, status=schedule.status, lower_bound=schedule.lower_bound)
            duals = better.duals
            log.info(
                "commitment: changing a losing run gives %.2f", schedule.cost * model.case.to_source.money
            )
    except KeyboardInterrupt:
        clock.interrupt()
    return schedule


def rival_commitments(model: MarketModel, schedule: Schedule, duals: Duals) -> list[Commitment]:
    """The commitment with one of its worst runs dropped, shortened or given to another unit."""
    fleet, hours = model.fleet, model.fleet.calendar.hours
    p_price = duals[model.grid.real_balance][fleet.bus]
    q_price = 0.0 if model.grid.reactive_balance is None else duals[model.grid.reactive_balance][fleet.bus]
    reserve_price = counts_toward(model.case) @ duals[model.reserves.requirement]
    revenue = p_price * schedule.p_mw + (reserve_price[:, None] * schedule.reserve_mw).sum(axis=0)
    revenue += 0.0 if schedule.q_mvar is None else q_price * schedule.q_mvar
    runs = Runs(schedule.on, model.case.cyclic)
    profit = runs.totals(revenue - schedule.unit_cost)
    worst = [
        run
        for run in np.argsort(profit, kind="stable")
        if profit[run] < -tolerances.SAME_COST * schedule.turnover
    ]

    # What each unit would earn in each period if it were on, roughly: at one end of its range.
    could_earn = np.maximum(*(p_price * p - fleet.hourly_cost(p) * hours for p in (fleet.p_min, fleet.p_max)))
    could_earn += np.maximum(q_price * fleet.q_min, q_price * fleet.q_max)
    lower, upper = (model.program.field(bound)[model.on] for bound in ("lower", "upper"))
    free = [run for run in worst if (lower[runs.unit[run], runs.periods(run)] == 0).any()]
    changes = [
        _changes(model, schedule, runs.unit[run], runs.periods(run), could_earn) for run in free[:_RUNS]
    ]
    by_turns = (on for each in zip_longest(*changes) for on in each if on is not None)
    rivals = {on.tobytes(): on for on in by_turns if ((lower <= on) & (on <= upper)).all()}
    return list(rivals.values())


def _changes(
    model: MarketModel,
    schedule: Schedule,
    unit: int,
    periods: Listed[Index],
    could_earn: UnitsByPeriods[Dollars],
) -> Iterator[Commitment]:
    def switched(on: Commitment, row: int, when: ByPeriod[Flag], state: bool) -> Commitment:
        on = on.copy()
        on[row, when] = state
        return on

    fleet, half = model.fleet, max(len(periods) // 2, 1)
    dropped = switched(schedule.on, unit, periods, False)
    yield dropped
    for cut in (periods[:1], periods[-1:], periods[:half], periods[-half:]):
        yield switched(schedule.on, unit, cut, False)

    # A stand-in runs for at least its own minimum time, and needs no start if it is on next to the run.
    begin = fleet.calendar.begin - fleet.calendar.begin[periods[0]]
    added = np.isin(np.arange(len(begin)), periods) | ((begin >= 0) & (begin < fleet.min_up - ROUNDING_H))
    adjoining = np.clip(np.r_[periods[0] - 1, periods, periods[-1] + 1], 0, len(begin) - 1)
    is_near = schedule.on[:, adjoining].any(axis=1)
    added[is_near] = np.isin(np.arange(len(begin)), periods)
    added &= ~schedule.on
    gain = (could_earn * added).sum(axis=1) - fleet.coldest_start_cost[:, 0] * ~is_near
    able = added.any(axis=1) & ~(added & fleet.held_off).any(axis=1) & (fleet.rows != unit)
    large_enough = fleet.p_max[:, periods].max(axis=1) >= schedule.p_mw[unit, periods].max()
    for among in (able, able & large_enough):
        for other in np.flatnonzero(among)[np.argsort(-gain[among], kind="stable")[:_STAND_INS]]:
            yield switched(dropped, other, added[other], True)
