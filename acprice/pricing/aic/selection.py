"""The choice of one set of limit prices, where there are many."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acprice import tolerances
from acprice.case import Case
from acprice.common import provenance
from acprice.common.arrays import ByPeriod, Flag
from acprice.market.products.terms import Terms
from acprice.market.schedule import Schedule
from acprice.pricing.aic.guarantee import with_guarantee
from acprice.pricing.aic.limit import LimitProblem, solve_limit
from acprice.pricing.carry.claims import Claims
from acprice.pricing.duals import read_prices
from acprice.pricing.marginal import lmps_of, without_solver_slack
from acprice.pricing.problem import Priced, Target, bought_in_price_rows, price_rows
from acprice.pricing.ties import nearest_valid
from acprice.program.duals.optimal_duals import within_reach

SELECTIONS = ("nearest-lmp", "lowest-payment", "peak")
# On AC the LP lacks the curvature that would soon end a move of next to no gain, at any usable epsilon.
_REACHES = (tolerances.REACH, 100 * tolerances.REACH, np.inf)


def choose(limit: LimitProblem, schedule: Schedule, select: str) -> LimitProblem:
    """With the chosen duals. Ties that a selection leaves go to the nearest to the LMPs."""
    case, rows, valid = limit.model.case, price_rows(limit.model), limit.valid.cone

    def target() -> Target:
        """It first narrows the valid prices to the selected ones."""
        demand, notes = bought_in_price_rows(case, schedule, Terms()), []
        for periods in _cheapest_first(case, select):
            payment = np.bincount(rows.ravel(), (demand * periods).ravel(), len(limit.problem.priced))
            if limit.valid.highest(-payment, narrow=True) is None:
                which = ", ".join(str(period + 1) for period in np.flatnonzero(periods))
                notes.append(f"the load payment of period {which} has no lowest value, and was not minimised")
        lmps = lmps_of(case, schedule)
        return replace(lmps, notes=(*notes, *lmps.notes))

    chosen = nearest_valid(limit, target)
    limit.valid.cone = valid  # a selection does not make the other prices less valid
    return replace(chosen, unique=chosen.unique and not limit.unsettled.any())


def _cheapest_first(case: Case, select: str) -> list[ByPeriod[Flag]]:
    """The groups of periods whose load payment is minimised, in turn."""
    if select == "peak":
        load = case.bus_loads()[0].sum(axis=0).round(6)
        return [load == level for level in np.unique(load)]
    return [np.ones(case.periods, bool)] if select == "lowest-payment" else []


def limit_prices(
    rule: str, case: Case, schedule: Schedule, select: str, band: str, claims: Claims | None = None
) -> Priced:
    exact = without_solver_slack(case, schedule)
    for reach in _REACHES if schedule.network == "ac" else [np.inf]:
        limit = choose(solve_limit(case, exact, band, reach, claims), schedule, select)
        # The check is relative to the largest price. A gain that it missed at a solver's own prices, which
        # can be far larger, may show at the chosen ones.
        room = within_reach(limit.problem, reach / 2)
        if limit.is_chosen or room.violation(limit.solution.values) <= tolerances.KKT:
            break
        provenance.fall_back(
            "a move that was cut short had a gain, and the limit was sought again", slow=True
        )
    priced = read_prices(rule, limit, unique=limit.unique, select=select, band=band, run_moved=limit.moved)
    return priced if claims else with_guarantee(priced, exact, limit.point, tolerances.BINDS * case.base_mva)
