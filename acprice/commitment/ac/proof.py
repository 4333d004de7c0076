"""Closes the gap on AC, by branching over commitments under cuts that no AC schedule violates.

A MILP seeks a commitment that the cuts let cost less than the goal, and its bound is one on every schedule.
Each time that a commitment comes up, it is looked at more closely: in a few periods, in its own convex
relaxation, on the AC network, and by branching within its periods. Each look gives more cuts.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from acprice import switches, tolerances
from acprice.commitment.ac.lower_bound import Decisions, Relaxed, bus_periods, relax_periods, solve_relaxation
from acprice.commitment.ac.period_trees import PeriodTrees
from acprice.commitment.ac.rivals import Rivals
from acprice.commitment.ac.sampling import Sampling
from acprice.commitment.budget import BRANCHING, FROM_LAST_BASIS, Budget
from acprice.commitment.dispatch.least_cost import solve_dispatch
from acprice.commitment.enumeration import free_binaries
from acprice.commitment.found import NOT_PROVEN, Found
from acprice.commitment.progress import report_gap
from acprice.commitment.shortlist import Candidate, contenders
from acprice.common import provenance
from acprice.common.arrays import BranchesByPeriods, Commitment, Flag, Point, UnitsByPeriods
from acprice.market.model import MarketModel
from acprice.program.solvers import clock

_INSIDE = 0.995  # of the gap, so that rounding cannot leave it a hair open
# Once one commitment's own bound is short of the goal, only a cheaper schedule can still close the gap.
_ROUNDS_OUT_OF_REACH = 30
# Of a proof that nobody asked for: for each percent of the gap that is open, and in all.
_WORK_FOR_A_PERCENT, _MOST_WORK = 100_000, 1_000_000
_WORK_OF_TREES, _LEAST_WORK = 1_000_000, 300  # in all, and for a node however small
_SEMIDEFINITE = 50.0  # the work of that relaxation, for each bus and period


def default_work(
    model: MarketModel, cost: float, bound: float, outages: BranchesByPeriods[Flag] | None = None
) -> float:
    """The wider the gap, the more it is worth. There is none if it would not pay for one whole round.

    No period of a vast network is relaxed by itself, so there a round is always too dear.
    """
    if cost - bound <= tolerances.PROVEN_GAP * abs(cost) or not cost or model.is_vast:
        return 0.0
    work = min(_WORK_FOR_A_PERCENT * 100 * (cost - bound) / abs(cost), _MOST_WORK)
    relaxing = _SEMIDEFINITE * min(bus_periods(model.case, outages), switches.SEMIDEFINITE_BUS_PERIODS)
    return work if work >= _branching_work(model) + relaxing else 0.0


def _branching_work(model: MarketModel) -> float:
    return BRANCHING * np.count_nonzero(model.program.field("owner") >= 0)


class Proof:
    """`best` is the cheapest schedule, and `bound` is infinite once it is proven that there is none.

    Without `dispatches`, no commitment is tried on the AC network, as after enumeration. Until a gap that
    was `asked` for is reached, there is no limit on the rounds, and periods branch too. With a limit on its
    `work` it is thrifty: it dispatches only what promises to be cheaper, and gives way to a low own bound.
    """

    def __init__(
        self,
        model: MarketModel,
        best: Found | None,
        gap: float,
        *,
        dispatches: bool,
        asked: float | None = None,
        work: float = np.inf,
    ) -> None:
        self.model, self.best, self._dispatches, self._asked = model, best, dispatches, asked
        self.gap = max(gap, tolerances.FINEST_GAP)
        self.rivals, self._binaries = Rivals(model, self.gap), free_binaries(model)
        self.obstacle = "the relaxations are no finer"  # why the gap is still open, if it is
        self._budget, self._is_thrifty = Budget(work), work < np.inf
        self._for_trees = Budget(0.0 if asked is None else _WORK_OF_TREES)
        self._whole = self._rest = -np.inf  # bounds: on all commitments, and on those not set aside
        self._set_aside = self._ceiling = np.inf  # the least own bound: of those set aside, and of all
        self._own_bounds: dict[bytes, float] = {}
        self._sampling = Sampling(model.case)
        self._passed_over: list[Candidate] = []
        self._first_outages: BranchesByPeriods[Flag] | None = None
        self._by_periods = False  # whether only single periods get the semidefinite relaxation

    @property
    def bound(self) -> float:
        return max(self._whole, min(self._rest, self._set_aside))

    @property
    def _cost(self) -> float:
        return np.inf if self.best is None else self.best.cost

    def _within(self, gap: float) -> float:
        return np.inf if self.best is None else self._cost - _INSIDE * gap * abs(self._cost)

    @property
    def _goal(self) -> float:
        """No bound can pass that of one commitment. If that is too low, the goal may be just below it."""
        wanted = self._within(self.gap)
        gives_way = self._is_thrifty or len(self._binaries) > switches.PERSISTENT_BINARIES
        if self.best is not None and self._ceiling < wanted and gives_way:
            return self._ceiling - self.gap * abs(self._cost) / 2
        return wanted

    @property
    def _enough(self) -> float:
        """A tiny case has a finer goal than was asked for, so that no cheaper commitment is missed."""
        return self._goal if self._asked is None else min(self._goal, self._within(self._asked))

    def close(self, whole: Relaxed, most_rounds: int) -> None:
        """`whole` is the relaxation with every commitment open."""
        self._whole, self._first_outages, futile = whole.solution.bound, whole.outages, 0
        provenance.note("method", "a proof by branching under proven cuts")
        try:
            self._begin(whole)
            for number in itertools.count():
                is_owed = self._asked is not None and self.best is not None and self.bound < self._enough
                if number >= most_rounds and not is_owed:
                    break
                futile += self._set_aside < self._enough
                if max(self._whole, self._rest) >= self._goal or futile > _ROUNDS_OUT_OF_REACH:
                    break
                if not clock.seconds_left() or self._budget.ran_out or not self._round():
                    break
            for each in contenders(self._passed_over, lambda: self._cost):
                self._dispatch(each.on, each.charging, self._cost - tolerances.SAME_COST * abs(self._cost))
        except KeyboardInterrupt:
            clock.interrupt()
        if not clock.seconds_left():
            self.obstacle = "the search was stopped"
        elif self._ceiling < self._cost - self.gap * abs(self._cost) or self._set_aside < self._goal:
            self.obstacle = "the convex relaxation of one commitment is further below it than that"

    def _begin(self, whole: Relaxed) -> None:
        if self.best is not None and self._dispatches and not self._is_thrifty:
            self._dispatch(self.best.on, self.best.charging, np.inf)  # a trial may have found another optimum
        if self.bound >= self._goal or not clock.seconds_left():
            return
        self.rivals.learn(whole)
        self._by_periods = not (whole.is_tight or self.model.is_vast)
        if self._by_periods:
            self._learn_from(self._sampling.across_the_load(), None)
        elif self.best is not None and not self._is_thrifty:
            self._own_bound((self.best.on, self.best.charging))

    @property
    def _outages(self) -> BranchesByPeriods[Flag] | None:
        """Those that the relaxations hold: the first one's, and any that a dispatch has needed."""
        if self.model.outages is None:
            return None
        return self.model.outages.masked() | (False if self._first_outages is None else self._first_outages)

    def _work_of(self, periods: list[int]) -> float:
        """Of their semidefinite relaxation. A period's states share its injections, so they fill in."""
        held = np.zeros(len(periods)) if self._outages is None else self._outages[:, periods].sum(axis=0)
        return _SEMIDEFINITE * len(self.model.case.bus_names) * float(((1 + held) ** 2).sum())

    def _affords(self, work: float) -> bool:
        if allowed := self._budget.allows(work):
            self._budget.spend(work)
        return allowed

    def _round(self) -> bool:
        """False if the MILP can go no further."""
        rivals, goal = self.rivals, self._goal
        if (fractional := rivals.fractional()).found:
            self._raise_to(fractional.bound)
        if self._rest >= goal or not self._affords(work := _branching_work(self.model)):
            return True
        rows, nodes = rivals.rows, self._budget.left / 2 / (work * FROM_LAST_BASIS / BRANCHING)
        rival = rivals.search(goal, nodes, self._report)
        self._raise_to(np.inf if rival.status == "infeasible" else rival.bound)
        if self._rest >= goal:
            return True
        if not rival.found or (rival.status != "optimal" and rival.objective >= goal):
            self.obstacle = f"the commitment problem failed: {rival.message}"
            return False
        rivals.refine_costs(rival.values, self.gap / 20)
        decisions = self.model.commitment_of(rival.values)
        costed = rivals.costed(*decisions)
        if _key(*decisions) in self._own_bounds or costed.objective < goal or rivals.rows == rows:
            self._examine(rival.values)
        return True

    def _raise_to(self, proven: float) -> None:
        """HiGHS's tolerances are too wide for a claim that the schedule is optimal."""
        self._rest = max(self._rest, min(proven, self._within(tolerances.FINEST_GAP)))
        self._report(self._rest)

    def _examine(self, z: Point) -> None:
        """A commitment that has nothing more to teach is set aside with its own bound."""
        decisions = self.model.commitment_of(z)
        if (own := self._own_bounds.get(_key(*decisions))) is not None:
            if own < self._enough <= self._set_aside and self.best and self._for_trees.left > 0:
                own = self._branched(decisions, own)
            self.rivals.exclude(self._binaries, z[self._binaries])
            self._set_aside = min(self._set_aside, max(own, self._rest))
        elif periods := self._sample(decisions):
            self._learn_from(periods, decisions)
        else:
            self._try(decisions, np.abs(self.rivals.model.unit_costs(z)).sum())

    def _branched(self, decisions: Decisions, own: float) -> float:
        """Its bound when the periods have branched in turn, until that is enough."""
        provenance.note("method", "branching on steps, angles and voltages")
        relaxed = solve_relaxation(self.model.case, tight=True, commitment=decisions, outages=self._outages)
        if not relaxed.solution.found:
            return own
        trees = PeriodTrees(self.model, relaxed)
        while trees.bound < self._enough and self._for_trees.left > 0 and clock.seconds_left():
            if (tree := trees.branch()) is None:
                break
            self._for_trees.spend(2 * max(self._work_of(tree.periods.tolist()), _LEAST_WORK))
        for tree in trees.grown:
            self.rivals.learn_tree(tree)
        return max(own, trees.bound)

    def _sample(self, decisions: Decisions) -> list[int]:
        """None if the commitment's own relaxation, which is exact in every period, is the better buy."""
        if self.gap < tolerances.GAP or self.model.is_vast:
            return []
        periods = self._sampling.of(decisions)
        return periods if self._by_periods or 2 * len(periods) < self.model.case.periods else []

    def _learn_from(self, periods: list[int], decisions: Decisions | None) -> None:
        """Cuts are worth nothing unless a MILP can follow."""
        work = self._work_of(periods)
        if self._budget.allows(work + _branching_work(self.model)) and self._affords(work):
            self.rivals.learn(relax_periods(self.model.case, periods, decisions, self._outages))

    def _try(self, decisions: Decisions, turnover: float) -> None:
        if not self._affords(self._work_of(list(range(self.model.case.periods)))):
            return
        to_beat = self._cost - tolerances.SAME_COST * turnover
        is_best = self.best is not None and _key(*decisions) == _key(self.best.on, self.best.charging)
        if self._own_bound(decisions) < to_beat and self._dispatches and not is_best:
            candidate = Candidate.of(self.model, *decisions)
            if candidate.rough_cost < to_beat:
                self._dispatch(*decisions, to_beat)
            elif not self._is_thrifty:
                self._passed_over.append(candidate)

    def _dispatch(self, on: Commitment, charging: UnitsByPeriods[Flag], to_beat: float) -> None:
        if not self._affords(BRANCHING * len(self.model.program.field("lower"))):
            return
        held = len(self.model.outages or ())
        found = solve_dispatch(self.model, on, charging)[1]
        if len(self.model.outages or ()) > held:  # with these, a commitment's own bound may be higher
            self._own_bounds, self._ceiling = {}, np.inf
        if found.objective < to_beat:
            cheaper = Found.of(self.model, self.model.schedule(found.values), NOT_PROVEN)
            if self.best is not None:
                cheaper = replace(
                    cheaper, verdict=self.best.verdict, ran_out_of_budget=self.best.ran_out_of_budget
                )
            self.best = cheaper

    def _own_bound(self, decisions: Decisions) -> float:
        relaxed = solve_relaxation(self.model.case, tight=True, commitment=decisions, outages=self._outages)
        self.rivals.learn(relaxed)
        bound = np.inf if relaxed.solution.status == "infeasible" else relaxed.solution.bound
        self._own_bounds[_key(*decisions)] = bound
        self._ceiling = min(self._ceiling, bound if relaxed.solution.found else np.inf)
        return bound

    def _report(self, rest: float) -> None:
        report_gap(self.model.case, self._cost, max(self.bound, min(rest, self._set_aside)))


def joined_bound(model: MarketModel, apart: Relaxed, gap: float) -> float:
    """The bound of one LP, which links the periods of a relaxation again under their cuts."""
    try:
        (rivals := Rivals(model, gap)).learn(apart)
        joined = rivals.rough()
    except KeyboardInterrupt:
        clock.interrupt()
        return -np.inf
    return joined.bound if joined.found else -np.inf


def _key(*decisions: UnitsByPeriods[Flag]) -> bytes:
    return b"".join(each.tobytes() for each in decisions)
