"""Prices and settles the cleared markets of a simulation, in their order, and keeps no more than a day."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from pandas import DataFrame

from acprice.case import Case, NetworkModel
from acprice.common.arrays import ByUnit, Flag
from acprice.formats.messages import refuse
from acprice.market.products.terms import Terms
from acprice.pricing import RULES, PricingOptions, refusal
from acprice.pricing.carry.pricer import Pricer, WindowPrices
from acprice.pricing.carry.window import Window
from acprice.pricing.table import carries
from acprice.studies.simulation.cleared import DAY_AHEAD, REAL_TIME, Cleared
from acprice.studies.simulation.money import ledger
from acprice.studies.simulation.money.day_ahead import DayAhead
from acprice.studies.simulation.money.journal import Journal
from acprice.studies.simulation.money.ledger import Ledger
from acprice.studies.simulation.money.netting import Netting
from acprice.studies.simulation.retiming import changed

_SAME_HOUR = 1e-6


def require_rules(
    rules: Sequence[str], options: PricingOptions, markets: Iterable[tuple[Case, NetworkModel]]
) -> None:
    """A rule must apply to one of the markets at least. In another, the LMPs stand in for it."""
    markets, faults = list(markets), []
    for rule in (rule for rule in rules if rule in RULES):
        reasons = [refusal(rule, case, network, options) for case, network in markets]
        faults += [f"rule {rule!r} does not apply: {reasons[0]}"] if all(reasons) else []
    if options.settle_constraints:
        faults.append("settle_constraints is not for simulate: a constraint has no day-ahead position")
    refuse(faults)


class Accounts:
    """Each day, `enter` its day-ahead market and then its intervals, and `close_day`."""

    _plan: DayAhead
    _journal: Journal

    def __init__(
        self,
        rules: Sequence[str],
        options: PricingOptions,
        state: Mapping[str, Any] | None = None,
        **netting: Any,
    ) -> None:
        Netting(**netting)  # so that a wrong choice is refused before any work
        self.rules, self.options, self._terms = list(rules), options, Terms.of(vars(options))
        state = state or {}
        self._pricers = {
            market: Pricer(rules, options, state.get(market)) for market in (DAY_AHEAD, REAL_TIME)
        }
        self._ledger: Ledger | None = None
        self._saved_ledger = state.get("ledger")
        self.failures: dict[str, str] = dict(state.get("failures", {}))

    def enter(self, cleared: Cleared) -> None:
        self._ledger = self._ledger or Ledger(self.rules, cleared, self._saved_ledger)
        if cleared.market == DAY_AHEAD:
            self._enter_day(cleared, self._ledger)
        else:
            self._enter_interval(cleared, self._ledger)

    def close_day(self) -> dict[str, DataFrame]:
        """The day's rows. `tables_of` takes those of all days."""
        assert self._ledger is not None
        return self._journal.tables(self._ledger.close_day(self._plan))

    def state(self) -> dict[str, Any]:
        """Between days, in plain JSON values."""
        state: dict[str, Any] = {market: pricer.state() for market, pricer in self._pricers.items()}
        runs = self._ledger.state() if self._ledger else self._saved_ledger
        return state | {"ledger": runs, "failures": dict(self.failures)}

    def _enter_day(self, day: Cleared, runs: Ledger) -> None:
        self._plan, self._journal = DayAhead(day, self._terms), Journal(self.rules, day)
        # A run takes on what real time has left it. What it lost by buying back is not for prices to repay.
        credit = {
            rule: np.maximum(own, np.delete(runs.profit_so_far(rule), ledger.DAY_AHEAD, axis=0).sum(axis=0))
            for rule, own in self._pricers[REAL_TIME].earned.items()
        }
        window = Window(day.case, day.schedule, day.binding, day.may_end, day.is_last)
        found = self._pricers[DAY_AHEAD].price(window, credit=credit)
        self._note_failures(day, found)
        for rule, prices in found.prices.items():
            self._plan.prices[rule], self._plan.revenue[rule] = prices, self._journal.pay(day, rule, prices)

    def _enter_interval(self, interval: Cleared, runs: Ledger) -> None:
        case, plan, pricer = interval.case, self._plan, self._pricers[REAL_TIME]
        period, count, end_h = (
            plan.period_of(interval),
            case.first_imbalance,
            interval.begin_h + case.hours[0],
        )
        has_position, left_h = np.zeros(len(case.participants), bool), np.full(len(case.participants), np.inf)
        has_position[:count] = plan.has_position[:, period]
        left_h[:count] = np.maximum(plan.next_position_h(period) - end_h, 0.0)
        stays_on_h = interval.stays_on_h
        joins_position = (~interval.may_end & (stays_on_h >= left_h - _SAME_HOUR))[:count]
        if plan.cleared.is_last:
            left_h = np.minimum(left_h, plan.edges_h[-1] - end_h)
        credit = {}
        for rule in filter(carries, self.rules):
            elsewhere = runs.profit_so_far(rule).sum(axis=0) - pricer.earned.get(rule, 0.0)
            credit[rule] = np.maximum(
                elsewhere + joins_position * plan.margin_of_next_position(rule, period), 0.0
            )
        found = pricer.price(
            Window(
                case,
                interval.schedule,
                1,
                interval.may_end,
                interval.is_last,
                stays_on_h,
                left_h,
                has_position,
                interval.duals,
            ),
            credit=credit,
            offered=cache(partial(_as_offered, interval, has_position)),
            stand_in=partial(plan.prices_in, interval),
        )
        self._note_failures(interval, found)
        sold_before = plan.positions_in(case, period)
        self._journal.note_interval(interval, sold_before)
        revenue = {
            rule: self._journal.pay(interval, rule, prices, sold_before)[:, 0]
            for rule, prices in found.prices.items()
        }
        unprotected = {rule: prices.unprotected for rule, prices in found.prices.items()}
        runs.enter(interval, plan, sold_before, self._terms, revenue, unprotected)

    def _note_failures(self, cleared: Cleared, found: WindowPrices) -> None:
        """Only a rule's first failure in each market is kept here. The table `stand_ins` has them all."""
        for rule, reason in found.failures.items():
            self._journal.note_stand_in(cleared, rule, reason)
            if rule not in RULES or not refusal(rule, cleared.case, cleared.schedule.network, self.options):
                first = f"first in period {cleared.first_period + 1}, on day {cleared.day}: {reason}"
                self.failures.setdefault(f"rule {rule}, {cleared.market}", first)


def _as_offered(interval: Cleared, has_position: ByUnit[Flag]) -> Case:
    """Real time cannot start a slow unit, nor stop one that the day-ahead market has bought."""
    case, units = interval.case, []
    for unit, on, is_bought in zip(case.units, interval.schedule.on, has_position, strict=False):
        bounds = {"unavailable": tuple((~on).tolist())}
        bounds |= {"must_run": tuple(on.tolist())} if is_bought else {}
        units.append(unit if unit.fast_start else unit.model_copy(update=bounds))
    return changed(case, units=tuple(units))
