"""The choice of one set of limit prices, where there are many."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acprice.arrays import MW, ByPeriod, ElementsByPeriods, Flag
from acprice.case import Case
from acprice.errors import SolverError
from acprice.market.requirements import bought_by_load
from acprice.market.schedule import Schedule
from acprice.pricing.aic.limit import LimitProblem
from acprice.pricing.duals import require_kkt
from acprice.pricing.marginal import lmps_of
from acprice.pricing.problem import price_rows

SELECTIONS = ("nearest-lmp", "lowest-payment", "peak")


def choose(limit: LimitProblem, schedule: Schedule, select: str) -> LimitProblem:
    """With the chosen duals. Ties that a selection leaves go to the nearest to the LMPs."""
    case, rows, notes = limit.model.case, price_rows(limit.model), []
    demand, valid = _demand(case, schedule), limit.valid.cone
    for periods in _cheapest_first(case, select):
        payment = np.bincount(rows.ravel(), (demand * periods).ravel(), len(limit.problem.priced))
        if limit.valid.highest(-payment, narrow=True) is None:
            which = ", ".join(str(period + 1) for period in np.flatnonzero(periods))
            notes.append(f"the load payment of period {which} has no lowest value, and was not minimised")
    lmps = lmps_of(case, schedule)
    chosen = limit.nearest(limit.valid, lmps.prices, lmps.support_duals)
    limit.valid.cone = valid  # a selection does not make the other prices less valid
    try:
        require_kkt("chosen", chosen.problem, chosen.solution)
    except SolverError as error:
        unchosen = f"the prices are valid, but not those of {select}, and may depend on the solver: {error}"
        return replace(limit, notes=(*limit.notes, unchosen))
    return replace(chosen, notes=(*limit.notes, *notes, *lmps.notes))


def _demand(case: Case, schedule: Schedule) -> ElementsByPeriods[MW]:
    """What fixed load buys, laid out like `price_rows`."""
    loads = case.bus_loads()[: 1 + (schedule.network == "ac")]
    return np.vstack([*loads, bought_by_load(case, schedule)])


def _cheapest_first(case: Case, select: str) -> list[ByPeriod[Flag]]:
    """The groups of periods whose load payment is minimised, in turn."""
    if select == "peak":
        load = case.bus_loads()[0].sum(axis=0).round(6)
        return [load == level for level in np.unique(load)]
    return [np.ones(case.periods, bool)] * (select == "lowest-payment")
