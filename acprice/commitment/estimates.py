"""A linear model's cost of one commitment after another."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from acprice.common.arrays import Commitment, Listed, Number, Point
from acprice.market.model import UnitModel
from acprice.program import Problem, Solution
from acprice.program.solvers.warm_lp import WarmLp

_REMEMBERED = 200


class Estimates:
    """The cost is convex in the commitment, so each LP's duals give a plane below it, which spares others.

    The model may gain rows meanwhile. `write_violated` adds some that a point violates, and says if it did.
    """

    def __init__(self, model: UnitModel, write_violated: Callable[[Point], bool]) -> None:
        self._model, self._write_violated, self._lp = model, write_violated, WarmLp()
        self._problem = model.program.problem()
        self._planes: deque[tuple[float, Listed[Number]]] = deque(maxlen=_REMEMBERED)  # heights and slopes

    def of(self, on: Commitment, to_beat: float = np.inf) -> Solution:
        """It may be called `infeasible` if it is no cheaper than `to_beat`."""
        (columns, values), problem = self._model.switching.implied(on), self._current()
        if any(height + slopes @ values >= to_beat for height, slopes in self._planes):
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

    def _current(self) -> Problem:
        lower, known = self._model.program.field("row_lower"), self._problem.row_lower
        if lower is not known:
            self._problem = self._model.program.problem()
            if (lower[: len(known)] < known).any():
                self._planes.clear()
        return self._problem
