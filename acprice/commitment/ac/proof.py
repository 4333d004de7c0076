"""Closes the gap on AC, by branching over commitments under cuts that no AC schedule violates.

A MILP seeks a commitment that the cuts let cost less than the goal. The convex relaxation of that commitment
gives more cuts, and a bound for it alone. If even that leaves room to beat the best schedule, it is
dispatched on the AC network. When the MILP finds none, the goal is a lower bound.
"""

from __future__ import annotations

import itertools
import logging
from dataclasses import replace
from typing import Any

import numpy as np

from acprice import switches, tolerances
from acprice.commitment.above_minimum import AboveMinimum
from acprice.commitment.ac.lower_bound import Relaxed, solve_relaxation
from acprice.commitment.ac.master import Master
from acprice.commitment.ac.proven_cuts import proven_cuts
from acprice.commitment.dispatch.least_cost import solve_dispatch
from acprice.commitment.enumeration import free_binaries
from acprice.commitment.found import NOT_PROVEN, Found
from acprice.commitment.progress import report_gap
from acprice.commitment.shortlist import Candidate, contenders
from acprice.common import provenance
from acprice.common.arrays import Commitment, Flag, Point, UnitsByPeriods
from acprice.market.model import MarketModel
from acprice.program import Solution
from acprice.program.solvers import clock
from acprice.program.solvers.highs import only_heuristics, solve_milp

log = logging.getLogger(__name__)

_INSIDE = 0.995  # of the gap, so that rounding cannot leave it a hair open
# Once one commitment's own bound is short of the goal, only a cheaper schedule can still close the gap.
_ROUNDS_OUT_OF_REACH = 30
# HiGHS's heuristics, strong branching and cuts below the root would take most of a search for a rival.
_PLAIN_BRANCHING = only_heuristics() | {
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}


