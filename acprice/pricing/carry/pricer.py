"""Prices the windows of one market in order, under several rules. It never prices a period twice."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from acprice import tolerances
from acprice.case import Case
from acprice.common.arrays import ByUnit, Dollars, Flag, Listed, UnitsByPeriods
from acprice.common.failures import FORESEEN, describe
from acprice.market.prices import Prices
from acprice.market.products.payments import payments_for, positions_of
from acprice.market.products.reserve import shared_by_the_largest
from acprice.market.products.terms import Terms
from acprice.pricing.carry.window import Window, WindowRuns
from acprice.pricing.marginal import sharing_lmps
from acprice.pricing.own.naming import UserRule
from acprice.pricing.own.own_prices import prices_of_function
from acprice.pricing.table import PricingOptions, carries, options_of, price

_RULE_FAILED = "the rule failed in its last periods"
_SELLS_NOTHING = "it sells nothing in its last periods"
_MVAR_UNPAID = "not all Mvar are paid for"
_OUT_OF_REACH = "the rule found no prices that the network allows and that cover it"


@dataclass(frozen=True, eq=False)
class WindowPrices:
    """By rule. One that has failed holds the LMPs, and `failures` says why."""

    prices: dict[str, Prices] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


class Pricer:
    """`earned` is the profit so far of each run that is under way, by rule and by unit or bid."""

    def __init__(
        self, rules: Sequence[str], options: PricingOptions, state: Mapping[str, Any] | None = None
    ) -> None:
        self.rules, self.options = rules, options
        state = state or {"earned": {}, "uncovered": None}
        self.earned = {rule: np.array(dollars) for rule, dollars in state["earned"].items()}
        self._uncovered: dict[str, str] | None = state["uncovered"]

    def state(self) -> dict[str, Any]:
        """Plain JSON values."""
        earned = {rule: dollars.tolist() for rule, dollars in self.earned.items()}
        return {"earned": earned, "uncovered": self._uncovered}

    def price(
        self,
        window: Window,
        *,
        credit: Mapping[str, ByUnit[Dollars]] = MappingProxyType({}),
        offered: Callable[[], Case] | None = None,
        stand_in: Callable[[str], Prices] | None = None,
    ) -> WindowPrices:
        """`credit` is what the run at the window's beginning earns in another market, by rule.

        Rules that carry no losses see the `offered` case. If even the LMPs fail, each takes its `stand_in`.
        """
        found = WindowPrices()
        runs = WindowRuns(window, self._uncovered) if any(map(carries, self.rules)) else None
        with sharing_lmps(window.duals):
            lmps = self._lmps(window, found, may_fail=stand_in is not None) if self.rules else None
            for rule in self.rules:
                if lmps is None:
                    assert stand_in is not None
                    prices = stand_in(rule)
                else:
                    try:
                        if runs and carries(rule):
                            prices = self._with_claims(rule, runs, lmps, credit.get(rule))
                        else:
                            prices = lmps if rule == "lmp" else self._plain(rule, window, offered)
                    except FORESEEN as error:
                        prices, found.failures[rule] = lmps, describe(error)
                prices = self._on_the_terms(window, replace(prices, rule=str(rule)))
                if runs and carries(rule):
                    prices = self._carried(runs, prices, credit.get(rule), rule in found.failures)
                found.prices[rule] = prices
        if runs:
            reasons = zip(runs.unit, runs.why_uncovered, runs.reaches_the_cut, strict=True)
            self._uncovered = {runs.fleet.names[row]: why for row, why, goes_on in reasons if why and goes_on}
        return found

    def _lmps(self, window: Window, found: WindowPrices, *, may_fail: bool) -> Prices | None:
        try:
            return self._on_the_terms(window, price("lmp", window.case, window.schedule, self.options))
        except FORESEEN as error:
            if not may_fail:
                raise
            found.failures.update(dict.fromkeys(self.rules, f"the LMPs failed: {describe(error)}"))
            return None

    def _plain(self, rule: str, window: Window, offered: Callable[[], Case] | None) -> Prices:
        case = offered() if offered else window.case
        if isinstance(rule, UserRule):
            return prices_of_function(rule, case, window.schedule)
        return price(rule, case, window.schedule, self.options)

    def _with_claims(
        self, rule: str, runs: WindowRuns, lmps: Prices, credit: ByUnit[Dollars] | None
    ) -> Prices:
        window = runs.window
        if runs.is_whole_horizon:
            return self._plain(rule, window, None)
        at_lmps = _revenue(window, lmps)
        due = runs.due(self._earned_before(rule, runs) + _of_first_runs(runs, credit), at_lmps)
        claimed = runs.is_paid_here & _sells(runs) & _may_claim(rule, runs)
        is_short = due - runs.total(at_lmps) > tolerances.SMALLEST_LOSS * window.case.scale.money
        has_defaults = all(getattr(self.options, each.name) == each.default for each in options_of(rule))
        if has_defaults and not (claimed & is_short).any() and not runs.is_inside.any():
            return lmps  # they solve the rule's problem, and nothing is nearer to them
        return price(rule, window.case, window.schedule, self.options, runs.claims(due, claimed))

    def _on_the_terms(self, window: Window, prices: Prices) -> Prices:
        if prices.largest_output_price is None:
            shared = shared_by_the_largest(window.case, window.schedule, prices)
            prices = replace(prices, largest_output_price=shared)
        return replace(prices, details=prices.details | Terms.of(vars(self.options)).details)

    def _earned_before(self, rule: str, runs: WindowRuns) -> Listed[Dollars]:
        return _of_first_runs(runs, self.earned.get(rule)) * runs.began_earlier

    def _carried(
        self, runs: WindowRuns, prices: Prices, credit: ByUnit[Dollars] | None, failed: bool
    ) -> Prices:
        """Keeps each run's profit for the next window, and names those whose loss no later one will take."""
        profit = runs.total(_revenue(runs.window, prices)) - runs.cost
        earned = self._earned_before(prices.rule, runs) + runs.is_paid_here * profit
        count = runs.window.case.first_imbalance
        self.earned[prices.rule] = np.bincount(runs.unit, earned * runs.reaches_the_cut, count)
        if runs.is_whole_horizon:
            return prices
        at_the_end = earned + _of_first_runs(runs, credit) - runs.stop_cost
        loses = runs.is_paid_here & (at_the_end < -tolerances.HALF_A_CENT)
        unprotected = {}
        for run in np.flatnonzero(loses & (~_may_claim(prices.rule, runs) | (runs.later_h == 0))).tolist():
            reason = runs.why_uncovered[run] or (_RULE_FAILED if failed else self._why_unpaid(runs, run))
            unprotected[runs.fleet.names[runs.unit[run]]] = reason
        return replace(prices, unprotected=unprotected)

    def _why_unpaid(self, runs: WindowRuns, run: int) -> str:
        if not _sells(runs)[run]:
            return _SELLS_NOTHING
        has_unpaid_mvar = runs.window.schedule.network == "ac" and self.options.reactive_pay != "all"
        return _MVAR_UNPAID if has_unpaid_mvar else _OUT_OF_REACH


def _revenue(window: Window, prices: Prices) -> UnitsByPeriods[Dollars]:
    return payments_for(window.case, window.schedule, prices).revenue


def _sells(runs: WindowRuns) -> Listed[Flag]:
    case = runs.window.case
    sold = np.abs(list(positions_of(case, runs.window.schedule, Terms()).sold.values())).max(axis=0)
    return runs.total(sold > tolerances.BINDS * case.scale.base_mva) > 0


def _may_claim(rule: str, runs: WindowRuns) -> Listed[Flag]:
    return runs.is_covered | (carries(rule) == "all runs")


def _of_first_runs(runs: WindowRuns, dollars: ByUnit[Dollars] | None) -> Listed[Dollars]:
    """Each unit's amount goes to its run in the window's first period."""
    return np.zeros(len(runs.unit)) if dollars is None else dollars[runs.unit] * runs.is_first
