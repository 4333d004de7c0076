"""The duals of the dispatch with the commitment fixed, and the choice of one where there are many."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from acprice import tolerances
from acprice.case import Case
from acprice.commitment.dispatch.least_cost import solve_dispatch
from acprice.common.arrays import ByElement, ByPeriod, Commitment, Duals, Flag, Number, Point, Price
from acprice.errors import SolverError
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.pricing.duals import read_prices
from acprice.pricing.problem import (
    Priced,
    PricingProblem,
    Target,
    price_rows,
    with_more_rows,
    write_binding_rows,
)
from acprice.pricing.sharing import shared, sharing
from acprice.pricing.ties import Solved, nearest_valid
from acprice.program import Problem, Solution
from acprice.program.duals.kkt import kkt_residual
from acprice.program.duals.optimal_duals import linearised, within_reach
from acprice.program.solvers.highs import solve_lp
from acprice.program.solvers.polish import polished_apart

_given_duals: ContextVar[Duals | None] = ContextVar("duals of the dispatch", default=None)


@contextmanager
def sharing_lmps(duals: Duals | None = None) -> Iterator[None]:
    """Inside, a rule takes the LMPs that an earlier one has found. On a large network they take minutes.

    `duals` are those of the dispatch that made the schedule. If they pass the KKT check, they spare a solve.
    """
    token = _given_duals.set(duals)
    try:
        with sharing():
            yield
    finally:
        _given_duals.reset(token)


def lmps_of(case: Case, schedule: Schedule) -> Target:
    return Target.of(marginal_problem(case, schedule))


def nearest_to_lmps(solved: Solved, case: Case, schedule: Schedule) -> Solved:
    """The rule for ties of every rule but `lmp` itself."""
    return nearest_valid(solved, lambda: lmps_of(case, schedule))


def marginal_prices(case: Case, schedule: Schedule) -> Priced:
    solved = marginal_problem(case, schedule)
    saving = schedule.cost - solved.solution.objective
    rounding, dollars = _rounding(schedule, solved.problem), saving * case.to_source.money
    if saving > rounding:
        cheaper = (
            "these are the prices of the commitment's best dispatch, "
            f"which is ${dollars:,.2f} cheaper than the schedule"
        )
        solved = replace(solved, notes=(*solved.notes, cheaper))
    return read_prices("lmp", solved)


@shared
def marginal_problem(case: Case, schedule: Schedule) -> PricingProblem:
    """A tie goes to the valid prices nearest to each period's lowest offer, and to 0 for other products."""
    solved = _best_dispatch(case, schedule)
    target = np.zeros(price_rows(solved.model).shape)
    target[: len(case.bus_names)] = _lowest_offer(solved.model, schedule.on)
    return nearest_valid(solved, lambda: Target(target))


@shared
def without_solver_slack(case: Case, schedule: Schedule) -> Schedule:
    """The exact optimum that a schedule from an interior-point solver stands for; any other as it is.

    Slack alone cannot tell whether a limit binds there, so the best dispatch decides with it.
    """
    if schedule.outages is not None:  # only acprice's own, exact dispatch lists them
        return schedule
    model = MarketModel.for_pricing(case, schedule)
    problem = model.with_commitment(model.program.problem(), schedule.on, schedule.charging)
    if not _is_blurred(_slack(problem, model.point(schedule))).any():
        return schedule
    try:
        solved = _best_dispatch(case, schedule)
    except SolverError:
        return schedule
    problem, best, point = solved.problem, solved.solution, solved.model.point(schedule)
    if best.objective < schedule.cost - tolerances.BARRIER * problem.cost_scale:
        return schedule
    should_bind = (_slack(problem, best.values) <= tolerances.VIOLATED) | (not best.exact)
    if not (_is_blurred(_slack(problem, point)) & should_bind).any():
        return schedule
    exact = polished_apart(problem, replace(best, values=point, exact=False))
    if not exact.exact or (np.abs(exact.values - point) / problem.column_scale).max() > tolerances.BARRIER:
        return schedule
    return solved.model.schedule(exact.values)


def _slack(problem: Problem, z: Point) -> ByElement[Number]:
    """Of each row, and then of each variable."""
    room = np.minimum(z - problem.lower, problem.upper - z) / problem.column_scale
    return np.abs(np.append(problem.row_slack(z), room))


def _is_blurred(slack: ByElement[Number]) -> ByElement[Flag]:
    return (slack > tolerances.VIOLATED) & (slack < tolerances.BARRIER)


@shared
def _best_dispatch(case: Case, schedule: Schedule) -> PricingProblem:
    model = MarketModel.for_pricing(case, schedule)
    problem, solution = _solved(model, schedule)
    if write_binding_rows(model, solution.values):
        problem = model.with_commitment(model.program.problem(), schedule.on, schedule.charging)
    return PricingProblem(model, problem, with_more_rows(solution, problem))


def _rounding(schedule: Schedule, problem: Problem) -> float:
    return tolerances.BLURRED_COST * (schedule.turnover + problem.cost_scale)


def _solved(model: MarketModel, schedule: Schedule) -> tuple[Problem, Solution]:
    point = model.point(schedule)
    problem = model.with_commitment(model.program.problem(), schedule.on, schedule.charging)
    if (duals := _given_duals.get()) is not None and len(duals) == len(problem.row_lower):
        given = Solution("optimal", "optimal", point, duals, problem.objective(point))
        if kkt_residual(problem, given) <= tolerances.TIE:
            return problem, given
    if model.is_heavy and (at_schedule := _duals_at(problem, point)).found:
        return problem, at_schedule
    problem, solution = solve_dispatch(model, schedule.on, schedule.charging, point, exact=True)
    if solution.objective <= schedule.cost + _rounding(schedule, problem):
        return problem, solution
    # Ipopt failed, or left the schedule for a poorer optimum.
    if not (at_schedule := _duals_at(problem, point)).found:
        solution.require_optimal("the lmp pricing problem")
        raise SolverError("the lmp pricing problem ended at a local optimum that is dearer than the schedule")
    return problem, at_schedule


def _duals_at(problem: Problem, point: Point) -> Solution:
    """If the point is an optimum, an LP has its duals. Its moves are short, or rounding would have no end."""
    if not (moves := solve_lp(within_reach(linearised(problem, point), 1.0))).found:
        return moves
    found = replace(moves, values=point, objective=problem.objective(point))
    is_optimum = kkt_residual(problem, found) <= tolerances.KKT
    return found if is_optimum else Solution.without_values("failed", "the schedule is no optimum")


def _lowest_offer(model: MarketModel, on: Commitment) -> ByPeriod[Price]:
    """By period, the least marginal cost of a unit that is on and can vary its output; 0 if there is none."""
    fleet = model.fleet
    marginal = fleet.linear_cost + 2 * fleet.quadratic_cost * fleet.p_min
    np.add.at(marginal, fleet.kink_unit, fleet.kink_rise * (fleet.kink_mw <= fleet.p_min[fleet.kink_unit]))
    lowest = marginal.min(axis=0, where=on & (fleet.p_min < fleet.p_max), initial=np.inf)
    return np.where(np.isfinite(lowest), lowest, 0.0)
