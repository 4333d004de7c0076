"""Problems with cones, by Clarabel, and bounds that hold whatever the solver's accuracy."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from acprice import tolerances
from acprice.common import provenance
from acprice.common.arrays import ByElement, ByRow, ByVariable, Duals, Flag, Listed, Number, Variable
from acprice.program.cones import Cones, SemidefiniteCones
from acprice.program.decomposition.periods import first_periods
from acprice.program.problem import Problem, Solution
from acprice.program.solvers import clock
from acprice.program.solvers.presolve import Reduction

_SETTINGS: dict[str, Any] = {
    "verbose": False,
    "max_iter": 300,
    "tol_feas": tolerances.CONIC,
    "max_threads": 1,
    "chordal_decomposition_enable": False,
}
_DIVERGED = 1e100  # a larger multiplier would overflow, and any may be taken for 0


def solve_conic(
    problem: Problem,
    cones: Sequence[Cones],
    *,
    implied: Listed[Variable] | None = None,
    stop: Callable[[], bool] | None = None,
    periods: Sequence[int] | None = None,
    **settings: Any,
) -> tuple[Problem, Solution]:
    """The problem with a row added for each cone's supporting plane, and the solution of both.

    The planes cut off no point of the cones, so `bound` is proven; so is the status `infeasible`. The bounds
    of the `implied` columns must follow from the rest: they serve the proofs, and the solver is spared them.
    A solve that fails, or that `stop` ends, still has the duals and the bound of its last iterate.

    If no row links periods, some `periods` may be solved one by one. That gives duals and a bound, no more.
    """
    cones, settings = [each.widened(len(problem.lower)) for each in cones], _SETTINGS | settings
    reduction = Reduction(problem)
    if reduction.infeasible:
        return problem, Solution.without_values("infeasible", "the bounds contradict the constraints")
    bounded = np.ones(len(problem.lower), bool)
    bounded[[] if implied is None else implied] = False
    constants, kept = reduction.expand(np.zeros(reduction.columns.sum())), np.flatnonzero(reduction.columns)
    # A row that has become a bound does not follow from the rest.
    bounded[kept] |= (reduction.problem.lower > problem.lower[kept]) | (
        reduction.problem.upper < problem.upper[kept]
    )
    smaller = [replace(each.about(constants), matrix=each.matrix[:, kept]) for each in cones]
    solve = _clarabel if periods is None else partial(_one_by_one, periods)
    status, found, multipliers = solve(reduction.problem, smaller, bounded[kept], settings, stop)

    message = f"Clarabel: {found.message}"
    planes, floors, weights = _planes(cones, multipliers)
    infeasible = status in ("PrimalInfeasible", "AlmostPrimalInfeasible")
    if infeasible:
        problem = replace(problem, cost=0 * problem.cost, quadratic=0 * problem.quadratic, offset=0.0)
    found = Reduction(replace(problem, cost=problem.cost - planes.T @ weights)).restore(found)
    supported = problem.with_rows(planes, row_lower=floors)
    duals = np.append(found.duals, weights)
    bound = dual_bound(supported, duals)
    if infeasible and bound > tolerances.PROVEN_INFEASIBLE * np.abs(duals * supported.row_scale).sum():
        return supported, replace(Solution.without_values("infeasible", message), duals=duals)
    outside = max((each.excess(found.values).max(initial=0.0) for each in cones), default=0.0)
    is_inside = outside <= tolerances.OUTSIDE_CONE * settings["tol_feas"]
    if status not in ("Solved", "AlmostSolved") or not is_inside:
        proven = bound if np.isfinite(bound) and not infeasible else -np.inf
        return supported, replace(Solution.without_values("failed", message), duals=duals, bound=proven)
    return supported, Solution(
        "optimal", message, found.values, duals, problem.objective(found.values), bound
    )


def dual_bound(problem: Problem, duals: Duals) -> float:
    """The least value of the Lagrangian within the variables' bounds: a lower bound, for any duals."""
    return float(problem.offset + sum(part.sum() for part in lagrangian_parts(problem, duals)))


def lagrangian_parts(problem: Problem, duals: Duals) -> tuple[ByRow[Number], ByVariable[Number]]:
    """What each row and each variable adds to the `dual_bound`."""
    side = np.where(duals > 0, problem.row_lower, problem.row_upper)
    duals, side = (np.where(np.isfinite(side), each, 0.0) for each in (duals, side))
    slope, curved = problem.cost - problem.matrix.T @ duals, problem.quadratic > 0
    best = np.select([slope > 0, slope < 0], [-np.inf, np.inf], 0.0)
    best[curved] = -slope[curved] / (2 * problem.quadratic[curved])
    best = np.clip(best, problem.lower, problem.upper)
    least = slope * best
    least[curved] += problem.quadratic[curved] * best[curved] ** 2
    return duals * side, least


