"""A rolling horizon, and the make-whole payments that inherited commitments cause."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pandas import DataFrame, concat

from acprice import api, tolerances
from acprice.api import DEFAULT_RULES, CaseSource, NetworkChoice, case_of
from acprice.case import Case
from acprice.checker import check_schedule
from acprice.common.arguments import checks_keywords, require_count
from acprice.common.arrays import ByUnit, Dollars, Flag, UnitsByPeriods
from acprice.errors import AcpriceError, InfeasibleError, SolverError
from acprice.formats.messages import some
from acprice.market.fleet import real_fleet_of
from acprice.market.schedule import Schedule
from acprice.pricing.own.naming import Rules, rules_in
from acprice.pricing.table import OPTIONS, carries
from acprice.result import Result
from acprice.result.averages import system_price
from acprice.result.study import Study, failed_rules
from acprice.settlement import settle
from acprice.studies.rolling.carried import carried, findings_of
from acprice.studies.rolling.horizon import Horizon, rolled
from acprice.studies.rolling.joining import Piece, joined, joined_prices
from acprice.studies.rolling.past import Past
from acprice.studies.rolling.resuming import resumed

log = logging.getLogger(__name__)

_GUARANTEED = ("aic", "aic-limit")
_UNPAID_LOOK_AHEAD = "it recovers its cost in the look-ahead, whose prices are not paid"


@dataclass(frozen=True)
class _Window:
    """A priced run of periods that begins at `start`, of which those before `stop` are settled."""

    number: int
    start: int
    stop: int
    past: Past
    result: Result
    inherited: frozenset[str]  # units whose commitment it, or the window that it prices again, inherits
    pricing: str = "own"  # or "from-start" if it reaches back to the start of what is inherited

    @property
    def case(self) -> Case:
        return self.result.case

    @property
    def schedule(self) -> Schedule:
        return self.result.schedule

    @property
    def binding(self) -> int:
        return self.stop - self.start

    @property
    def kept(self) -> range:
        return range(self.binding)

    @cached_property
    def names(self) -> list[str]:
        return self.result.case.row_names["units"]

    def profit(self, rule: str, whole: Result) -> ByUnit[Dollars]:
        """In the periods kept, at the costs that the whole case has in them."""
        rows = {name: row for row, name in enumerate(whole.case.row_names["units"])}
        cost = whole.schedule.unit_cost[[rows[name] for name in self.names], self.start : self.stop]
        revenue = self.result.rules[rule].period_profit + self.result.schedule.unit_cost
        return (revenue[:, self.kept] - cost).sum(axis=1)

    def unprotected(self, rule: str) -> dict[str, str]:
        """By unit: why the rule does not protect it in the periods kept."""
        paid = self.result.rules[rule]
        kept = paid.period_profit[:, self.kept].sum(axis=1)
        unpaid = (np.minimum(-kept, paid.profit - kept) > tolerances.HALF_A_CENT) & (rule in _GUARANTEED)
        return {
            self.names[row]: _UNPAID_LOOK_AHEAD for row in np.flatnonzero(unpaid)
        } | paid.prices.unprotected


@checks_keywords(api.solve_keywords)
def rolling(
    case: CaseSource,
    *,
    step: int = 24,
    look_ahead: int = 0,
    from_start: bool = False,
    rules: Rules = DEFAULT_RULES,
    network: NetworkChoice | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    periods: int | None = None,
    **options: Any,
) -> Study:
    """Commit and price `step` + `look_ahead` periods, keep the first `step`, carry the state on, and repeat.

    A commitment is inherited if the state carried into a window holds the unit on, or on a trajectory. With
    `from_start`, such a window is also priced and settled from where the earliest of those runs began.
    """
    require_count("step", step)
    require_count("look_ahead", look_ahead, 0)
    case = case_of(case, periods, options.pop("decommit", False), options.pop("start", None))
    rules = rules_in(rules)
    search: dict[str, Any] = {"network": network, "gap": gap, "time_limit": time_limit}
    settings = {"step": step, "look_ahead": look_ahead, "from_start": from_start, "rules": rules}
    unbounded: dict[str, Any] = {"bound": "prove" in options}
    own: list[_Window] = []
    longer, failures, horizon = [], {}, Horizon(case)

    def clear(past: Past) -> _Window:
        number, start = len(own) + 1, horizon.period_at(past.elapsed_h)
        stop, count = min(start + step, case.periods), (start, case.periods)
        log.info("Window %d: periods %d to %d", number, start + 1, stop, extra={"count": count})
        part = resumed(horizon, past, min(stop + look_ahead, case.periods))
        result = api.solve(part, rules=rules, **(unbounded | search | options))
        return _Window(number, start, stop, past, result, _inherited(part))

    try:
        for window, _ in rolled(clear, Past.before(case), horizon.edges[-1]):
            own.append(window)
            if from_start and window.start and window.inherited:
                try:
                    longer.append(_from_start(case, own, {"rules": rules, **api.for_pricing(options)}))
                except AcpriceError as error:
                    failures[f"window {window.number}, priced from the start"] = str(error)
    except (InfeasibleError, SolverError) as error:
        if not own:
            raise
        failures[f"window {len(own) + 1}, whose period 1 is period {own[-1].stop + 1}"] = str(error)
        # Its look-ahead holds the starts to which its trajectories lead.
        own[-1] = replace(own[-1], stop=own[-1].start + own[-1].case.periods)
    whole = _whole(case, own)
    windows = sorted(own + longer, key=lambda each: each.number)
    results = {f"window-{each.number}-{each.pricing}": each.result for each in windows}
    tables = _tables(windows, whole)
    findings = list(_findings(tables, whole, look_ahead))
    if len(own) > 1 and any(map(carries, whole.rules)):
        of_rules = {name: value for name, value in options.items() if name in OPTIONS}
        with api.solvers(options.get("solver"), options.get("ipopt_options")):
            pricing = api.pricing_options(options.get("epsilon"), of_rules)
            results["carried"] = carried(whole, [Piece(each.result, each.kept) for each in own], pricing)
        findings += findings_of(whole, results["carried"])
    return Study(
        "rolling",
        f"{case.name or 'Case'}: rolling horizon",
        tuple(findings),
        tables,
        settings | search | options,
        {"whole": whole, **results},
        failures | failed_rules(results),
    )


def _inherited(part: Case) -> frozenset[str]:
    fleet = real_fleet_of(part)
    bound = (fleet.held_on_by_its_past & ~fleet.must_run) | (fleet.trajectories.under_way > 0)
    return frozenset(fleet.names[row] for row in np.flatnonzero(bound.any(axis=1)))


def _from_start(case: Case, own: list[_Window], options: dict[str, Any]) -> _Window:
    """The last of the windows, priced again."""
    *earlier, last = own
    rows = [row for row, unit in enumerate(case.units) if unit.name in last.inherited]
    live = np.hstack([_is_live(each.result)[rows][:, each.kept] for each in earlier])
    first = last.start - int(np.logical_and.accumulate(live[:, ::-1], axis=1).sum(axis=1).max())
    log.info("Window %d: pricing again from period %d", last.number, first + 1)
    earlier = [each for each in earlier if each.stop > first]
    pieces = [Piece(each.result, each.kept[max(first - each.start, 0) :]) for each in earlier]
    opening = (earlier or [last])[0]
    past = opening.past.after(opening.result.case, opening.result.schedule, first - opening.start)
    part = resumed(case, past, last.start + last.result.case.periods)
    span = joined(part, [*pieces, Piece(last.result, range(last.result.case.periods))])
    result = api.price(span.case, span.schedule, **options)
    return replace(last, pricing="from-start", start=first, past=past, result=result)


def _is_live(result: Result) -> UnitsByPeriods[Flag]:
    return result.schedule.on | (result.schedule.p_mw != 0)


def _whole(case: Case, windows: list[_Window]) -> Result:
    """The kept periods as one schedule, checked against the case itself and paid each window's own prices."""
    if windows[-1].stop < case.periods:
        case = resumed(case, windows[0].past, windows[-1].stop)
    pieces = [Piece(each.result, each.kept) for each in windows]
    whole = joined(case, pieces)
    check_schedule(whole.case, whole.schedule)
    for rule in windows[0].result.rules:
        if all(rule in each.result.rules for each in windows):
            unprotected: dict[str, str] = {}
            for each in windows:
                for name, why in each.unprotected(rule).items():
                    unprotected.setdefault(name, f"in window {each.number}, {why}")
            prices = replace(joined_prices(whole.case, pieces, rule), unprotected=unprotected)
            whole.rules[rule] = settle(whole.case, whole.schedule, prices)
    return whole


