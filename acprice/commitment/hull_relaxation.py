"""A large fleet relaxed to mixtures of each unit's own schedules.

The simplex method slows down much faster than the fleet grows. Column generation solves small LPs instead,
and its bound is no weaker than the linear relaxation's once it has converged.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from acprice.case import Array
from acprice.commitment.first_prices import guess_duals
from acprice.commitment.model import MarketModel
from acprice.commitment.regret import Relaxation, net_costs
from acprice.commitment.reserves import counts_toward
from acprice.commitment.self_schedule import SelfScheduler, SelfSchedules
from acprice.commitment.self_schedule.generation import Accuracy, Box, Quote, generate_columns
from acprice.errors import SolverError
from acprice.program import Problem, clock, settings
from acprice.program.highs import entries_of, load, run_lp

_FIRST_BOX = 0.02  # of each price
_MOST_ROUNDS = 150  # the prices of an infeasible case grow without end
_NOISE = 1e-7
_PRIMAL = 4  # HiGHS's primal simplex method: new columns leave the last basis feasible


def can_decompose(model: MarketModel, problem: Problem) -> bool:
    """The units must meet in priced rows alone, and all of those must be written."""
    has_lazy_rows = model.network == "dc" and model.case.network and model.case.network.outages
    if model.case.cyclic or has_lazy_rows or settings.current().linear:
        return False
    holds_a_unit = abs(problem.matrix) @ (problem.owner >= 0) > 0
    return not (holds_a_unit & (problem.row_owner < 0) & ~problem.priced).any()


def hull_relaxation(model: MarketModel, linear: Problem, accuracy: float) -> Relaxation | None:
    """None if it does not converge. `linear` is the model's problem, with tangents for quadratic costs."""
    scheduler, master = SelfScheduler(model), _Master(model, linear)
    duals = guess_duals(model, linear)
    try:
        first = scheduler.best(*master.prices(duals), master.mixed)
        master.add(first, np.flatnonzero(master.mixed))
        dollars = accuracy * max(abs(np.nansum(first.cost)), 1.0)
        found = generate_columns(
            master, scheduler, Accuracy(dollars, dollars), Box(duals[linear.priced], _FIRST_BOX)
        )
    except SolverError:
        return None
    return master.relaxation(found.lagrangian_value)


class _Master:
    """The `mixed` units have weights on schedules, which add up to 1. The others keep their own rows."""

    def __init__(self, model: MarketModel, problem: Problem) -> None:
        self.model, self.problem = model, problem
        self.mixed = (model.fleet.switches & ~model.fleet.has_storage)[:, 0]
        is_mixed = np.append(self.mixed, False)
        self._rows, self._columns = ~is_mixed[problem.row_owner], ~is_mixed[problem.owner]
        self._joining = problem.matrix[np.flatnonzero(problem.priced)]
        self._priced = (np.cumsum(self._rows) - 1)[problem.priced].astype(np.int32)
        self._highs = highs = load(
            problem.restricted(self._rows, self._columns), presolve="off", simplex_strategy=_PRIMAL
        )
        self._weights = highs.getNumRow() + np.cumsum(self.mixed) - 1
        ones, nothing = np.ones(self.mixed.sum()), np.empty(0, np.int32)
        highs.addRows(len(ones), ones, ones, 0, nothing, nothing, np.empty(0))
        trades = sparse.eye_array(highs.getNumRow(), format="csc")[:, self._priced]
        self._trades = highs.getNumCol() + np.arange(2 * len(self._priced), dtype=np.int32)
        self._add_columns(sparse.hstack([trades, -trades], format="csc"), np.zeros(len(self._trades)))
        self._owners, self._schedules, self._rounds = (
            np.empty(0, int),
            np.empty((0, 2, model.case.periods)),
            0,
        )

    def prices(self, duals: Array) -> tuple[Array, None, Array]:
        model, hours = self.model, self.model.fleet.calendar.hours
        reserve = counts_toward(model.case) @ duals[model.reserves.requirement]
        return duals[model.grid.real_balance] / hours, None, reserve / hours

    def solve(self, box: Box | None) -> Quote:
        self._rounds += 1
        if box is None or self._rounds > _MOST_ROUNDS or not clock.seconds_left():
            raise SolverError("the hull relaxation did not converge")
        costs = np.r_[box.centre + box.width, box.width - box.centre]
        self._highs.changeColsCost(len(costs), self._trades, costs)
        self._solution = found = run_lp(self._highs).require_optimal("the hull relaxation")
        self._duals = duals = np.zeros(len(self._rows))
        duals[self._rows] = found.duals[: self._rows.sum()]
        at_box = bool(found.values[self._trades].max() > _NOISE)
        side = duals[self.model.side.rows]
        return Quote(
            duals[self.problem.priced], *self.prices(duals), side, found.objective, self.mixed, at_box
        )

    def learn(self, best: SelfSchedules) -> tuple[float, bool]:
        self._profit = best.profit
        gain = np.where(self.mixed, best.profit + self._solution.duals[self._weights], 0.0)
        wanted = np.flatnonzero(gain > _NOISE * np.abs(best.cost))
        self.add(best, wanted)
        return float(gain.sum()), bool(len(wanted))

    def add(self, best: SelfSchedules, units: Array) -> None:
        owned = np.flatnonzero(np.isin(self.problem.owner[: len(best.values)], units) & (best.values != 0))
        places = (owned, np.searchsorted(units, self.problem.owner[owned]))
        schedules = sparse.csc_array((best.values[owned], places), (len(self._columns), len(units)))
        supplies = (self._joining @ schedules).tocoo()
        places = np.r_[self._priced[supplies.row], self._weights[units]], np.r_[supplies.col, : len(units)]
        entries = np.r_[supplies.data, np.ones(len(units))]
        self._add_columns(
            sparse.csc_array((entries, places), (self._highs.getNumRow(), len(units))), best.cost[units]
        )
        self._owners = np.r_[self._owners, units]
        self._schedules = np.vstack([self._schedules, np.stack([best.on[units], best.p_mw[units]], axis=1)])

    def _add_columns(self, matrix: sparse.csc_array, cost: Array) -> None:
        count = len(cost)
        self._highs.addCols(count, cost, np.zeros(count), np.full(count, np.inf), *entries_of(matrix))

    def relaxation(self, bound: float) -> Relaxation:
        """At the last solution, whose Lagrangian value is `bound`."""
        z, values = np.zeros(len(self._columns)), self._solution.values
        z[self._columns] = values[: self._columns.sum()]
        mix, weights = np.stack([z[self.model.on], z[self.model.p]], axis=1), values[self._trades[-1] + 1 :]
        np.add.at(mix, self._owners[: len(weights)], weights[:, None, None] * self._schedules[: len(weights)])
        floors = np.where(self.mixed, -self._profit, net_costs(self.problem, self._duals, z, len(mix)))
        return Relaxation(bound, mix[:, 0], mix[:, 1], self._duals, floors)
