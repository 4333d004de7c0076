"""The most that each participant could earn by scheduling itself at given prices."""

from __future__ import annotations

import numpy as np

from acprice.case import Array, Case
from acprice.commitment.model import UnitModel
from acprice.commitment.tangents import Tangents
from acprice.program import solve_continuous
from acprice.program.highs import solve_lp, solve_milp


def best_profits(case: Case, p_price: Array, q_price: Array | None, reserve_price: Array) -> Array:
    """Exact, by participant. Prices are by bus, or by product, and period."""
    model = UnitModel(case, reactive=q_price is not None)
    model.keep_idlers_on()
    program, bus = model.program, model.fleet.bus
    paid = [(model.p, p_price[bus]), (model.reserves.held, reserve_price[:, None])]
    for columns, price in paid + ([] if q_price is None else [(model.q, q_price[bus])]):
        program.set_columns(columns, cost=program.field("cost")[columns] - price * np.array(case.hours))
    exact = program.problem()
    exact = exact.restricted(~exact.priced)
    tangents = Tangents(linear := model.copy())
    while True:
        problem = linear.program.problem()
        problem = problem.restricted(~problem.priced)
        z = solve_lp(problem).require_optimal("a self-schedule").values
        fractional = problem.integer & (np.abs(z - z.round()) > 1e-7)
        for owner in np.unique(problem.owner[fractional]):
            columns = problem.owner == owner
            own = problem.restricted(abs(problem.matrix) @ columns > 0, columns)
            z[columns] = solve_milp(own, 0.0).require_optimal("a self-schedule").values
        if not exact.quadratic.any():
            return -model.unit_costs(z[: len(exact.lower)]).sum(axis=1)
        on, charging = model.commitment_of(z)
        best = (
            solve_continuous(model.with_commitment(exact, on, charging))
            .require_optimal("a self-schedule")
            .values
        )
        if not any([tangents.refine(on, point[model.p], 1e-8) for point in (best, z)]):
            return -model.unit_costs(best).sum(axis=1)
