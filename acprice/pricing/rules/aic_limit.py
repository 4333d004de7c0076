"""The limit of the AIC prices as epsilon falls to zero: the duals of an LP in the move d.

minimise    (gradient of the cost) . d
subject to  the equations and the binding limits, linearised
            |d_p - p* d_u| <= u        and likewise for q and r
"""

from __future__ import annotations

from acprice import tolerances
from acprice.case import Case
from acprice.dispatch.least_cost import without_solver_slack
from acprice.market.schedule import Schedule
from acprice.pricing.aic.band import BAND
from acprice.pricing.aic.guarantee import with_guarantee
from acprice.pricing.aic.limit import solve_limit
from acprice.pricing.aic.selection import SELECTIONS, choose
from acprice.pricing.duals import read_prices
from acprice.pricing.options import Option
from acprice.pricing.problem import Priced

TITLE = "average incremental cost, in the limit of no band"
OPTIONS = (Option("select", "nearest-lmp", "Which of many valid prices.", SELECTIONS), BAND)


def price(case: Case, schedule: Schedule, *, select: str, band: str) -> Priced:
    exact = without_solver_slack(case, schedule)
    limit = solve_limit(case, exact, band)
    is_point = limit.valid.is_point()
    limit = limit if is_point else choose(limit, schedule, select)
    unique = is_point and not limit.unsettled.any()
    priced = read_prices("aic-limit", limit, unique=unique, select=select, band=band, run_moved=limit.moved)
    return with_guarantee(priced, exact, limit.point, tolerances.BINDS * case.base_mva)