class Proof:
    """`best` is the cheapest schedule, and `bound` is infinite once it is proven that there is none.

    Without `dispatches`, no commitment is tried on the AC network, as after enumeration.
    """

    def __init__(self, model: MarketModel, best: Found | None, gap: float, *, dispatches: bool) -> None:
        self.model, self.best, self._dispatches = model, best, dispatches
        self.gap = max(gap, tolerances.FINEST_GAP)
        self.master, self._binaries = Master(model, None), free_binaries(model)
        self.obstacle = "the relaxations are no finer"  # why the gap is still open, if it is
        self._whole = self._rest = -np.inf  # bounds: on all commitments, and on those not set aside
        self._set_aside = self._ceiling = np.inf  # the least own bound: of those set aside, and of all
        self._own_bounds: dict[bytes, float] = {}
        self._passed_over: list[Candidate] = []

    @property
    def bound(self) -> float:
        return max(self._whole, min(self._rest, self._set_aside))

    @property
    def _cost(self) -> float:
        return np.inf if self.best is None else self.best.cost

    @property
    def _goal(self) -> float:
        """No bound can pass that of one commitment. If that is too low, a large case aims just below it."""
        if self.best is None:
            return np.inf
        room = self.gap * abs(self._cost)
        wanted = self._cost - _INSIDE * room
        is_out_of_reach = self._ceiling < wanted and len(self._binaries) > switches.PERSISTENT_BINARIES
        return self._ceiling - room / 2 if is_out_of_reach else wanted

    def close(self, whole: Relaxed, most_rounds: int, *, persists: bool) -> None:
        """`whole` is the relaxation with every commitment open.

        A proof that `persists` has no limit on its rounds, once there is a schedule and so a gap to close.
        """
        self._whole, futile = whole.solution.bound, 0
        provenance.note("method", "a proof by branching under proven cuts")
        try:
            if self.best is not None and self._dispatches:  # a trial may have ended at another local optimum
                self._dispatch(self.best.on, self.best.charging, np.inf)
            if self.bound < self._goal and clock.seconds_left():
                _teach(self.master, whole, self.gap)
                if self.best is not None:
                    self._own_bound(self.best.on, self.best.charging)
            for number in itertools.count():
                if number >= most_rounds and not (persists and self.best):
                    break
                futile += self._set_aside < self._goal
                if max(self._whole, self._rest) >= self._goal or futile > _ROUNDS_OUT_OF_REACH:
                    break
                if not clock.seconds_left() or not self._round():
                    break
            for each in contenders(self._passed_over, lambda: self._cost):
                self._dispatch(each.on, each.charging, self._cost - tolerances.SAME_COST * abs(self._cost))
        except KeyboardInterrupt:
            clock.interrupt()
        if not clock.seconds_left():
            self.obstacle = "the search was stopped"
        elif self._ceiling < self._cost - self.gap * abs(self._cost) or self._set_aside < self._goal:
            self.obstacle = "the convex relaxation of one commitment is further below it than that"

    def _round(self) -> bool:
        """False if the MILP failed."""
        rival, goal = self._rival(), self._goal
        proven = np.inf if rival.status == "infeasible" else rival.bound
        self._rest = max(self._rest, min(proven, goal))
        self._report(self._rest)
        if self._rest >= goal:
            return True
        if not rival.found:
            self.obstacle = f"the commitment problem failed: {rival.message}"
            return False
        self.master.refine_costs(rival.values, self.gap / 20)
        costed = self.master.costed(*self.model.commitment_of(rival.values))
        is_known = _key(*self.model.commitment_of(rival.values)) in self._own_bounds
        if is_known or costed.objective < goal or not self._has_grown:
            self._examine(rival.values)
        return True

    def _rival(self) -> Solution:
        """A commitment that may cost less than the goal."""
        self.master.fractional()
        problem = self.master.model.program.problem()
        self._rows = len(problem.row_lower)
        goal = self._goal
        options: dict[str, Any] = {} if self.best is None else _PLAIN_BRANCHING | {"cutoff": goal}
        options["watch"] = lambda _, bound: self._report(min(bound, goal))
        form = AboveMinimum(self.master.model)
        return form.restored(solve_milp(form.restated(problem), self.gap / 2, **options))

    @property
    def _has_grown(self) -> bool:
        return len(self.master.model.program.field("row_lower")) > self._rows

    def _examine(self, z: Point) -> None:
        """A commitment that comes back has nothing more to teach, and is set aside with its own bound."""
        on, charging = self.model.commitment_of(z)
        if (known := self._own_bounds.get(_key(on, charging))) is not None:
            self.master.exclude(self._binaries, z[self._binaries])
            self._set_aside = min(self._set_aside, max(known, self._rest))
            return
        turnover = np.abs(self.master.model.unit_costs(z)).sum()
        to_beat = self._cost - tolerances.SAME_COST * turnover
        if self._own_bound(on, charging) < to_beat and self._dispatches:
            candidate = Candidate.of(self.model, on, charging)
            if candidate.rough_cost < to_beat:
                self._dispatch(on, charging, to_beat)
            else:
                self._passed_over.append(candidate)

    def _dispatch(self, on: Commitment, charging: UnitsByPeriods[Flag], to_beat: float) -> None:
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

    def _own_bound(self, on: Commitment, charging: UnitsByPeriods[Flag]) -> float:
        held = None if self.model.outages is None else self.model.outages.masked()
        relaxed = solve_relaxation(self.model.case, tight=True, commitment=(on, charging), outages=held)
        _teach(self.master, relaxed, self.gap)
        bound = np.inf if relaxed.solution.status == "infeasible" else relaxed.solution.bound
        self._own_bounds[_key(on, charging)] = bound
        self._ceiling = min(self._ceiling, bound if relaxed.solution.found else np.inf)
        return bound

    def _report(self, rest: float) -> None:
        bound = max(self.bound, min(rest, self._set_aside))
        report_gap(self.model.case, self._cost, bound)


def joined_bound(model: MarketModel, apart: Relaxed, gap: float) -> float:
    """The bound of one LP, which links the periods of a relaxation again under their cuts."""
    try:
        _teach(master := Master(model, None), apart, gap)
        joined = master.rough()
    except KeyboardInterrupt:
        clock.interrupt()
        return -np.inf
    return joined.bound if joined.found else -np.inf


def _key(on: Commitment, charging: UnitsByPeriods[Flag]) -> bytes:
    return on.tobytes() + charging.tobytes()


def _teach(master: Master, relaxed: Relaxed, gap: float) -> None:
    if len(relaxed.solution.duals):
        master.cuts.add_proven(proven_cuts(relaxed))
    if relaxed.solution.found:
        master.refine_costs(relaxed.solution.values, gap / 20)
