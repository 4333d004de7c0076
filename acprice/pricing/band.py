"""Problem (3.2) of Garcia and O'Neill: the market with each commitment relaxed and each output banded."""

from __future__ import annotations

import numpy as np

from acprice.case import Array, Case
from acprice.commitment import Schedule
from acprice.commitment.model import MarketModel
from acprice.program import ABSENT, values_at


def banded_market(case: Case, schedule: Schedule, epsilon: float) -> tuple[MarketModel, Array]:
    """The pricing problem, and its variables at the schedule."""
    model = MarketModel(case, schedule.network)
    program, point, reserves = model.program, model.point(schedule), model.reserves
    model.switching.allow_only(schedule.on)
    program.set_columns(model.stores.charging, upper=schedule.charging)
    outputs = {"p": model.p, "q": model.q} | {
        f"reserve {product.name}": held for product, held in zip(case.reserves, reserves.held, strict=True)
    }
    for name, columns in outputs.items():
        scheduled = values_at(point, columns)
        for side, sign in (("above", 1.0), ("below", -1.0)):
            program.add_rows(
                f"band {side} {name}",
                model.fleet.names,
                [(sign, columns), (-(sign * scheduled + epsilon), model.on)],
                where=schedule.on & (columns != ABSENT),
                upper=0.0,
                scale=case.base_mva,
            )
    program.set_columns(reserves.shortage, upper=schedule.reserve_shortage_mw + epsilon)
    # A free unit that idles gains nothing from a lower commitment, which could only wander.
    idle = np.all([np.abs(values_at(point, columns)) <= epsilon for columns in outputs.values()], axis=0)
    program.fix(model.on[model.fleet.loses_nothing_by_being_on & schedule.on & idle], 1.0)
    return model, point
