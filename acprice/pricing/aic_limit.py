"""The limit of the AIC prices as epsilon falls to zero, and the choice of one where there are many."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acprice import tolerances
from acprice.case import Array, Case, NetworkModel, per_period
from acprice.commitment import Schedule
from acprice.commitment.dispatching import without_solver_slack
from acprice.pricing import lmp
from acprice.pricing.duals import read_prices
from acprice.pricing.guarantee import with_guarantee
from acprice.pricing.limit import LimitRun, limit_run
from acprice.pricing.prices import Prices, PricingOptions
from acprice.pricing.run import price_rows, record

SELECTIONS = ("nearest-lmp", "lowest-payment", "peak")


def refusal(case: Case, network: NetworkModel, options: PricingOptions) -> str | None:
    if options.select in SELECTIONS:
        return None
    return f"select must be one of {', '.join(SELECTIONS)}, not {options.select!r}"


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    schedule = without_solver_slack(case, schedule)
    run = limit_run(case, schedule)
    is_point = run.valid.is_point()
    run = run if is_point else choose(run, schedule, options)
    details = {
        "unique": is_point and not run.unsettled.any(),
        "select": options.select,
        "run_moved": run.moved,
    }
    prices = read_prices("aic-limit", run.model, run.problem, run.solution, notes=run.notes, details=details)
    record(run)  # with the valid prices, which the problem and its solution alone do not always show
    return with_guarantee(prices, run.model, schedule, run.point, tolerances.BINDS * case.base_mva)


def choose(run: LimitRun, schedule: Schedule, options: PricingOptions) -> LimitRun:
    """The run with the chosen duals. Ties that a selection leaves go to the nearest to the LMPs."""
    case, rows, notes = run.model.case, price_rows(run.model), []
    demand, valid = _demand(case, schedule), run.valid.cone
    for periods in _cheapest_first(case, options.select):
        payment = np.bincount(rows.ravel(), (demand * periods).ravel(), len(run.problem.priced))
        if run.valid.highest(-payment, narrow=True) is None:
            which = ", ".join(str(period + 1) for period in np.flatnonzero(periods))
            notes.append(f"the load payment of period {which} has no lowest value, and was not minimised")
    marginal = lmp.pricing_run(case, schedule, options)
    target = marginal.solution.duals[price_rows(marginal.model)] / case.hours
    chosen = run.nearest(run.valid, target)
    run.valid.cone = valid  # a selection does not make the other prices less valid
    return replace(chosen, notes=(*run.notes, *notes, *marginal.notes))


def _demand(case: Case, schedule: Schedule) -> Array:
    """What fixed load buys, laid out like `price_rows`."""
    required = per_period([product.requirement_mw for product in case.reserves], case.periods)
    loads = case.bus_loads()[: 1 + (schedule.network == "ac")]
    return np.vstack([*loads, required - schedule.reserve_shortage_mw])


def _cheapest_first(case: Case, select: str) -> list[Array]:
    """The groups of periods whose load payment is minimised, in turn."""
    if select == "peak":
        load = case.bus_loads()[0].sum(axis=0).round(6)
        return [load == level for level in np.unique(load)]
    return [np.ones(case.periods, bool)] * (select == "lowest-payment")
