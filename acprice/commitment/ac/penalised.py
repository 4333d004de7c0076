"""Commitment on an AC network that prices its mismatch.

Every commitment that the units allow then has a dispatch, and every trial of one is a schedule. So there is
nothing to repair: the search only learns cuts, and can stop at any time.
"""

from __future__ import annotations

import logging
from dataclasses import replace
from time import monotonic

import numpy as np

from acprice import tolerances
from acprice.arrays import Point
from acprice.commitment.ac.proposals import Proposals
from acprice.commitment.ac.trials import MOST_TRIED_JOINTLY, Trial, Trials
from acprice.commitment.progress import report_gap
from acprice.dispatch.final import final_dispatch
from acprice.dispatch.least_cost import solve_dispatch
from acprice.dispatch.steps import nearest_steps
from acprice.errors import SolverError
from acprice.market.model import MarketModel, UnitModel
from acprice.market.schedule import Schedule
from acprice.network import AcGrid
from acprice.program import ABSENT, Solution, clock
from acprice.self_schedule import SelfScheduler

log = logging.getLogger(__name__)

# Trials of each kind, fractional and whole, times buses and periods; and the most of them. The largest
# networks get just two, which are both whole.
_EFFORT, _MOST = 25_000, 8
_MILP_EFFORT = 250_000  # whole rounds times the units' variables
_PATIENCE = 2  # whole rounds without a better schedule
# Of the time left: for the whole search, for the first proposal, and for the fractional rounds or a MILP.
_BEFORE_SAVING, _FIRST_SHARE, _SHARE = 0.92, 0.5, 0.4
_APART, _JOINED = "an AC dispatch, with its periods solved apart", "a local AC optimum"


