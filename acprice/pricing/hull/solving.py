"""Solves the hull problem of a market model, and certifies its prices."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acprice import switches, tolerances
from acprice.commitment.dispatch.least_cost import solve_dispatch
from acprice.commitment.self_schedule import SelfScheduler
from acprice.commitment.self_schedule.column_generation import Accuracy, Box, generate_columns
from acprice.commitment.self_schedule.mixtures import is_long
from acprice.common import provenance
from acprice.common.arrays import ByUnit, Flag
from acprice.market.model import MarketModel
from acprice.market.schedule import Schedule
from acprice.pricing.hull.choice import chosen_prices
from acprice.pricing.hull.linear_master import HullMaster
from acprice.pricing.problem import Priced, write_binding_rows
from acprice.pricing.relaxation import MagnifiedMarket


def linear_hull_prices(model: MarketModel, schedule: Schedule) -> Priced:
    """The schedule is only where the search starts. Its LMPs decide if the prices are not unique."""
    switching = (model.fleet.switches & ~model.fleet.has_storage)[:, 0]
    mixed, box = np.zeros_like(switching), None
    if switching.sum() * model.case.periods > switches.COLUMN_COMMITMENTS and not is_long(model):
        provenance.note("method", "convex hulls by columns from the start")
        problem, dispatch = solve_dispatch(model, schedule.on, schedule.charging)
        duals = dispatch.require_optimal("the dispatch of the schedule").duals
        mixed, box = switching, Box(duals[problem.priced])
    magnified = MagnifiedMarket(model, model.point(schedule))
    accuracy = Accuracy(
        tolerances.HULL_GAP * magnified.turnover, tolerances.CERTIFIED_GAP * magnified.turnover
    )
    return hull_prices("chp", magnified, schedule, accuracy, mixed, box)


def hull_prices(
    rule: str,
    magnified: MagnifiedMarket,
    schedule: Schedule,
    accuracy: Accuracy,
    mixed: ByUnit[Flag],
    box: Box | None = None,
) -> Priced:
    """`mixed` masks the units that are described by columns from the start."""
    model = magnified.model
    scheduler, master, rounds = SelfScheduler(model), HullMaster(magnified, mixed), 0
    while True:
        certificate = generate_columns(master, scheduler, accuracy, box)
        rounds += certificate.rounds
        optimum = master.optimum(replace(certificate, rounds=rounds))
        end = magnified.place(master.solution.values)
        if not (model.grid.add_lazy_rows(end) or write_binding_rows(model, end)):
            return chosen_prices(rule, optimum, scheduler, schedule, accuracy, magnified.turnover)
        master, box = master.with_new_rows(), Box(master.solution.duals[optimum.solved.problem.priced])
