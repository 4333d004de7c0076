"""What the rules that relax the commitment share."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from acprice import tolerances
from acprice.case import Case, NetworkModel
from acprice.common.arrays import Point
from acprice.market.model import MarketModel
from acprice.market.relaxed_network import RelaxedMarket, rating_cones
from acprice.market.schedule import Schedule
from acprice.network.topology import topology_of
from acprice.pricing.duals import read_prices
from acprice.pricing.hull.cone_prices import ON_CONES, cone_problem, solve_precisely
from acprice.pricing.hull.cone_tips import chosen_with_tips
from acprice.pricing.marginal import lmps_of, nearest_to_lmps
from acprice.pricing.problem import Priced, PricingProblem, with_more_rows, write_binding_rows
from acprice.pricing.ties import nearest_valid
from acprice.program import Problem, Solution
from acprice.program.decomposition.holding import solve_by_releasing
from acprice.program.magnify import magnified
from acprice.program.solvers.chords import solve_by_simplex

_NEAR_MW = 1e-3


def needs_linear_network(network: NetworkModel) -> str | None:
    if network == "ac":
        return "it is defined on the dc and copperplate networks only; choose one of them, or aic on ac"
    return None


def needs_convex_market(case: Case, network: NetworkModel) -> str | None:
    """What the convex relaxation of an AC market leaves out."""
    if network != "ac" or case.network is None:
        return None
    if len(topology_of(case).outages) or case.network.contingencies:
        lacking = "contingencies" if case.network.contingencies else "outages"
        return f"on ac it prices a convex relaxation that has no {lacking}; choose lmp, aic or aic-limit"
    return None


def convex_market(case: Case, network: NetworkModel) -> MarketModel:
    """The market on its own network if that is linear, and on AC on the second-order-cone relaxation."""
    return RelaxedMarket(case) if network == "ac" else MarketModel(case, network)


def relaxation_prices(
    rule: str, model: MarketModel, schedule: Schedule | None = None, *, start_near: bool = False
) -> Priced:
    """The duals of a convex market with its integrality dropped. Ties go toward the schedule's LMPs.

    With `start_near`, a large one is solved from the schedule's commitment.
    """
    if isinstance(model, RelaxedMarket):
        problem = model.program.problem()
        solved, details = cone_problem(model, *solve_precisely(model, problem)), ON_CONES
    else:
        solve: Callable[[Problem], Solution] = solve_by_simplex
        if start_near and schedule is not None:
            solve = partial(solve_by_releasing, start=model.point(schedule), decisions=model.on.ravel())
        problem, solution = model.solve(solve)
        if solution.found and write_binding_rows(model, solution.values):
            problem = model.program.problem()
            solution = with_more_rows(solution, problem)
        solved, details = PricingProblem(model, problem, solution), {}
    if schedule is not None:
        choose = partial(nearest_valid, target=cache(partial(lmps_of, model.case, schedule)))
        solved = chosen_with_tips(solved, rating_cones(problem), choose)
    return read_prices(rule, solved, relaxed_cost=solved.solution.objective, **details)


class MagnifiedMarket:
    """A model about a schedule's `point`, magnified so that epsilon, if it is small, becomes 1 MW."""

    def __init__(self, model: MarketModel, point: Point, epsilon: float = 1.0) -> None:
        self.model, self.point, self.step = model, point, min(epsilon, 1.0) or 1.0
        self.turnover = max(float(np.abs(model.unit_costs(point).sum(axis=1)).sum()), 1.0)
        model.grid.add_lazy_rows(point, margin_mw=_NEAR_MW)

    def problem(self) -> Problem:
        rounding = tolerances.BAND_ROUNDING * min(self.step / self.model.case.base_mva, 1e-6)
        return magnified(self.model.program.problem(), self.point, self.step, rounding=rounding)

    def place(self, change: Point) -> Point:
        """The model's variables at a solution of `problem`."""
        return self.point + self.step * change[: len(self.point)]

    def prices(self, rule: str, case: Case, schedule: Schedule) -> Priced:
        """The duals of the model with its integrality dropped. Ties go toward the LMPs of `case`."""
        while True:
            solution = solve_by_simplex(self.problem()).require_optimal(f"the {rule} pricing problem")
            if not self.model.grid.add_lazy_rows(end := self.place(solution.values)):
                break
        write_binding_rows(self.model, end)
        problem = self.problem()
        solved = PricingProblem(self.model, problem, with_more_rows(solution, problem))
        return read_prices(rule, nearest_to_lmps(solved, case, schedule))
