"""Solves a problem without those of its scenarios that cost nothing and bind nothing.

A scenario is some variables of one period, with the rows that hold them. Rows hold no two scenarios.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from acprice import tolerances
from acprice.common.arrays import ByRow, ByVariable, Flag, Index, Point
from acprice.program.problem import Problem, Solution

_PRESSED = 1e-4  # scaled slack below which a limit is taken to bind at the start


def solve_by_scenario(problem: Problem, solve: Callable[[Problem], Solution]) -> Solution:
    """Those that bind at the start are solved with the rest. Each other is solved alone, given the rest.

    One that then has no solution, or a cost, joins the rest. So the answer is one of the whole problem.
    """
    if not problem.scenario.any():
        return solve(problem)
    of_column = problem.scenario * (problem.period.max() + 1) + problem.period * (problem.scenario > 0)
    of_row, z = _of_rows(problem, of_column), problem.start.copy()
    joined = {0, *_pressed(problem, of_column, of_row)}
    while True:
        rows, columns = np.isin(of_row, list(joined)), np.isin(of_column, list(joined))
        together = replace(problem, start=z).restricted(rows, columns)
        if not _has_duals_for_all(together, of_row[rows]):
            together = replace(together, start_duals=None)
        if not (main := solve(together)).found:
            return main
        z[columns], before = main.values, len(joined)
        for period in np.unique(problem.period[~columns]).tolist():
            others = ~columns & (problem.period == period)
            z[others], costly = _each_alone(replace(problem, start=z), others, solve)
            joined.update(of_column[others][costly].tolist())
        if len(joined) == before:
            duals = np.zeros(len(rows))
            duals[rows] = main.duals
            return replace(main, values=z, duals=duals, objective=problem.objective(z))


def _has_duals_for_all(problem: Problem, of_row: ByRow[Index]) -> bool:
    """A scenario that is new to the rest moves their optimum too far for its duals to be a good start."""
    known = problem.start_duals
    return known is not None and bool(np.isin(of_row, of_row[known != 0]).all())


def _each_alone(
    problem: Problem, columns: ByVariable[Flag], solve: Callable[[Problem], Solution]
) -> tuple[Point, ByVariable[Flag]]:
    """For the columns of some scenarios of a period: values, and whether theirs has a cost or no solution."""
    problem, free = alone(problem, problem.start, columns)
    z, costly = problem.start.copy(), np.zeros(len(free), bool)
    for scenario in np.unique(problem.scenario[free]).tolist():
        own = free & (problem.scenario == scenario)
        part, unknown = alone(problem, z, own)
        if (found := solve(part)).found:
            z[own] = found.values[unknown]
        least = part.objective(np.clip(0.0, part.lower, part.upper))
        costly[own] = found.objective - least > _negligible(problem, own)
    return z[free], costly[free]


def alone(problem: Problem, z: Point, free: ByVariable[Flag]) -> tuple[Problem, ByVariable[Flag]]:
    """The rows that hold the `free` columns, with all others fixed at z; and the mask of the free ones."""
    rows = _of_rows(problem, free.astype(int)) > 0
    used = free | (abs(problem.matrix).T @ rows > 0)
    for term in problem.terms:
        used[term.columns[:, rows[term.rows]]] = True
    own_costs = replace(problem, cost=problem.cost * free, quadratic=problem.quadratic * free, offset=0.0)
    return own_costs.fixed(~free, z[~free]).restricted(rows, used), free[used]


def _negligible(problem: Problem, own: ByVariable[Flag]) -> float:
    """The cost of slack that cannot be told from none."""
    dearest = np.abs(problem.cost * problem.column_scale)[own & problem.penalised].max(initial=0.0)
    return float(tolerances.FEASIBLE * dearest)


def _of_rows(problem: Problem, of_column: ByVariable[Index]) -> ByRow[Index]:
    of_row, linear = np.zeros(len(problem.row_lower), int), problem.matrix.tocoo()
    np.maximum.at(of_row, linear.row, of_column[linear.col])
    for term in problem.terms:
        np.maximum.at(of_row, term.rows, of_column[term.columns].max(axis=0))
    return of_row


def _pressed(problem: Problem, of_column: ByVariable[Index], of_row: ByRow[Index]) -> list[int]:
    """Those with a cost, with slack in use, or with a limit of their nonlinear part that binds."""
    z, nonlinear = problem.start, np.zeros(len(of_column), bool)
    for term in problem.terms:
        nonlinear[term.columns] = True
    room = np.minimum(z - problem.lower, problem.upper - z) / problem.column_scale
    columns = nonlinear & (room < _PRESSED) & (problem.lower < problem.upper)
    columns |= np.where(
        problem.penalised, z > _PRESSED * problem.column_scale, (problem.cost != 0) | (problem.quadratic != 0)
    )
    rows = (
        problem.nonlinear_rows & (problem.row_lower < problem.row_upper) & (problem.row_slack(z) < _PRESSED)
    )
    return [*of_column[columns].tolist(), *of_row[rows].tolist()]
