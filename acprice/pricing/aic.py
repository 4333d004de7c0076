"""Average incremental cost prices: the duals of Garcia and O'Neill's one-pass problem (3.2)."""

from __future__ import annotations

from acprice import tolerances
from acprice.case import Case
from acprice.commitment import Schedule
from acprice.pricing.band import banded_market
from acprice.pricing.banded_run import solve_magnified
from acprice.pricing.duals import read_prices
from acprice.pricing.guarantee import with_guarantee
from acprice.pricing.prices import Prices, PricingOptions
from acprice.program.magnify import magnified


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    """Solved magnified by 1 / epsilon about the schedule: as printed, the band drowns in tolerances."""
    epsilon = options.epsilon(case)
    step = epsilon / case.base_mva
    model, point = banded_market(case, schedule, epsilon)
    model.grid.add_lazy_rows(point, margin_mw=100 * epsilon)
    while True:
        problem = magnified(
            model.program.problem(), point, step, rounding=tolerances.BAND_ROUNDING * min(step, 1e-4)
        )
        solution = solve_magnified(problem).require_optimal("the aic pricing run")
        run = point + step * solution.values
        if not model.grid.add_lazy_rows(run):
            break
    prices = read_prices("aic", model, problem, solution, details={"epsilon_mw": epsilon})
    return with_guarantee(prices, model, schedule, run, epsilon)
