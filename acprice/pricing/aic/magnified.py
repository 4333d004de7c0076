"""Solves a market whose outputs are banded within a tiny epsilon of a point."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from acprice import switches, tolerances
from acprice.common import provenance
from acprice.common.arrays import ByElement, Number, Point
from acprice.market.model import MarketModel
from acprice.pricing.problem import PricingProblem, with_more_rows, write_binding_rows
from acprice.program import Problem, Solution, solve_continuous
from acprice.program.decomposition.holding import Holding
from acprice.program.decomposition.periods import solve_apart
from acprice.program.duals.eliminated_duals import EliminatedDuals
from acprice.program.duals.kkt import kkt_residual
from acprice.program.duals.optimal_duals import linearised
from acprice.program.magnify import magnified
from acprice.program.solvers import settings
from acprice.program.solvers.newton import FLAT
from acprice.program.solvers.polish import polished_apart
from acprice.program.solvers.presolve import Reduction

_NEAR = 10.0  # of epsilon: limits with more slack are left out of a first guess, and join no periods
_FAR = 4e4  # of epsilon: rows with more slack are left out unless the pricing problem violates them
_IPOPT: dict[str, Any] = {
    **tolerances.MAGNIFIED_IPOPT,
    # Rooms range from 0 to 1 / epsilon. Start a band's width inside, with multipliers to match each room.
    "bound_mult_init_method": "mu-based",
    "mu_init": 10.0,
    "bound_push": 1.0,
    "bound_frac": 0.2,
    "slack_bound_push": 1.0,
    "slack_bound_frac": 0.2,
}
# On a linear network, MUMPS's usual scaling can cost five times the iterations. On AC this one gains nothing.
_QUADRATIC = {"mumps_scaling": 8}


def solve_magnified(problem: Problem, *, exact: bool = False) -> Solution:
    """`problem` is magnified so that the band has the width 1 per unit.

    `exact` polishes the solution, since a barrier's slack can hide a tie, or feign one.
    """
    exact = exact and len(problem.lower) <= switches.POLISHED_AIC_VARIABLES
    if problem.terms and len(problem.lower) > switches.QUICK_AIC_VARIABLES:
        holding = Holding.of_moves(problem)
        if _passes(problem, solution := holding.solve(problem, _by_periods, _without_curvature)):
            if not exact or solution.exact:
                return solution
            polished = holding.solve(problem, partial(polished_apart, solution=solution, short=np.inf))
            return polished if _passes(problem, polished) else solution
        provenance.fall_back(
            "the quick method's AIC prices failed their check, and Ipopt took over", slow=True
        )
    solution = _by_ipopt(problem)
    return polished_apart(problem, solution) if exact and solution.found and not solution.exact else solution


def _passes(problem: Problem, solution: Solution) -> bool:
    return solution.found and kkt_residual(problem, solution) <= tolerances.KKT


def _by_periods(problem: Problem) -> Solution:
    """Alone, a period needs half the steps, and its trouble is no other's."""
    if (reduction := Reduction(problem)).infeasible:
        return Solution.without_values("infeasible", "the bounds contradict the constraints")
    smaller = reduction.problem
    return reduction.restore(solve_apart(smaller, _quickly, kept=smaller.row_slack(smaller.start) <= _NEAR))


def _quickly(problem: Problem, _columns: object) -> Solution:
    return solve_continuous(problem, far=_FAR, factoring=FLAT, **_IPOPT)


def _by_ipopt(problem: Problem) -> Solution:
    options = _IPOPT if problem.terms else _IPOPT | _QUADRATIC
    solution, chosen = solve_continuous(problem, far=_FAR, quick=False, **options), settings.current()
    others = {name: value for name, value in chosen.ipopt_options.items() if not name.endswith("tol")}
    if solution.found or others == chosen.ipopt_options:
        return solution
    # Magnified, a user's tight tolerance can lie below rounding. Ours are already far tighter in real terms.
    provenance.fall_back("the AIC problem was out of reach at the given tolerances, and took acprice's own")
    with settings.solvers(replace(chosen, ipopt_options=others)):
        return solve_continuous(problem, far=_FAR, quick=False, **options)


def _without_curvature(problem: Problem) -> Solution:
    """Of the LP that the problem nearly is, with only the limits that are within a few bands."""

    def near(bounds: ByElement[Number], scale: ByElement[Number]) -> ByElement[Number]:
        return np.where(np.abs(bounds) <= _NEAR * scale, bounds, np.copysign(np.inf, bounds))

    lp = replace(
        linearised(problem, problem.start),
        lower=near(problem.lower, problem.column_scale),
        upper=near(problem.upper, problem.column_scale),
        row_lower=near(problem.row_lower, problem.row_scale),
        row_upper=near(problem.row_upper, problem.row_scale),
    )
    return EliminatedDuals(lp).solve_nearby(lp)


def solve_banded(model: MarketModel, scheduled: Point, epsilon_mw: float) -> tuple[PricingProblem, Point]:
    """The problem magnified by 1 / epsilon about the schedule, and the model's variables at its solution.

    As printed, the band would drown in the solver's tolerances.
    """
    step = epsilon_mw / model.case.base_mva
    rounding = tolerances.BAND_ROUNDING * min(step, tolerances.WIDEST_ROUNDED_BAND)
    model.grid.add_lazy_rows(scheduled, margin_mw=100 * epsilon_mw)
    while True:
        problem = magnified(model.program.problem(), scheduled, step, rounding=rounding)
        solution = solve_magnified(problem, exact=True).require_optimal("the aic pricing problem")
        end = scheduled + step * solution.values
        if not model.grid.add_lazy_rows(end):
            break
    if not solution.exact:
        provenance.note("method", "AIC prices at an interior point, not at the exact solution")
    if write_binding_rows(model, end):
        problem = magnified(model.program.problem(), scheduled, step, rounding=rounding)
    return PricingProblem(model, problem, with_more_rows(solution, problem)), end
