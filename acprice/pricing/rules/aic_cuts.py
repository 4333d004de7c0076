"""Chen, O'Neill and Whitman's AIC34: the three-binary relaxation with cuts.

p <= (p* + eps) u         in every run
u <= u*,  v <= v*,  e <= e*
|flow| <= |flow*| + eps   on every branch with a limit
"""

from __future__ import annotations

import numpy as np

from acprice.case import Case, NetworkModel
from acprice.market.schedule import Schedule
from acprice.network import DcGrid
from acprice.pricing.aic.caps import cap_outputs, with_unprotected
from acprice.pricing.aic.epsilon import EPSILON
from acprice.pricing.aic.three_binary import ThreeBinaryMarket
from acprice.pricing.problem import Priced
from acprice.pricing.relaxation import MagnifiedMarket, needs_linear_network
from acprice.program import values_at

TITLE = "average incremental cost, by the three-binary relaxation with cuts"
OPTIONS = (EPSILON,)


def refusal(case: Case, network: NetworkModel) -> str | None:
    return needs_linear_network(network)


def price(case: Case, schedule: Schedule, *, epsilon_mw: float) -> Priced:
    model = ThreeBinaryMarket(case, schedule.network)
    program, point, switching = model.program, model.point(schedule), model.switching
    cap_outputs(model, schedule, schedule.on, epsilon_mw)
    for binary in (switching.on, switching.start, switching.stop, model.stores.charging):
        program.set_columns(binary, upper=values_at(point, binary))
    shortage = model.reserves.shortage
    most = np.minimum(values_at(program.field("upper"), shortage), schedule.reserve_shortage_mw + epsilon_mw)
    program.set_columns(shortage, upper=most)
    if isinstance(model.grid, DcGrid):
        # The paper does not print its flow cut. This is our reading.
        flow = model.grid.flow
        limit = program.field("upper")[flow]
        cut = np.where(np.isfinite(limit), np.minimum(limit, np.abs(point[flow]) + epsilon_mw), np.inf)
        program.set_columns(flow, lower=-cut, upper=cut)

    priced = MagnifiedMarket(model, point, epsilon_mw).prices("aic-cuts", case, schedule)
    why = "Assumption 2 fails: the pricing problem does not keep its schedule"
    priced = with_unprotected(priced, schedule, epsilon_mw, why)
    fleet = model.fleet
    held = np.flatnonzero(fleet.was_on[:, 0] & fleet.switches[:, 0] & schedule.on[:, 0])
    reason = "it starts on, and the cut on stops does not leave it free to stay off"
    return priced.amended(unprotected=priced.prices.unprotected | {fleet.names[row]: reason for row in held})
