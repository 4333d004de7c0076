"""Why an operator commits a run: the first thing, on ever fuller networks, from which on it pays."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from acprice import tolerances
from acprice.case import Case, NetworkModel
from acprice.case.working import working_case
from acprice.commitment.dispatch.least_cost import solve_dispatch
from acprice.common.arrays import Commitment, Flag, UnitsByPeriods
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.network.losses import with_marginal_losses
from acprice.settlement.causes.networks import with_fixed_shunts, without_losses, without_outages
from acprice.studies.simulation.cleared import Run
from acprice.studies.simulation.inputs import without_reactive_constraints

Cost = Callable[[Commitment], float]


def runs_in(flags: UnitsByPeriods[Flag]) -> list[Run]:
    steps = np.diff(np.pad(flags.astype(int), ((0, 0), (1, 1))))
    (rows, firsts), stops = np.nonzero(steps > 0), np.nonzero(steps < 0)[1]
    return [Run(*each) for each in zip(rows.tolist(), firsts.tolist(), stops.tolist(), strict=True)]


def reasons_for(case: Case, schedule: Schedule, runs: list[Run]) -> dict[Run, str]:
    """Each is taken out alone. It is taken to pay on the schedule's own network, the last of the ladder."""
    ladder = list(_ladder(case, schedule)) if runs else []
    costs = [cache(partial(_costing, *rung[1:], schedule.on)) for rung in ladder]

    def reason(run: Run) -> str:
        without = schedule.on.copy()
        without[run.row, run.first : run.stop] = False
        for rung in reversed(range(len(ladder) - 1)):
            cost, with_it = costs[rung]()
            if not cost(without) > with_it + tolerances.SAME_COST * schedule.turnover:
                return ladder[rung + 1][0]
        return ladder[0][0]

    return {run: reason(run) for run in runs}


def _ladder(case: Case, schedule: Schedule) -> Iterator[tuple[str, Case, NetworkModel]]:
    """Each network, after the name of what it adds."""
    linear = without_reactive_constraints(case)
    if schedule.network == "copperplate":
        yield "capacity", linear, "copperplate"
        return
    lossy = with_fixed_shunts(without_outages(linear))
    lossless = without_losses(lossy)
    yield "capacity", lossless, "copperplate"
    yield "congestion", lossless, "dc"
    if schedule.network == "ac":
        assert schedule.p_from_mw is not None
        yield "losses", with_marginal_losses(lossy, schedule.p_from_mw), "dc"
        yield "voltage", without_outages(case), "ac"
    elif lossless is not lossy:
        yield "losses", lossy, "dc"
    if case.network and (case.network.outages or case.network.contingencies):
        yield "outages", case, schedule.network


def _costing(case: Case, network: NetworkModel, on: Commitment) -> tuple[Cost, float]:
    """The cost of any commitment, infinite if it has no dispatch, and that of this one."""
    working = working_case(case, on)
    model = MarketModel(working, network)

    def cost(on: Commitment) -> float:
        solution = solve_dispatch(model, working.rows_in("units", on), None)[1]
        return solution.objective * working.to_source.money if solution.found else np.inf

    return cost, cost(on)
