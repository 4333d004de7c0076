"""Commitment on the AC network: a MILP proposes, Ipopt tries the proposal, and its prices become cuts."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from acprice.case import Array
from acprice.commitment.ac_master import AcMaster
from acprice.commitment.ac_trial import AcTrials, Trial
from acprice.commitment.dispatching import dispatch_of_point
from acprice.commitment.model import MarketModel
from acprice.commitment.schedule import Schedule
from acprice.errors import SolverError
from acprice.program import Solution, clock

log = logging.getLogger(__name__)

_RELAXED_ROUNDS = 10
_RELAXED_GAP = 1e-2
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
        self._seen: set[bytes] = set()

    def run(self, is_infeasible: Callable[[], bool]) -> Schedule | None:
        """`is_infeasible` is asked between rounds whether a proof has come from elsewhere."""
        try:
            with clock.share(0.4):
                self._try_fractional(is_infeasible)
            self._try_whole(is_infeasible)
        except KeyboardInterrupt:
            clock.interrupt()
        if not clock.seconds_left():
            if schedule := self._dispatch_best(
                self.feasible, "the best found, as the search was stopped early"
            ):
                return schedule
            raise SolverError("the search was stopped before it found a feasible schedule")
        # A commitment can look short merely because its true prices exceed the penalty.
        return self._dispatch_best(
            self.feasible or [self.closest] * bool(self.closest), "not proven the best"
        )

    def _dispatch_best(self, trials: list[Any], verdict: str) -> Schedule | None:
        for trial in sorted(trials, key=lambda trial: trial.cost):
            log.info("commitment: dispatching all periods together")
            dispatch = clock.finish(partial(dispatch_of_point, self.model, trial.values, trial.values))
            if dispatch.found:
                return self.model.schedule(
                    dispatch.values, status=f"a local AC optimum; the commitment is {verdict}"
                )
        if self.feasible:
            raise SolverError(f"the AC dispatch did not converge: {dispatch.message}")
        return None

    def _try_fractional(self, is_infeasible: Callable[[], bool]) -> None:
        """Fractional commitments are cheap to propose, and teach most of the cuts."""
        for _ in range(_RELAXED_ROUNDS):
            if is_infeasible() or not (relaxed := self.master.relax()).found:
                return
            trial = self._try(relaxed.values, jointly=self.small)
            log.info("commitment: relaxation %.2f, on the AC network %.2f", *self._dollars(relaxed, trial))
            if trial.cost - relaxed.objective <= _RELAXED_GAP * abs(relaxed.objective):
                return

    def _try_whole(self, is_infeasible: Callable[[], bool]) -> None:
        stale, hopeless, extended = 0, 0, False
        for _ in range(_ROUNDS):
            if is_infeasible():
                return
            best = min(self.feasible, key=lambda trial: trial.cost, default=None)
            with clock.share(0.8 if extended else 0.4):
                proposal = self.master.propose(self.gap, best.values if best else None)
            if proposal.status == "failed" and clock.seconds_left() == np.inf and not self.feasible:
                raise SolverError(f"the commitment problem failed: {proposal.message}")
            if proposal.status == "failed" or not clock.seconds_left():
                # Prices are worth nothing without a schedule, so the search may have their time too.
                if not self.feasible and (extended := clock.extend()):
                    continue
                if not self.feasible:
                    clock.expire()  # a lack of time is no evidence of infeasibility
                return
            if not proposal.found:
                return
            trial, is_repeat = self._judge(proposal)
            cheapest, estimate = (
                min((each.cost for each in self.feasible), default=np.inf),
                proposal.objective,
            )
            stale = stale + 1 if best and best.cost - cheapest <= self.gap * abs(cheapest) / 10 else 0
            hopeless += not trial.feasible and self.master.needs_relief(proposal.values)
            settled = cheapest - estimate <= self.gap * abs(estimate) or (trial.feasible and is_repeat)
            if (
                settled
                or (extended and trial.feasible)
                or max(stale, hopeless) >= _PATIENCE * (1 + 3 * self.small)
            ):
                return

    def _judge(self, proposal: Solution) -> tuple[Trial, bool]:
        """A commitment that comes back is tried with its periods joined, and then barred if short."""
        on, charging = self.model.commitment_of(proposal.values)
        key = on.tobytes() + charging.tobytes()
        is_repeat = key in self._seen
        self._seen.add(key)
        trial = self._try(proposal.values, jointly=self.small or is_repeat)
        if trial.feasible:
            self.feasible.append(trial)
        else:
            self.closest = min(self.closest or trial, trial, key=lambda each: each.cost)
            if is_repeat and clock.seconds_left():
                self.master.forbid(on, trial.short)
        verdict = (
            "feasible" if trial.feasible else f"short in {trial.short.sum()} of {len(trial.short)} periods"
        )
        log.info(
            "commitment: estimated %.2f, on the AC network %.2f (%s)",
            *self._dollars(proposal, trial),
            verdict,
        )
        return trial, is_repeat

    def _dollars(self, proposal: Solution, trial: Trial) -> Array:
        return np.array([proposal.objective, trial.cost]) * self.model.case.to_source.money

    def _try(self, z: Array, *, jointly: bool) -> Trial:
        trial = self.trials.run(z[: self.master.columns], jointly=jointly)
        self.master.learn(trial, z, self.gap / 10)
        return trial
