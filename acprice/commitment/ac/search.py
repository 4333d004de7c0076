"""Commitment on the AC network: propose one, try it, learn from its prices, and improve the best."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from acprice import switches
from acprice.commitment.ac.improving import improved
from acprice.commitment.ac.lower_bound import BackgroundRelaxation
from acprice.commitment.ac.own_dispatch import dispatch_from, own_dispatch, units_left_to_themselves
from acprice.commitment.ac.proposals import Proposals
from acprice.commitment.ac.repairs import LEAST_SHARES, wanted_point
from acprice.commitment.ac.stopping import Stopping, Timekeeper
from acprice.commitment.ac.trials import SEVERE, Trial, Trials
from acprice.commitment.budget import BRANCHING
from acprice.commitment.diagnosis import is_short_whatever_runs
from acprice.commitment.found import NOT_PROVEN, STOPPED, Found
from acprice.commitment.progress import report_gap
from acprice.common import provenance
from acprice.errors import SolverError
from acprice.market.model import MarketModel
from acprice.program import Solution
from acprice.program.solvers import clock

log = logging.getLogger(__name__)

# Errors of the cuts, as shares of the cost.
_SCREENED = 0.01  # below this, fractional trials are near enough for their outages to be sought
_ROUGH, _WIDEST_GAP = 0.02, 0.05  # from this, proposals get a wider gap; and its limit
_UNTRUSTED = 0.1  # after the fractional rounds: from this, repairs go by the network alone


class AcSearch:
    """After `search`, `closest` is the trial that came nearest to feasibility, if none reached it.

    It `is_hopeless` if some period is short even with units on in any fraction.
    """

    def __init__(self, model: MarketModel, gap: float) -> None:
        self.model, self.gap = model, gap
        self.trials = Trials(model)
        self.proposals = Proposals(model, self.trials.elastic.penalty)
        self.best: Trial | None = None
        self.closest: Trial | None = None
        self.is_hopeless = False
        self._bound: Callable[[], float] = lambda: -np.inf
        self._stopping, self._time = Stopping(gap, lambda: self._bound() == np.inf), Timekeeper()
        self._joins_periods = model.grid.real_balance.size <= switches.JOINED_TRIAL_BUS_PERIODS
        self._everything_on: Trial | None = None
        self._error, self._trusts_cuts, self._failures = 0.0, True, 0
        self._tried: dict[bytes, Trial] = {}

    def search(self, relaxation: BackgroundRelaxation | None = None) -> Found | None:
        """The relaxation gets the second core when the trials no longer fill it, and may end the search."""
        provenance.note("method", f"commitment by proposals, AC trials and cuts, to a gap of {self.gap:g}")
        self._bound = relaxation.bound_so_far if relaxation else self._bound
        ran_out = False
        try:
            with self._time.for_fractional_rounds():
                self._fractional_rounds()
            if relaxation:
                relaxation.start(self.trials.dearest_outages)
            self._whole_rounds()
            if best := self.best or self._last_resort:
                self.best, ran_out = improved(self.model, self.trials, self.proposals, best, self.gap)
        except KeyboardInterrupt:
            clock.interrupt()
        found = self._found()
        return found and replace(found, ran_out_of_budget=ran_out or self._stopping.ran_out_of_budget)

    def _fractional_rounds(self) -> None:
        """Fractional commitments are cheap to propose, and teach most of the cuts."""
        self._learn_first_cuts()
        if self.is_hopeless:
            return
        for is_late in self._stopping.fractional_rounds(lambda: self.trials.work):
            if not (proposal := self.proposals.fractional()).found:
                break
            trial = self.trials.attempt(
                proposal.values[: self.proposals.columns], jointly=self._joins_periods
            )
            self.proposals.learn(trial, proposal.values, self.gap / 10)
            self._report("relaxation", proposal, trial)
            holds_more = (is_late or self._error <= _SCREENED) and self.trials.screen(trial)
            if self._error <= self.gap and not holds_more:
                break
        self._trusts_cuts = self._error <= _UNTRUSTED

    def _learn_first_cuts(self) -> None:
        """From each period alone, with units on in any fraction. One that is short even so is hopeless."""
        trial = self.trials.without_commitment()
        self.is_hopeless = is_short_whatever_runs(self.model, suspects := trial.short & trial.solved)
        if suspects.any() and not self.is_hopeless:  # its true prices exceed the penalty
            self.trials = Trials(self.model, severity=SEVERE)
            self.proposals = Proposals(self.model, self.trials.elastic.penalty)
            trial = self.trials.without_commitment()
        self.proposals.learn(trial, trial.values, self.gap / 10)

    def _whole_rounds(self) -> None:
        if self.is_hopeless:  # the evidence is only local
            self._try_everything_on()
            self.is_hopeless = self._last_resort is None
        if self.is_hopeless:
            return
        stopping = self._stopping
        branching = 0.0 if self.proposals.rounds_only else BRANCHING * self.proposals.columns
        if not self._trusts_cuts:
            stopping.expect_little()
        for number in stopping.whole_rounds(lambda: branching + self.trials.work):
            is_rounding = self.proposals.rounds_only or not (self._trusts_cuts or number)
            gap, proposal = self._proposal_gap, self._propose(is_rounding=is_rounding)
            if proposal is None:
                break
            earlier = self._tried.get(self._key(proposal))
            if earlier and earlier.feasible:
                break
            trial = self._try(proposal, "rounded" if is_rounding else "estimated", insists=not is_rounding)
            self._failures += not trial.feasible
            if self._failures > 1 or is_rounding or self.proposals.is_large or not self._trusts_cuts:
                trial = self._repair(trial)

            report_gap(self.model.case, self._to_beat, self._bound())
            estimate = proposal.objective - (gap - self.gap) * abs(proposal.objective)
            if is_rounding:  # it is not the cheapest commitment under the cuts, so it says nothing of the gap
                estimate = -np.inf
            beyond_cuts = self.proposals.needs_relief(proposal.values) and not is_rounding
            stopping.note_whole(estimate, trial, beyond_cuts, any_will_do=self._time.is_borrowed)
            if stopping.is_in_trouble:
                self._try_everything_on()
        self._try_everything_on()

    def _propose(self, *, is_rounding: bool) -> Solution | None:
        """A cheap commitment under the cuts so far. None if there is none, or no time to find one."""
        if is_rounding:
            provenance.note("method", "proposals by rounding the relaxation")
            propose: Callable[[], Solution] = self.proposals.rounded
        else:
            gap, incumbent = self._proposal_gap, self.best.values if self.best else None
            propose = partial(self.proposals.whole, gap, incumbent, rough=gap > self.gap)
        return self._time.proposal(propose, has_schedule=bool(self.best or self._last_resort))

    def _try(self, proposal: Solution, kind: str, *, insists: bool = False) -> Trial:
        """Dispatch it on the AC network, and learn. One that comes back is tried with its periods joined."""
        is_repeat = (key := self._key(proposal)) in self._tried
        trial = self._tried[key] = self._examine(proposal, jointly=is_repeat, insists=insists)
        self._learn(proposal, trial, is_repeat)
        self._report(kind, proposal, trial)
        return trial

    def _examine(self, proposal: Solution, *, jointly: bool, insists: bool) -> Trial:
        own = proposal.values[: self.proposals.columns]
        examine = partial(self.trials.examine, own, self._to_beat, insists=insists)
        trial = examine(jointly=jointly or self._joins_periods)
        can_join = not (self.proposals.rounds_only or self.trials.elastic.model.is_heavy)
        if trial.is_pinched and can_join and not (trial.feasible or self.best):
            return examine(jointly=True)
        return trial

    def _learn(self, proposal: Solution, trial: Trial, is_repeat: bool) -> None:
        """The trial's prices become cuts. A commitment that has now failed twice is barred."""
        self.proposals.learn(trial, proposal.values, self.gap / 10)
        if trial.feasible:
            self.best = trial if trial.cost < self._to_beat else self.best
            return
        self.closest = min(self.closest or trial, trial, key=lambda each: each.cost)
        if is_repeat and clock.seconds_left():
            self.proposals.forbid(self.model.commitment_of(proposal.values)[0], trial.short)

    def _repair(self, trial: Trial) -> Trial:
        """Add or stop units until it works."""
        proposals, penalty = self.proposals, self.trials.elastic.penalty
        for least_share in LEAST_SHARES:
            if trial.feasible or not clock.seconds_left():
                break
            helped = self.trials.with_more_units(trial)
            proposals.learn(helped, trial.values, self.gap / 10)
            sparing = proposals.rounds_only and least_share < LEAST_SHARES[0]
            wanted = wanted_point(self.model, trial, helped, least_share, penalty, sparing=sparing)
            if wanted is None:
                break
            uses_cuts = self._trusts_cuts and not proposals.rounds_only
            repaired = proposals.repaired(wanted, self._proposal_gap) if uses_cuts else None
            if repaired is None or not repaired.found or proposals.needs_relief(repaired.values):
                repaired = proposals.completed(wanted)
            if repaired.objective >= self._to_beat:
                break
            is_repeat = self._key(repaired) in self._tried
            if is_repeat and least_share > LEAST_SHARES[-1]:
                continue
            trial = self._try(repaired, "with more units, estimated")
            if is_repeat:
                break
        return trial

    def _try_everything_on(self) -> None:
        """The likeliest to work, if nothing has yet. Its flows also correct cuts that exclude too much."""
        if self.best or self._everything_on or self._bound() == np.inf or not clock.seconds_left():
            return
        if (proposal := self.proposals.everything_on()).found:
            self._everything_on = self._examine(proposal, jointly=False, insists=False)
            self.proposals.learn(self._everything_on, proposal.values, self.gap / 10)
            self._report("with every unit on, estimated", proposal, self._everything_on)

    def _found(self) -> Found | None:
        model, is_stopped = self.model, self._time.is_up
        verdict = STOPPED if is_stopped else NOT_PROVEN
        if trial := self.best or self._last_resort:
            return Found(
                *model.commitment_of(trial.values), trial.cost, partial(own_dispatch, model, trial), verdict
            )
        if is_stopped:
            if schedule := clock.finish(partial(units_left_to_themselves, model)):
                return Found(schedule.on, schedule.charging, schedule.cost, lambda: schedule, verdict)
            raise SolverError("the search was stopped before it found a feasible schedule")
        # A commitment can look short merely because its true prices exceed the penalty.
        for trial in filter(None, () if self.is_hopeless else (self.closest, self._everything_on)):
            if (dispatch := clock.finish(partial(dispatch_from, model, trial))).found:
                return Found.of(model, model.schedule(dispatch.values), verdict)
        return None

    @property
    def _to_beat(self) -> float:
        return self.best.cost if self.best else np.inf

    @property
    def _last_resort(self) -> Trial | None:
        return self._everything_on if self._everything_on and self._everything_on.feasible else None

    @property
    def _proposal_gap(self) -> float:
        """While no commitment works, a MILP need not be much finer than its cuts have just proved to be."""
        if not self._trusts_cuts:
            return max(self.gap, _ROUGH / 2)
        is_rough = self.best is None and self._error > _ROUGH
        return max(self.gap, min(self._error / 10, _WIDEST_GAP) * is_rough)

    def _key(self, proposal: Solution) -> bytes:
        return np.array(self.model.commitment_of(proposal.values)).tobytes()

    def _report(self, kind: str, proposal: Solution, trial: Trial) -> None:
        self._error = (trial.cost - proposal.objective) / max(abs(proposal.objective), 1.0)
        estimate, cost = np.array([proposal.objective, trial.cost]) * self.model.case.to_source.money
        short = f"short in {trial.short.sum()} of {len(trial.short)} periods"
        verdict = "feasible" if trial.feasible else short
        log.info("commitment: %s %.2f, on the AC network %.2f (%s)", kind, estimate, cost, verdict)
