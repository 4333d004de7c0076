"""A MILP over many periods, searched a stretch at a time. In one tree their branches would multiply.

Each stretch has its own copy of the variables that its rows share with a neighbour. It pays for the copy
what the neighbour is paid for the original, so at any such prices the stretches' bounds add up to one for the
whole. Their solutions are mended at each seam. Where that costs too much, two stretches become one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from acprice import tolerances
from acprice.common.arrays import Dollars, Index, Listed, Point, Variable
from acprice.program.decomposition.timeline import Part, Timeline
from acprice.program.problem import Problem, Solution
from acprice.program.solvers import clock
from acprice.program.solvers.highs import HASTY, solve_lp, solve_milp

_MARGIN = 12  # periods on either side of a seam that are mended, unless rows reach further
_SHIFT = 12  # periods by which a seam may move to a quieter place
_BEYOND = 6  # more periods on either side, in the relaxation that prices a seam
_INSIDE = 0.7  # of the gap, for the stretches. The rest is left for the seams
_FINER = 10  # times than the gap, for a short search
_SHORT: dict[str, Any] = HASTY | {"mip_max_nodes": 50}
_WHOLE = 1e-6


def stretch_count(line: Timeline) -> int:
    """As many as there can be, if no row is to join what is mended at one seam to another."""
    return line.periods // (3 * _margin(line) + 2 * (_SHIFT + _BEYOND))


def _margin(line: Timeline) -> int:
    return max(_MARGIN, line.reach + 1)


@dataclass(frozen=True, eq=False)
class _Stretch:
    periods: range
    part: Part  # with the prices of the seams in its costs
    best: Solution
    is_searched: bool = False

    @property
    def gap(self) -> float:
        return self.best.objective - self.best.bound


@dataclass(frozen=True, eq=False)
class _Seam:
    """`loss` is what the mended solution costs beyond the two stretches' own: infinite if there is none."""

    columns: Listed[Variable]
    values: Point
    loss: float


