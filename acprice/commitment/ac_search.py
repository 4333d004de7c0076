"""Commitment on the AC network: a MILP proposes, Ipopt tries the proposal, and its prices become cuts."""

from __future__ import annotations

import logging

import numpy as np

from acprice.case import Array
from acprice.commitment.ac_master import AcMaster
from acprice.commitment.ac_trial import AcTrials, Trial
from acprice.commitment.dispatching import solve_dispatch
from acprice.commitment.model import MarketModel
from acprice.commitment.schedule import Schedule
from acprice.errors import SolverError
from acprice.program import clock

log = logging.getLogger(__name__)

_RELAXED_ROUNDS = 8
_ROUNDS = 40
_PATIENCE = 3  # rounds without a better schedule
_SMALL = 200  # buses x periods up to which trials keep the periods together


class AcSearch:
    """After `run`, `closest` is the trial that came nearest to feasibility, if none reached it."""

    def __init__(self, model: MarketModel, gap: float) -> None:
        self.model, self.gap = model, gap
        self.trials = AcTrials(model)
        self.master = AcMaster(model, self.trials.elastic.penalty)
        self.small = len(model.case.bus_names) * model.case.periods <= _SMALL
        self.feasible: list[Trial] = []
        self.closest: Trial | None = None
        self._visits: dict[bytes, int] = {}

    def run(self) -> Schedule | None:
        try:
            self._learn_from_relaxation()
            self._search()
        except KeyboardInterrupt:
            clock.expire()
        stopped = not clock.seconds_left()
        failure = "the search was stopped before it found a feasible schedule" if stopped else ""
        for trial in sorted(self.feasible, key=lambda trial: trial.cost):
            log.info("commitment: dispatching all periods together")
            with clock.overtime():
                dispatch = solve_dispatch(self.model, *self.model.commitment_of(trial.values), trial.values)[
                    1
                ]
            if dispatch.found:
                how = "stopped early" if stopped else "not proven the best"
                return self.model.schedule(
                    dispatch.values, status=f"a local AC optimum; the commitment is {how}"
                )
            failure = f"the AC dispatch did not converge: {dispatch.message}"
        if failure:
            raise SolverError(failure)
        return None

    def _learn_from_relaxation(self) -> None:
        """Fractional commitments are cheap to propose, and teach most of the cuts."""
        for _ in range(_RELAXED_ROUNDS):
            if not (relaxed := self.master.relax()).found:
                return
            trial = self._try(relaxed.values, jointly=self.small)
            log.info("commitment: relaxation %.2f, on the AC network %.2f", relaxed.objective, trial.cost)
            if trial.cost - relaxed.objective <= max(self.gap, 2e-3) * abs(relaxed.objective):
                return

    def _search(self) -> None:
        stale = 0
        for _ in range(_ROUNDS):
            best = min(self.feasible, key=lambda trial: trial.cost, default=None)
            proposal = self.master.propose(self.gap, best and best.values)
            if proposal.status == "failed" and not self.feasible and clock.seconds_left():
                raise SolverError(f"the commitment problem failed: {proposal.message}")
            if not proposal.found or not clock.seconds_left():
                return
            z, estimate = proposal.values, proposal.objective
            on, charging = self.model.commitment_of(z)
            key = on.tobytes() + charging.tobytes()
            visits = self._visits[key] = self._visits.get(key, 0) + 1
            trial = self._try(z, jointly=self.small or visits > 1)
            verdict = "feasible" if trial.feasible else f"short in {trial.short.sum()} periods"
            log.info("commitment: estimated %.2f, on the AC network %.2f (%s)", estimate, trial.cost, verdict)
            if trial.feasible:
                self.feasible.append(trial)
            elif self.closest is None or trial.cost < self.closest.cost:
                self.closest = trial
            if not trial.feasible and visits > 1:
                self.master.forbid(on, trial.short)
            cheapest = min((trial.cost for trial in self.feasible), default=np.inf)
            stale = stale + 1 if best and best.cost - cheapest <= self.gap * abs(cheapest) / 10 else 0
            settled = cheapest - estimate <= self.gap * abs(estimate) or (trial.feasible and visits > 1)
            if settled or stale >= _PATIENCE * (1 + 3 * self.small):
                return

    def _try(self, z: Array, *, jointly: bool) -> Trial:
        trial = self.trials.run(z[: self.master.columns], jointly=jointly)
        self.master.learn(trial, z, self.gap / 10)
        return trial
