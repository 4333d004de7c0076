"""Commitment on an AC network that prices its mismatch.

Every commitment that the units allow then has a dispatch, and every trial of one is a schedule. So there is
nothing to repair: the search only learns cuts, and can stop at any time.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from time import monotonic

import numpy as np

from acprice.arrays import Point
from acprice.commitment.ac.proposals import Proposals
from acprice.commitment.ac.trials import Trial, Trials
from acprice.commitment.progress import report_gap
from acprice.dispatch.final import final_dispatch
from acprice.dispatch.least_cost import solve_dispatch
from acprice.dispatch.steps import nearest_steps
from acprice.errors import SolverError
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.program import Solution, clock
from acprice.self_schedule import SelfScheduler

log = logging.getLogger(__name__)

# Trials of each kind, fractional and whole, times buses and periods; and the fewest and the most of them.
_EFFORT, _FEWEST, _MOST = 25_000, 1, 8
_PATIENCE = 2  # whole rounds without a better schedule
_SMALL = 200  # buses x periods up to which trials keep the periods together
_MOST_JOINED = 30_000  # buses x periods up to which the best dispatch is solved with its periods joined
_FIRST_SHARE, _SHARE = 0.8, 0.3  # of the time left: for the first proposal, and for the fractional rounds


class PenalisedSearch:
    """`bound` is the least cost without the network, which is a proof if no part of that can make power."""

    def __init__(self, model: MarketModel, gap: float) -> None:
        self.model, self.gap, self.bound = model, gap, -np.inf
        self._size = model.grid.real_balance.size
        self._rounds = int(np.clip(_EFFORT // self._size, _FEWEST, _MOST))
        self.trials = Trials(model, screens_limits=False)
        self.proposals = Proposals(model, self.trials.elastic.penalty)
        self.best: Schedule | None = None
        self._trial_s = 0.0

    def search(self) -> Schedule | None:
        """None if the units cannot keep their own limits."""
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
        except KeyboardInterrupt:
            clock.interrupt()
        verdict = "not proven the best" if clock.seconds_left() else "the best found, as time ran out"
        best = self.best or clock.finish(self._without_network)
        return replace(best, status=f"{best.status}; the commitment is {verdict}")

    def _fractional_rounds(self, proposal: Solution) -> None:
        for number in range(self._rounds):
            if number and not (self._has_time_for(1) and (proposal := self.proposals.fractional()).found):
                return
            trial = self._try(proposal, "relaxation")
            is_new = self.trials.screen(trial)
            if not is_new and trial.cost - proposal.objective <= self.gap * abs(proposal.objective):
                return

    def _whole_rounds(self) -> bool:
        """False if there is no whole commitment."""
        best: Trial | None = None
        stale = 0
        for _ in range(self._rounds):
            with clock.share(_SHARE):
                proposal = self.proposals.rounded(self.gap, None if best is None else best.values)
            if not proposal.found:
                return best is not None or proposal.status != "infeasible"
            least = np.inf if best is None else best.cost - self.gap * abs(best.cost)
            if proposal.objective >= least:
                break
            trial = self._try(proposal, "estimated")
            if self._keep(trial.values, "an AC dispatch, with its periods solved apart"):
                best = trial
            stale = 0 if self.trials.screen(trial) or trial.cost < least else stale + 1
            if stale >= _PATIENCE or not self._has_time_for(4):
                break
        self._point = None if best is None else best.values
        return True

    def _refine(self) -> None:
        """The best commitment in whole steps, and then with its periods joined, as far as time allows."""
        model, point = self.model, self._point
        if point is None or self.best is None:
            return
        if self._size <= _SMALL:
            if (found := solve_dispatch(model, *model.commitment_of(point), point)[1]).found:
                self._keep(found.values, "a local AC optimum")
        elif (stepped := list(model.stepped_columns())) and self._size > _MOST_JOINED:
            log.info("commitment: dispatching in whole steps")
            self.trials.elastic.model.program.fix(np.array(stepped), model.point(self.best)[stepped])
            self._keep(self.trials.attempt(point[: self.proposals.columns], jointly=False).values, self.best.status)
        if self._size <= _MOST_JOINED and self._has_time_for(2):
            log.info("commitment: dispatching all periods together")
            joined, duals = final_dispatch(model, self.best, in_time=True)
            self.best = self.best if duals is None else replace(joined, status="a local AC optimum")

    def _try(self, proposal: Solution, kind: str) -> Trial:
        began = monotonic()
        trial = self.trials.attempt(proposal.values[: self.proposals.columns], jointly=self._size <= _SMALL)
        self._trial_s = monotonic() - began
        self.proposals.learn(trial, proposal.values, self.gap / 10)
        costs = np.array([proposal.objective, trial.cost]) * self.model.case.to_source.money
        log.info("commitment: %s %.2f, on the AC network %.2f", kind, *costs)
        return trial

    def _keep(self, z: Point, status: str) -> bool:
        """True if its schedule is the best so far. Whatever rounding its steps unbalances is paid for."""
        model = self.model
        z = model.program.padded(z).copy()
        if stepped := list(model.stepped_columns()):
            z[stepped] = nearest_steps(model, model.program.problem(), z)
        model.grid.intact.complete(z)
        schedule = model.schedule(z, status=status)
        if is_best := self.best is None or schedule.cost < self.best.cost:
            self.best = schedule
            report_gap(model.case, schedule.cost, self.bound)
        return is_best

    def _has_time_for(self, trials: int) -> bool:
        return clock.seconds_left() > trials * self._trial_s

    def _without_network(self) -> Schedule:
        raise SolverError("the search was stopped before it found a schedule")
