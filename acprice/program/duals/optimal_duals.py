"""All the optimal duals of a problem at one of its solutions, and ways to choose among them.

They form a polyhedron: the feasible duals of the LP that keeps only the limits binding at the solution,
linearised there. Shift that LP's rows by a `nudge`, and its duals are those that maximise nudge . duals.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from acprice import tolerances
from acprice.common import provenance
from acprice.common.arrays import (
    Array,
    ByElement,
    ByRow,
    ByVariable,
    Duals,
    Flag,
    Listed,
    Number,
    Point,
    Row,
    Share,
    Variable,
)
from acprice.errors import SolverError
from acprice.program.duals.kkt import kkt_residual
from acprice.program.duals.projection import projected
from acprice.program.duals.uniqueness import equations_suffice, random_direction
from acprice.program.problem import Problem, Solution
from acprice.program.solvers.highs import load, solve_loaded

_MOST_CORNERS = 2000
_CORNERS_ALONE = 30  # then a quadratic problem offers a point, as a tie over a long run has too many corners
_ROUNDING = 1e-11  # of a dual
_TASK = "the search among valid prices"


def linearised(
    problem: Problem, point: Point, duals: Duals | None = None, binds: float = tolerances.BINDS
) -> Problem:
    """The LP of moves from a point, with the limits that bind there at 0 and the others infinite."""
    reduced = np.zeros(len(point)) if duals is None else problem.reduced_costs(point, duals)
    duals = np.zeros(len(problem.row_lower)) if duals is None else duals
    typical = np.abs(duals * problem.row_scale)[problem.priced].max(initial=problem.cost_scale)

    def sides(
        level: ByElement[Number],
        lower: ByElement[Number],
        upper: ByElement[Number],
        multiplier: ByElement[Number],
        scale: ByElement[Number],
    ) -> list[ByElement[Number]]:
        pull = np.clip(multiplier * scale / typical, -tolerances.BARRIER, tolerances.BARRIER)
        below = (level - lower <= np.maximum(binds, pull) * scale) | (lower == upper)
        above = (upper - level <= np.maximum(binds, -pull) * scale) | (lower == upper)
        return [np.where(below, 0.0, -np.inf), np.where(above, 0.0, np.inf)]

    row_lower, row_upper = sides(
        problem.activity(point), problem.row_lower, problem.row_upper, duals, problem.row_scale
    )
    lower, upper = sides(point, problem.lower, problem.upper, reduced, problem.column_scale)
    return replace(
        problem,
        matrix=sparse.csr_array(problem.jacobian(point)),
        terms=(),
        cost=problem.gradient(point),
        quadratic=np.zeros(len(point)),
        offset=0.0,
        lower=lower,
        upper=upper,
        row_lower=row_lower,
        row_upper=row_upper,
    )


def within_reach(lp: Problem, reach: float, exempt: ByVariable[Flag] | bool = False) -> Problem:
    """With the moves that someone chooses kept to so many times their scale."""
    most = np.where(lp.follows | exempt, np.inf, reach * lp.column_scale)
    return replace(lp, lower=np.maximum(lp.lower, -most), upper=np.minimum(lp.upper, most))


class OptimalDuals:
    """The feasible duals of `cone`, a result of `linearised`. One warm LP answers every question.

    Given `known` duals, the LP finds differences from them. Its costs are then their multipliers, with the
    right signs exactly, so an interior-point solver's noise cannot make it unbounded. If they are
    known to fit only the first columns, `fitted` says how many. A limit that the cone takes for slack keeps
    the multiplier that it has.
    """

    def __init__(
        self,
        cone: Problem,
        known: Duals | None = None,
        *,
        fitted: int | None = None,
        reach: float = tolerances.REACH,
        **highs_options: Any,
    ) -> None:
        self._reach = reach
        self.cone = self._whole = cone
        self._options, self._last = highs_options, known if fitted is None else None
        self._load(known, fitted)

    def _load(self, known: Duals | None, fitted: int | None = None) -> None:
        cone, highs_options = self._whole, self._options
        self._rows = np.isfinite(cone.row_lower) | np.isfinite(cone.row_upper) | cone.priced
        self._columns, self._priced = cone.lower < cone.upper, np.flatnonzero(cone.priced)
        self._known, cost = np.zeros(len(self._rows)), cone.cost
        if known is not None:
            self._known, cost = known, cost - cone.matrix.T @ known
            cost[:fitted] = justified(cost, cone.lower, cone.upper)[:fitted]
        self._highs = load(replace(cone, cost=cost).restricted(self._rows, self._columns), **highs_options)
        # An inequality with a known dual gets a column for its activity, to carry that cost.
        is_justified = justified(self._known, cone.row_lower, cone.row_upper) != 0
        self._carried = np.flatnonzero(is_justified & (cone.row_lower < cone.row_upper))
        self._add_columns(self._carried, -np.ones(len(self._carried)), self._known[self._carried])
        # Four closed slacks per price. Opened, a slack's cost becomes a limit on that price.
        self._signs = np.repeat([1.0, -1.0, 1.0, -1.0], len(self._priced))
        self._slacks = self._add_columns(np.tile(self._priced, 4), self._signs, np.zeros(len(self._signs)))

    @classmethod
    def at(cls, problem: Problem, solution: Solution, **highs_options: Any) -> OptimalDuals:
        return cls(linearised(problem, solution.values, solution.duals), solution.duals, **highs_options)

    def solve(self, lp: Problem) -> Solution:
        """Solve the cone with other bounds, from the last basis. Fixed columns stay at 0."""
        highs, rows, columns, carried = self._highs, self._rows, self._columns, self._carried
        row_bounds, bounds = np.array([lp.row_lower, lp.row_upper]), np.array([lp.lower, lp.upper])
        bounds = np.hstack([bounds[:, columns], row_bounds[:, carried]])
        row_bounds[:, carried] = 0.0
        set_bounds(highs, bounds, row_bounds[:, rows])
        found = solve_loaded(highs, confirm_infeasible=True)
        if found.status == "failed":  # the simplex method can lose its way among the bases of an AC Jacobian
            provenance.fall_back("the simplex method failed among valid prices, and HiGHS's IPX took over")
            highs.clearSolver()
            highs.setOptionValue("solver", "ipm")
            found = solve_loaded(highs, confirm_infeasible=True)
        highs.setOptionValue("solver", "simplex")
        if not found.found:
            return found
        values, duals = np.zeros(len(columns)), self._known.copy()
        values[columns] = found.values[: columns.sum()]
        duals[rows] += found.duals
        self._last = duals
        return Solution("optimal", found.message, values, duals, lp.objective(values))

    def solve_nearby(self, lp: Problem) -> Solution:
        """The same, but moves stop at the reach if the answer then passes the KKT check of the whole LP."""
        found, near = self.solve(lp), within_reach(lp, self._reach)
        if np.isinf(self._reach) or (found.found and near.violation(found.values) <= tolerances.KKT):
            return found
        if not (shorter := self.solve(near)).found or kkt_residual(lp, shorter) > tolerances.KKT:
            self._last = found.duals if found.found else None
            return found
        self._load(shorter.duals)  # or the gain that is left would make later questions unbounded
        return shorter

    def narrow_to(self, lp: Problem, solution: Solution) -> None:
        """Keep the duals that are optimal for an LP which `solve` has solved."""
        self.cone = linearised(lp, solution.values, solution.duals)

    def highest(self, nudge: ByRow[Number], *, narrow: bool = False) -> Solution | None:
        """Duals that maximise nudge . duals, and the move that meets the nudge; None if there is no limit.

        `narrow` keeps only such duals from then on.
        """
        size = np.abs(nudge / self.cone.row_scale).max(initial=0.0) or 1.0
        lp = self._nudged(nudge / size)
        if (found := self._insisting(lambda: self.solve(lp))).status == "infeasible":
            return None
        found.require_optimal(_TASK)
        if narrow:
            self.narrow_to(lp, found)
        return replace(found, values=size * found.values, objective=size * found.objective)

    def is_point(self) -> bool:
        """Whether all the duals agree on the priced rows."""
        return equations_suffice(self.cone) or self.extremes_agree()

    def extremes_agree(self) -> bool:
        """Whether the highest and lowest prices in a random direction are the same, as all then must be."""
        direction = random_direction(self.cone)
        if (high := self.highest(direction)) is None or (low := self.highest(-direction)) is None:
            return False
        spread, size = np.abs([high.duals - low.duals, high.duals])[:, self._priced].max(axis=1)
        return bool(spread <= tolerances.TIE * max(size, 1.0))

    def nearest(self, target: Duals, weight: ByRow[Number]) -> Duals:
        """The duals with the least sum of weight (dual - target)^2 over the priced rows.

        This is Wolfe's minimum-norm-point method. Its answer is a mix of LP corners, so it is as exact as
        they are, where an interior-point answer would be off by the root of its tolerance.
        """
        priced = self._priced
        target, root = target[priced], np.sqrt(weight[priced] / weight[priced].max(initial=0.0))
        # The nearest in absolute value is a good start, and is often the answer.
        duals = self._corner(np.zeros(len(priced)), target, self.cone.row_scale[priced], None)
        corners, tiny = duals[None], tolerances.TIE * np.abs([target, duals[priced]]).max(initial=1.0)
        reach = 2 * np.linalg.norm(root * (duals[priced] - target)) / root + tiny
        drag = np.full(len(priced), tolerances.DRAG)
        for number in range(_MOST_CORNERS):
            if number == _CORNERS_ALONE and (mix := projected(self.cone, target, root**2)) is not None:
                duals, corners = mix, np.vstack([corners, mix])
            gain = root**2 * (target - duals[priced])
            corner = self._corner(gain * tolerances.DRAG / tiny, duals[priced], drag, reach)
            step = corner[priced] - duals[priced]
            if gain @ step <= tiny * np.linalg.norm(root * step) or np.abs(step).max() <= tiny:
                break
            corners = np.vstack([corners, corner])
            duals, is_used = duals.copy(), np.zeros(len(corners), bool)
            for rows in (groups := self._independent_differences(corners)):
                if len(own := np.searchsorted(priced, rows[self.cone.priced[rows]])):
                    shares = _least_norm_mix(root[own] * (corners[:, priced[own]] - target[own]))
                    duals[rows], is_used = shares @ corners[:, rows], is_used | (shares > 0)
            if not is_used[-1]:
                break
            # Groups may come to be joined, and no one mix of the corners gives the duals of several.
            corners = np.vstack([corners[is_used], duals]) if len(groups) > 1 else corners[is_used]
        else:
            raise SolverError(f"{_TASK} did not converge in {_MOST_CORNERS} steps")
        self._open_slacks(*np.zeros((2, len(self._slacks))))
        return duals

    def _independent_differences(self, corners: Array) -> list[Listed[Row]]:
        """The rows in which the corners differ, in groups that share no column.

        Each group can take its own mix. One mix for all would need more corners with every day of a horizon.
        """
        rows = np.flatnonzero(np.ptp(corners, axis=0) > _ROUNDING * np.abs(corners).max(axis=0))
        holds = self.cone.matrix[rows][:, np.flatnonzero(self._columns)]
        links = sparse.block_array([[None, holds], [holds.T, None]])
        group = connected_components(links, directed=False)[1][: len(rows)]
        order = np.argsort(group, kind="stable")
        return np.split(rows[order], np.flatnonzero(np.diff(group[order])) + 1)

    def _nudged(self, nudge: ByRow[Number]) -> Problem:
        return replace(
            self.cone, row_lower=self.cone.row_lower + nudge, row_upper=self.cone.row_upper + nudge
        )

    def _corner(
        self, gain: Listed[Number], centre: Listed[Number], drag: Listed[Number], reach: Listed[Number] | None
    ) -> Duals:
        """The duals that maximise gain . price - drag . |price - centre|, within `reach` of the centre."""
        distance, walls = (0.0, 0.0) if reach is None else (reach, np.inf)
        nudge = np.zeros(len(self._rows))
        nudge[self._priced] = gain

        def attempt() -> Solution:
            middle = centre - self._known[self._priced]
            limits = np.concatenate([middle, middle, middle + distance, middle - distance])
            self._open_slacks(
                self._signs * limits, np.concatenate([drag, drag, np.full(2 * len(drag), walls)])
            )
            return self.solve(self._nudged(nudge))

        return self._insisting(attempt).require_optimal(_TASK).duals

    def _insisting(self, attempt: Callable[[], Solution]) -> Solution:
        """Duals were found before, so an unbounded LP is rounding. Measuring from those duals removes it."""
        if (found := attempt()).status != "failed" or self._last is None:
            return found
        self._load(self._last)
        return attempt()

    def _add_columns(
        self, rows: Listed[Row], coefficients: Listed[Number], cost: Listed[Number]
    ) -> Listed[Variable]:
        """Columns with one entry each, fixed at 0 for now."""
        first, count = self._highs.getNumCol(), len(rows)
        places, starts = (np.cumsum(self._rows) - 1)[rows].astype(np.int32), np.arange(count, dtype=np.int32)
        self._highs.addCols(
            count, cost, np.zeros(count), np.zeros(count), count, starts, places, coefficients
        )
        return starts + np.int32(first)

    def _open_slacks(self, cost: Listed[Number], upper: ByElement[Number]) -> None:
        self._highs.changeColsCost(len(cost), self._slacks, cost)
        self._highs.changeColsBounds(len(cost), self._slacks, np.zeros(len(cost)), upper)


def set_bounds(highs: highspy.Highs, of_columns: Array, of_rows: Array) -> None:
    """Of the first columns and rows. Each table holds the lower ones, and then the upper."""
    columns, rows = (np.arange(each.shape[1], dtype=np.int32) for each in (of_columns, of_rows))
    highs.changeRowsBounds(len(rows), rows, *of_rows.copy())  # type: ignore[attr-defined]
    highs.changeColsBounds(len(columns), columns, *of_columns.copy())


def justified(
    multipliers: ByElement[Number], lower: ByElement[Number], upper: ByElement[Number]
) -> ByElement[Number]:
    return np.where(np.isfinite(np.where(multipliers > 0, lower, upper)), multipliers, 0.0)


def _least_norm_mix(points: Array) -> Listed[Share]:
    """The shares of the rows whose mix is nearest to the origin."""
    from scipy.optimize import nnls

    # What all points have in common is left out, or it would drown their differences.
    span, _ = np.linalg.qr((points[1:] - points[0]).T)
    within = (points @ span).T
    system = np.vstack([within / (np.abs(within).max() or 1.0), np.ones(len(points))])
    shares = nnls(system, np.eye(len(system))[-1], maxiter=100 * len(points))[0]
    return shares / shares.sum()