class StretchSearch:
    """`watch` is told the best objective and the bound after each round."""

    def __init__(self, line: Timeline, gap: float, watch: Callable[[float, float], None]) -> None:
        self._line, self._problem, self._gap, self._watch = line, line.problem, gap, watch
        self._margin, self._duals = _margin(line), np.zeros(len(line.problem.row_lower))
        self._seams: dict[tuple[_Stretch, _Stretch], _Seam] = {}
        self._best = Solution.without_values("failed", "the search was stopped")
        self._bound = -np.inf

    def search(self) -> Solution:
        try:
            self._search()
        except KeyboardInterrupt:
            clock.interrupt()
        return replace(self._best, bound=self._bound)

    def _search(self) -> None:
        line, count = self._line, stretch_count(self._line)
        self._price_seam(0)
        cuts = [self._price_seam(line.periods * place // count) for place in range(1, count)]
        self._net_cost = self._problem.cost - self._problem.matrix.T @ self._duals
        stretches = [self._rounded(range(*ends)) for ends in pairwise([0, *cuts, line.periods])]
        while not (failed := [each.best for each in stretches if not each.best.found]):
            self._bound = max(self._bound, self._problem.offset + sum(each.best.bound for each in stretches))
            z, losses = self._joined(stretches)
            joined = _feasible(self._problem, z)
            if np.isfinite(losses).all() and joined.objective < self._best.objective:
                self._best = joined
            self._watch(self._best.objective, self._bound)
            cost = self._best.objective
            excess = cost - self._bound - self._gap * abs(cost) if self._best.found else np.inf
            if excess <= 0 or not clock.seconds_left():
                return
            gaps = np.array([0.0 if self._is_settled(each) else each.gap for each in stretches])
            if np.isinf(losses).any():
                stretches = self._merged(stretches, np.flatnonzero(np.isinf(losses)))
            elif gaps.any():
                for place in _largest(gaps, excess):
                    stretches[place] = self._searched(stretches[place])
            elif len(stretches) > 1:
                stretches = self._merged(stretches, _largest(losses, excess))
            else:
                return
        if not self._best.found:
            self._best = failed[0]

    def _price_seam(self, near: int) -> int:
        """Choose a cut where the relaxation is whole, and price its rows at that relaxation's duals."""
        half = self._margin + _SHIFT + _BEYOND
        part = self._line.stretch(range(near - half, near + half))
        inside = abs(part.problem.matrix) @ ~part.own == 0
        relaxed = solve_lp(part.problem.restricted(inside, part.own))
        if not relaxed.found:
            return near
        # A price on a variable without bounds could leave a stretch without a least cost.
        is_bounded = abs(part.problem.matrix) @ np.isinf(part.problem.upper - part.problem.lower) == 0
        self._duals[part.rows[inside]] = relaxed.duals * is_bounded[inside]
        fractions = np.abs(relaxed.values - relaxed.values.round()) * part.problem.integer[part.own]
        cuts = near + np.arange(-_SHIFT, _SHIFT + 1)
        distances = part.problem.period[part.own][fractions > _WHOLE] + 0.5 - cuts[:, None]
        return int(cuts[(1 / distances**2).sum(axis=1).argmin()])

    def _priced(self, periods: range) -> Part:
        part = self._line.stretch(periods)
        cost = self._net_cost[part.columns] * part.own + part.problem.matrix.T @ self._duals[part.rows]
        return replace(part, problem=replace(part.problem, cost=cost))

    def _rounded(self, periods: range) -> _Stretch:
        """With a first solution, near its relaxation if there is one there."""
        part = self._priced(periods)
        if not (relaxed := solve_lp(part.problem, confirm_infeasible=True)).found:
            return _Stretch(periods, part, relaxed)
        nearest = relaxed.values.round()
        whole = np.flatnonzero(part.problem.integer & (np.abs(relaxed.values - nearest) < _WHOLE))
        found = solve_milp(part.problem.fixed(whole, nearest[whole]), self._gap / _FINER, **_SHORT)
        stretch = _Stretch(periods, part, replace(found, bound=relaxed.objective))
        return stretch if found.found else self._searched(stretch)

    def _is_settled(self, stretch: _Stretch) -> bool:
        return stretch.is_searched or stretch.gap <= _INSIDE * self._gap * abs(stretch.best.objective)

    def _searched(self, stretch: _Stretch) -> _Stretch:
        known = stretch.best
        found = solve_milp(
            stretch.part.problem, _INSIDE * self._gap, start=known.values if known.found else None
        )
        best = known if known.objective < found.objective else found
        return replace(stretch, best=replace(best, bound=max(known.bound, found.bound)), is_searched=True)

    def _joined(self, stretches: list[_Stretch]) -> tuple[Point, Listed[Dollars]]:
        """The mended solution, and the loss at the seam before each stretch."""
        z, activity = np.zeros(len(self._problem.cost)), np.zeros(len(self._duals))
        for stretch in stretches:
            part, values = stretch.part, stretch.best.values
            z[part.columns[part.own]], activity[part.rows] = values[part.own], part.problem.matrix @ values
        if len(stretches) == 1:
            return z, np.zeros(1)
        mismatch = self._duals * (self._problem.matrix @ z - activity)
        pairs = list(pairwise([stretches[-1], *stretches]))
        self._seams = {
            pair: self._seams.get(pair) or self._mended(pair[1].periods.start, z, mismatch) for pair in pairs
        }
        for seam in self._seams.values():
            z[seam.columns] = seam.values
        return z, np.array([seam.loss for seam in self._seams.values()])

    def _mended(self, cut: int, z: Point, mismatch: Listed[Dollars]) -> _Seam:
        part = self._line.surroundings(range(cut - self._margin, cut + self._margin))
        values, loss = z[part.columns], float(mismatch[part.rows].sum())
        if part.problem.violation(values) > tolerances.VIOLATED:
            held = np.flatnonzero(~part.own)
            problem = part.problem.fixed(held, values[held])
            found = solve_milp(problem, self._gap / _FINER, **_SHORT)
            loss += found.objective - problem.objective(values)
            values = found.values if found.found else values
        return _Seam(part.columns[part.own], values[part.own], loss)

    def _merged(self, stretches: list[_Stretch], seams: Listed[Index]) -> list[_Stretch]:
        """Without these seams, but with each stretch in one merger at most."""
        left = dict(enumerate(stretches))
        merged = []
        for place in seams.tolist():
            if place in left and (before := (place - 1) % len(stretches)) in left:
                merged.append(self._both(left.pop(before), left.pop(place)))
        return sorted([*left.values(), *merged], key=lambda each: each.periods.start)

    def _both(self, before: _Stretch, after: _Stretch) -> _Stretch:
        periods = range(before.periods.start, before.periods.stop + len(after.periods))
        if not self._best.found:
            return self._rounded(periods)
        part, bound = self._priced(periods), before.best.bound + after.best.bound
        known = _feasible(part.problem, self._best.values[part.columns])
        return _Stretch(periods, part, replace(known, bound=bound))


def _feasible(problem: Problem, z: Point) -> Solution:
    return Solution("feasible", "joined from stretches of periods", z, np.empty(0), problem.objective(z))


def _largest(amounts: Listed[Dollars], total: float) -> Listed[Index]:
    """The places of the fewest that add up to the total, the largest first. At least one."""
    order = np.argsort(-amounts, kind="stable")
    is_needed = (np.cumsum(amounts[order[:-1]]) < total) & (amounts[order[1:]] > 0)
    return order[: 1 + is_needed.sum()]
