"""A solved pricing problem, kept whole for those who ask more of it than its prices."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from acprice import switches, tolerances
from acprice.case import Case
from acprice.common.arrays import (
    MW,
    ByRow,
    Dollars,
    ElementsByPeriods,
    Flag,
    Hours,
    Listed,
    Point,
    Price,
    Row,
)
from acprice.market.model import MarketModel
from acprice.market.prices import Prices
from acprice.market.products.payments import positions_of
from acprice.market.products.terms import Terms
from acprice.market.schedule import Schedule
from acprice.program import Problem, Solution, values_at
from acprice.program.duals.eliminated_duals import EliminatedDuals
from acprice.program.duals.optimal_duals import OptimalDuals


@dataclass(frozen=True, eq=False)
class Target:
    """The prices toward which a tie is broken."""

    prices: ElementsByPeriods[Price]  # laid out like `price_rows`
    support_duals: Listed[Dollars] | float = 0.0
    notes: tuple[str, ...] = ()  # on how they were found

    @classmethod
    def of(cls, solved: PricingProblem) -> Target:
        model, duals = solved.model, solved.solution.duals
        return cls(duals[price_rows(model)] / model.case.hours, duals[support_rows(model)[0]], solved.notes)


@dataclass(frozen=True, eq=False)
class PricingProblem:
    """`solution` solves `problem`, whose first rows and columns are those of the model's program."""

    model: MarketModel
    problem: Problem
    solution: Solution
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    unique: bool = field(default=False, kw_only=True)  # whether it was found to allow no other prices
    is_chosen: bool = field(default=True, kw_only=True)  # False if the choice among tied prices failed

    def optimal_duals(self) -> OptimalDuals:
        """Every set of duals that is as valid as the solution's."""
        return duals_method(self.model).at(self.problem, self.solution)

    @property
    def unsettled(self) -> ByRow[Flag]:
        """By row: whether its dual is known to have no limit, whatever `optimal_duals` says."""
        return np.zeros(len(self.problem.priced), bool)

    @property
    def may_feign_ties(self) -> bool:
        """Whether `optimal_duals` may count a limit that has a barrier's slack."""
        return not self.solution.exact

    def nearest(self, valid: OptimalDuals, aim: Target) -> Self:
        """With the valid duals that are nearest by least squares. Every hour weighs the same."""
        rows, hours = price_rows(self.model), np.array(self.model.case.hours)
        target, weight = np.zeros((2, len(self.problem.priced)))
        target[rows], weight[rows] = aim.prices * hours, 1 / hours
        support, its_hours = support_rows(self.model)
        target[support], weight[support] = aim.support_duals, 1 / its_hours
        weight[self.model.caused.rows] = 1 / hours
        # The user's constraints aim at 0, measured per MW of their largest term.
        own = self.model.constraints.rows
        weight[own] = (self.problem.row_scale[own] / self.model.case.base_mva) ** 2
        solution = replace(self.solution, duals=valid.nearest(target, weight))
        return replace(self, solution=solution, notes=(*self.notes, *aim.notes))


@dataclass(frozen=True, eq=False)
class Priced:
    """What a rule hands back: its prices, and the solved problem whose duals they are."""

    prices: Prices
    solved: PricingProblem

    def amended(self, *, details: dict[str, Any] | None = None, **fields: Any) -> Priced:
        """With more `details`, and with other fields of the prices replaced."""
        return replace(
            self, prices=replace(self.prices, details=self.prices.details | (details or {}), **fields)
        )


def duals_method(model: MarketModel) -> type[OptimalDuals]:
    is_large = model.network == "ac" and model.grid.real_balance.size > switches.ELIMINATED_BUS_PERIODS
    return EliminatedDuals if is_large else OptimalDuals


def price_rows(model: MarketModel) -> ElementsByPeriods[Row]:
    """The rows in which load buys each product: real balances, reactive balances, then requirements."""
    return np.vstack([product.demand for product in model.products if product.demand is not None])


def bought_in_price_rows(case: Case, schedule: Schedule, terms: Terms) -> ElementsByPeriods[MW]:
    """What fixed load buys, laid out like `price_rows`."""
    return np.vstack(list(positions_of(case, schedule, terms).bought.values()))


def support_rows(model: MarketModel) -> tuple[Listed[Row], Listed[Hours]]:
    """The rows whose duals are the prices of support after outages, and their periods' lengths."""
    if not (held := model.outages):
        return np.empty(0, int), np.empty(0)
    is_paid = values_at(model.program.field("priced"), held.support_rows) > 0
    return held.support_rows[is_paid], model.fleet.calendar.hours[held.period[np.nonzero(is_paid)[1]]]


def write_binding_rows(model: MarketModel, z: Point) -> bool:
    """A lazy row that binds unwritten would hide the prices that it allows. True if there was any."""
    return model.grid.add_lazy_rows(z, margin_mw=10 * tolerances.BINDS * model.case.base_mva)


def with_more_rows(solution: Solution, problem: Problem) -> Solution:
    """For a problem that has gained rows which the solution keeps."""
    return replace(solution, duals=np.pad(solution.duals, (0, len(problem.priced) - len(solution.duals))))
