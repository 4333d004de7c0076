"""Cuts that every AC schedule meets, from the multipliers of a convex relaxation.

Add up the network's rows of one period, each times its multiplier, and let each of the network's variables
do its worst within its limits. What is left says that the units' injections are worth at least so much at
the bus prices. That holds for any multipliers, so a loose solve gives a weaker cut and never a wrong one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from acprice.commitment.ac.lower_bound import Relaxed
from acprice.common.arrays import MW, BalancesByPeriods, ByPeriod, Flag, Number, Price
from acprice.program.decomposition.periods import row_periods
from acprice.program.solvers.clarabel import lagrangian_parts

_NEGLIGIBLE_WEIGHT = 1e-6


class ProvenCuts(NamedTuple):
    prices: BalancesByPeriods[Price]  # at most 1 in size
    floor: ByPeriod[MW]  # the least that the network takes at them, with its penalties
    per_dollar: ByPeriod[Number]  # what one $/h of those penalties counts for
    periods: ByPeriod[Flag]  # those that have a cut
    support: BalancesByPeriods[Price]  # after outages: of a rise in Mvar at each bus, then of a fall


def proven_cuts(relaxed: Relaxed) -> ProvenCuts:
    model, problem, case = relaxed.model, relaxed.problem, relaxed.model.case
    balance = np.vstack([model.grid.real_balance, model.grid.reactive_balance])
    of_network = np.isin(np.arange(len(problem.lower)), model.network_columns)
    rows = abs(problem.matrix) @ of_network > 0
    rows[balance] = True
    period = row_periods(problem) @ np.arange(case.periods)
    period[balance] = np.arange(case.periods)

    duals = relaxed.solution.duals * rows
    by_row, by_column = lagrangian_parts(problem, duals)
    total = np.bincount(period[rows].astype(int), by_row[rows], case.periods)
    total += np.bincount(problem.period[of_network], by_column[of_network], case.periods)
    load, outages = np.vstack(case.bus_loads()), model.relaxed_outages
    support = np.zeros(load.shape) if outages is None else outages.support_prices(duals)
    largest = np.abs([duals[balance], support]).max(axis=(0, 1))
    usable = np.isfinite(total) & (largest > 0)
    largest[~usable] = 1.0
    prices = np.where(usable, duals[balance], 0.0) / largest
    floor = np.where(usable, total, 0.0) / largest - (prices * load).sum(axis=0)

    # A price that would only trouble the MILP is dropped, and the floor allows for the most it could add.
    reach, fleet = np.abs(load).max(axis=1), model.fleet
    for first, ends in ((0, (fleet.p_min, fleet.p_max)), (len(load) // 2, (fleet.q_min, fleet.q_max))):
        np.add.at(reach, first + fleet.bus, np.abs(ends).max(axis=(0, 2)))
    dropped = prices * (np.abs(prices) < _NEGLIGIBLE_WEIGHT)
    floor -= reach @ np.abs(dropped)
    return ProvenCuts(prices - dropped, floor, case.hours / largest, usable, support * usable / largest)
