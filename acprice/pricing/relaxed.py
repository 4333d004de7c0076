"""What the rules that relax the commitment on a linear network share."""

from __future__ import annotations

from typing import Any

import numpy as np

from acprice import tolerances
from acprice.case import Array, NetworkModel
from acprice.commitment.model import MarketModel
from acprice.pricing.duals import read_prices
from acprice.pricing.ladder import solve_by_simplex
from acprice.pricing.prices import Prices
from acprice.program import Problem
from acprice.program.magnify import magnified

_NEAR_MW = 1e-3


def needs_linear_network(network: NetworkModel) -> str | None:
    if network == "ac":
        return "it is defined on the dc and copperplate networks only; choose one of them, or aic on ac"
    return None


def relaxation_prices(rule: str, model: MarketModel) -> Prices:
    """The duals of a model with its integrality dropped."""
    problem, solution = model.solve(solve_by_simplex)
    return read_prices(rule, model, problem, solution, details={"relaxed_cost": solution.objective})


class Zoom:
    """A model about a schedule's `point`, magnified so that epsilon, if it is small, becomes 1 MW."""

    def __init__(self, model: MarketModel, point: Array, epsilon: float = 1.0) -> None:
        self.model, self.point, self.step = model, point, min(epsilon, 1.0) or 1.0
        self.turnover = max(float(np.abs(model.unit_costs(point).sum(axis=1)).sum()), 1.0)
        model.grid.add_lazy_rows(point, margin_mw=_NEAR_MW)

    def problem(self) -> Problem:
        rounding = tolerances.BAND_ROUNDING * min(self.step / self.model.case.base_mva, 1e-6)
        return magnified(self.model.program.problem(), self.point, self.step, rounding=rounding)

    def place(self, change: Array) -> Array:
        """The model's variables at a solution of `problem`."""
        return self.point + self.step * change[: len(self.point)]

    def prices(self, rule: str, **findings: Any) -> Prices:
        """The duals of the model with its integrality dropped."""
        while True:
            problem = self.problem()
            solution = solve_by_simplex(problem)
            if not solution.found or not self.model.grid.add_lazy_rows(self.place(solution.values)):
                return read_prices(rule, self.model, problem, solution, **findings)
