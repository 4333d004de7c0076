"""The commitment problem of the AC search: the units, and cuts in place of the network."""

from __future__ import annotations

import numpy as np

from acprice.case import Array
from acprice.commitment.ac_trial import Trial
from acprice.commitment.model import MarketModel, UnitModel
from acprice.commitment.price_cuts import PriceCuts
from acprice.commitment.tangents import Tangents
from acprice.network.topology import Topology
from acprice.program import Problem, Solution
from acprice.program.highs import solve_lp

_SIGNIFICANT_PRICE = 1e-6  # of the penalty; below it the interior-point barrier blurs a price's direction
_VIOLATED_PU = 1e-3
_WORTH_KEEPING_PU = 0.02


class AcMaster:
    """Its first `columns` variables are the units', in the market's own order."""

    def __init__(self, market: MarketModel, penalty: float) -> None:
        case = market.case
        self.model = model = UnitModel(case, reactive=True)
        self.penalty, program = penalty, model.program
        self.columns = len(program.field("lower"))
        own = np.arange(self.columns)
        program.set_columns(own, **{bound: market.program.field(bound)[own] for bound in ("lower", "upper")})
        self.tangents = Tangents(model)
        self.cuts = PriceCuts(model)
        self.relief = program.add_variables("relief", ["system"], penalised=True)
        self.set_penalty(penalty)

        island = Topology(case).islands(through_links=True)
        load = np.zeros((island.max() + 1, case.periods))
        np.add.at(load, island, case.bus_loads()[0])
        supply = program.add_rows(
            "supply", [str(number) for number in range(len(load))], [(1.0, self.relief)], lower=load
        )
        program.add_entries(supply[island[model.fleet.bus]], 1.0, model.p)

    def set_penalty(self, penalty: float) -> None:
        self.model.program.set_columns(self.relief, cost=penalty * np.array(self.model.case.hours))

    def problem(self) -> Problem:
        program = self.model.program.copy()
        self.cuts.write(program, self.relief)
        return program.problem()

    def learn(self, trial: Trial, proposal: Array, accuracy: float) -> None:
        priced = np.abs(trial.prices).max(axis=0) > _SIGNIFICANT_PRICE * self.penalty
        self.cuts.learn(trial.prices, trial.carried[:, trial.solved], trial.solved & priced)
        for z in (trial.values, proposal):
            self.tangents.refine(z[self.model.on], z[self.model.p], accuracy)

    def violates_pool(self, z: Array) -> bool:
        """Activates the cuts that z violates most."""
        return self.cuts.activate_violated(z, _VIOLATED_PU * self.model.case.base_mva)

    def relax(self) -> Solution:
        """The linear relaxation under all the cuts so far."""
        while (solution := solve_lp(self.problem())).found and self.violates_pool(solution.values):
            pass
        return solution

    def shelve_slack_cuts(self, z: Array) -> None:
        self.cuts.active &= self.cuts.slack(z) < _WORTH_KEEPING_PU * self.model.case.base_mva

    def forbid(self, on: Array, periods: Array) -> None:
        """At least one unit must differ from this commitment in these periods."""
        program = self.model.program
        lower = 1.0 - on[:, periods].sum()
        row = program.add_rows("forbidden", ["commitment"], lower=lower, per_period=False)
        program.add_entries(row, np.where(on, -1.0, 1.0)[:, periods], self.model.on[:, periods])
