"""A solved pricing problem, kept whole for those who ask more of it than its prices."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from acprice import tolerances
from acprice.case import Array
from acprice.commitment.model import MarketModel
from acprice.program import Problem, Solution
from acprice.program.face import DualFace


@dataclass(frozen=True, eq=False)
class PricingRun:
    """`solution` solves `problem`, whose first rows and columns are those of the model's program."""

    model: MarketModel
    problem: Problem
    solution: Solution
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    def face(self) -> DualFace:
        """Every set of duals that is as valid as the solution's."""
        return DualFace.at(self.problem, self.solution)

    @property
    def unsettled(self) -> Array:
        """By row: whether its dual is known to have no limit, whatever the face says."""
        return np.zeros(len(self.problem.priced), bool)

    def nearest(self, face: DualFace, prices: Array) -> Self:
        """The run with the duals nearest to prices laid out like `price_rows`. Every hour weighs the same."""
        rows, hours = price_rows(self.model), np.array(self.model.case.hours)
        target, weight = np.zeros((2, len(self.problem.priced)))
        target[rows], weight[rows] = prices * hours, 1 / hours
        # The user's constraints aim at 0, measured per MW of their largest term.
        side = self.model.side.rows
        weight[side] = (self.problem.row_scale[side] / self.model.case.base_mva) ** 2
        return replace(self, solution=replace(self.solution, duals=face.nearest(target, weight)))


_recorded: ContextVar[list[PricingRun] | None] = ContextVar("recorded", default=None)


@contextmanager
def recording() -> Iterator[list[PricingRun]]:
    """Collect the runs from which prices are read inside the block. Otherwise none is kept in memory."""
    runs: list[PricingRun] = []
    token = _recorded.set(runs)
    try:
        yield runs
    finally:
        _recorded.reset(token)


def record(run: PricingRun) -> None:
    if (runs := _recorded.get()) is not None:
        runs.append(run)


def price_rows(model: MarketModel) -> Array:
    """The rows whose duals are prices, by period: real balances, reactive balances, reserve requirements."""
    grid = model.grid
    reactive = [] if grid.reactive_balance is None else [grid.reactive_balance]
    return np.vstack([grid.real_balance, *reactive, model.reserves.requirement])


def write_binding_rows(model: MarketModel, z: Array) -> bool:
    """A lazy row that binds unwritten would hide the prices that it allows. True if there was any."""
    return model.grid.add_lazy_rows(z, margin_mw=10 * tolerances.BINDS * model.case.base_mva)