def _tables(windows: list[_Window], whole: Result) -> dict[str, DataFrame]:
    totals, units, prices = [], [], []
    for each in windows:
        inherited = np.array([name in each.inherited for name in each.names])
        for rule, paid in each.result.rules.items():
            key = {"window": each.number, "pricing": each.pricing, "rule": rule}
            profit, unprotected = each.profit(rule, whole), each.unprotected(rule)
            owed = np.maximum(-profit, 0.0)
            span = {"first_period": each.start + 1, "last_period": each.stop}
            amounts = {"make_whole": owed.sum(), "inherited_make_whole": owed[inherited].sum()}
            totals.append(key | span | {"inherited_units": len(each.inherited), **amounts})
            by_unit = {"unit": each.names, "inherited": inherited, "profit": profit, "make_whole": owed}
            reasons = [unprotected.get(name, "") for name in each.names]
            units.append(DataFrame(key | by_unit | {"unprotected": reasons}))
            price = system_price(each.result.case, paid.prices.p_price)[each.kept]
            prices.append(DataFrame(key | {"period": np.arange(each.start, each.stop) + 1, "p_price": price}))
    return {
        "windows": DataFrame(totals),
        "units": concat(units or [DataFrame()], ignore_index=True),
        "prices": concat(prices or [DataFrame()], ignore_index=True),
    }


def _findings(tables: dict[str, DataFrame], whole: Result, look_ahead: int) -> Iterator[str]:
    windows, units = tables["windows"], tables["units"]
    yield f"The periods kept, 1 to {whole.case.periods}, cost ${whole.schedule.cost:,.2f}."
    if look_ahead:
        yield "Look-ahead prices are not paid, so a cost that a rule recovers there becomes make-whole."
    for rule, rows in windows.groupby("rule", sort=False) if len(windows) else ():
        own, longer = rows[rows["pricing"] == "own"], rows[rows["pricing"] != "own"]
        yield (
            f"Under {rule}, settling window by window takes ${own['make_whole'].sum():,.2f} of make-whole, "
            f"${own['inherited_make_whole'].sum():,.2f} of it for inherited commitments."
        )
        lapsed = units[(units["rule"] == rule) & (units["pricing"] == "own") & (units["unprotected"] != "")]
        for is_inherited, cause in (
            (True, "as a window inherits their commitment"),
            (False, "for other reasons"),
        ):
            if names := list(dict.fromkeys(lapsed.loc[lapsed["inherited"] == is_inherited, "unit"])):
                yield f"Under {rule}, these units are unprotected, {cause}: {some(names)}."
        if len(longer):
            yield (
                f"Under {rule}, priced and settled from their start, the commitments inherited from earlier "
                f"windows need at most ${longer['inherited_make_whole'].max():,.2f} in any one window."
            )
