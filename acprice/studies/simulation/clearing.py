"""One window, from its case to a checked schedule."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from acprice import tolerances
from acprice.api import NetworkChoice
from acprice.case import Case, NetworkModel
from acprice.case.working import working_case
from acprice.checker import check_schedule
from acprice.commitment import commit
from acprice.commitment.changes import Changes
from acprice.commitment.dispatch.final import schedule_at, stated_dispatch
from acprice.commitment.dispatch.least_cost import solve_dispatch
from acprice.commitment.given import least_cost_dispatch
from acprice.commitment.regret import payments
from acprice.commitment.searching import search
from acprice.common.arrays import Commitment, Dollars, Duals, Flag, UnitsByPeriods
from acprice.errors import InfeasibleError, SolverError
from acprice.market.commitment.calendar import ROUNDING_H
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.market.working_schedule import schedule_out
from acprice.network.losses import with_marginal_losses
from acprice.program import Problem, Solution
from acprice.studies.simulation.cleared import Overruled
from acprice.studies.simulation.giving_way import eased, released, without_spanning_limits
from acprice.studies.simulation.sharing import shared_out

_TRIED_AT_ONCE = 3  # changes of the commitment on AC, of which the cheapest is kept


class Holds(NamedTuple):
    """By the case's units. Where a unit is not `free`, it is as `wanted`, if its own limits allow."""

    wanted: Commitment
    free: UnitsByPeriods[Flag]


class Scheduled(NamedTuple):
    schedule: Schedule
    duals: Duals | None = None  # of its dispatch, in the rows of the working case's model


class Outcome(NamedTuple):
    case: Case
    schedule: Schedule
    duals: Duals | None
    overruled: list[Overruled]


Scheduler = Callable[[Case, NetworkModel, Holds], Scheduled]


def model_of(network: NetworkChoice) -> NetworkModel:
    return "dc" if network == "dc-losses" else network


def cleared(case: Case, network: NetworkChoice, holds: Holds, scheduler: Scheduler) -> Outcome:
    """If there is no schedule, ever more gives way until there is one."""
    case, overruled = released(case)

    def attempt(case: Case, holds: Holds, overruled: list[Overruled], scheduler: Scheduler) -> Outcome:
        schedule, duals = scheduler(case, model_of(network), holds)
        if network == "dc-losses":
            assert schedule.p_from_mw is not None
            schedule, duals = scheduler(case := with_marginal_losses(case, schedule.p_from_mw), "dc", holds)
        check_schedule(case, schedule)
        return Outcome(case, schedule, duals, overruled)

    def giving_way(case: Case, overruled: list[Overruled], scheduler: Scheduler) -> Outcome:
        case, on, moved = eased(case, network == "ac", holds.wanted, holds.free)
        return attempt(case, Holds(on, holds.free), overruled + moved, scheduler)

    with suppress(InfeasibleError, SolverError):
        return attempt(case, holds, overruled, scheduler)
    thorough = scheduler if isinstance(scheduler, Search) else Search()
    schedulers: list[Scheduler] = [scheduler] if scheduler is thorough else [scheduler, thorough]
    for each in schedulers:
        try:
            return giving_way(case, overruled, each)
        except (InfeasibleError, SolverError) as error:
            if thorough.time_limit and isinstance(error, SolverError):
                raise  # the limits are not to blame
    dropped = Overruled("", "all limits on energy and starts, and all constraints, are left out")
    return giving_way(without_spanning_limits(case), [*overruled, dropped], thorough)


def by_participant(case: Case, by_unit: UnitsByPeriods[Flag], others: bool) -> UnitsByPeriods[Flag]:
    rest = np.full((len(case.participants) - len(by_unit), *by_unit.shape[1:]), others)
    return np.concatenate([by_unit, rest])


