"""The commitment problem with cuts in place of the AC network, which the search and the proof both solve."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from acprice import switches
from acprice.commitment.ac.cuts import PriceCuts
from acprice.commitment.enumeration import free_binaries
from acprice.common.arrays import Commitment, Flag, Listed, Number, Point, UnitsByPeriods, Variable
from acprice.market.model import MarketModel, UnitModel
from acprice.market.operation.tangents import Tangents
from acprice.market.products.reactive_reach import ReactiveReach
from acprice.program import Problem, Solution, values_at
from acprice.program.solvers.highs import IncrementalLp, solve_lp

_VIOLATED_PU = 1e-3


class Master:
    """Its first `columns` variables are the units', in the market's own order.

    A cut may be missed by buying `relief` at the penalty. Without a penalty there is none.
    """

    _fractional: tuple[int, Solution]  # the relaxation, with the number of rows that it had

    def __init__(self, market: MarketModel, penalty: float | None) -> None:
        case = market.case
        self.model = model = UnitModel(case, reactive=True)
        program, outages = model.program, market.outages
        self.columns = len(program.field("lower"))
        model.take_bounds_from(market)
        self.tangents = Tangents(model), Tangents(model, reactive=True)
        self.relief = program.add_variables(
            "relief",
            ["system"],
            upper=0.0 if penalty is None else np.inf,
            cost=(penalty or 0.0) * np.array(case.hours),
            penalised=True,
        )
        is_priced = (outages is not None and outages.penalty is not None) or market.penalties is not None
        shortfall_cost = program.add_variables(
            "shortfall_cost", ["system"], where=is_priced, cost=case.hours, penalised=True
        )
        self.cuts = PriceCuts(ReactiveReach(model, outages=outages is not None), self.relief, shortfall_cost)
        self._forget_relaxation()
        # Presolve then beats the last basis, and a cut serves only the period that it came from.
        self.rounds_only = (
            len(program.field("lower")) > switches.ROUNDED_VARIABLES
            or len(free_binaries(model)) > switches.ROUNDED_BINARIES
        )

    def refine_costs(self, z: Point, accuracy: float) -> None:
        for tangents in self.tangents:
            tangents.refine(z[self.model.on], values_at(z, tangents.output), accuracy)

    def needs_relief(self, z: Point) -> bool:
        """Whether even the cuts are out of this commitment's reach."""
        return bool(z[self.relief].max() > _VIOLATED_PU * self.model.case.base_mva)

    def exclude(self, binaries: Listed[Variable], values: Listed[Number]) -> None:
        """At least one of them must take its other value."""
        program, ones = self.model.program, values > 0.5
        row = program.add_rows("forbidden", ["commitment"], lower=1.0 - ones.sum(), per_period=False)
        program.add_entries(row, np.where(ones, -1.0, 1.0), binaries)

    def fractional(self) -> Solution:
        """The linear relaxation under all the cuts so far."""
        if not self.rounds_only:
            return self._under_all_cuts(self._lp, lambda problem: problem)
        rows = len(self.model.program.field("row_lower"))
        if self._fractional[0] != rows or not self._fractional[1].found:
            self._fractional = rows, self._under_all_cuts(IncrementalLp(), lambda problem: problem)
        return self._fractional[1]

    def reprice_relief(self, penalty: float) -> None:
        self.model.program.set_columns(self.relief, cost=penalty * self.model.fleet.calendar.hours)
        self._forget_relaxation()

    def _forget_relaxation(self) -> None:
        self._lp = IncrementalLp()
        self._fractional = 0, Solution.without_values("failed", "")

    def rough(self) -> Solution:
        """The linear relaxation with each cut in only the periods that have it so far: one LP, not many."""
        return solve_lp(self.model.program.problem())

    def costed(self, on: Commitment, charging: UnitsByPeriods[Flag]) -> Solution:
        """A commitment's dispatch under all the cuts so far."""
        return self._under_all_cuts(
            IncrementalLp(), lambda problem: self.model.with_commitment(problem, on, charging)
        )

    def _under_all_cuts(self, lp: IncrementalLp, prepare: Callable[[Problem], Problem]) -> Solution:
        tolerance = _VIOLATED_PU * self.model.case.base_mva
        while True:
            solution = lp.solve(prepare(self.model.program.problem()))
            if (
                not solution.found
                or self.rounds_only
                or not self.cuts.write_violated(solution.values, tolerance)
            ):
                return solution
