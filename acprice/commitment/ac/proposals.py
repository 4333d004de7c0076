"""The proposals of the AC search: a commitment problem with cuts in place of the network."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from acprice.arrays import ByPeriod, Commitment, Flag, Point
from acprice.commitment.ac.cuts import PriceCuts
from acprice.commitment.ac.trials import Trial
from acprice.commitment.neighbourhood import Neighbourhood
from acprice.commitment.questioning import CostEstimate
from acprice.commitment.regret import Relaxation
from acprice.market.model import MarketModel, UnitModel
from acprice.market.reactive_reach import ReactiveReach
from acprice.market.tangents import Tangents
from acprice.network.topology import Topology
from acprice.program import ABSENT, Problem, Solution, clock, values_at
from acprice.program.solvers.highs import IncrementalLp, solve_milp

_SIGNIFICANT_PRICE = 1e-6  # of the penalty; below it the interior-point barrier blurs a price's direction
_VIOLATED_PU = 1e-3
_NEARLY_BINDING_PU = 1e-3
_FIRST_SIZE = 300  # free binaries
_NODES = 50
_REPAIRS = 3


class Proposals:
    """Its first `columns` variables are the units', in the market's own order."""

    def __init__(self, market: MarketModel, penalty: float) -> None:
        case = market.case
        self.model = model = UnitModel(case, reactive=True)
        self.penalty, program = penalty, model.program
        self.columns = len(program.field("lower"))
        own = np.arange(self.columns)
        program.set_columns(own, **{bound: market.program.field(bound)[own] for bound in ("lower", "upper")})
        self.tangents = Tangents(model), Tangents(model, reactive=True)
        self.relief = program.add_variables(
            "relief", ["system"], cost=penalty * np.array(case.hours), penalised=True
        )
        is_priced = market.outages is not None and market.outages.penalty is not None
        shortfall_cost = program.add_variables(
            "shortfall_cost", ["system"], where=is_priced, cost=case.hours, penalised=True
        )
        self.cuts = PriceCuts(
            ReactiveReach(model, outages=market.outages is not None), self.relief, shortfall_cost
        )
        self._lp, self._size = IncrementalLp(), _FIRST_SIZE
        self._proposals: list[Point] = []

        island = Topology(case).islands(through_links=True)
        load = np.zeros((island.max() + 1, case.periods))
        np.add.at(load, island, case.bus_loads()[0])
        supply = program.add_rows(
            "supply", [str(number) for number in range(len(load))], [(1.0, self.relief)], lower=load
        )
        program.add_entries(supply[island[model.fleet.bus]], 1.0, model.p)

    def learn(self, trial: Trial, proposal: Point, accuracy: float) -> None:
        priced = np.abs(trial.prices).max(axis=0) > _SIGNIFICANT_PRICE * self.penalty
        self.cuts.learn(trial, trial.solved & priced)
        for z in (trial.values, proposal):
            for tangents in self.tangents:
                tangents.refine(z[self.model.on], values_at(z, tangents.output), accuracy)

    def needs_relief(self, z: Point) -> bool:
        """Whether even the cuts are out of this commitment's reach."""
        return bool(z[self.relief].max() > _VIOLATED_PU * self.model.case.base_mva)

    def forbid(self, on: Commitment, periods: ByPeriod[Flag]) -> None:
        """At least one unit must differ from this commitment in these periods."""
        program = self.model.program
        row = program.add_rows(
            "forbidden", ["commitment"], lower=1.0 - on[:, periods].sum(), per_period=False
        )
        program.add_entries(row, np.where(on, -1.0, 1.0)[:, periods], self.model.on[:, periods])

    def estimate(self, *, with_cuts: bool) -> CostEstimate:
        """Without the cuts, which may exclude a schedule that works, supply need only cover load."""
        problem = self.model.program.problem()
        kept = np.arange(len(problem.row_lower))
        return CostEstimate(self.model, problem.restricted(with_cuts | ~np.isin(kept, self.cuts.rows)))

    def fractional(self) -> Solution:
        """The linear relaxation under all the cuts so far."""
        return self._under_all_cuts(self._lp, lambda problem: problem)

    def whole(self, gap: float, incumbent: Point | None) -> Solution:
        """A whole commitment, sought near the relaxation and the earlier proposals."""
        relaxed = self.fractional()
        if not relaxed.found:
            return relaxed
        problem = self.model.program.problem()
        near = Neighbourhood(self.model, problem, Relaxation.of_lp(self.model, problem, relaxed))
        known = [relaxed.values, *self._proposals]
        for _ in range(_REPAIRS + 1):
            found = self._search(near, known, gap, incumbent)
            if not found.found:
                return found
            # The search saw only the cuts that bind at known points. Cost its answer under all of them.
            with clock.overtime():
                costed = self._costed(found.values)
            known += [found.values, costed.values] if costed.found else []
            if (
                not costed.found
                or costed.objective - found.objective <= max(gap, 1e-3) * abs(found.objective)
                or not clock.seconds_left()
            ):
                break
        self._proposals = known[1:]
        return costed

    def _search(
        self, near: Neighbourhood, known: list[Point], gap: float, incumbent: Point | None
    ) -> Solution:
        whole = self.model.program.problem()
        kept = np.ones(len(whole.row_lower), bool)
        if near.open.sum() > _FIRST_SIZE:
            slack = np.min([self.cuts.slack(z) for z in known], axis=0)
            kept[
                self.cuts.rows[
                    (self.cuts.rows != ABSENT) & (slack > _NEARLY_BINDING_PU * self.model.case.base_mva)
                ]
            ] = False
        start = known[-1] if incumbent is None and len(known) > 1 else incumbent
        start = None if start is None else np.resize(start[: self.columns], len(whole.lower))
        while True:
            free = near.including(near.closest(self._size), known[1:])
            everything = (free >= near.open).all()
            limits = {} if near.open.sum() <= _FIRST_SIZE else {"mip_max_nodes": _NODES}
            found = solve_milp(near.restrict(whole, free).restricted(kept), gap, start=start, **limits)
            if (
                everything
                or not clock.seconds_left()
                or (found.found and not self.needs_relief(found.values))
            ):
                return found
            self._size *= 3

    def _costed(self, z: Point) -> Solution:
        commitment = self.model.commitment_of(z)
        return self._under_all_cuts(
            IncrementalLp(), lambda problem: self.model.with_commitment(problem, *commitment)
        )

    def _under_all_cuts(self, lp: IncrementalLp, prepare: Callable[[Problem], Problem]) -> Solution:
        tolerance = _VIOLATED_PU * self.model.case.base_mva
        while True:
            solution = lp.solve(prepare(self.model.program.problem()))
            if not solution.found or not self.cuts.write_violated(solution.values, tolerance):
                return solution
