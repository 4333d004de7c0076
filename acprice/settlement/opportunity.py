"""What units could earn by scheduling themselves, freely and without raising their output."""

from __future__ import annotations

from typing import Any

import numpy as np

from acprice.arrays import ByUnit, Dollars, Mvar, Price, UnitsByPeriods
from acprice.case import Case
from acprice.errors import SolverError
from acprice.market.fleet import Fleet
from acprice.market.model import UnitModel
from acprice.market.reactive_reach import ReactiveReach
from acprice.market.schedule import Schedule
from acprice.pricing import Prices
from acprice.pricing.outage_revenue import by_period, loss_share_price
from acprice.pricing.reserve_charges import output_adder
from acprice.pricing.terms import FREE_MVAR_PER_MW, Terms, settled_constraint_prices
from acprice.program import ABSENT, values_at
from acprice.self_schedule import SelfScheduler
from acprice.self_schedule.scheduler import Payments

_ROUNDING_DOLLARS = 1e-7
# Room above the schedule, which keeps its own limits only to rounding; at worst, to the checker's tolerance.
_ROOM_PU = (1e-10, 2e-6)


def best_and_opportunity(
    case: Case, schedule: Schedule, prices: Prices, profit: ByUnit[Dollars]
) -> tuple[ByUnit[Dollars], ByUnit[Dollars]]:
    """By unit: its best profit, and the opportunity cost (9) of Chen, O'Neill and Whitman."""
    model = UnitModel(case, reactive=schedule.network == "ac")
    paid = _paid(model, schedule, prices)
    best = SelfScheduler(model).best(**paid)
    # Where the best schedule is under the caps already, or no better than the given one, (9) is 0.
    raises = (best.p_mw > np.maximum(schedule.p_mw, 0.0)) | (best.reserve_mw > schedule.reserve_mw).any(
        axis=0
    )
    asked = raises.any(axis=1) & (best.profit > profit + _ROUNDING_DOLLARS)
    if not asked.any():
        return best.profit, np.zeros_like(profit)
    try:
        capped = _capped(model, schedule, _ROOM_PU[0]).best(units=asked, **paid)
    except SolverError:
        capped = _capped(model, schedule, _ROOM_PU[1]).best(units=asked, **paid)
    return best.profit, np.where(asked, np.maximum(best.profit - np.maximum(capped.profit, profit), 0.0), 0.0)


def _paid(model: UnitModel, schedule: Schedule, prices: Prices) -> dict[str, Any]:
    """The keywords of `SelfScheduler.best`. The model gains the variables that those need."""
    fleet, terms, states = model.fleet, Terms.of(prices.details), schedule.outages
    paid: dict[str, Any] = {"p_price": prices.p_price, "q_price": None, "reserve_price": prices.reserve_price}
    paid["constraint_price"] = settled_constraint_prices(model.case, prices)
    paid["also_paid"] = also = [(output_adder(model.case, prices), model.p)]
    if prices.q_price is None:
        return paid
    q_price = prices.q_price[fleet.bus] * (terms.reactive_pay == "all")
    if terms.reactive_pay == "beyond-0.95":
        tied, price = fleet.capability.is_tied & (fleet.capability.offset == 0), prices.q_price[fleet.bus]
        also.append(
            (price * tied * terms.paid_mvar(np.ones(1), np.nan_to_num(fleet.capability.ratio)), model.p)
        )
        paid["bonus"] = _beyond_the_power_factor(model, price * ~tied * (model.q != ABSENT))
    if states is not None and prices.support_price is not None:
        up, down = (
            by_period(fleet, states, part(prices.support_price[fleet.bus], 0.0))
            for part in (np.maximum, np.minimum)
        )
        # With a plain range, a Mvar more before an outage is a Mvar less of support.
        forgone = (up + down) * fleet.has_plain_reactive_range
        also += ReactiveReach(model, outages=True).earnings(forgone, up, down, slice(None))
        also, q_price = [*also, (loss_share_price(fleet, states, prices), model.p)], q_price - forgone
    return paid | {"also_paid": [*also, (q_price, model.q)]}


