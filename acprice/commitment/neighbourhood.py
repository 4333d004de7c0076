"""Shrinks a commitment problem to the decisions that its relaxation leaves in doubt."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from acprice.case import Array
from acprice.commitment.model import UnitModel
from acprice.commitment.regret import regret
from acprice.program import Problem, Solution


class Neighbourhood:
    """Masks are by unit and period, and mark the decisions that stay free."""

    def __init__(
        self, model: UnitModel, problem: Problem, relaxed: Solution, floors: Array | None = None
    ) -> None:
        self.on = model.on
        self.regret = regret(model, problem, relaxed, floors)
        self.rounded = relaxed.values[self.on].round()
        self.open = problem.lower[self.on] < problem.upper[self.on]

    def closest(self, count: int) -> Array:
        """The decisions with the least regret, ties included."""
        regrets = np.sort(self.regret.estimated[self.open])
        if count >= len(regrets):
            return self.open
        return self.open & (self.regret.estimated <= regrets[count] + 1e-9 * abs(self.regret.bound))

    def able_to_beat(self, cost: float) -> Array:
        """Every schedule that is cheaper than this differs from the relaxation in these decisions alone."""
        return self.open & (self.regret.bound + self.regret.proven <= cost + 1e-9 * abs(cost))

    def including(self, free: Array, points: Sequence[Array]) -> Array:
        """The mask, widened to admit these solutions."""
        return free | np.any([z[self.on].round() != self.rounded for z in points], axis=0)

    def restrict(self, problem: Problem, free: Array) -> Problem:
        held = self.open & ~free
        return problem.fixed(self.on[held], self.rounded[held])

    def bound_outside(self, free: Array) -> float:
        """No schedule outside the neighbourhood costs less."""
        return self.regret.bound + float(self.regret.proven[self.open & ~free].min(initial=np.inf))
