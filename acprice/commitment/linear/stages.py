"""Looks near a relaxation first. A good schedule then rules out most decisions, or ends the search."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from acprice.commitment.above_minimum import AboveMinimum
from acprice.commitment.linear.knapsacks import with_knapsacks
from acprice.commitment.neighbourhood import Neighbourhood
from acprice.commitment.progress import report_gap
from acprice.commitment.regret import Relaxation
from acprice.common.arrays import ByPeriod, Flag, Point, UnitsByPeriods
from acprice.market.model import MarketModel
from acprice.program import Problem, Solution
from acprice.program.solvers import clock, settings
from acprice.program.solvers.highs import HASTY, root_cuts, solve_lp, solve_milp

log = logging.getLogger(__name__)

_FIRST_SIZE, _SECOND_SIZE, _SWEPT_SIZE, _HALVED_SIZE = 150, 600, 400, 1000  # free binaries
_NEARBY: dict[str, Any] = {"mip_max_nodes": 30}
_ROUNDING = HASTY | {"mip_max_nodes": 200}
_SWEEPING = {"mip_max_nodes": 1000}
_FINER = 5  # times than the gap, for a search among few decisions
_FAR = 2  # times the gap: from there a cheaper schedule is likelier to close it than a higher bound
_WHOLE = 1e-6


class StagedSearch:
    """For a case that `is_large`, cuts would take too long, and its relaxation is close without them."""

    def __init__(
        self, model: MarketModel, problem: Problem, relaxed: Relaxation, gap: float, *, is_large: bool
    ) -> None:
        self._model, self._gap, self._is_large = model, gap, is_large
        self._near, self._form = Neighbourhood(model, problem, relaxed), AboveMinimum(model)
        self._best = Solution.without_values("failed", "the search was stopped")
        self._bound = self._near.regret.bound

    def search(self) -> Solution:
        log.info("commitment: the relaxation costs %.2f", self._bound * self._model.case.to_source.money)
        stages: list[Callable[[], None]] = [partial(self._search_nearby, _FIRST_SIZE)]
        if self._is_large or settings.current().linear:  # only HiGHS shows its own cuts
            stages += [partial(self._search_nearby, _SECOND_SIZE), self._prove]
        else:
            stages += [self._cut_and_round, self._sweep, self._prove]
        try:
            for stage in stages:
                if not self._is_over:
                    stage()
                    self._report()
        except KeyboardInterrupt:
            clock.interrupt()
        if self._bound == np.inf and not self._best.found:
            return Solution.without_values("infeasible", "no commitment meets the constraints")
        return replace(self._best, bound=self._bound)

    @property
    def _is_over(self) -> bool:
        return not clock.seconds_left() or self._bound >= self._enough

    @property
    def _enough(self) -> float:
        """The bound that would prove the gap."""
        cost = self._best.objective
        return cost - self._gap * abs(cost) if self._best.found else np.inf

    def _search_nearby(self, size: int) -> None:
        near = self._near
        free = self._with_best(near.closest(size))
        if self._is_large:
            self._improve(lambda whole: self._restated(near.pin_outputs(whole, free), free), **_NEARBY)
        else:
            self._raise_bound(self._improve(partial(self._restated, free=free), **_NEARBY), free)

    def _cut_and_round(self) -> None:
        """With cuts, the relaxation is often within the gap of the optimum, and points to it."""
        free = self._with_best(self._near.able_to_beat(self._enough))
        uncut = self._restated(self._model.program.problem(), free)
        bound, cut = root_cuts(uncut, self._enough)
        self._raise_bound(bound, free)
        self._report()
        if self._is_over or not (relaxed := solve_lp(cut)).found:
            return
        on, cuts = self._model.on, slice(len(uncut.row_lower), None)
        share = relaxed.values[on]
        is_whole = np.abs(share - share.round()) <= _WHOLE

        def rounding(whole: Problem) -> Problem:
            held = self._restated(whole, free).fixed(on[is_whole], share[is_whole].round())
            return held.with_rows(
                cut.matrix[cuts], row_lower=cut.row_lower[cuts], row_upper=cut.row_upper[cuts]
            )

        self._improve(rounding, start=None, **_ROUNDING)

    def _sweep(self) -> None:
        """Searches that are each far smaller than the proof, in whose one tree the branches multiply."""
        if not self._best.found or self._near.able_to_beat(self._enough).sum() <= _HALVED_SIZE:
            return
        periods, wider = self._model.case.periods, self._near.closest(_HALVED_SIZE)
        is_early, always = np.arange(periods) < periods / 2, np.ones(periods, bool)
        self._take_turns([(self._near.closest(_SWEPT_SIZE), always), (wider, is_early), (wider, ~is_early)])
        cost = self._best.objective
        if not self._is_over and cost - self._bound > _FAR * self._gap * abs(cost):
            self._begin_again(wider, is_early)

    def _take_turns(self, sets: list[tuple[UnitsByPeriods[Flag], ByPeriod[Flag]]]) -> None:
        """Search each set of decisions in its periods, with the rest as in the best, while any gains."""
        turns, left = cycle(sets), len(sets)
        while left and not self._is_over:
            before = self._best
            self._improve(partial(self._within, *next(turns), before.values), **_SWEEPING)
            self._report()
            gain = before.objective - self._best.objective
            left = (len(sets) if gain > self._gap / _FINER * abs(before.objective) else left) - 1

    def _begin_again(self, free: UnitsByPeriods[Flag], is_early: ByPeriod[Flag]) -> None:
        """Commit the early periods with the later ones in fractions, and then those."""
        problem = self._restated(self._model.program.problem(), self._with_best(free))
        relaxed = replace(problem, integer=problem.integer & is_early[problem.period])
        if (early := solve_milp(relaxed, self._gap / _FINER, **_NEARBY)).found:
            self._improve(partial(self._within, free, ~is_early, early.values), start=None, **_SWEEPING)

    def _within(
        self, free: UnitsByPeriods[Flag], periods: ByPeriod[Flag], z: Point, whole: Problem
    ) -> Problem:
        """The decisions of other periods are held as at z."""
        held = self._model.on[:, ~periods]
        return self._restated(whole, self._with_best(free)).fixed(held, z[held].round())

    def _prove(self) -> None:
        free = self._with_best(self._near.able_to_beat(self._enough))

        def watch(_cost: float, inside: float) -> None:
            self._report(min(inside, self._near.bound_outside(free)))

        self._raise_bound(self._improve(partial(self._restated, free=free), gap=self._gap, watch=watch), free)

    def _with_best(self, free: UnitsByPeriods[Flag]) -> UnitsByPeriods[Flag]:
        return self._near.including(free, [self._best.values] if self._best.found else [])

    def _restated(self, whole: Problem, free: UnitsByPeriods[Flag]) -> Problem:
        return self._form.restated(with_knapsacks(self._model, self._near.restrict(whole, free)))

    def _improve(self, prepare: Callable[[Problem], Problem], **options: Any) -> float:
        """Search the prepared problem, and return its own bound."""
        usual: dict[str, Any] = {
            "gap": self._gap / _FINER,
            "start": self._best.values if self._best.found else None,
            "objective_target": self._bound + self._gap * abs(self._bound),
        }

        def search(whole: Problem) -> Solution:
            return self._form.restored(solve_milp(prepare(whole), **(usual | options)))

        found = self._model.solve(search)[1]
        if found.objective < self._best.objective or (found.status == "failed" and not self._best.found):
            self._best = found
        return np.inf if found.status == "infeasible" else found.bound

    def _raise_bound(self, inside: float, free: UnitsByPeriods[Flag]) -> None:
        """`inside` bounds the schedules that differ from the relaxation in the free decisions alone."""
        self._bound = max(self._bound, min(inside, self._near.bound_outside(free)))

    def _report(self, passing_bound: float = -np.inf) -> None:
        report_gap(self._model.case, self._best.objective, max(self._bound, passing_bound))
