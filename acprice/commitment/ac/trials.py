"""Tries a proposed commitment, whole or fractional, on the AC network."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from acprice import tolerances
from acprice.commitment.dispatch.steps import whole_steps
from acprice.commitment.regret import payments
from acprice.common.arrays import (
    MVA,
    AnyShape,
    BalancesByPeriods,
    BranchesByPeriods,
    ByPeriod,
    ByVariable,
    DollarsPerHour,
    Duals,
    Flag,
    Listed,
    Number,
    Point,
    Price,
    Variable,
)
from acprice.market.elastic import ElasticMarket
from acprice.market.model import MarketModel
from acprice.market.schedule import OutageStates
from acprice.program import ABSENT, Problem, Solution, solve_continuous, values_at
from acprice.program.decomposition.parallel import solve_all
from acprice.program.decomposition.periods import decoupled, row_periods, unlinked
from acprice.program.solvers import clock
from acprice.program.solvers.presolve import Reduction
from acprice.program.solvers.quick import with_start_duals

# A trial steers the search and is never published, so it need not be as exact as the final dispatch.
_OPTIONS: dict[str, Any] = {
    "tol": 1e-6,
    "compl_inf_tol": 1e-6,
    "dual_inf_tol": 1.0,
    "constr_viol_tol": 1e-6,
    "max_iter": 200,
    "mu_oracle": "probing",
    "fast_step_computation": "yes",
    "min_refinement_steps": 0,
    "constr_mult_init_max": 0.0,
}
_CAREFUL = {name: value for name, value in _OPTIONS.items() if name.endswith("tol")}
SEVERE = 30.0  # times the usual penalty
_CHEAP_SHORTAGE = 0.01  # of the cost
_PINCHING = 0.1  # of the penalty
_FAR_FROM_BINDING = 0.6


@dataclass(frozen=True, eq=False)
class Trial:
    """Rows of the tables are MW at each bus, then Mvar at each bus; columns are periods."""

    values: Point  # of the market's own variables
    cost: float  # penalties included; infinite if a period could not be solved
    shortfall: BalancesByPeriods[MVA]
    prices: BalancesByPeriods[Price]
    carried: BalancesByPeriods[MVA]  # what the network takes from each bus
    solved: ByPeriod[Flag]  # by period
    short: ByPeriod[Flag]  # by period: unsolved, or in need of slack
    support_prices: AnyShape[Price]  # by bus and period, summed over outages: the positive, then the negative
    support_worth: ByPeriod[DollarsPerHour]  # of the support and the slack that outages use, at their prices
    outages: OutageStates | None
    overload_cost: ByPeriod[DollarsPerHour]  # before contingencies and after them
    paid: ByVariable[Number]  # as `regret.payments`, for the market's own variables
    is_severe: bool = False  # whether its shortages were put to the SEVERE penalty
    is_pinched: bool = False  # whether a period may be short only for lack of its share of ramps and stores

    @property
    def feasible(self) -> bool:
        return not self.short.any()


class Trials:
    """Remembers each period's last solution as a start, and the periods that it has solved before."""

    def __init__(self, model: MarketModel, *, severity: float = 1.0) -> None:
        self._screens_limits = model.penalties is None  # a limit that may be broken is seldom far from it
        self.elastic = ElasticMarket(model, severity=severity)
        self._own_columns = len(model.program.field("lower"))
        self._start = self.elastic.model.program.field("start").copy()
        self.dearest_outages: BranchesByPeriods[Flag] | None = None  # in the last trial
        self._duals: Duals = np.empty(0)
        self._prices_shortfall = model.outages is not None and model.outages.penalty is not None
        self._known: dict[bytes, Solution] = {}
        modes = model.stores.charging[model.stores.can_charge]
        self._discrete = np.r_[model.switching.implied(np.zeros(model.on.shape))[0], modes]

    @property
    def work(self) -> int:
        return len(self.elastic.model.program.field("lower"))

    def examine(self, proposal: Point, to_beat: float, *, jointly: bool, insists: bool) -> Trial:
        """A whole commitment. While it may cost less than `to_beat`, it is held to all that a schedule is.

        If it `insists`, a cheap shortage is tried again at a severe penalty: its true price may be higher.
        """
        severe = None
        while True:
            trial = self.attempt(proposal, jointly=jointly, severe=severe)
            if trial.cost >= to_beat:
                return trial
            if insists and severe is None and self._has_cheap_shortage(trial):
                severe = trial.short
            elif not trial.feasible:
                return trial
            # Contingencies are in the cost, held or not, so only a joined trial is repeated for them.
            elif not (self.screen(trial) and (jointly or trial.outages is not None)):
                return self._in_whole_steps(trial)

    def _has_cheap_shortage(self, trial: Trial) -> bool:
        amount = np.abs(trial.shortfall).sum(axis=0) @ self.elastic.model.fleet.calendar.hours
        return not trial.feasible and self.elastic.penalty * amount <= _CHEAP_SHORTAGE * abs(trial.cost)

    def _in_whole_steps(self, trial: Trial) -> Trial:
        """Trials let controls move freely. The prices stay those of that trial."""
        model, z = self.elastic.model, self._start
        if not model.stepped_columns():
            return trial

        def solve(whole: Problem) -> Solution:
            problem = whole.fixed(self._discrete, z[self._discrete]).fixed(self._own_slack(), np.zeros(1))
            return whole_steps(model, problem, model.program.padded(z), self._duals)

        found = model.solve(solve)[1] if model.outages is not None else solve(model.program.problem())
        if not found.found:
            return replace(trial, short=np.ones_like(trial.short))
        cost = self._cost(model.program.problem(), found.values)
        return replace(trial, values=found.values[: self._own_columns], cost=cost)

    def _own_slack(self) -> Listed[Variable]:
        """That which the trials have added, and which no schedule may use."""
        elastic, held = self.elastic, self.elastic.model.outages
        tables = [] if elastic.is_priced else [elastic.missing, elastic.surplus]
        tables += [] if held is None or self._prices_shortfall else [held.missing, held.surplus]
        return np.concatenate([np.empty(0, int), *(table[table != ABSENT] for table in tables)])

    def _cost(self, problem: Problem, z: Point) -> float:
        contingencies = self.elastic.model.contingencies
        return problem.objective(z) + (contingencies.unheld_charge(z) if contingencies else 0.0)

    def attempt(self, proposal: Point, *, jointly: bool, severe: ByPeriod[Flag] | None = None) -> Trial:
        """Unless `jointly`, the proposed outputs divide the ramps and stores among the periods.

        Only the outages that `screen` has found so far are held.
        """
        model = self.elastic.model
        self._start = model.program.padded(self._start)
        point = self._start.copy()
        point[: len(proposal)] = proposal
        whole = model.program.problem().fixed(self._discrete, point[self._discrete])
        if severe is not None:
            cost, slack = whole.cost.copy(), np.r_[self.elastic.missing, self.elastic.surplus]
            cost[slack[:, severe]] *= SEVERE
            whole = replace(whole, cost=cost)
        reduction = Reduction(whole)
        problem = reduction.problem if jointly else decoupled(reduction.problem, point[reduction.columns])
        return replace(self._attempt(reduction, problem, jointly=jointly), is_severe=severe is not None)

    def without_commitment(self) -> Trial:
        """Each period by itself, with every unit on in whatever fraction suits it."""
        reduction = Reduction(unlinked(self.elastic.model.program.problem()))
        return self._attempt(reduction, reduction.problem, jointly=False)

    def with_more_units(self, trial: Trial) -> Trial:
        """The short periods alone are solved, each by itself, and idle units may be on in any fraction."""
        model = self.elastic.model
        kept = model.on[trial.values[model.on] > 0.5]
        reduction = Reduction(unlinked(model.program.problem().fixed(kept, np.ones(1))))
        return self._attempt(reduction, reduction.problem, jointly=False, only=trial.short)

    def _attempt(
        self, reduction: Reduction, problem: Problem, *, jointly: bool, only: ByPeriod[Flag] | None = None
    ) -> Trial:
        problem = replace(problem, start=self._start[reduction.columns])
        values, duals = problem.start.copy(), np.zeros(len(reduction.problem.row_lower))
        known = np.pad(self._duals, (0, len(reduction.rows) - len(self._duals)))[reduction.rows]
        problem = with_start_duals(problem, known)
        solved = np.zeros(self.elastic.model.case.periods, bool)
        is_pinched = False
        parts = [np.ones_like(solved)] if jointly else list(np.eye(len(solved), dtype=bool))
        parts = [periods for periods in parts if only is None or only[periods].any()]
        touches = row_periods(problem)
        masks = [(touches @ ~periods == 0, periods[problem.period]) for periods in parts]
        flat = reduction.problem.start
        found = self._solve(
            [problem.restricted(rows, columns) for rows, columns in masks],
            [flat[columns] for _, columns in masks],
        )
        for periods, (rows, columns), part in zip(parts, masks, found, strict=True):
            if part.found:
                values[columns], solved[periods] = part.values, True
                duals[rows[: len(duals)]], of_shares = np.split(part.duals, [rows[: len(duals)].sum()])
                is_pinched |= np.abs(of_shares).max(initial=0.0) > _PINCHING * self.elastic.penalty
        z, all_duals = reduction.expand(values), np.zeros(len(reduction.rows))
        all_duals[reduction.rows] = duals
        self._start, self._duals = z, all_duals[: len(self.elastic.model.program.field("row_lower"))]
        return replace(self._trial(reduction.original, z, all_duals, solved), is_pinched=is_pinched)

    def screen(self, trial: Trial) -> bool:
        """Hold from now on the outages that the last trial may not survive. True if there were any."""
        return bool(trial.solved.all()) and self.elastic.model.grid.add_lazy_rows(self._start)

    def _solve(self, problems: list[Problem], flat_starts: list[Point]) -> list[Solution]:
        keys, far = (
            [_key(problem) for problem in problems],
            _FAR_FROM_BINDING if len(self._duals) and self._screens_limits else np.inf,
        )
        new = {key: problem for key, problem in zip(keys, problems, strict=True) if key not in self._known}
        jobs = [
            partial(_solve_somehow, new[key], flat, far)
            for key, flat in dict(zip(keys, flat_starts, strict=True)).items()
            if key in new
        ]
        found = dict(zip(new, solve_all(jobs, sum(len(each.lower) for each in new.values())), strict=True))
        if clock.seconds_left():  # or, with more time, they might succeed
            self._known |= found
        return [found.get(key) or self._known[key] for key in keys]

    def _trial(self, problem: Problem, z: Point, duals: Duals, solved: ByPeriod[Flag]) -> Trial:
        model, balance = self.elastic.model, self.elastic.balance
        shortfall = self.elastic.shortfall(z)
        carried = shortfall - np.vstack(model.case.bus_loads())
        np.add.at(carried, model.fleet.bus, z[model.p])
        np.add.at(carried, len(balance) // 2 + model.fleet.bus, values_at(z, model.q))
        uses_slack = (np.abs(shortfall) > tolerances.FEASIBLE * model.case.base_mva).any(axis=0)
        short = ~solved | (uses_slack & (not self.elastic.is_priced))
        cost = self._cost(problem, z) if solved.all() else np.inf
        prices = duals[balance] / np.array(model.case.hours)
        support_prices, worth = np.zeros((2, len(balance) // 2, len(solved))), np.zeros(len(solved))
        if held := model.outages:
            hours, slack = (
                model.fleet.calendar.hours[held.period],
                values_at(z, held.missing) + values_at(z, held.surplus),
            )
            self.dearest_outages = held.dearest(duals)
            price = values_at(duals, held.support_rows) / hours
            for total, part in zip(support_prices, (np.maximum(price, 0), np.minimum(price, 0)), strict=True):
                np.add.at(total.T, held.period, part.T)
            used = (price[model.fleet.bus] * values_at(z, held.support)).sum(
                axis=0
            ) + held.penalty * slack.sum(axis=0)
            np.add.at(worth, held.period, used)
            if not self._prices_shortfall:
                short[held.period[(slack > tolerances.FEASIBLE * model.case.base_mva).any(axis=0)]] = True
        outages = None if held is None else held.states(z)
        return Trial(
            z[: self._own_columns],
            cost,
            shortfall,
            prices,
            carried,
            solved,
            short,
            support_prices,
            worth,
            outages,
            np.zeros(len(solved)) if model.penalties is None else model.penalties.hourly_overload_cost(z),
            payments(problem, duals)[: self._own_columns],
        )


def _solve_somehow(problem: Problem, flat_start: Point, far: float) -> Solution:
    """The quick settings can fail where careful ones, from another start, do not."""
    solution = solve_continuous(problem, apart=True, far=far, **_OPTIONS)
    if solution.found or not clock.seconds_left():
        return solution
    return solve_continuous(replace(problem, start=flat_start), apart=True, quick=False, **_CAREFUL)


def _key(problem: Problem) -> bytes:
    fields = (problem.lower, problem.upper, problem.row_lower, problem.row_upper, problem.cost, problem.owner)
    return hashlib.sha256(
        (np.concatenate(fields).round(7) + 0.0).tobytes() + problem.period.tobytes()
    ).digest()
