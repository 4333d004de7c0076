"""The improvement of a commitment on AC: the cuts estimate each change, and a joined trial decides."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from acprice.commitment import budget
from acprice.commitment.ac.proposals import Proposals
from acprice.commitment.ac.trials import Trial, Trials
from acprice.commitment.improving import Costed, Improvement
from acprice.common import provenance
from acprice.common.arrays import Point, Share, UnitsByPeriods
from acprice.market.model import MarketModel, UnitModel
from acprice.program import Problem
from acprice.program.solvers import clock

_WITH_STEPS = 3  # times the work of a trial without them


def improved(
    model: MarketModel, trials: Trials, proposals: Proposals, best: Trial, gap: float
) -> tuple[Trial, bool]:
    """The cheapest trial, and whether the budget ran out."""
    network = _AcNetwork(model, trials, proposals, gap)
    if 3 * network.work > budget.IMPROVEMENT_WORK:
        return best, True
    with clock.share(0.5):  # the rest is for the dispatch
        if not trials.elastic.is_priced:
            proposals.insist()
        if (first := network.dispatch(best.values, np.inf)) is None:
            provenance.fall_back(
                "the commitment is not improved, as its periods could not be solved together"
            )
            return best, False
        improvement = Improvement(model, network, first, gap, proposals.write_violated)
        cheapest = improvement.improve()
    assert isinstance(cheapest, _Tried)
    return min(best, cheapest.trial, key=lambda trial: trial.cost), improvement.budget.ran_out


@dataclass(frozen=True, eq=False)
class _Tried(Costed):
    trial: Trial


class _AcNetwork:
    def __init__(self, model: MarketModel, trials: Trials, proposals: Proposals, gap: float) -> None:
        self._model, self._trials, self._proposals, self._gap = model, trials, proposals, gap
        self.linear: UnitModel = proposals.model

    @property
    def work(self) -> float:
        return self._trials.work * (_WITH_STEPS if self._model.stepped_columns() else 1)

    def near(self, points: list[Point]) -> Problem:
        return self._proposals.near_earlier(points)

    def relaxed(self) -> UnitsByPeriods[Share] | None:
        found = self._proposals.fractional()
        return found.values[self.linear.on] if found.found else None

    def dispatch(self, z: Point, to_beat: float) -> Costed | None:
        trial = self._trials.examine(z[: self._proposals.columns], to_beat, jointly=True, insists=True)
        self._proposals.learn(trial, z, self._gap / 1000)
        if not trial.feasible:
            return None
        # Being on is also worth the support that a unit could give after outages.
        fleet, paid = self._model.fleet, trial.paid.copy()
        p_price, q_price = np.split(trial.prices, 2)
        price, (up, down) = q_price[fleet.bus], trial.support_prices[:, fleet.bus]
        worth = np.maximum(*((price - up - down) * end for end in (fleet.q_min, fleet.q_max)))
        worth += up * fleet.q_max + down * fleet.q_min - np.maximum(price * fleet.q_min, price * fleet.q_max)
        paid[self._model.on] += worth * fleet.calendar.hours
        return _Tried(trial.values, trial.cost, paid, p_price, q_price, trial)
