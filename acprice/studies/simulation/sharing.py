"""The stated choice among equally cheap dispatches, found more quickly for a small, linear window."""

from __future__ import annotations

from dataclasses import replace

import highspy
import numpy as np

from acprice import tolerances
from acprice.commitment.dispatch.least_cost import within_bounds
from acprice.commitment.dispatch.ties import Measure, stated_measures
from acprice.common.arrays import Point
from acprice.market.model import MarketModel
from acprice.program import Problem, Solution
from acprice.program.optima import equally_cheap
from acprice.program.solvers.highs import load, solve_lp
from acprice.program.solvers.presolve import Reduction

_MOST_STEPS = 2000  # the active-set method can cycle


def shared_out(model: MarketModel, problem: Problem, cheapest: Solution) -> Point | None:
    """None if HiGHS's active-set method does not get there."""
    if problem.terms:
        return None
    whole, solution, z, columns = problem, cheapest, cheapest.values.copy(), np.arange(len(problem.lower))
    for measure in stated_measures(model):
        if not (measure.linear[columns].any() or measure.weight[columns].any()):
            continue
        # Each measure leaves fewer columns free to the next.
        if (reduction := Reduction(equally_cheap(problem, solution))).infeasible:
            return None
        left = columns[reduction.columns]
        posed = Measure(measure.linear[left], measure.weight[left], measure.centre[left]).as_objective(
            reduction.problem
        )
        if posed.cost.any() or posed.quadratic.any():
            if (found := _least(posed)) is None or not found.found:
                return None
            problem, solution, columns = posed, found, left
            z[columns] = found.values
    return within_bounds(whole, z) if whole.violation(z) <= tolerances.VIOLATED else None


def _least(problem: Problem) -> Solution | None:
    if problem.is_linear:
        return solve_lp(problem)
    size = problem.quadratic[problem.quadratic > 0].min()  # its tolerances are absolute
    linear = replace(problem, cost=problem.cost / size, quadratic=0 * problem.quadratic)
    highs, count = (
        load(linear, qp_iteration_limit=_MOST_STEPS, qp_regularization_value=0.0),
        len(problem.lower),
    )
    diagonal = np.arange(count, dtype=np.int32)
    highs.passHessian(
        count, count, int(highspy.HessianFormat.kTriangular), diagonal, diagonal, 2 * problem.quadratic / size
    )
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    values, duals = np.array(highs.getSolution().col_value), size * np.array(highs.getSolution().row_dual)
    return Solution("optimal", "optimal", values, duals, problem.objective(values))
