"""The optimal duals of a large AC problem. With its networks in it, each question would take hours."""

from __future__ import annotations

from typing import Any

import numpy as np

from acprice import tolerances
from acprice.common import provenance
from acprice.common.arrays import ByRow, Duals, Number
from acprice.program.duals.centring import CentredLp
from acprice.program.duals.elimination import Elimination
from acprice.program.duals.kkt import kkt_residual
from acprice.program.duals.mixes import Factorised
from acprice.program.duals.optimal_duals import OptimalDuals, within_reach
from acprice.program.problem import Problem, Solution

# Presolve's rule 10 seeks dependent equations, which takes long among dense rows.
_HIGHS: dict[str, Any] = {"presolve_rule_off": 1 << 10}


class EliminatedDuals(OptimalDuals):
    """Each question goes to the LP that is left when the networks are eliminated from the present cone.

    A penalised slack at every bus would fill that LP. So it is left out until the prices reach its penalty.
    """

    _elimination: Elimination

    def __init__(self, cone: Problem, known: Duals | None = None, **options: Any) -> None:
        provenance.note("method", "valid prices with each period's network eliminated")
        self._factorised: Factorised = {}
        self._needed = np.zeros(len(cone.cost), bool)
        super().__init__(cone, known, **options)

    def _load(self, known: Duals | None, fitted: int | None = None) -> None:
        self._first_known, self._fitted = known, fitted
        self._served: Problem | None = None  # the cone for which `_smaller` was loaded

    def solve(self, lp: Problem) -> Solution:
        while True:
            if self._served is not self.cone or not self._elimination.suits(lp):
                self._elimination, self._served = self._eliminated(lp), self.cone
                self._smaller = _loaded(self._elimination)
            found = self._elimination.restore(lp, self._smaller.solve(self._elimination.with_bounds_of(lp)))
            if found.status == "infeasible" and self._elimination.left_out.any():
                self._needed, self._served = self._needed | self._elimination.left_out, None
            elif not found.found:
                return found
            elif not self._needs_slack(self._elimination, found.duals):
                self._last = found.duals
                return found

    def solve_nearby(self, lp: Problem) -> Solution:
        """To spare a solve, the moves that neither a cost nor a band holds back stop at the reach at once."""
        has_room = np.isfinite(lp.row_upper) & (lp.row_upper > 0)
        is_held_back = lp.integer | (lp.cost != 0) | (has_room @ abs(lp.matrix) > 0)
        if not (found := self.solve(within_reach(lp, self._reach, is_held_back))).found:
            found = self.solve(within_reach(lp, self._reach))
        if found.found and kkt_residual(lp, found) <= tolerances.KKT:
            self._served = None  # later questions are then measured from these duals, and have no gain left
            return found
        self._last = None
        return self.solve(lp)

    def is_point(self) -> bool:
        smaller = self._eliminated(self.cone)
        return not smaller.problem.priced.any() or _duals_of(smaller).extremes_agree()

    def nearest(self, target: Duals, weight: ByRow[Number]) -> Duals:
        while True:
            smaller = self._eliminated(self.cone, weight)
            duals = smaller.duals_out(_duals_of(smaller).nearest(smaller.duals_in(target), smaller.weight))
            if not self._needs_slack(smaller, duals):
                return duals

    def _eliminated(self, lp: Problem, weight: ByRow[Number] | None = None) -> Elimination:
        known, fitted = (self._first_known, self._fitted) if self._last is None else (self._last, None)
        loss = lp.cost if known is None else lp.cost - known @ lp.matrix
        balances = lp.priced & ((entries := abs(lp.matrix)) @ (lp.follows & ~lp.penalised) > 0)
        is_slack = lp.penalised & (lp.lower == 0) & (lp.cost > 0) & (balances @ entries > 0)
        left_out = is_slack & (loss > lp.cost / 2) & ~self._needed
        weight = np.ones(len(lp.priced)) if weight is None else weight
        return Elimination(lp, known, fitted, weight, left_out, self._factorised)

    def _needs_slack(self, smaller: Elimination, duals: Duals) -> bool:
        """Whether these prices exceed a left-out penalty. The next elimination has those periods' slack."""
        cone = self.cone
        exceeded = smaller.left_out & (cone.upper > 0) & (duals @ cone.matrix > cone.cost)
        if exceeded.any():
            self._needed |= np.isin(cone.period, cone.period[exceeded])
            self._served = None
        return bool(exceeded.any())


def _loaded(smaller: Elimination) -> OptimalDuals | CentredLp:
    """An LP of which no duals are known is one with bands."""
    return CentredLp(smaller.problem, **_HIGHS) if smaller.known is None else _duals_of(smaller)


def _duals_of(smaller: Elimination) -> OptimalDuals:
    return OptimalDuals(smaller.problem, smaller.known, fitted=smaller.fitted, **_HIGHS)
