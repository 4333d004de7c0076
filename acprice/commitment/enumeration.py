"""Exact commitment for small cases: dispatch every pattern of the free binaries and keep the cheapest."""

from __future__ import annotations

import itertools

import numpy as np

from acprice import tolerances
from acprice.arrays import ByRow, Flag, Listed, Variable
from acprice.dispatch.least_cost import cost_blur, solve_dispatch
from acprice.errors import InputError, SolverError
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.program import Problem, Solution, clock

MOST_BINARIES = 16


def free_binaries(model: MarketModel) -> Listed[Variable]:
    field = model.program.field
    return np.flatnonzero(field("integer") & (field("lower") < field("upper")))


def enumerate_commitments(model: MarketModel) -> Schedule | None:
    """None if no pattern can be dispatched."""
    free = free_binaries(model)
    if len(free) > MOST_BINARIES:
        raise InputError(
            f"enumeration takes at most {MOST_BINARIES} free binaries, and the case has {len(free)}"
        )
    problem = model.program.problem()
    switching_rows = _rows_within(problem, model.switching.implied(np.zeros(model.on.shape))[0])
    switching = problem.restricted(switching_rows)
    margin = tolerances.TIE * problem.cost_scale if problem.is_linear else cost_blur(problem)
    best, failures = Solution.without_values("infeasible", ""), []
    for pattern in itertools.product((1.0, 0.0), repeat=len(free)):
        z = problem.lower.copy()
        z[free] = pattern
        on, charging = model.commitment_of(z)
        if (switching.row_slack(model.with_commitment(problem, on, charging).lower) < -1e-9).any():
            continue
        try:
            solution = solve_dispatch(model, on, charging)[1]
        except KeyboardInterrupt:
            clock.interrupt()
        else:
            # Between equally cheap commitments the first stands, whatever the solver's last digits.
            best = solution if solution.objective < best.objective - margin else best
            failures += [solution.message] * (solution.status == "failed")
        if not clock.seconds_left() and 1.0 in pattern:
            failures.append("the search was stopped")
            break
    if not best.found:
        if failures:
            raise SolverError(f"no commitment could be dispatched: {failures[-1]}")
        return None
    if failures:
        return model.schedule(best.values, status=f"feasible, from an incomplete enumeration: {failures[-1]}")
    if model.network == "ac":
        scope = (
            "the best of all commitments, each dispatched to"
            if len(free)
            else "the commitment is fixed; dispatched to"
        )
        return model.schedule(best.values, status=f"{scope} a local AC optimum")
    return model.schedule(best.values, lower_bound=best.objective)


def _rows_within(problem: Problem, columns: Listed[Variable]) -> ByRow[Flag]:
    """The linear rows that hold no other columns."""
    others = np.ones(len(problem.lower))
    others[columns] = 0.0
    return (abs(problem.matrix) @ others == 0) & ~problem.nonlinear_rows