def _beyond_the_power_factor(model: UnitModel, price: UnitsByPeriods[Price]) -> Payments:
    """Terms whose sum is a unit's reactive revenue wherever that is positive."""
    fleet, program = model.fleet, model.program
    both_ways = (fleet.p_min < 0) & (fleet.p_max > 0) & (price != 0)
    reach = np.maximum(fleet.p_max, -fleet.p_min)
    size = program.add_variables("size_of_p", fleet.names, where=both_ways, upper=reach, owner=fleet.rows)
    for sign in (1.0, -1.0):
        program.add_rows(
            "size_of_p", fleet.names, [(sign, model.p), (-1.0, size)], where=both_ways, upper=0.0
        )
    per_mw = -FREE_MVAR_PER_MW * np.abs(price)
    return [
        (price, model.q),
        (per_mw, size),
        (per_mw * np.where(fleet.p_min < 0, -1, 1) * ~both_ways, model.p),
    ]


def given_up_for_reactive(case: Case, schedule: Schedule, prices: Prices) -> ByUnit[Dollars] | None:
    """By unit: the profit from real power and reserve that its reactive duties put out of reach.

    Its commitment stays as it is. None if no unit's real range depends on its reactive output.
    """
    fleet = Fleet(case, reactive=True)
    if (
        schedule.q_mvar is None
        or not (shaped := fleet.capability.is_shaped & ~fleet.capability.is_tied).any()
    ):
        return None
    ranges = [fleet.capability.real_range_at(q) for q in _reactive_extremes(case, schedule)]
    least = np.minimum(np.max([low for low, _ in ranges], axis=0), schedule.p_mw)
    most = np.maximum(np.min([high for _, high in ranges], axis=0), schedule.p_mw)
    profits = []
    for is_narrowed in (False, True):
        model = UnitModel(case, reactive=False)
        model.program.fix(model.on, schedule.on)
        if is_narrowed:
            room, where = _ROOM_PU[0] * case.base_mva, shaped & schedule.on
            terms = [(1.0, model.p)]
            model.program.add_rows(
                "beside_q", fleet.names, terms, where=where, lower=least - room, upper=most + room
            )
        profits.append(
            SelfScheduler(model)
            .best(
                prices.p_price,
                None,
                prices.reserve_price,
                shaped[:, 0],
                also_paid=[(output_adder(case, prices), model.p)],
            )
            .profit
        )
    return np.nan_to_num(np.maximum(profits[0] - profits[1], 0.0))


def _reactive_extremes(case: Case, schedule: Schedule) -> list[UnitsByPeriods[Mvar]]:
    """The most and the least reactive output that each unit is to be ready for."""
    extremes = []
    for direction, sign in (("up", 1.0), ("down", -1.0)):
        products = [each.is_reactive and each.direction == direction for each in case.reserves]
        change = schedule.reserve_mw[np.array(products, bool)].sum(axis=0)
        if (states := schedule.outages) is not None:
            np.maximum.at(change.T, states.period, sign * states.support_mvar.T)
        extremes.append(schedule.q_mvar + sign * change)
    return extremes


def _capped(model: UnitModel, schedule: Schedule, room_pu: float) -> SelfScheduler:
    """The scheduler of units whose output and reserves stay under the scheduled ones."""
    model, room = model.copy(), room_pu * model.case.base_mva * schedule.on
    program, fleet = model.program, model.fleet
    cap = np.maximum(np.maximum(schedule.p_mw, fleet.p_min * schedule.on), 0.0) + room
    for columns, most in ((model.p, cap), (model.reserves.held, np.maximum(schedule.reserve_mw, 0.0))):
        program.set_columns(columns, upper=np.minimum(values_at(program.field("upper"), columns), most))
    program.set_columns(model.on[cap < fleet.p_min], upper=0.0)
    off_output = model.switching.trajectories.off_output
    # Implied for whole commitments, but it spares the search its branches.
    where = schedule.on & (cap < fleet.p_max)
    program.add_rows(
        "cap", fleet.names, [(1.0, model.p), (-1.0, off_output), (-cap, model.on)], where=where, upper=0.0
    )
    return SelfScheduler(model)
