"""Solves the hull problem of a market model, and certifies its prices."""

from __future__ import annotations

from acprice import tolerances
from acprice.case import Array
from acprice.commitment.self_schedule import SelfScheduler
from acprice.commitment.self_schedule.generation import Accuracy, Box, generate_columns
from acprice.errors import SolverError
from acprice.pricing.duals import read_prices
from acprice.pricing.hull.master import HullMaster
from acprice.pricing.prices import Prices
from acprice.pricing.relaxed import Zoom


def hull_prices(rule: str, zoom: Zoom, accuracy: Accuracy, mixed: Array, box: Box | None = None) -> Prices:
    """`mixed` masks the units that are described by columns from the start."""
    scheduler, master, rounds = SelfScheduler(zoom.model), HullMaster(zoom, mixed), 0
    while True:
        certificate = generate_columns(master, scheduler, accuracy, box)
        problem, solution = master.last()
        rounds += certificate.rounds
        if not zoom.model.grid.add_lazy_rows(zoom.place(solution.values)):
            break
        master, box = master.with_new_rows(), Box(solution.duals[problem.priced])
    gap = (certificate.primal_bound - certificate.lagrangian_value) / zoom.turnover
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
    return read_prices(rule, zoom.model, problem, solution, details=details)
