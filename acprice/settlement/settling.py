"""Settles a schedule at a set of prices, and checks that the money adds up."""

from __future__ import annotations

import numpy as np

from acprice.case import Case, per_period
from acprice.commitment import Schedule
from acprice.commitment.reserves import counts_toward
from acprice.commitment.self_schedule import best_profits
from acprice.errors import SolverError
from acprice.pricing import Prices
from acprice.settlement.rents import network_rent
from acprice.settlement.statement import Settlement

_IMBALANCE_PU = 1e-6  # what the schedule checker lets a bus miss its balance by


def settle(case: Case, schedule: Schedule, prices: Prices) -> Settlement:
    hours, (real_load, reactive_load) = np.array(case.hours), case.bus_loads()
    bus = [case.bus_index(unit.bus) for unit in case.participants]
    q_price = np.zeros_like(prices.p_price) if prices.q_price is None else prices.q_price
    q_mvar = 0.0 if schedule.q_mvar is None else schedule.q_mvar
    required = per_period([product.requirement_mw for product in case.reserves], case.periods)
    bought = required - schedule.reserve_shortage_mw
    provided = counts_toward(case).T @ schedule.reserve_mw.sum(axis=1)
    settlement = Settlement(
        prices,
        real_revenue=prices.p_price[bus] * schedule.p_mw * hours,
        reactive_revenue=q_price[bus] * q_mvar * hours,
        reserve_revenue=(prices.reserve_price[:, None] * schedule.reserve_mw).sum(axis=0) * hours,
        cost=schedule.unit_cost,
        best_profit=best_profits(case, prices.p_price, prices.q_price, prices.reserve_price),
        real_load_payment=prices.p_price * real_load * hours,
        reactive_load_payment=q_price * reactive_load * hours,
        reserve_payment=prices.requirement_price * bought * hours,
        network_rent=network_rent(case, schedule, prices),
        reserve_rent=(prices.requirement_price * (bought - provided)).sum(axis=0) * hours,
    )
    missing = settlement.load_payment - settlement.unit_revenue - settlement.surplus
    allowed = _IMBALANCE_PU * case.base_mva * ((np.abs(prices.p_price) + np.abs(q_price) + 1) * hours).sum()
    if not abs(missing) <= allowed + 1e-12 * abs(settlement.load_payment):
        raise SolverError(f"the {prices.rule} settlement does not add up: ${missing:,.4f} is unaccounted for")
    return settlement
