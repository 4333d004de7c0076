"""The MILP of a proof, which seeks a commitment that the proven cuts let cost less than a goal."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from acprice.commitment.above_minimum import AboveMinimum
from acprice.commitment.ac.lower_bound import Relaxed
from acprice.commitment.ac.master import Master
from acprice.commitment.ac.period_trees import Tree
from acprice.commitment.ac.proven_cuts import proven_cuts
from acprice.market.model import MarketModel
from acprice.program import Solution
from acprice.program.solvers.highs import only_heuristics, solve_milp

# HiGHS's heuristics, strong branching and cuts below the root would take most of a search for a rival.
_PLAIN_BRANCHING = only_heuristics() | {
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}


class Rivals(Master):
    def __init__(self, market: MarketModel, gap: float) -> None:
        super().__init__(market, None)
        self._gap = gap

    @property
    def rows(self) -> int:
        return len(self.model.program.field("row_lower"))

    def learn(self, relaxed: Relaxed) -> None:
        if len(relaxed.solution.duals):
            self.cuts.add_proven(proven_cuts(relaxed))
        if relaxed.solution.found:
            self.refine_costs(relaxed.solution.values, self._gap / 20)

    def learn_tree(self, tree: Tree) -> None:
        """Its bound holds while all of its decisions stand. If any changes, the row asks for nothing."""
        program, problem, periods = self.model.program, tree.problem, tree.periods
        taken = problem.lower[np.searchsorted(tree.columns, tree.decisions)]
        if tree.bound == np.inf:
            self.exclude(tree.decisions, taken)
            return
        of_units = tree.columns < self.columns
        columns, cost = tree.columns[of_units], problem.cost[of_units]
        ends = np.array([program.field(end)[columns[cost != 0]] for end in ("lower", "upper")])
        reach = max(tree.bound - (cost[cost != 0] * ends).min(axis=0).sum(), 0.0)
        row = program.add_rows(
            "period_cost", [str(periods)], lower=tree.bound - reach * taken.sum(), per_period=False
        )
        program.add_entries(row, cost, columns)
        program.add_entries(row, reach * (1 - 2 * taken), tree.decisions)
        for hourly in (self.cuts.shortfall_cost, *(each.cost for each in self.tangents)):
            program.add_entries(row, self.model.fleet.calendar.hours[periods], hourly[:, periods])

    def search(self, goal: float, nodes: float, watch: Callable[[float], None]) -> Solution:
        """It ends with a rival, with a bound that reaches the goal, or after so many nodes."""
        options: dict[str, Any] = _PLAIN_BRANCHING | {"cutoff": goal} if goal < np.inf else {}
        if nodes < np.inf:
            options["mip_max_nodes"] = max(int(nodes), 1)
        form = AboveMinimum(self.model)
        problem = form.restated(self.model.program.problem())
        return form.restored(
            solve_milp(problem, self._gap / 2, watch=lambda _, bound: watch(bound), **options)
        )