def _planes(
    cones: Sequence[Cones], multipliers: Listed[Number]
) -> tuple[sparse.csr_array, ByElement[Number], ByElement[Number]]:
    """A row for each cone that all its points meet, the rows' lower bounds, and their duals."""
    rows, floors, weights = [], [], []
    for each, own in zip(
        cones, np.split(multipliers, np.cumsum([len(c.offset) for c in cones])), strict=False
    ):
        own = each.into_cone(np.where(np.abs(own) < _DIVERGED, own, 0.0).reshape(-1, each.size))
        weight, entry = np.abs(own).max(axis=1) + np.finfo(float).tiny, np.arange(own.size)
        mix = sparse.csr_array(
            ((own / weight[:, None]).ravel(), (entry // each.size, entry)), (len(own), own.size)
        )
        rows.append(mix @ each.matrix)
        floors.append(-mix @ each.offset)
        weights.append(weight)
    return sparse.vstack(rows, format="csr"), np.concatenate(floors), np.concatenate(weights)


def _one_by_one(
    periods: Sequence[int],
    problem: Problem,
    cones: Sequence[Cones],
    bounded: ByVariable[Flag],
    settings: dict[str, Any],
    stop: Callable[[], bool] | None,
) -> tuple[str, Solution, Listed[Number]]:
    """The duals of a period that is infeasible are its certificate, and those of one left out are 0."""
    values, duals = np.zeros(len(problem.lower)), np.zeros(len(problem.row_lower))
    multipliers, row_period = np.zeros(sum(len(each.offset) for each in cones)), first_periods(problem)
    for period in periods:
        if not clock.seconds_left():
            break
        rows, columns = row_period == period, problem.period == period
        entries = [each.holding(columns) for each in cones]
        own = [each.restricted(kept, columns) for each, kept in zip(cones, entries, strict=True)]
        _, part, weights = _clarabel(problem.restricted(rows, columns), own, bounded[columns], settings, stop)
        values[columns], duals[rows], multipliers[np.concatenate(entries)] = part.values, part.duals, weights
    return "Apart", Solution("optimal", "periods were solved one by one", values, duals), multipliers


def _clarabel(
    problem: Problem,
    cones: Sequence[Cones],
    bounded: ByVariable[Flag],
    settings: dict[str, Any],
    stop: Callable[[], bool] | None,
) -> tuple[str, Solution, Listed[Number]]:
    """The status, the last iterate and the cones' multipliers. Clarabel wants b - A x in its cones."""
    import clarabel

    provenance.note("solver", "Clarabel")
    scale, worth = problem.column_scale, problem.cost_scale
    matrix = sparse.vstack([problem.matrix, sparse.eye_array(len(scale))], format="csr")
    lower = np.append(problem.row_lower, np.where(bounded, problem.lower, -np.inf))
    upper = np.append(problem.row_upper, np.where(bounded, problem.upper, np.inf))
    equal, above, below = (
        np.flatnonzero(mask) for mask in (lower == upper, *(np.isfinite([upper, lower]) & (lower < upper)))
    )
    rows = np.concatenate([equal, above, below])
    sign = np.repeat([1, -1], [len(equal) + len(above), len(below)])
    factor = sign / np.append(problem.row_scale, scale)[rows]
    linear = sparse.diags_array(factor) @ matrix[rows]
    kinds = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(above) + len(below))]
    for each in cones:
        kind = (
            clarabel.PSDTriangleConeT(each.order)
            if isinstance(each, SemidefiniteCones)
            else clarabel.SecondOrderConeT(each.size)
        )
        kinds += [kind] * (len(each.offset) // each.size)
    options = clarabel.DefaultSettings()
    for name, value in (settings | {"time_limit": clock.seconds_left()}).items():
        setattr(options, name, value)
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(2 * problem.quadratic * scale**2 / worth)),
        problem.cost * scale / worth,
        sparse.csc_matrix(
            sparse.vstack([linear, *(-each.matrix for each in cones)]) @ sparse.diags_array(scale)
        ),
        np.concatenate(
            [factor * np.concatenate([upper[equal], upper[above], lower[below]]), *(c.offset for c in cones)]
        ),
        kinds,
        options,
    )
    if stop is not None:
        solver.set_termination_callback(lambda _: stop())
    try:
        answer = solver.solve()
    except BaseException as error:  # Clarabel panics if an eigenvalue fails, and exports no class for that
        if type(error).__name__ != "PanicException":
            raise
        nothing = Solution(
            "optimal", f"it broke down ({error})", np.zeros(len(scale)), np.zeros(len(problem.row_lower))
        )
        return "NumericalError", nothing, np.zeros(sum(len(each.offset) for each in cones))
    multipliers = worth * np.array(answer.z)
    duals = np.bincount(rows, -factor * multipliers[: len(rows)], len(lower))[: len(problem.row_lower)]
    found = Solution(
        "optimal", f"{answer.status} after {answer.iterations} iterations", np.array(answer.x) * scale, duals
    )
    return str(answer.status), found, multipliers[len(rows) :]
