"""The participants on the convex relaxations of the AC network."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from acprice.case import Case
from acprice.common.arrays import BranchesByPeriods, Flag
from acprice.market.model import MarketModel
from acprice.market.security.relaxed_outages import RelaxedOutages
from acprice.network import require_support
from acprice.network.sdp import SdpGrid
from acprice.network.soc import SocGrid
from acprice.network.topology import column
from acprice.program import Problem, Solution
from acprice.program.cones import Cones
from acprice.program.decomposition.periods import unlinked
from acprice.program.solvers.clarabel import solve_conic


class RelaxedMarket(MarketModel):
    """The participants on the second-order-cone relaxation of the AC network."""

    grid: SocGrid
    grid_type = SocGrid
    relaxed_outages: RelaxedOutages | None = None

    def __init__(self, case: Case) -> None:
        require_support(case, "ac")
        super().__init__(case, "ac")
        # The proof of a bound needs every variable bounded. This one never binds.
        required = case.reserve_requirements(reactive=True)
        shares = column(case.reserves, "share_of_load") + column(case.reserves, "share_of_largest_output")
        required += shares * np.maximum(self.fleet.p_max, -self.fleet.p_min).sum(axis=0)
        self.program.set_columns(self.reserves.shortage, upper=2 * required + case.base_mva)
        self.grid.penalties.bound_mismatch()
        self.grid.jumpers.bound([self.grid.real_balance, self.grid.reactive_balance])

    def _add_grid(self) -> SocGrid:
        first = len(self.program.field("lower"))
        grid = self.grid_type(self.program, self.case)
        self.network_columns = np.arange(first, len(self.program.field("lower")))
        return grid

    def hold_outages(self, states: BranchesByPeriods[Flag] | None, *, tight: bool) -> None:
        """Only once. If `tight`, they are relaxed like the whole network, and otherwise on cones alone."""
        if states is not None and states.any():
            kind = self.grid_type if tight else SocGrid
            self.relaxed_outages = RelaxedOutages(self.output.reactive, self.grid, states, kind)
            self.network_columns = np.append(self.network_columns, self.relaxed_outages.columns)

    def relax(self, *, apart: bool = False, **settings: Any) -> tuple[Problem, Solution]:
        """Solve with the integrality dropped; if `apart`, also with what links the periods."""
        problem = unlinked(self.program.problem()) if apart else self.program.problem()
        return self.solve_on_cones(problem, **settings)

    def solve_on_cones(self, problem: Problem, **settings: Any) -> tuple[Problem, Solution]:
        """A problem that begins with the model's. Its only nonlinear terms are the units' ratings."""
        cones = [*self.grid.cones, rating_cones(problem)]
        return solve_conic(replace(problem, terms=()), cones, implied=self.grid.implied, **settings)


def rating_cones(problem: Problem) -> Cones:
    """|(p, q)| <= rating x on. A unit that is held off gets none, as its cone would have no interior."""
    if not problem.terms:
        return Cones(3, sparse.csr_array((0, 1)), np.empty(0))
    (circles,) = problem.terms
    radii = -problem.matrix[circles.rows]
    kept = problem.upper[radii.indices] > 0
    per_unit = 1 / problem.row_scale[circles.rows[kept]]
    outputs = ([(per_unit, columns[kept])] for columns in circles.columns)
    return Cones.of([[(per_unit * radii.data[kept], radii.indices[kept])], *outputs])


class TightMarket(RelaxedMarket):
    """The participants on the semidefinite relaxation."""

    grid_type = SdpGrid
