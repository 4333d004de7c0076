"""Solves the hull problem of a market model, and certifies its prices."""

from __future__ import annotations

import numpy as np

from acprice import provenance, switches, tolerances
from acprice.arrays import ByUnit, Flag
from acprice.dispatch.least_cost import solve_dispatch
from acprice.errors import SolverError
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.pricing.duals import read_prices
from acprice.pricing.hull.linear_master import HullMaster
from acprice.pricing.problem import Priced, PricingProblem
from acprice.pricing.relaxation import MagnifiedMarket
from acprice.self_schedule import SelfScheduler
from acprice.self_schedule.column_generation import Accuracy, Box, generate_columns

_WANTED_GAP = 1e-11


def linear_hull_prices(model: MarketModel, schedule: Schedule) -> Priced:
    """The schedule is only where the search starts. It matters only if the prices are not unique."""
    switching = (model.fleet.switches & ~model.fleet.has_storage)[:, 0]
    mixed, box = np.zeros_like(switching), None
    if switching.sum() * model.case.periods > switches.COLUMN_COMMITMENTS:
        provenance.note("method", "convex hulls by columns from the start")
        problem, dispatch = solve_dispatch(model, schedule.on, schedule.charging)
        duals = dispatch.require_optimal("the dispatch of the schedule").duals
        mixed, box = switching, Box(duals[problem.priced])
    magnified = MagnifiedMarket(model, model.point(schedule))
    accuracy = Accuracy(_WANTED_GAP * magnified.turnover, tolerances.CERTIFIED_GAP * magnified.turnover)
    return hull_prices("chp", magnified, accuracy, mixed, box)


def hull_prices(
    rule: str, magnified: MagnifiedMarket, accuracy: Accuracy, mixed: ByUnit[Flag], box: Box | None = None
) -> Priced:
    """`mixed` masks the units that are described by columns from the start."""
    scheduler, master, rounds = SelfScheduler(magnified.model), HullMaster(magnified, mixed), 0
    while True:
        certificate = generate_columns(master, scheduler, accuracy, box)
        problem, solution = master.last()
        rounds += certificate.rounds
        if not magnified.model.grid.add_lazy_rows(magnified.place(solution.values)):
            break
        master, box = master.with_new_rows(), Box(solution.duals[problem.priced])
    gap = (certificate.primal_bound - certificate.lagrangian_value) / magnified.turnover
    if not gap <= tolerances.CERTIFIED_GAP:
        raise SolverError(
            f"the {rule} prices fail their check: a gap of {gap:.1e}, above {tolerances.CERTIFIED_GAP:g}"
        )
    details = {
        "primal_bound": certificate.primal_bound,
        "lagrangian_value": certificate.lagrangian_value,
        "gap": gap,
        "gap_tolerance": tolerances.CERTIFIED_GAP,
        "rounds": rounds,
    }
    return read_prices(rule, PricingProblem(magnified.model, problem, solution), **details)
