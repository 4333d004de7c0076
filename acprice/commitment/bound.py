"""A proven lower bound on the cost of every AC schedule, from a convex relaxation of units and network."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from acprice.case import Array, Case, per_period
from acprice.commitment.model import MarketModel
from acprice.errors import InfeasibleError, SolverError
from acprice.network import require_support
from acprice.network.soc import SocGrid
from acprice.program import Problem, Solution, values_at
from acprice.program.conic import solve_conic

# Buses x periods from which a bound that is weaker by about 1e-5 is worth the time that it saves.
_LARGE = 1000
_QUICK = {"tol_gap_rel": 1e-5, "tol_feas": 1e-6, "iterative_refinement_enable": False}


class RelaxedMarket(MarketModel):
    """The participants on the second-order-cone relaxation of the AC network."""

    grid: SocGrid

    def __init__(self, case: Case) -> None:
        require_support(case, "ac")
        super().__init__(case, "ac")
        # The proof of a bound needs every variable bounded. This one never binds.
        required = per_period([product.requirement_mw for product in case.reserves], case.periods)
        self.program.set_columns(self.reserves.shortage, upper=2 * required + case.base_mva)

    def _add_grid(self) -> SocGrid:
        return SocGrid(self.program, self.case)

    def relax(self, **settings: Any) -> tuple[Problem, Solution]:
        """Solve with the integrality dropped."""
        return solve_conic(self.program.problem(), self.grid.cones, implied=self.grid.implied, **settings)


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Rows are MW at each bus, then Mvar at each bus; columns are periods."""

    bound: float
    prices: Array  # per hour
    carried: Array  # what the network takes from each bus: nothing that it can take is worth less


def solve_relaxation(case: Case) -> Relaxation:
    model = RelaxedMarket(case)
    model.keep_idlers_on()
    quick = model.grid.real_balance.size >= _LARGE
    if not quick or (solution := model.relax(**_QUICK)[1]).status == "failed":
        solution = model.relax()[1]
    if solution.status == "infeasible":
        raise InfeasibleError("no feasible schedule (this is proven): even the convex relaxation has none")
    if not solution.found or not np.isfinite(solution.bound):
        raise SolverError(f"the convex relaxation did not converge: {solution.message}")
    carried = -np.vstack(case.bus_loads())
    np.add.at(carried, model.fleet.bus, solution.values[model.p])
    np.add.at(carried, len(case.bus_names) + model.fleet.bus, values_at(solution.values, model.q))
    balance = np.vstack([model.grid.real_balance, model.grid.reactive_balance])
    return Relaxation(solution.bound, solution.duals[balance] / np.array(case.hours), carried)


def relaxation_bound(case: Case) -> float:
    """No AC schedule of the case costs less."""
    return solve_relaxation(case).bound
