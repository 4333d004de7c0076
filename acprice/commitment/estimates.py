"""A linear model's cost of one commitment after another."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from acprice.common.arrays import Commitment, Listed, Number, Point, Variable
from acprice.market.model import UnitModel
from acprice.program import Problem, Solution
from acprice.program.solvers.highs import load, solve_loaded
from acprice.program.solvers.warm_lp import WarmLp

_REMEMBERED = 200
_AROUND = 12  # periods on either side of a change, within which most of its effects end
_SMALL_PART = 0.25  # of the variables: a larger part is not much quicker than the whole from its last basis


class Estimates:
    """The cost is convex in the commitment, so each LP's duals give a plane below it, which spares others.

    The model may gain rows meanwhile. `write_violated` adds some that a point violates, and says if it did.
    """

    def __init__(self, model: UnitModel, write_violated: Callable[[Point], bool]) -> None:
        self._model, self._write_violated, self._lp = model, write_violated, WarmLp()
        self._problem = model.program.problem()
        self._planes: deque[tuple[float, Listed[Number]]] = deque(maxlen=_REMEMBERED)  # heights and slopes
        self._known: Solution | None = None

    def of(self, on: Commitment, to_beat: float = np.inf) -> Solution:
        """It may be called `infeasible` if it is no cheaper than `to_beat`."""
        (columns, values), problem = self._model.switching.implied(on), self._current()
        is_too_dear = any(height + slopes @ values >= to_beat for height, slopes in self._planes)
        if is_too_dear or (to_beat < np.inf and self._local_bound(problem, columns, values) >= to_beat):
            return Solution.without_values("infeasible", "it cannot be cheap enough")
        while (found := self._lp.solve_by_highs(problem.fixed(columns, values))).found:
            if found.objective >= to_beat:
                slopes = problem.reduced_costs(found.values, found.duals)[columns]
                self._planes.appendleft((found.objective - slopes @ values, slopes))
                break
            if not self._write_violated(found.values):
                break
            problem = self._current()
        return found

    def centre_on(self, on: Commitment) -> None:
        """Later commitments are near this one. On a long horizon, a few periods then judge most of them."""
        if _SMALL_PART * self._model.case.periods > 2 * _AROUND:
            self._known = found if (found := self.of(on)).found else None

    def _local_bound(self, problem: Problem, columns: Listed[Variable], values: Listed[Number]) -> float:
        """From the periods near what differs from the known solution, whose duals price the rest."""
        if (known := self._known) is None:
            return -np.inf
        differs = np.zeros(self._model.case.periods, bool)
        differs[problem.period[columns[known.values[columns] != values]]] = True
        is_near = np.convolve(differs, np.ones(2 * _AROUND + 1), "same")[problem.period] > 0
        if not 0 < is_near.mean() <= _SMALL_PART:
            return -np.inf
        inside = abs(problem.matrix) @ ~is_near == 0
        duals = np.pad(known.duals, (0, len(inside) - len(known.duals))) * ~inside
        priced = replace(problem.fixed(columns, values), cost=problem.cost - duals @ problem.matrix)
        part = priced.restricted(inside, is_near)
        if (found := solve_loaded(load(part))).status == "failed":
            return -np.inf
        return known.objective + found.objective - part.objective(known.values[is_near])

    def _current(self) -> Problem:
        lower, known = self._model.program.field("row_lower"), self._problem.row_lower
        if lower is not known:
            self._problem = self._model.program.problem()
            if (lower[: len(known)] < known).any():
                self._planes.clear()
                self._known = None
        return self._problem
