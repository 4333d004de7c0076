"""Takes an interior-point solution to the exact one, at which each limit either binds or has no multiplier.

An interior-point solver stops short of every limit, by its tolerance over the limit's multiplier. That
slack would decide prices. Here the limits that bind are held as equations, and Newton's method solves the
optimality conditions to rounding. A wrong guess about a limit shows as a violation or a wrong sign.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np
from scipy import sparse

from acprice import tolerances
from acprice.common.arrays import ByElement, Listed, Number, Point
from acprice.program.decomposition.parallel import solve_all
from acprice.program.decomposition.periods import PeriodGroups
from acprice.program.problem import Problem, Solution
from acprice.program.solvers import clock
from acprice.program.solvers.presolve import Reduction

_MOST_STEPS, _USUAL_STEPS = 80, 16
# Added to the diagonal, so that ties and redundant limits leave the equations solvable.
_DAMPING = 1e-8
_DENSE = 200  # entries in a row
_RELUCTANCE = 2.0**-27  # scales the dense rows, so that one is a pivot only as a last resort


def polished(problem: Problem, solution: Solution, short: float = tolerances.BLUR) -> Solution:
    """The solution itself, which is not `exact`, if the limits that bind cannot be found.

    A step that is `short` holds all the limits that it crosses, and a longer one only the first.
    """
    hasty = _steps(problem, solution, short)
    # Limits that are held at once may contradict each other, and the steps then wander off.
    careful = _steps(problem, solution, 0.0)
    steps = chain(islice(hasty, _USUAL_STEPS), islice(careful, _USUAL_STEPS), hasty)
    return next(filter(None, steps), solution)


def _steps(problem: Problem, solution: Solution, short: float) -> Iterator[Solution | None]:
    """None after each step, until the exact solution comes."""
    state, last = _ActiveSet(problem, solution), np.inf
    for _ in range(_MOST_STEPS):
        yield None
        residual = state.residual()
        stalled = residual > last / 2
        if residual <= tolerances.EXACT / 100 or stalled:
            if state.release_wrong_signs():
                last = np.inf
                continue
            if residual <= tolerances.EXACT:
                cost = problem.objective(state.z)
                yield replace(solution, values=state.z, duals=state.duals, objective=cost, exact=True)
                return
        if not np.isfinite(residual) or not clock.seconds_left():
            break
        try:
            last = residual if state.step(short) else np.inf
        except RuntimeError:  # the factorisation met an exact zero
            break


def polished_apart(problem: Problem, solution: Solution, short: float = tolerances.BLUR) -> Solution:
    """The same, by groups of periods. Each step takes one limit, so a whole horizon would need too many."""
    reduction = Reduction(problem)
    smaller, z, duals = reduction.problem, solution.values[reduction.columns], solution.duals[reduction.rows]
    if len(z):
        groups = PeriodGroups(smaller, smaller.row_slack(z) <= tolerances.BLUR)
        places = list(zip(groups.rows, groups.columns, strict=True))
        jobs = [
            partial(
                polished, groups.part(group), replace(solution, values=z[columns], duals=duals[rows]), short
            )
            for group, (rows, columns) in enumerate(places)
        ]
        duals = np.zeros(len(duals))
        for (rows, columns), part in zip(places, solve_all(jobs, len(z)), strict=True):
            if not part.exact:
                return solution
            z[columns], duals[rows] = part.values, part.duals
    if smaller.violation(z) > tolerances.VIOLATED:
        return solution
    return reduction.restore(
        replace(solution, values=z, duals=duals, objective=smaller.objective(z), exact=True)
    )


def _solved(system: sparse.csc_matrix, wanted: Listed[Number]) -> Listed[Number]:
    """In SuperLU's own order a few dense rows fill the factors. So those come last, as do their columns."""
    from scipy.sparse.linalg import splu

    is_dense = np.diff(system.indptr) > _DENSE
    if not is_dense.any() or is_dense.all():
        return splu(system).solve(wanted)
    inner, weight = np.flatnonzero(~is_dense), np.where(is_dense, _RELUCTANCE, 1.0)
    order = np.append(inner[np.argsort(splu(system[inner][:, inner]).perm_c)], np.flatnonzero(is_dense))
    factors = splu(sparse.csc_matrix(sparse.diags_array(weight) @ system)[:, order], permc_spec="NATURAL")
    answer = np.zeros(len(wanted))
    for _ in range(2):  # the second wins back what the reluctance has cost in rounding
        answer[order] += factors.solve(weight * (wanted - system @ answer))
    return answer


