"""A quick interior-point method, for problems that are large or are solved many times.

It takes Mehrotra's predictor and corrector, and Gondzio's further correctors, with no line search and no
pivoting. That makes it several times faster than Ipopt and less sure, so its callers fall back on Ipopt.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from acprice import tolerances
from acprice.common import provenance
from acprice.common.arrays import Duals, Listed, Number
from acprice.program.problem import Problem, Solution
from acprice.program.solvers import clock
from acprice.program.solvers.callbacks import Callbacks
from acprice.program.solvers.newton import CURVED, Factoring, NewtonSystem

_MOST_ITERATIONS = 100
_SHORT_STEP, _PATIENCE = 0.01, 8  # steps in a row that are so short, or that bring the aim no nearer
_PUSH = 0.01  # the start's least distance from a bound; from a row's limit it is ten times that
_BEND = 3.0  # of its scale: the most that a row leaves its tangent in one step
_ASTRAY = 0.3  # of a step: if the bend leaves less, the next one is damped
_NEAR_START = 1.0  # the least barrier of a fresh start. Below it, known duals save steps
_CORRECTORS = 2
_LINGERING = 0.9  # of the barrier: it stays while the problem is far from convex, or the steps would jam
_RIGID = 1e20  # the curvature that holds a fixed variable


def solve_quickly(
    problem: Problem,
    tolerance: float,
    aim: float,
    factoring: Factoring = CURVED,
) -> Solution:
    """A local optimum near `problem.start`. A failure says nothing about the problem.

    The tolerance is on each limit's slack times its multiplier, scaled as for Ipopt. Once it is met, the
    method goes on toward a finer `aim` for as long as it makes headway.
    """
    provenance.note("solver", "the quick interior-point method")
    found = Solution.without_values("failed", "the quick interior-point method did not converge")
    with np.errstate(all="ignore"):
        path, least, idle = _CentralPath(Callbacks(problem), aim, factoring), tolerance, 0
        for iteration in range(_MOST_ITERATIONS if len(path.room) else 0):
            if (error := path.error()) <= least:
                found, least, idle = path.solution(f"converged after {iteration} quick iterations"), error, 0
            if least < path.aim or idle >= _PATIENCE or np.isnan(error):
                break
            if not (clock.seconds_left() and path.factorise()):
                break
            idle = idle + 1 if path.step() < _SHORT_STEP or found.found else 0
    if path.is_resumed and not found.found:
        return solve_quickly(replace(problem, start_duals=None), tolerance, aim, factoring)
    return found


def with_start_duals(problem: Problem, duals: Duals) -> Problem:
    """They may be from before its last rows were added."""
    return replace(problem, start_duals=np.pad(duals, (0, len(problem.row_lower) - len(duals))))


@dataclass(frozen=True)
class _Direction:
    unknowns: Listed[Number]  # of Newton's system: the variables' move, then minus that of the rows' duals
    room: Listed[Number]
    multiplier: Listed[Number]
    primal_length: float  # how far the rooms let it be followed
    dual_length: float


class _CentralPath:
    """Levels are the variables, then the rows. Each finite side of an inequality is a limit on one level.

    A limit has a `room` and a `multiplier`, both positive. Its room is an unknown of its own, which equals
    the level's distance from the limit only at the end.
    """

    def __init__(self, functions: Callbacks, aim: float, factoring: Factoring) -> None:
        self.functions, self.aim, problem = functions, aim, functions.problem
        self.columns = columns = len(problem.lower)
        x = np.clip(problem.start, problem.lower, problem.upper) / problem.column_scale
        self.newton = NewtonSystem(self.functions, x, factoring)
        scale = np.append(problem.column_scale, problem.row_scale / self.newton.row_factor)
        lower = np.append(problem.lower, problem.row_lower) / scale
        upper = np.append(problem.upper, problem.row_upper) / scale

        is_equation, is_row = lower == upper, np.arange(len(scale)) >= columns
        self.fixed, self.equations = (
            np.flatnonzero(is_equation & ~is_row),
            np.flatnonzero(is_equation & is_row),
        )
        self.inequalities, self.required = np.flatnonzero(~is_equation & is_row), lower[self.equations]
        below, above = (np.flatnonzero(np.isfinite(side) & ~is_equation) for side in (lower, upper))
        self.limited, self.limit = np.append(below, above), np.append(lower[below], upper[above])
        self.sign = np.repeat([1.0, -1.0], [len(below), len(above)])

        push = _PUSH * np.where(is_row, 10.0, np.minimum(upper - lower, 1.0))
        self._move_to(np.clip(x, (lower + push)[:columns], (upper - push)[:columns]))
        self.room = np.maximum(np.abs(self.level[self.limited] - self.limit), push[self.limited])
        cost = np.pad(self.functions.gradient(x), (0, is_row.sum()))
        self.multiplier = np.maximum(
            1 / self.room, self.sign * cost[self.limited] / np.maximum(self.room, 1.0)
        )
        self.equation_duals = np.zeros(len(self.equations))
        self._per_row = self.newton.row_factor * functions.objective_scale / problem.row_scale
        known = problem.start_duals
        self.is_resumed = known is not None and known.any() and self._resumes(x, known / self._per_row)

    def _resumes(self, x: Listed[Number], duals: Listed[Number]) -> bool:
        """Start at a similar problem's optimum, with a barrier as large as its miss, unless that is large."""
        fresh = self.x
        self._move_to(x)
        by_level = np.append(self.functions.gradient(x) - self.newton.slopes(x) @ duals, duals)
        multiplier = np.maximum(self.sign * by_level[self.limited], 0.0)
        distance = np.abs(self.level[self.limited] - self.limit)
        excess = np.abs(self.level[self.equations] - self.required)
        miss = distance @ multiplier + excess @ np.abs(by_level[self.equations])
        barrier = max(miss / max(len(distance), 1), 10 * self.aim)
        if barrier > _NEAR_START:
            self._move_to(fresh)
            return False
        self.room = np.maximum(distance, np.minimum(barrier / multiplier, np.sqrt(barrier) / 10))
        self.multiplier = np.maximum(multiplier, barrier / self.room)
        self.equation_duals = by_level[self.equations]
        return True

    @property
    def barrier(self) -> float:
        return float(self.room @ self.multiplier) / len(self.room)

    def error(self) -> float:
        """The largest miss of the optimality conditions. Infinite while a limit is violated."""
        columns, newton = self.columns, self.newton
        self.duals = self._by_level(self.sign * self.multiplier)
        self.duals[self.equations] = self.equation_duals
        self.pull = self.functions.gradient(self.x) - self.duals[:columns]
        self.pull -= newton.slopes(self.x) @ self.duals[columns:]
        self.pull[self.fixed] = 0.0
        self.spare = self.sign * (self.level[self.limited] - self.limit) - self.room
        self.excess = self.level[self.equations] - self.required
        unscaled = self.excess / newton.row_factor[self.equations - columns]
        allowed = np.clip(10 * self.aim, *tolerances.QUICK_VIOLATIONS)
        if np.abs(np.concatenate([self.spare, unscaled])).max() > allowed:
            return np.inf
        pull = np.abs(self.pull).max() / max(1.0, np.abs(self.duals).mean() / 100)
        return float(np.maximum(pull / tolerances.QUICK_GRADIENT, (self.room * self.multiplier).max()))

    def factorise(self) -> bool:
        self.diagonal = self._by_level(self.multiplier / self.room)
        self.diagonal[self.fixed] = _RIGID
        self.diagonal[self.inequalities] = -1 / np.maximum(self.diagonal[self.inequalities], 1 / _RIGID)
        return self.newton.factorise(self.x, self.duals[self.columns :], self.diagonal, self.barrier)

    def step(self) -> float:
        """Returns the share of a full step that was taken."""
        barrier = self.barrier
        way = self._corrected(barrier)
        inside = np.clip(1 - barrier, 0.995, 0.9999)
        primal, dual = min(1.0, inside * way.primal_length), min(1.0, inside * way.dual_length)
        way.unknowns[self.fixed] = 0.0
        wanted, primal = primal, self._move_along(way.unknowns[: self.columns], primal)
        if primal < _ASTRAY * wanted:
            self.newton.damp()
        self.room += primal * way.room
        self.multiplier += dual * way.multiplier
        self.equation_duals -= dual * way.unknowns[self.equations]
        return float(max(primal, dual))

    def solution(self, message: str) -> Solution:
        problem = self.functions.problem
        z = np.clip(self.x * problem.column_scale, problem.lower, problem.upper)
        duals = self.duals[self.columns :] * self._per_row
        return Solution("optimal", message, z, duals, problem.objective(z), exact=False)

    def _corrected(self, barrier: float) -> _Direction:
        products = self.room * self.multiplier
        way = self._direction(-products)
        primal, dual = min(1.0, way.primal_length), min(1.0, way.dual_length)
        centring = (self._products(way, primal, dual).mean() / barrier) ** 3
        least = _LINGERING if self.newton.shifts.max() > 1 else 1e-3
        target = max(barrier * max(centring, least), self.aim / 20)
        change = target - products - primal * dual * way.room * way.multiplier
        way = self._direction(change)
        for _ in range(_CORRECTORS):
            primal, dual = min(1.0, way.primal_length), min(1.0, way.dual_length)
            if min(primal, dual) > 0.8:
                break
            further = self._products(way, min(1.0, 1.5 * primal + 0.2), min(1.0, 1.5 * dual + 0.2))
            change = change + np.maximum(np.clip(further, target / 10, 10 * target) - further, -10 * target)
            other = self._direction(change)
            if min(1.0, other.primal_length) + min(1.0, other.dual_length) < 1.01 * (primal + dual):
                break
            way = other
        return way

    def _direction(self, change: Listed[Number]) -> _Direction:
        """Newton's, for this change in each room times its multiplier."""
        rows, give = self.inequalities, -self.diagonal[self.inequalities]
        pressure = self._by_level(self.sign * (change - self.multiplier * self.spare) / self.room)
        wanted = pressure.copy()
        wanted[: self.columns] -= self.pull
        wanted[rows] *= give
        wanted[self.equations] = -self.excess
        unknowns = self.newton.solve(wanted)
        # From its dual, a binding row's move is more exact than from the Jacobian.
        move = unknowns.copy()
        move[rows] = (pressure[rows] + unknowns[rows]) * give
        room = self.sign * move[self.limited] + self.spare
        multiplier = (change - self.multiplier * room) / self.room
        lengths = (-1 / min(each.min(), -1e-9) for each in (room / self.room, multiplier / self.multiplier))
        return _Direction(unknowns, room, multiplier, *lengths)

    def _products(self, way: _Direction, primal: float, dual: float) -> Listed[Number]:
        return (self.room + primal * way.room) * (self.multiplier + dual * way.multiplier)

    def _by_level(self, of_limits: Listed[Number]) -> Listed[Number]:
        return np.bincount(self.limited, of_limits, len(self.level))

    def _move_along(self, move: Listed[Number], length: float) -> float:
        """No further than the rows stay near their tangents. Returns the length that was taken."""
        x, before = self.x, self.level[self.columns :]
        change = move @ self.newton.last_slopes
        while True:
            self._move_to(x + length * move)
            bend = np.abs(self.level[self.columns :] - before - length * change).max(initial=0.0)
            if not bend > _BEND:
                return length
            length *= max(0.1, 0.9 * np.sqrt(_BEND / bend))

    def _move_to(self, x: Listed[Number]) -> None:
        self.x, self.level = x, np.concatenate([x, self.newton.row_factor * self.functions.constraints(x)])
