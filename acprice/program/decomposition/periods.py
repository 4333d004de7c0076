"""Splits a problem into groups of periods that can be solved apart."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from acprice import switches, tolerances
from acprice.common import provenance
from acprice.common.arrays import ByRow, Flag, Index, Listed, Number, Point, Row, Variable
from acprice.program.decomposition.parallel import solve_all
from acprice.program.decomposition.timeline import linear_part, members
from acprice.program.problem import NonlinearTerm, Problem, Solution


def row_periods(problem: Problem) -> sparse.csr_array:
    """Rows by periods: 1 where the row holds a variable of the period."""
    linear = problem.matrix.tocoo()
    rows = np.concatenate([linear.row, *(term.rows for term in problem.terms)])
    columns = np.concatenate([linear.col, *(term.columns[0] for term in problem.terms)])
    shape = (len(problem.row_lower), problem.period.max() + 1)
    return sparse.csr_array((np.ones(len(rows)), (rows, problem.period[columns])), shape).sign()


def first_periods(problem: Problem) -> ByRow[Index]:
    """Of each row's first variable, or 0 if it has none."""
    starts = problem.matrix.indptr
    return np.append(problem.period[problem.matrix.indices], 0)[np.where(np.diff(starts), starts[:-1], -1)]


class PeriodGroups:
    """The `rows` and `columns` of each group of periods that the masked rows join.

    A row between groups is in none, nor is one that is not `written`.
    """

    def __init__(self, problem: Problem, linking: ByRow[Flag], written: ByRow[Flag] | bool = True) -> None:
        touches = row_periods(problem)
        links = touches[np.flatnonzero(linking)]
        graph = sparse.block_array([[None, links.T], [links, None]])
        joined = connected_components(graph, directed=False)[1][: touches.shape[1]]
        used, of_column = np.unique(joined[problem.period], return_inverse=True)
        of_entry = np.searchsorted(used, joined[touches.indices])
        row_of_entry, of_row = touches.tocoo().row, np.zeros(len(linking), int)
        of_row[row_of_entry] = of_entry
        of_row[row_of_entry[of_entry != of_row[row_of_entry]]] = -1
        of_row = np.where(written, of_row, -1)
        self._problem = problem
        self.rows, self.columns = members(of_row, len(used)), members(of_column, len(used))
        self._elements = [members(of_row[term.rows], len(used)) for term in problem.terms]

    def part(self, group: int) -> Problem:
        rows, columns = self.rows[group], self.columns[group]
        terms = tuple(
            NonlinearTerm(
                term.function,
                np.searchsorted(rows, term.rows[own]),
                np.searchsorted(columns, term.columns[:, own]),
                term.data[:, own],
            )
            for term, elements in zip(self._problem.terms, self._elements, strict=True)
            if len(own := elements[group])
        )
        whole = self._problem
        duals = None if whole.start_duals is None else whole.start_duals[rows]
        return replace(linear_part(whole, rows, columns), terms=terms, offset=whole.offset, start_duals=duals)


def solve_apart(
    problem: Problem, solve: Callable[[Problem, Listed[Variable]], Solution], kept: ByRow[Flag] | bool = False
) -> Solution:
    """Solve each period alone, and join periods only where a row between them is violated.

    The rows left out hold at the end and get a zero dual, so the answer is one of the whole problem.
    `solve` is given each part, and the places of its columns. It may be sent to another process.
    Equations and the `kept` rows join their periods from the start.
    """
    if np.ptp(problem.period) == 0:
        return solve(problem, np.arange(len(problem.lower)))
    spans = np.diff(row_periods(problem).indptr) > 1
    if is_vast := problem.priced.sum() > switches.LAZY_LINK_PRICES:
        provenance.note("method", "periods joined by the violated ramps alone")
    linking = (problem.row_lower == problem.row_upper) | kept
    values, duals = problem.start.copy(), np.zeros(len(linking))
    solved: set[tuple[int, int, int]] = set()
    exact = np.ones(len(values), bool)
    while True:
        groups = PeriodGroups(replace(problem, start=values), linking, linking | ~spans if is_vast else True)
        # Groups only grow, so one with the same first column and the same size is unchanged.
        keys = [
            (int(columns[0]), len(columns), len(rows))
            for rows, columns in zip(groups.rows, groups.columns, strict=True)
        ]
        new = [group for group, key in enumerate(keys) if key not in solved]
        jobs = [partial(solve, groups.part(group), groups.columns[group]) for group in new]
        size = sum(len(groups.columns[group]) for group in new)
        for group, part in zip(new, solve_all(jobs, size, stop_at_failure=True), strict=True):
            rows, columns = groups.rows[group], groups.columns[group]
            if not part.found:
                return part
            values[columns], duals[rows], exact[columns] = part.values, part.duals, part.exact
        solved.update(keys)
        violated = (problem.row_slack(values) < -tolerances.VIOLATED) & spans & ~linking
        if not violated.any():
            return Solution(
                "optimal", "optimal", values, duals, problem.objective(values), exact=bool(exact.all())
            )
        linking = linking | violated