class _ActiveSet:
    """Limits are the rows, then the variables' bounds. `side` is -1 at a lower one, 1 at an upper, or 0."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem, self.z, self.duals = problem, solution.values.copy(), solution.duals.copy()
        self.rows, self.worth = len(self.duals), problem.cost_scale
        self.lower = np.append(problem.row_lower, problem.lower)
        self.upper = np.append(problem.row_upper, problem.upper)
        self.scale = np.append(problem.row_scale, problem.column_scale)
        self.equation = self.lower == self.upper
        self.first_duals, self.first_multipliers = solution.duals, self._multipliers()
        below, above = self._room(self.z)
        pull = self.first_multipliers
        self.side = np.select(
            [self.equation | (below <= np.maximum(pull, 0)), above <= np.maximum(-pull, 0)], [-1, 1]
        )
        self._hold()

    def residual(self) -> float:
        """How far the held limits are from binding, and the free variables from having no pull on them."""
        self._miss = (self._target() - np.append(self.problem.activity(self.z), self.z)) / self.scale
        self._pull = self._multipliers()
        free = self.side[self.rows :] == 0
        size = max(1.0, np.abs(self._pull[: self.rows][self.problem.priced]).max(initial=0.0))
        misses = np.append(self._miss[self.side != 0], self._pull[self.rows :][free] / size)
        return float(np.abs(misses).max(initial=0.0))

    def step(self, short: float) -> bool:
        """One Newton step, as far as the other limits allow. False if some of those are now held too."""
        problem = self.problem
        held, free = np.flatnonzero(self.side[: self.rows]), np.flatnonzero(self.side[self.rows :] == 0)
        per_row, size = (
            sparse.diags_array(1 / problem.row_scale[held]),
            sparse.diags_array(problem.column_scale[free]),
        )
        jacobian = per_row @ problem.jacobian(self.z)[held][:, free] @ size
        hessian = size @ problem.hessian(self.z, self.duals)[free][:, free] @ size / self.worth
        damping = sparse.diags_array(np.repeat([_DAMPING, -_DAMPING], [len(free), len(held)]))
        system = sparse.block_array([[hessian, jacobian.T], [jacobian, None]]) + damping
        answer = _solved(
            sparse.csc_matrix(system), np.append(-self._pull[self.rows + free], self._miss[held])
        )
        move = np.zeros(len(self.z))
        move[free] = size @ answer[: len(free)]

        before, after = np.array(self._room(self.z)), np.array(self._room(self.z + move))
        crossed = (after < -tolerances.EXACT / 10) & (self.side == 0)
        if not crossed.any():
            self.z += move
            self.duals[held] -= self.worth * (per_row @ answer[len(free) :])
            return True
        room = np.maximum(before[crossed], 0.0)
        reached = room / (room - after[crossed])
        if np.abs(answer[: len(free)]).max(initial=0.0) > short:
            crossed[crossed] = reached <= reached.min() * (1 + 1e-6)
        self.z += reached.min() * move
        self.side = np.select(list(crossed), [-1, 1], self.side)
        self._hold()
        return False

    def release_wrong_signs(self) -> bool:
        """Let go of limits that pull where they should push. True if there were any."""
        pulling = np.where(self.equation, 0.0, self.side * self._pull)
        wrong = pulling > tolerances.TIE / 10
        if not wrong.any():
            return False
        # Limits that cannot all bind spoil each other's multipliers. The first to change sign is at fault.
        first = np.maximum(-self.side * self.first_multipliers, 0.0)[wrong]
        turned = first / (first + pulling[wrong])
        doubtful = first < tolerances.BLUR
        wrong[wrong] = doubtful if doubtful.any() else turned == turned.min()
        self.side[wrong] = 0
        self.duals = self.first_duals.copy()
        self._hold()
        return True

    def _hold(self) -> None:
        self.duals[self.side[: self.rows] == 0] = 0.0
        self.z = np.where(self.side[self.rows :] == 0, self.z, self._target()[self.rows :])

    def _target(self) -> ByElement[Number]:
        return np.select([self.side < 0, self.side > 0], [self.lower, self.upper])

    def _room(self, z: Point) -> tuple[ByElement[Number], ByElement[Number]]:
        level = np.append(self.problem.activity(z), z)
        return (level - self.lower) / self.scale, (self.upper - level) / self.scale

    def _multipliers(self) -> ByElement[Number]:
        return np.append(self.duals, self.problem.reduced_costs(self.z, self.duals)) * self.scale / self.worth
