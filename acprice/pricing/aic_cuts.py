"""Chen, O'Neill and Whitman's AIC34: the three-binary relaxation with cuts on binaries, outputs and flows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acprice.case import Case, NetworkModel
from acprice.commitment import Schedule
from acprice.network import DcGrid
from acprice.pricing.capped import cap_outputs, with_unprotected
from acprice.pricing.prices import Prices, PricingOptions
from acprice.pricing.relaxed import Zoom, needs_linear_network
from acprice.pricing.three_binary import ThreeBinaryMarket
from acprice.program import values_at


def refusal(case: Case, network: NetworkModel, options: PricingOptions) -> str | None:
    return needs_linear_network(network)


def price(case: Case, schedule: Schedule, options: PricingOptions) -> Prices:
    epsilon, model = options.epsilon(case), ThreeBinaryMarket(case, schedule.network)
    program, point, switching = model.program, model.point(schedule), model.switching
    cap_outputs(model, schedule, schedule.on, epsilon)
    for binary in (switching.on, switching.start, switching.stop, model.stores.charging):
        program.set_columns(binary, upper=values_at(point, binary))
    shortage = model.reserves.shortage
    most = np.minimum(values_at(program.field("upper"), shortage), schedule.reserve_shortage_mw + epsilon)
    program.set_columns(shortage, upper=most)
    if isinstance(model.grid, DcGrid):
        # The paper does not print its flow cut. This is our reading.
        flow = model.grid.flow
        limit = program.field("upper")[flow]
        cut = np.where(np.isfinite(limit), np.minimum(limit, np.abs(point[flow]) + epsilon), np.inf)
        program.set_columns(flow, lower=-cut, upper=cut)

    prices = Zoom(model, point, epsilon).prices("aic-cuts")
    why = "Assumption 2 fails: the pricing run does not keep its schedule"
    prices = with_unprotected(prices, model, schedule, epsilon, why)
    fleet = model.fleet
    held = np.flatnonzero(fleet.was_on[:, 0] & fleet.switches[:, 0] & schedule.on[:, 0])
    reason = "Assumption 1 fails: it starts on, and the cut on stops keeps it on"
    return replace(prices, unprotected=prices.unprotected | {fleet.names[row]: reason for row in held})
