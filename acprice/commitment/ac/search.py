"""Commitment on the AC network: propose a commitment, try it, and learn from the trial's prices."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from acprice.arrays import Commitment, Share, UnitsByPeriods
from acprice.commitment.ac.lower_bound import BackgroundRelaxation
from acprice.commitment.ac.proposals import Proposals
from acprice.commitment.ac.stopping import Stopping, Timekeeper
from acprice.commitment.ac.trials import MOST_TRIED_JOINTLY, Trial, Trials
from acprice.commitment.diagnosis import is_short_whatever_runs
from acprice.commitment.enumeration import free_binaries
from acprice.commitment.progress import report_gap
from acprice.dispatch.least_cost import dispatch_of_point
from acprice.errors import SolverError
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.program import Solution, clock

log = logging.getLogger(__name__)

_ROUGH, _WIDEST_GAP = 0.02, 0.05  # the error of the cuts from which proposals get a wider gap, and its limit
_TIGHT = 0.1  # their error after the fractional rounds, from which repairs go by the network alone
_VAST = 20_000  # free binaries from which there is time for just one LP
_NEAR = 0.05  # of the penalty: the price at a bus that is near a shortage
_SEVERE = 30.0  # times the usual penalty
# In each repair of one proposal: how far a unit must be on in a short period's relaxation, to be added.
_REPAIRS = (0.5, 0.2, 0.05, 1e-3, 1e-3, 1e-3)


class AcSearch:
    """After `search`, `closest` is the trial that came nearest to feasibility, if none reached it.

    It `is_hopeless` if some period is short even with units on in any fraction.
    """

    def __init__(self, model: MarketModel, gap: float) -> None:
        self.model, self.gap = model, gap
        self.trials = Trials(model)
        self.proposals = Proposals(model, self.trials.elastic.penalty)
        self.small = len(model.case.bus_names) * model.case.periods <= MOST_TRIED_JOINTLY
        self.is_vast = not self.small and len(free_binaries(model)) > _VAST
        self.feasible: list[Trial] = []
        self.closest: Trial | None = None
        self._bound: Callable[[], float] = lambda: -np.inf
        self._everything_on: Trial | None = None
        self._uncommitted: Trial | None = None
        self._last_error, self._failures = 0.0, 0
        self.is_hopeless = False
        self._is_tight = False  # whether the cuts failed to catch up with the network, even for fractions
        self._tried: set[bytes] = set()
        self._dispatched: dict[Trial, Solution] = {}

    def search(self, relaxation: BackgroundRelaxation | None = None) -> Schedule | None:
        """The relaxation gets the second core when the trials no longer fill it, and may end the search."""
        self._bound = relaxation.bound_so_far if relaxation else self._bound
        stopping = Stopping(self.gap, lambda: self._bound() == np.inf, patient=self.small)
        time = Timekeeper()
        try:
            with time.for_fractional_rounds():
                self.is_hopeless = not self.small and self._some_period_is_hopeless()
                fractional = None if self.is_hopeless or self.is_vast else self._fractional_rounds(stopping)
            if relaxation:
                relaxation.start()
            if self.is_hopeless or not (self.is_vast and self._rounding_works()):
                self._seek_whole(fractional, stopping, time)
        except KeyboardInterrupt:
            clock.interrupt()
        return self._best_schedule(stopped_early=time.is_up)

    def _seek_whole(self, fractional: Trial | None, stopping: Stopping, time: Timekeeper) -> None:
        if fractional and not self.small and self._last_error > _TIGHT:
            self._is_tight = True
            stopping.expect_little(self._repair(replace(fractional, short=np.ones_like(fractional.short))))
        if not self.is_hopeless:
            self._whole_rounds(stopping, time)
        if self.feasible and not self._is_tight and self.proposals.turn_thorough(self.gap):
            self._whole_rounds(stopping, time)
        self._try_everything_on()
        if self.is_hopeless and self._last_resort:
            self.is_hopeless = False
            self._whole_rounds(stopping, time)

    def _some_period_is_hopeless(self) -> bool:
        """Whether it is short under any commitment, by local evidence. The trial teaches the first cuts."""
        trial = self.trials.without_commitment()
        is_hopeless = is_short_whatever_runs(self.model, suspects := trial.short & trial.solved)
        if suspects.any() and not is_hopeless:  # its true prices exceed the penalty
            self.trials = Trials(self.model, severity=_SEVERE)
            self.proposals = Proposals(self.model, self.trials.elastic.penalty)
            trial = self.trials.without_commitment()
        self.proposals.learn(trial, trial.values, self.gap / 10)
        self._uncommitted = trial
        return is_hopeless

    def _rounding_works(self) -> bool:
        """Each LP of a vast fleet takes minutes. One is rounded, and the network adds what it lacks."""
        log.info("commitment: solving one relaxation, to be rounded")
        if (trial := self._uncommitted) and (proposal := self.proposals.rough()).found:
            own = self.proposals.columns
            self._is_tight, values = True, np.r_[proposal.values[:own], trial.values[own:]]
            self._repair(
                replace(trial, values=values, short=np.ones_like(trial.short), prices=0 * trial.prices)
            )
        return bool(self.feasible)

    def _fractional_rounds(self, stopping: Stopping) -> Trial | None:
        """Fractional commitments are cheap to propose, and teach most of the cuts."""
        if (trial := self._relax(stopping.fractional_rounds(), stopping)) and self.trials.screen(trial):
            return self._relax(stopping.rounds_with_outages(), stopping, screening=True) or trial
        return trial

    def _relax(self, rounds: Iterable[int], stopping: Stopping, *, screening: bool = False) -> Trial | None:
        trial = None
        for _ in rounds:
            proposal = self.proposals.fractional()
            if not proposal.found:
                break
            trial = self.trials.attempt(proposal.values[: self.proposals.columns], jointly=self.small)
            self.proposals.learn(trial, proposal.values, self.gap / 10)

            self._report("relaxation", proposal, trial)
            if not (screening and self.trials.screen(trial)):
                stopping.note_fractional(proposal, trial)
        return trial

    def _whole_rounds(self, stopping: Stopping, time: Timekeeper) -> None:
        for _ in stopping.whole_rounds():
            gap, proposal = self._proposal_gap, self._propose(time)
            if proposal is None:
                return
            trial, is_repeat = self._examine(proposal, "estimated")
            beyond_cuts = self.proposals.needs_relief(proposal.values)
            self._failures += not trial.feasible
            is_slow = self.proposals.is_large or self._is_tight or self._failures > 1
            if not trial.feasible and is_slow and not self.small:
                trial, is_repeat = self._repair(trial), False

            best = min((each.cost for each in self.feasible), default=np.inf)
            report_gap(self.model.case, best, self._bound())
            estimate = proposal.objective - (gap - self.gap) * abs(proposal.objective)
            stopping.note_whole(estimate, trial, is_repeat, beyond_cuts, any_will_do=time.is_borrowed)
            if stopping.is_in_trouble:
                self._try_everything_on()

    def _examine(self, proposal: Solution, kind: str) -> tuple[Trial, bool]:
        trial, is_repeat = self._try(proposal)
        self._learn(proposal, trial, is_repeat)
        self._report(kind, proposal, trial)
        return trial, is_repeat

    def _repair(self, trial: Trial) -> Trial:
        """Add or stop units until it works. That is much quicker than a new proposal, and seldom as cheap."""
        best = min((each.cost for each in self.feasible), default=np.inf)
        on, period = self.model.on, self.model.program.field("period")[: len(trial.values)]
        for least_share in _REPAIRS:
            if trial.feasible or not clock.seconds_left():
                break
            helped = self.trials.with_more_units(trial)
            self.proposals.learn(helped, trial.values, self.gap / 10)
            surplus = self._causing_surplus(helped, trial)
            if (helped.short & helped.solved).any() and not surplus.any():
                break
            wanted = np.where(helped.solved[period], helped.values, trial.values)
            is_used = (wanted[on] > least_share) & helped.solved
            if self.is_vast and least_share > _REPAIRS[-1] and trial.prices.any():
                is_used = self._just_enough(trial, wanted[on] * helped.solved, _REPAIRS[0] / least_share)
            wanted[on] = ((trial.values[on] > 0.5) | is_used) & ~surplus
            repaired = None if self._is_tight else self.proposals.repaired(wanted, self._proposal_gap)
            if repaired is None or not repaired.found or self.proposals.needs_relief(repaired.values):
                repaired = self.proposals.completed(wanted)
            if repaired.objective >= best:
                break
            trial, is_repeat = self._examine(repaired, "with more units, estimated")
            if is_repeat and least_share == _REPAIRS[-1]:
                break
        return trial

    def _causing_surplus(self, helped: Trial, trial: Trial) -> Commitment:
        """In each period that more units do not help, the unit whose minimum output is least wanted."""
        fleet = self.model.fleet
        may_stop = (trial.values[self.model.on] > 0.5) & (fleet.p_min > 0) & ~fleet.held_on
        price = np.where(may_stop & helped.short & helped.solved, helped.prices[fleet.bus], 0.0)
        return (price == price.min(axis=0)) & (price < -_NEAR * self.trials.elastic.penalty)

    def _just_enough(self, trial: Trial, share: UnitsByPeriods[Share], multiple: float) -> Commitment:
        """The idle units near a shortage that are wanted most, up to a multiple of its size.

        In a vast fleet, all that a relaxation uses a little would cost several percent more.
        """
        fleet, prices = self.model.fleet, np.abs(np.split(trial.prices, 2)).max(axis=0)
        is_near = prices[fleet.bus] > _NEAR * self.trials.elastic.penalty
        helps = is_near & (trial.values[self.model.on] < 0.5) & (share > _REPAIRS[-1])
        size, order = helps * (fleet.p_max + fleet.q_max), np.argsort(-share, axis=0, kind="stable")
        before = np.empty(size.shape)
        np.put_along_axis(before, order, np.take_along_axis(size, order, 0).cumsum(axis=0), 0)
        return helps & (before - size < multiple * np.abs(trial.shortfall).sum(axis=0))

    @property
    def _proposal_gap(self) -> float:
        """While no commitment works, a MILP need not be much finer than its cuts have just proved to be."""
        if self._is_tight:
            return max(self.gap, _ROUGH / 2)
        is_rough = not (self.feasible or self.small) and self._last_error > _ROUGH
        return max(self.gap, min(self._last_error / 10, _WIDEST_GAP) * is_rough)

    def _try_everything_on(self) -> None:
        """The likeliest to work, if nothing has yet. Its flows also correct cuts that exclude too much."""
        if self.feasible or self._everything_on or self._bound() == np.inf or not clock.seconds_left():
            return
        if (proposal := self.proposals.everything_on()).found:
            self._everything_on = trial = self._try(proposal)[0]
            self.proposals.learn(trial, proposal.values, self.gap / 10)
            self._report("with every unit on, estimated", proposal, trial)

    @property
    def _last_resort(self) -> list[Trial]:
        return [self._everything_on] if self._everything_on and self._everything_on.feasible else []

    def _propose(self, time: Timekeeper) -> Solution | None:
        """The cheapest commitment under the cuts so far. None if there is none, or no time to find one."""
        best = min(self.feasible, key=lambda trial: trial.cost, default=None)
        gap = self._proposal_gap
        propose = partial(self.proposals.whole, gap, best.values if best else None, rough=gap > self.gap)
        return time.proposal(propose, has_schedule=bool(best or self._last_resort))

    def _try(self, proposal: Solution) -> tuple[Trial, bool]:
        """Dispatch it on the AC network. One that comes back is tried with its periods joined."""
        on, charging = self.model.commitment_of(proposal.values)
        key = on.tobytes() + charging.tobytes()
        is_repeat = key in self._tried
        self._tried.add(key)
        own, jointly = proposal.values[: self.proposals.columns], self.small or is_repeat
        while True:
            trial = self.trials.attempt(own, jointly=jointly)
            is_slow = self.trials.elastic.model.is_heavy or self.is_vast
            if trial.is_pinched and not (trial.feasible or self.feasible or is_slow):
                jointly = True
            # One that is short, or dearer than the best, only gets worse with more outages.
            elif not (self._may_be_best(trial) and self.trials.screen(trial)):
                return self._in_whole_steps(trial), is_repeat

    def _may_be_best(self, trial: Trial) -> bool:
        return trial.feasible and all(trial.cost < other.cost for other in self.feasible)

    def _in_whole_steps(self, trial: Trial) -> Trial:
        """Trials let controls move freely. One that may be the best so far is costed with whole steps."""
        if not (self._may_be_best(trial) and self.model.stepped_columns()):
            return trial
        if not (dispatch := self._dispatch(trial)).found:
            return replace(trial, short=np.ones_like(trial.short))
        trial = replace(trial, cost=dispatch.objective)
        self._dispatched[trial] = dispatch
        return trial

    def _dispatch(self, trial: Trial) -> Solution:
        model, start = self.model, self.model.program.padded(trial.values)
        if model.outages is not None and trial.outages is not None:
            model.outages.hold(trial.outages.branch, trial.outages.period)
            model.outages.place(start := model.program.padded(start), trial.outages)
        return self._dispatched.get(trial) or dispatch_of_point(model, trial.values, start)

    def _learn(self, proposal: Solution, trial: Trial, is_repeat: bool) -> None:
        """The trial's prices become cuts. A commitment that has now failed twice is barred."""
        self.proposals.learn(trial, proposal.values, self.gap / 10)
        if trial.feasible:
            self.feasible.append(trial)
            return
        self.closest = min(self.closest or trial, trial, key=lambda each: each.cost)
        if is_repeat and clock.seconds_left():
            self.proposals.forbid(self.model.commitment_of(proposal.values)[0], trial.short)

    def _best_schedule(self, *, stopped_early: bool) -> Schedule | None:
        trials = feasible = self.feasible or self._last_resort
        if not (feasible or stopped_early or self.is_hopeless):
            # A commitment can look short merely because its true prices exceed the penalty.
            trials = [trial for trial in (self.closest, self._everything_on) if trial]
        verdict = (
            "the best found, as the search was stopped early" if stopped_early else "not proven the best"
        )
        for trial in sorted(trials, key=lambda trial: trial.cost):
            log.info("commitment: dispatching all periods together")
            dispatch = clock.finish(partial(self._dispatch, trial))
            if dispatch.found:
                status = f"a local AC optimum; the commitment is {verdict}"
                return self.model.schedule(dispatch.values, status=status)
        if feasible:
            raise SolverError(f"the AC dispatch did not converge: {dispatch.message}")
        if stopped_early:
            raise SolverError("the search was stopped before it found a feasible schedule")
        return None

    def _report(self, kind: str, proposal: Solution, trial: Trial) -> None:
        self._last_error = (trial.cost - proposal.objective) / max(abs(proposal.objective), 1.0)
        estimate, cost = np.array([proposal.objective, trial.cost]) * self.model.case.to_source.money
        short = f"short in {trial.short.sum()} of {len(trial.short)} periods"
        verdict = "feasible" if trial.feasible else short
        log.info("commitment: %s %.2f, on the AC network %.2f (%s)", kind, estimate, cost, verdict)
