"""The commitment problem with cuts in place of the AC network, which the search and the proof both solve."""

from __future__ import annotations

import operator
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
from acprice.program.solvers.highs import solve_lp
from acprice.program.solvers.warm_lp import WarmLp

_VIOLATED_PU = 1e-3


class Master:
    """Its first `columns` variables are the units', in the market's own order.

    A cut may be missed by buying `relief` at the penalty. Without a penalty there is none.
    """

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
        self._lp = WarmLp()
        self._relaxed: tuple[Solution, list[Listed[Number]]] | None = None  # with its `_data`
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
        if self._relaxed and self._relaxed[0].found and all(map(operator.is_, self._relaxed[1], self._data)):
            return self._relaxed[0]
        solution = self._under_all_cuts(WarmLp() if self.rounds_only else self._lp, lambda problem: problem)
        self._relaxed = solution, self._data
        return solution

    @property
    def _data(self) -> list[Listed[Number]]:
        """The program replaces any of these that it changes."""
        return [
            self.model.program.field(name) for name in ("cost", "lower", "upper", "row_lower", "row_upper")
        ]

    def reprice_relief(self, penalty: float) -> None:
        self.model.program.set_columns(self.relief, cost=penalty * self.model.fleet.calendar.hours)

    def rough(self) -> Solution:
        """The linear relaxation with each cut in only the periods that have it so far: one LP, not many."""
        return solve_lp(self.model.program.problem())

    def costed(self, on: Commitment, charging: UnitsByPeriods[Flag]) -> Solution:
        """A commitment's dispatch under all the cuts so far."""
        return self._under_all_cuts(
            WarmLp(), lambda problem: self.model.with_commitment(problem, on, charging)
        )

    def _under_all_cuts(self, lp: WarmLp, prepare: Callable[[Problem], Problem]) -> Solution:
        while True:
            solution = lp.solve(prepare(self.model.program.problem()))
            if not (solution.found and self.write_violated(solution.values)):
                return solution

    def write_violated(self, z: Point) -> bool:
        """Write the cuts of other periods that z misses. True if there were any."""
        return not self.rounds_only and self.cuts.write_violated(z, _VIOLATED_PU * self.model.case.base_mva)
