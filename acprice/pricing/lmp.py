"""Locational marginal prices: the duals of the dispatch with the commitment fixed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acprice import tolerances
from acprice.case import Array, Case
from acprice.commitment import Schedule
from acprice.commitment.dispatching import solve_dispatch
from acprice.commitment.model import MarketModel
from acprice.errors import SolverError
from acprice.pricing.duals import read_prices, require_kkt
from acprice.pricing.prices import Prices, PricingOptions
from acprice.pricing.run import PricingRun, price_rows, write_binding_rows
from acprice.program import Problem, Solution
from acprice.program.face import tangent
from acprice.program.highs import solve_lp


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    run = pricing_run(case, schedule, options)
    saving = schedule.cost - run.solution.objective
    rounding, dollars = _rounding(schedule, run.problem), saving * case.to_source.money
    cheaper = (
        "these are the prices of the commitment's best dispatch, "
        f"which is ${dollars:,.2f} cheaper than the schedule"
    )
    notes = run.notes + (cheaper,) * bool(saving > rounding)
    return read_prices("lmp", run.model, run.problem, run.solution, notes=notes)


def pricing_run(case: Case, schedule: Schedule, options: PricingOptions) -> PricingRun:
    """A tie goes to the valid prices nearest to each period's lowest offer, and to 0 for other products."""
    model = MarketModel(case, schedule.network)
    problem, solution = solve_dispatch(
        model, schedule.on, schedule.charging, model.point(schedule), exact=True
    )
    if solution.objective > schedule.cost + _rounding(schedule, problem):
        solution = _duals_at(problem, model.point(schedule), solution)
    if write_binding_rows(model, solution.values):
        problem = model.with_commitment(model.program.problem(), schedule.on, schedule.charging)
        unwritten = len(problem.row_lower) - len(solution.duals)
        solution = replace(solution, duals=np.pad(solution.duals, (0, unwritten)))
    run = PricingRun(model, problem, solution)
    target = np.zeros(price_rows(model).shape)
    target[: len(case.bus_names)] = _lowest_offer(model, schedule.on)
    try:
        if (face := run.face()).is_point():
            return run
        chosen = run.nearest(face, target)
        require_kkt("chosen", problem, chosen.solution)  # a limit that almost binds can pass for a tie
        return chosen
    except SolverError as error:
        return replace(run, notes=(f"the LMPs are valid, but may depend on the order of the input: {error}",))


def _rounding(schedule: Schedule, problem: Problem) -> float:
    return tolerances.BLURRED_COST * (schedule.turnover + problem.cost_scale)


def _duals_at(problem: Problem, point: Array, attempt: Solution) -> Solution:
    """Ipopt failed, or left the schedule for a poorer optimum. If it is an optimum, an LP has its duals."""
    moves = solve_lp(tangent(problem, point))
    if not moves.found:
        attempt.require_optimal("the lmp pricing run")
        raise SolverError("the lmp pricing run ended at a local optimum that is dearer than the schedule")
    return replace(moves, values=point, objective=problem.objective(point))


def _lowest_offer(model: MarketModel, on: Array) -> Array:
    """By period, the least marginal cost of a unit that is on and can vary its output; 0 if there is none."""
    fleet = model.fleet
    marginal = fleet.linear_cost + 2 * fleet.quadratic_cost * fleet.p_min
    np.add.at(marginal, fleet.kink_unit, fleet.kink_rise * (fleet.kink_mw <= fleet.p_min[fleet.kink_unit]))
    lowest = marginal.min(axis=0, where=on & (fleet.p_min < fleet.p_max), initial=np.inf)
    return np.where(np.isfinite(lowest), lowest, 0.0)
