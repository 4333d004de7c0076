"""Outcomes that are right by the rule and yet should not be published unread, each with its cause."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from acprice import tolerances
from acprice.arrays import BusesByPeriods, ByUnit, Number
from acprice.case import Case
from acprice.market.fleet import Fleet
from acprice.market.schedule import Schedule
from acprice.pricing import Prices
from acprice.settlement.amounts import CHANGES_THE_BILL, dollars, matters
from acprice.settlement.rents import rent_by_element
from acprice.settlement.statement import Settlement

_FAR = 3.0  # times the largest offer or LMP, in size
_NAMED = 3
_LIMITS = {
    **dict.fromkeys(("voltage", "outage_voltage"), "the voltage limit of bus"),
    "branch_limit": "the limit of branch",
}
_DEFICITS = {
    "reserve": "units are paid for more reserve than load buys",
    "support": "units are paid for support after outages",
    "constraints": "units are paid the shadow prices of constraints",
    "unpaid": "the Mvar that load is not charged for are worth more than those that units are not paid for",
}


def warnings_of(
    case: Case, schedule: Schedule, settled: Settlement, lmps: Callable[[], Prices | None]
) -> tuple[str, ...]:
    """`lmps` is called only if there is something to explain. It gives None if they cannot be had."""
    outcome = _Outcome(case, schedule, settled, lmps)
    return (*outcome.deficit(), *outcome.paid_load(), *outcome.far_prices())


class _Outcome:
    def __init__(
        self, case: Case, schedule: Schedule, settled: Settlement, lmps: Callable[[], Prices | None]
    ):
        self.case, self.schedule, self.settled, self.lmps = case, schedule, settled, lmps
        self.prices, self.fleet = settled.prices, Fleet(case, reactive=schedule.network == "ac")
        self.rounding = tolerances.KKT * (schedule.turnover + abs(settled.load_payment))

    def deficit(self) -> Iterator[str]:
        if not self._matters(-self.settled.surplus):
            return
        rents = rent_by_element(self.case, self.schedule, self.prices) | {
            "reserve": self.settled.reserve_rent
        }
        for name, paid in (
            ("support", self.settled.outage_revenue),
            ("constraints", self.settled.constraint_revenue),
        ):
            rents |= {} if paid is None else {name: -paid.sum(axis=0)}
        rents |= {} if self.settled.unpaid_reactive is None else {"unpaid": self.settled.unpaid_reactive}
        worst = min(rents, key=lambda name: rents[name].sum())
        period = int(rents[worst].argmin())
        why = _DEFICITS.get(worst, f"{worst} takes power that is worth more than what it delivers")
        yield (
            f"the operator has a deficit of {dollars(-self.settled.surplus)}: units are paid more than "
            f"load pays. Cause: {why}, by {dollars(-rents[worst].sum())}, most of all in period "
            f"{period + 1}; {self._cause(period)}"
        )

    def paid_load(self) -> Iterator[str]:
        payment = self.settled.real_load_payment + self.settled.reactive_load_payment
        paid = np.where(self.case.bus_loads()[0] > 0, np.maximum(-payment, 0.0), 0.0)
        if not self._matters(paid.sum()):
            return
        bus, period = self._largest(paid)
        reactive = (
            self.settled.reactive_load_payment[bus, period] < self.settled.real_load_payment[bus, period]
        )
        yield (
            f"load is paid {dollars(paid.sum())} to consume, most of all at bus "
            f"{self.case.bus_names[bus]} in period {period + 1}, where the price is "
            f"{self._price(bus, period, reactive)}. Cause: {self._cause(period)}"
        )

    def far_prices(self) -> Iterator[str]:
        offer = self._largest_offer()
        tables = {
            "real": self.prices.p_price,
            "reactive": self.prices.q_price,
            "reserve": self.prices.reserve_price,
        }
        sizes = {kind: np.abs(table) for kind, table in tables.items() if table is not None and table.size}
        if max(size.max() for size in sizes.values()) <= _FAR * offer or (lmps := self.lmps()) is None:
            return
        marginal = max(
            np.abs(t).max(initial=0.0)
            for t in (lmps.p_price, lmps.q_price, lmps.reserve_price)
            if t is not None
        )
        for kind, size in sizes.items():
            if not (far := size > _FAR * max(offer, marginal, tolerances.KKT * self.case.scale.price)).any():
                continue
            if kind == "reserve":
                row, period = divmod(int(size.argmax()), size.shape[1])
                extreme = (
                    f"{self.prices.reserve_price[row, period]:,.2f} $/MWh for {self.case.reserves[row].name}"
                )
            else:
                row, period = self._largest(size)
                extreme = f"{self._price(row, period, kind == 'reactive')} at bus {self.case.bus_names[row]}"
            yield (
                f"{far.sum()} of {far.size} {kind} prices lie far outside both the offers, which reach "
                f"{offer:,.2f} in size, and the LMPs, which reach {marginal:,.2f}. The furthest is "
                f"{extreme} in period {period + 1}. Cause: {self._cause(period)}"
            )

    def _matters(self, amount: float) -> bool:
        return amount > self.rounding and matters(amount, CHANGES_THE_BILL, self.case, self.schedule)

    def _largest_offer(self) -> float:
        """Of the marginal costs of the participants in use. A penalty that nobody pays is no yardstick."""
        fleet, schedule = self.fleet, self.schedule
        top = fleet.linear_cost + 2 * fleet.quadratic_cost * fleet.p_max
        np.add.at(top, fleet.kink_unit, fleet.kink_rise * (fleet.kink_mw < fleet.p_max[fleet.kink_unit]))
        offered = np.abs(schedule.p_mw) > tolerances.NOTHING * self.case.scale.base_mva
        offered[: len(self.case.units)] |= schedule.on[: len(self.case.units)]
        return float(np.maximum(np.abs(top), np.abs(fleet.linear_cost)).max(where=offered, initial=0.0))

    def _cause(self, period: int) -> str:
        """Who needs these prices, and which limits spread them."""
        causes = []
        if self.prices.rule != "lmp" and (lmps := self.lmps()) and (lifted := self._lifting(lmps, period)):
            causes.append(f"the rule moves prices to cover what is lost under LMP by {lifted}")
        if negative := self._names(-self.fleet.linear_cost[:, period] * self.schedule.on[:, period]):
            causes.append(f"the offer of {negative} is negative")
        limits = sorted(
            (limit for limit in self.prices.binding if limit.period in (0, period + 1)),
            key=lambda limit: -limit.shadow_price,
        )
        named = [f"{_LIMITS.get(e.kind, f'the {e.kind} limit of')} {e.element}" for e in limits[:_NAMED]]
        causes += [f"prices there reflect {', '.join(named)}"] if named else []
        return "; ".join(causes) or "the units that are on can hardly change their output"

    def _lifting(self, lmps: Prices, period: int) -> str:
        """The units on in the period that lose under LMP: those that now just break even, or else all."""
        schedule, bus = self.schedule, self.fleet.bus
        revenue = lmps.p_price[bus] * schedule.p_mw + (lmps.reserve_price[:, None] * schedule.reserve_mw).sum(
            axis=0
        )
        revenue += 0.0 if lmps.q_price is None else lmps.q_price[bus] * schedule.q_mvar
        loss = (schedule.unit_cost - revenue * self.case.hours).sum(axis=1) * schedule.on[:, period]
        breaks_even = np.abs(self.settled.profit) < loss / 100
        return self._names(loss * breaks_even - self.rounding) or self._names(loss - self.rounding)

    def _names(self, amounts: ByUnit[Number]) -> str:
        """Of the participants with the largest positive amounts."""
        ranked = sorted(zip(-amounts, self.fleet.names, strict=True))[:_NAMED]
        return ", ".join(name for amount, name in ranked if amount < 0)

    def _largest(self, by_bus: BusesByPeriods[Number]) -> tuple[int, int]:
        """Among equals, the first bus by name."""
        order = self.case.reference_order
        place, period = np.argwhere(by_bus[order] >= by_bus.max() * (1 - tolerances.TIE))[0]
        return order[place], int(period)

    def _price(self, bus: int, period: int, reactive: bool) -> str:
        if reactive and self.prices.q_price is not None:
            return f"{self.prices.q_price[bus, period]:,.2f} $/Mvarh"
        return f"{self.prices.p_price[bus, period]:,.2f} $/MWh"