@dataclass(frozen=True)
class Search:
    """Schedules a market ahead of time, as `solve` would."""

    gap: float | None = None
    time_limit: float | None = None
    method: str = "auto"

    def __call__(self, case: Case, network: NetworkModel, holds: Holds) -> Scheduled:
        on, off = (
            by_participant(case, state & ~holds.free, False) for state in (holds.wanted, ~holds.wanted)
        )
        schedule = commit(
            case,
            network,
            gap=self.gap,
            time_limit_s=self.time_limit,
            method=self.method,
            bound=False,
            held_on=on,
            held_off=off,
        )
        return Scheduled(schedule)


def dispatched(case: Case, network: NetworkModel, holds: Holds) -> Scheduled:
    """Schedules real time. The commitment is searched for only if a change would pay at the prices."""
    wanted = by_participant(case, holds.wanted, True)
    working = working_case(case, wanted)
    model = MarketModel.of(working, network)
    fleet, free = model.fleet, working.rows_in("units", by_participant(case, holds.free, False))
    on = (
        working.rows_in("units", wanted) | fleet.held_on | fleet.loses_nothing_by_being_on
    ) & ~fleet.held_off
    free &= ~(fleet.held_on | fleet.held_off | fleet.loses_nothing_by_being_on)
    model.program.fix(model.on[~free], on[~free])
    first = _Trial(on, *solve_dispatch(model, on, None, model.program.field("start"), exact=True))
    if not first.solution.found:
        raise InfeasibleError("the commitment has no dispatch")
    best = _improved(model, first) if free.any() else first
    if not model.grid.lazy_rows and (shared := shared_out(model, best.problem, best.solution)) is not None:
        schedule = schedule_at(model, best.problem, replace(best.solution, values=shared))
    else:
        schedule = stated_dispatch(model, best.on, best.solution)
    if schedule is None:
        return Scheduled(least_cost_dispatch(case, network, working.rows_out("units", best.on)))
    return Scheduled(schedule_out(working, schedule), best.solution.duals)


class _Trial(NamedTuple):
    on: Commitment
    problem: Problem
    solution: Solution


def _improved(model: MarketModel, best: _Trial) -> _Trial:
    margin = (
        tolerances.WORTH_CHANGING * np.abs(model.unit_costs(model.program.padded(best.solution.values))).sum()
    )
    tried = {best.on.tobytes()}
    while True:
        z, candidates = best.solution.values, []
        for change in Changes(model, z, payments(best.problem, best.solution.duals)).ranked():
            on = change.applied_to(best.on)
            if change.gain > margin and on.tobytes() not in tried and _keeps_minimum_runs(model, on):
                candidates.append(on)
            if len(candidates) == _TRIED_AT_ONCE:
                break
        if not candidates:
            return best
        if is_exact := model.network != "ac":
            candidates = [search(model).on]
        tried |= {on.tobytes() for on in candidates}
        trials = [_Trial(on, *solve_dispatch(model, on, None, z, exact=True)) for on in candidates]
        cheapest = min(trials, key=lambda each: each.solution.objective if each.solution.found else np.inf)
        if not (cheapest.solution.found and cheapest.solution.objective < best.solution.objective - margin):
            return best
        if is_exact:
            return cheapest
        best = cheapest


def _keeps_minimum_runs(model: MarketModel, on: Commitment) -> bool:
    """And rests. `Changes` does not judge those that begin with the window."""
    fleet = model.fleet
    least_h = np.where(on[:, :1], fleet.min_up, fleet.min_down)
    is_bound = fleet.switches_in(on)[:, :1] & (fleet.calendar.begin < least_h - ROUNDING_H)
    return bool((on == on[:, :1])[is_bound].all())


def penalty_in(case: Case, schedule: Schedule, periods: int) -> Dollars[float]:
    """The cost in its first periods that is no participant's."""
    if abs(schedule.cost - schedule.unit_cost.sum()) <= 1e-12 * schedule.turnover:
        return 0.0
    model = MarketModel.for_pricing(case, schedule)
    field = model.program.field
    counts = (field("owner") < 0) & (field("period") < periods)
    return float(field("cost")[counts] @ model.point(schedule)[counts])
