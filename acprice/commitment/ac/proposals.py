"""The commitments that the AC search proposes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from acprice import switches
from acprice.commitment.ac.master import Master
from acprice.commitment.ac.trials import SEVERE, Trial
from acprice.commitment.enumeration import free_binaries
from acprice.commitment.improving import AT_THE_ROOT
from acprice.commitment.neighbourhood import Neighbourhood
from acprice.commitment.regret import Relaxation
from acprice.commitment.self_schedule.unit_problems import UnitProblems
from acprice.common.arrays import ByPeriod, ByVariable, Commitment, Flag, Point
from acprice.market.model import MarketModel
from acprice.network.topology import topology_of
from acprice.program import Problem, Solution, values_at
from acprice.program.solvers import clock
from acprice.program.solvers.highs import solve_lp, solve_milp
from acprice.program.solvers.warm_lp import WarmLp

_SIGNIFICANT_PRICE = 1e-6  # of the penalty; below it the interior-point barrier blurs a price's direction
_NEARLY_BINDING_PU = 1e-3
_FIRST_SIZE = 300  # free binaries
_LIMITED: dict[str, Any] = {"mip_max_nodes": 50}
_HASTY_GAP = 1e-4  # about what a MILP loses by fewer cuts and heuristics, so a finer search keeps them all
# Of the cost. A little relief shows that it is cheaper than one more unit, not that too few were free.
_WORTH_WIDENING = 0.01
_REPAIRS = 3
_UNUSED = 1e-6
_LEAST_GAP = 0.05  # in the number of periods by which runs are lengthened or added


class Proposals(Master):
    """Its cuts come from AC trials. They are tighter than a relaxation's, and prove nothing."""

    def __init__(self, market: MarketModel, penalty: float) -> None:
        super().__init__(market, penalty)
        case, model, program = market.case, self.model, self.model.program
        self.penalty, self._size, self._insists = penalty, _FIRST_SIZE, False
        self._proposals: list[Point] = []
        self.is_large = len(free_binaries(market)) > switches.REPAIRED_BINARIES

        island = topology_of(case).islands(through_links=True)
        load = np.zeros((island.max() + 1, case.periods))
        np.add.at(load, island, case.bus_loads()[0])
        supply = program.add_rows(
            "supply", [str(number) for number in range(len(load))], [(1.0, self.relief)], lower=load
        )
        program.add_entries(supply[island[model.fleet.bus]], 1.0, model.p)

    def learn(self, trial: Trial, proposal: Point, accuracy: float) -> None:
        if trial.is_severe:
            self.insist()
        priced = np.abs(trial.prices).max(axis=0) > _SIGNIFICANT_PRICE * self.penalty
        self.cuts.learn(trial, trial.solved & priced)
        for z in (trial.values, proposal):
            self.refine_costs(z, accuracy)

    def insist(self) -> None:
        """From now on, missing a cut by a little is no cheaper than running one more unit."""
        if not self._insists:
            self._insists = True
            self.reprice_relief(SEVERE * self.penalty)

    def forbid(self, on: Commitment, periods: ByPeriod[Flag]) -> None:
        """At least one unit must differ from this commitment in these periods."""
        self.exclude(self.model.on[:, periods].ravel(), on[:, periods].ravel())

    def _without_cuts(self) -> Problem:
        problem = self.model.program.problem()
        return problem.restricted(~np.isin(np.arange(len(problem.row_lower)), self.cuts.rows))

    def completed(self, z: Point) -> Solution:
        """The least commitment that holds z's, whatever the cuts say, with the outputs nearest to z's."""
        model, problem = self.model, self._without_cuts().fixed(self.relief.ravel(), np.zeros(1))
        is_kept = z[model.on] > 0.5
        added = np.isin(np.arange(len(problem.lower)), model.on[~is_kept]) * 1.0
        least = replace(problem, cost=added, offset=0.0).fixed(model.on[is_kept], np.ones(1))
        if not (whole := solve_milp(least, _LEAST_GAP)).found:
            return whole
        held = model.with_commitment(problem, *model.commitment_of(whole.values))
        outputs, target = model.p.ravel(), z[model.p].ravel()
        held = held.with_rows(
            sparse.eye_array(len(added), format="csr")[outputs], row_lower=target, row_upper=target
        )
        misses = sparse.eye_array(len(held.row_lower), format="csc")[:, -len(outputs) :]
        nearest = solve_lp(
            replace(held, cost=0 * added).with_columns(sparse.hstack([misses, -misses]), cost=1.0)
        )
        if not nearest.found:
            return nearest
        values = nearest.values[: len(added)]
        return replace(nearest, values=values, objective=problem.objective(values))

    def everything_on(self) -> Solution:
        """Every unit on wherever it may be. Stores run the way that is cheapest then."""
        model = self.model
        on = model.program.field("upper")[model.on] > 0.5
        relaxed = solve_lp(model.program.problem().fixed(*model.switching.implied(on)))
        if not relaxed.found:
            return relaxed
        charge, discharge = (
            values_at(relaxed.values, way) for way in (model.stores.charge, model.stores.discharge)
        )
        return self.costed(on, charge > discharge)

    def repaired(self, z: Point, gap: float) -> Solution:
        """The commitment at z with units added, and none taken away, so that it meets the cuts."""
        on = self.model.on
        kept, known = on[z[on] > 0.5], []
        found = self._under_all_cuts(WarmLp(), lambda problem: problem.fixed(kept, np.ones(1)))
        if not found.found or self.needs_relief(found.values):
            return found
        unused = on[(found.values[on] < _UNUSED).all(axis=1)].ravel()
        for _ in range(_REPAIRS + 1):
            known.append(found.values)
            problem = self._near_binding(known).fixed(kept, np.ones(1)).fixed(unused, np.zeros(1))
            if not (whole := solve_milp(problem, gap, mip_max_nodes=1)).found:
                return whole
            known.append(whole.values)
            found = self.costed(*self.model.commitment_of(whole.values))
            if not (found.found and self.needs_relief(found.values)):
                break
        return found

    def rounded(self) -> Solution:
        """Each unit that is fractional in the relaxation takes the nearest commitment that it can."""
        if not (relaxed := self.fractional()).found:
            return relaxed
        problem = self.model.program.problem()
        z, units = relaxed.values.copy(), UnitProblems(problem, len(self.model.on))
        is_fractional = _fractional_in(problem, z)
        if not is_fractional.any():
            return relaxed
        for unit in np.unique(problem.owner[is_fractional]).tolist():
            own, columns = units.own(unit), units.columns[unit]
            if not (found := solve_milp(replace(own, cost=(1 - 2 * z[columns]) * own.integer), 0.0)).found:
                return found
            z[columns] = found.values
        costed = self.costed(*self.model.commitment_of(z))
        return costed if costed.status != "infeasible" else self.completed(z)  # reserve may have been lost

    def near_earlier(self, points: list[Point]) -> Problem:
        """With the cuts that nearly bind at these points, at the relaxation or at any earlier proposal."""
        self._proposals += [z for z in points if not any(z is known for known in self._proposals)]
        for z in points:
            self.cuts.write_violated(z, _NEARLY_BINDING_PU * self.model.case.base_mva)
        relaxed = self.fractional()
        known = [*self._proposals, *[relaxed.values] * relaxed.found]
        return self._near_binding(known)

    def _near_binding(self, known: list[Point]) -> Problem:
        """Without the cuts that have room to spare at all these points."""
        spare, problem = self.cuts.spare_rows(known), self.model.program.problem()
        return problem.restricted(~np.isin(np.arange(len(problem.row_lower)), spare))

    def whole(self, gap: float, incumbent: Point | None, *, rough: bool = False) -> Solution:
        """A whole commitment, sought near the relaxation and the earlier proposals.

        If the cuts are still `rough`, or the case is large, one search is enough, and its answer is repaired.
        """
        once = self.is_large or rough
        relaxed = self.fractional()
        if not relaxed.found:
            return relaxed
        problem = self.model.program.problem()
        if not _fractional_in(problem, relaxed.values).any():
            return relaxed
        near = Neighbourhood(self.model, problem, Relaxation.of_lp(self.model, problem, relaxed))
        known = [relaxed.values, *self._proposals]
        for _ in range(1 + _REPAIRS * (not once)):
            found = self._search(near, known, gap, incumbent, widens=not rough)
            if not found.found:
                return found
            # The search saw only the cuts that bind at known points. Cost its answer under all of them.
            with clock.overtime():
                costed = self.costed(*self.model.commitment_of(found.values))
            known += [found.values, costed.values] if costed.found else []
            if (
                not costed.found
                or costed.objective - found.objective <= max(gap, 1e-3) * abs(found.objective)
                or not clock.seconds_left()
            ):
                break
        if costed.found and self.needs_relief(costed.values) and self.is_large and not rough:
            repaired = self.repaired(costed.values, gap)
            costed = repaired if repaired.objective < costed.objective else costed
        self._proposals = known[1:]
        return costed

    def _search(
        self, near: Neighbourhood, known: list[Point], gap: float, incumbent: Point | None, *, widens: bool
    ) -> Solution:
        whole = self.model.program.problem()
        is_limited = near.open.sum() > switches.EXHAUSTED_BINARIES
        limits = _LIMITED if is_limited else {}
        if is_limited and gap >= _HASTY_GAP:
            whole, limits = self._near_binding(known), AT_THE_ROOT
        start = known[-1] if incumbent is None and len(known) > 1 else incumbent
        start = None if start is None else np.resize(start[: self.columns], len(whole.lower))
        widens &= not self.needs_relief(known[0])
        while True:
            free = near.including(near.in_doubt(self._size), known[1:])
            everything = (free >= near.open).all()
            solve = partial(solve_milp, near.restrict(whole, free), gap / (1 + is_limited), start=start)
            if (found := solve(**limits)).status == "failed" and limits is AT_THE_ROOT:
                found = solve(**(limits | _LIMITED))
            if everything or not clock.seconds_left():
                return found
            if found.found and not (widens and self._relief_share(found) > _WORTH_WIDENING):
                return found
            self._size *= 3

    def _relief_share(self, found: Solution) -> float:
        """Of the cost."""
        cost = self.model.program.field("cost")[self.relief] * found.values[self.relief]
        return float(cost.sum()) / max(abs(found.objective), 1.0)


def _fractional_in(problem: Problem, z: Point) -> ByVariable[Flag]:
    return problem.integer & (np.abs(z - z.round()) > _UNUSED)