def unlinked(problem: Problem) -> Problem:
    """A relaxation in which no row links periods: a period's part of one takes the others at their best."""
    parts, source = _parts(problem)
    rises, falls = parts.copy().maximum(0), parts.copy().minimum(0)
    others = (together := _of_rows(source)).T @ together - sparse.eye_array(len(source))
    for matrix in (rises, falls, others):
        matrix.eliminate_zeros()  # or they would meet infinite bounds
    least = others @ (rises @ problem.lower + falls @ problem.upper)
    most = others @ (rises @ problem.upper + falls @ problem.lower)
    lower, upper = problem.row_lower[source] - most, problem.row_upper[source] - least
    return _with_parts(problem, parts, source, lower, upper)


def decoupled(problem: Problem, point: Point) -> Problem:
    """A restriction in which no row links periods, built about a point that meets the linking rows.

    Each period's part of a linking row has an equal share of the room that the row has at the point.
    """
    parts, source = _parts(problem)
    activity, own, spans = (problem.matrix @ point)[source], parts @ point, np.bincount(source)[source]
    slack = problem.row_lower[source] < problem.row_upper[source]
    below = np.minimum(problem.row_lower[source] - activity, 0, where=slack, out=np.zeros(len(source)))
    above = np.maximum(problem.row_upper[source] - activity, 0, where=slack, out=np.zeros(len(source)))
    return _with_parts(problem, parts, source, own + below / spans, own + above / spans)


def _parts(problem: Problem) -> tuple[sparse.csr_array, Listed[Row]]:
    """A row of entries for each period of each linking row, and the row that it comes from."""
    touches = row_periods(problem)
    linking = np.flatnonzero(np.diff(touches.indptr) > 1)
    entries = problem.matrix[linking].tocoo()
    places, part_of = np.unique(
        entries.row.astype(np.int64) * touches.shape[1] + problem.period[entries.col], return_inverse=True
    )
    parts = sparse.csr_array((entries.data, (part_of, entries.col)), (len(places), len(problem.lower)))
    return parts, linking[places // touches.shape[1]]


def _of_rows(source: Listed[Row]) -> sparse.csr_array:
    each = np.arange(len(source))
    return sparse.csr_array((np.ones(len(source)), (source, each)), (source.max(initial=0) + 1, len(source)))


def _with_parts(
    problem: Problem,
    parts: sparse.csr_array,
    source: Listed[Row],
    lower: Listed[Number],
    upper: Listed[Number],
) -> Problem:
    """The linking rows stay, emptied, so that all other rows keep their places."""
    alone = ~np.isin(np.arange(len(problem.row_lower)), source)
    emptied = replace(
        problem,
        matrix=sparse.csr_array(sparse.diags_array(alone * 1.0) @ problem.matrix),
        row_lower=np.where(alone, problem.row_lower, -np.inf),
        row_upper=np.where(alone, problem.row_upper, np.inf),
    )
    inherited = {name: getattr(problem, name)[source] for name in ("row_scale", "priced")}
    return emptied.with_rows(parts, row_lower=lower, row_upper=upper, **inherited)
