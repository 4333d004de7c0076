"""When the AC search ends: by what its rounds have found, and by the clock."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager

from acprice.commitment.ac.trials import Trial
from acprice.errors import SolverError
from acprice.program import Solution, clock

_FRACTIONAL_ROUNDS, _WHOLE_ROUNDS = 10, 40
_ROUNDS_WITH_OUTAGES = 4  # fractional too, but each is ten times the work
_FRACTIONAL_GAP = 1e-2
_PATIENCE = 3  # rounds without a better schedule
_FAILED_ROUNDS = 3  # after which every unit on is tried
_NEARER = 0.01  # of the cost with penalties: progress, while no trial works
_SHARE, _BORROWED_SHARE = 0.4, 0.8  # of the time left: for the fractional rounds, and for each whole proposal


class Stopping:
    """Counts the rounds out. A `patient` search has cheap rounds, and waits four times as long."""

    def __init__(self, gap: float, is_infeasible: Callable[[], bool], *, patient: bool) -> None:
        self._gap, self._is_infeasible = gap, is_infeasible
        self._patience = _PATIENCE * (4 if patient else 1)
        self._cheapest = self._nearest = math.inf
        self._stale_rounds = self._hopeless_rounds = self._failed_rounds = self._futile_rounds = 0
        self._is_over = False

    def fractional_rounds(self) -> Iterator[int]:
        return self._rounds(_FRACTIONAL_ROUNDS)

    def rounds_with_outages(self) -> Iterator[int]:
        return self._rounds(_ROUNDS_WITH_OUTAGES)

    def whole_rounds(self) -> Iterator[int]:
        return self._rounds(_WHOLE_ROUNDS)

    def _rounds(self, most: int) -> Iterator[int]:
        self._is_over = False
        for number in range(most):
            if self._is_over or self._is_infeasible():
                return
            yield number

    def note_fractional(self, proposal: Solution, trial: Trial) -> None:
        self._is_over = trial.cost - proposal.objective <= _FRACTIONAL_GAP * abs(proposal.objective)

    def expect_little(self, trial: Trial) -> None:
        """Whole proposals will be slow and poor. One round that does not beat this trial ends them."""
        self._patience, self._nearest = 1, trial.cost
        self._cheapest = trial.cost if trial.feasible else math.inf

    @property
    def is_in_trouble(self) -> bool:
        """Whether whole proposals keep failing, or the cuts seem to leave none that works."""
        return self._cheapest == math.inf and (
            self._hopeless_rounds > 0 or self._failed_rounds >= _FAILED_ROUNDS
        )

    def note_whole(
        self, estimate: float, trial: Trial, is_repeat: bool, beyond_cuts: bool, *, any_will_do: bool
    ) -> None:
        """`estimate` is the least cost under the cuts. `beyond_cuts` says that the proposal missed them."""
        before = self._cheapest
        self._cheapest = cheapest = min(before, trial.cost) if trial.feasible else before
        is_stale = before < math.inf and before - cheapest <= self._gap * abs(cheapest) / 10
        self._stale_rounds = self._stale_rounds + 1 if is_stale else 0
        self._failed_rounds += not trial.feasible
        is_nearer = trial.cost < self._nearest - _NEARER * abs(self._nearest) or self._nearest == math.inf
        self._futile_rounds = 0 if is_nearer or cheapest < math.inf else self._futile_rounds + 1
        self._nearest = min(self._nearest, trial.cost)
        self._hopeless_rounds += beyond_cuts and not trial.feasible
        self._is_over = (
            cheapest - estimate <= self._gap * abs(estimate)
            or (trial.feasible and (is_repeat or any_will_do))
            or max(self._stale_rounds, self._hopeless_rounds, self._futile_rounds // 2) >= self._patience
        )


class Timekeeper:
    """Prices are worth nothing without a schedule, so a search that has none may borrow their time."""

    is_borrowed = False

    @property
    def is_up(self) -> bool:
        return not clock.seconds_left()

    def for_fractional_rounds(self) -> AbstractContextManager[None]:
        return clock.share(_SHARE)

    def proposal(self, propose: Callable[[], Solution], *, has_schedule: bool) -> Solution | None:
        """None if there is none, or if it did not come in time."""
        while True:
            with clock.share(_BORROWED_SHARE if self.is_borrowed else _SHARE):
                proposal = propose()
            if proposal.status != "failed" and not self.is_up:
                return proposal if proposal.found else None
            if has_schedule:
                return None
            if clock.seconds_left() == math.inf:
                raise SolverError(f"the commitment problem failed: {proposal.message}")
            self.is_borrowed = clock.extend()
            if not self.is_borrowed:
                clock.expire()  # a lack of time is no evidence of infeasibility
                return None