class PenalisedSearch:
    """`bound` is the least cost without the network, which is a proof if no part of that can make power."""

    def __init__(self, model: MarketModel, gap: float) -> None:
        self.model, self.gap, self.bound = model, gap, -np.inf
        self._size = model.grid.real_balance.size
        self._rounds = min(_EFFORT // self._size, _MOST)
        self.trials = Trials(model, screens_limits=False)
        self.proposals = Proposals(model, self.trials.elastic.penalty)
        self.best: Schedule | None = None
        self._best_trial: Trial | None = None
        self._last, self._trial_s, self._has_fixed_steps = model.program.field("start"), 0.0, False

    def search(self) -> Schedule | None:
        """None if the units cannot keep their own limits."""
        in_time = False
        with clock.share(_BEFORE_SAVING):
            try:
                with clock.share(_FIRST_SHARE):
                    first = self.proposals.fractional()
                if first.status == "infeasible":
                    return None
                if first.found:
                    self.bound = first.objective
                    with clock.share(_SHARE):
                        self._fractional_rounds(first)
                    if not self._whole_rounds():
                        return None
                    self._refine()
                    in_time = clock.seconds_left() > 0
            except KeyboardInterrupt:
                clock.interrupt()
        if self.best is None:
            clock.finish(self._leave_units_to_themselves)
        if self.best is None:
            raise SolverError("the search ended before it found a feasible schedule")
        verdict = "not proven the best" if in_time else "the best found, as the search was stopped early"
        return replace(self.best, status=f"{self.best.status}; the commitment is {verdict}")

    def _fractional_rounds(self, proposal: Solution) -> None:
        for number in range(self._rounds if self._rounds > 1 else 0):
            if number and not (self._has_time_for(1) and (proposal := self.proposals.fractional()).found):
                return
            trial = self._try(proposal, "relaxation")
            is_new = self.trials.screen(trial)
            if not is_new and trial.cost - proposal.objective <= self.gap * abs(proposal.objective):
                return

    def _whole_rounds(self) -> bool:
        """False if there is no whole commitment."""
        tried: set[bytes] = set()
        stale = 0
        rounds = min(self._rounds, _MILP_EFFORT // self.proposals.columns)
        for rounds_left in reversed(range(max(rounds, 2))):
            best = self._best_trial
            with clock.share(_SHARE):
                proposal = self.proposals.rounded(self.gap, None if best is None else best.values)
            if not proposal.found:
                return best is not None or proposal.status != "infeasible"
            key = self.model.commitment_of(proposal.values)[0].tobytes()
            least = np.inf if best is None else best.cost - self.gap * abs(best.cost) / 4
            if proposal.objective >= least or (key in tried and stale):
                break
            tried.add(key)
            if self._trial_s and not (rounds_left and self._has_time_for(4)):
                self._fix_steps(self._last)  # in the last round, which saves one
            trial = self._try(proposal, "estimated")
            self._keep(trial.values, _APART)
            self._best_trial = trial if best is None or trial.cost < best.cost else best
            self.trials.screen(trial)
            stale = 0 if trial.cost < least else stale + 1
            if stale >= _PATIENCE or not self._has_time_for(2):
                break
        return True

    def _refine(self) -> None:
        """The best commitment in whole steps, and then with its periods joined, as far as time allows."""
        if self._best_trial is None:
            return
        model, point = self.model, self.model.program.padded(self._best_trial.values)
        if self._size <= MOST_TRIED_JOINTLY:
            if (found := solve_dispatch(model, *model.commitment_of(point), point, exact=True)[1]).found:
                self._keep(found.values, _JOINED)
        elif self._fix_steps(point):
            log.info("commitment: dispatching in whole steps")
            self._keep(self._attempt(point).values, _APART)
        if self.best is not None and not model.is_vast and self._has_time_for(2):
            log.info("commitment: dispatching all periods together")
            joined, duals = final_dispatch(model, self.best, in_time=True)
            self.best = self.best if duals is None else replace(joined, status=_JOINED)

    def _fix_steps(self, z: Point) -> bool:
        """In later trials, at the nearest to z. False if there are no steps left to fix."""
        if self._has_fixed_steps or not (stepped := list(self.model.stepped_columns())):
            return False
        steps = nearest_steps(self.model, self.model.program.problem(), z)
        self.trials.elastic.model.program.fix(np.array(stepped), steps)
        self._has_fixed_steps = True
        return True

    def _attempt(self, proposal: Point) -> Trial:
        """A period that is not solved keeps the proposed outputs, so that the units' limits hold."""
        began, own = monotonic(), proposal[: self.proposals.columns]
        trial = self.trials.attempt(own, jointly=self._size <= MOST_TRIED_JOINTLY)
        self._trial_s, self._last = monotonic() - began, trial.values.copy()
        unsolved = np.flatnonzero(~trial.solved[self.model.program.field("period")[: len(own)]])
        self._last[unsolved] = own[unsolved]
        return replace(trial, values=self._last)

    def _try(self, proposal: Solution, kind: str) -> Trial:
        trial = self._attempt(proposal.values)
        self.proposals.learn(trial, proposal.values, self.gap / 10)
        costs = np.array([proposal.objective, trial.cost]) * self.model.case.to_source.money
        log.info("commitment: %s %.2f, on the AC network %.2f", kind, *costs)
        return trial

    def _keep(self, z: Point, status: str) -> None:
        """Keep its schedule if it is the best so far. What rounding its steps unbalances is paid for."""
        model = self.model
        z = np.clip(model.program.padded(z), model.program.field("lower"), model.program.field("upper"))
        if stepped := list(model.stepped_columns()):
            z[stepped] = nearest_steps(model, model.program.problem(), z)
        assert isinstance(model.grid, AcGrid)
        model.grid.intact.complete(z)
        schedule = model.schedule(z, status=status)
        if (self.best is None or schedule.cost < self.best.cost) and self._keeps_hard_limits(schedule):
            self.best = schedule
            report_gap(model.case, schedule.cost, self.bound)

    def _keeps_hard_limits(self, schedule: Schedule) -> bool:
        problem = self.model.program.problem()
        return problem.violation(self.model.point(schedule)) <= tolerances.FEASIBLE / 2

    def _has_time_for(self, trials: int) -> bool:
        return clock.seconds_left() > trials * self._trial_s

    def _leave_units_to_themselves(self) -> None:
        """The last resort needs no joint problem: each unit's best schedule at prices of 0."""
        model, z = self.model, self.model.program.padded(self._last).copy()
        units = UnitModel(model.case, reactive=True)
        units.take_bounds_from(model)
        with clock.overtime():
            nothing = np.zeros(model.grid.real_balance.shape), np.zeros(model.reserves.requirement.shape)
            z[: self.proposals.columns] = SelfScheduler(units).best(nothing[0], None, nothing[1]).values
        model.caused.complete(z)
        problem = model.program.problem()
        lacking = np.maximum(problem.row_lower - problem.matrix @ z, 0.0)[model.reserves.requirement]
        priced = model.reserves.shortage != ABSENT
        z[model.reserves.shortage[priced]] = lacking[priced]
        self._keep(z, "no dispatch: each unit keeps its own limits, and the mismatch is paid for")
