"""Commit, check, price and settle in one call."""

import logging
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import fields, replace
from functools import cache, partial
from pathlib import Path
from time import perf_counter
from typing import Any, cast

from acprice import pricing
from acprice.arguments import (
    is_number,
    names_in,
    require,
    require_choice,
    require_count,
    require_fraction,
    require_time_limit,
)
from acprice.case import Case, NetworkModel
from acprice.checker import check_schedule
from acprice.commitment import commit
from acprice.commitment.methods import METHODS
from acprice.errors import InputError, SolverError
from acprice.failures import PricingWarning, describe
from acprice.formats import read_case
from acprice.formats.sources import Start, tool_of
from acprice.network import require_support
from acprice.pricing import PricingOptions
from acprice.program import clock, settings
from acprice.program.solvers.ipopt import require_options
from acprice.result import Result, load_result
from acprice.result.given import GivenSchedule, ScheduleSource
from acprice.settlement import settle
from acprice.settlement.warnings import warnings_of

log = logging.getLogger(__name__)

CaseSource = Case | str | Path
IpoptOptions = Mapping[str, str | int | float]
DEFAULT_RULES = ("lmp", "aic")
# The share of a time limit that commitment may use. Pricing takes much longer on AC.
_COMMITMENT_SHARE = {"ac": 0.6, "dc": 0.8, "copperplate": 0.8}


def solve(
    case: CaseSource,
    *,
    network: str | None = None,
    rules: str | Iterable[str] = DEFAULT_RULES,
    epsilon: float | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    periods: int | None = None,
    decommit: bool = False,
    start: Start = None,
    method: str = "auto",
    bound: bool = True,
    solver: str | None = None,
    ipopt_options: IpoptOptions | None = None,
    **rule_options: Any,
) -> Result:
    """Find the cheapest schedule of a case, then price and settle it under each rule.

    `case` is a Case, a file, a folder, a bundled name or "rts-gmlc:DATE". `network` is "ac", "dc" or
    "copperplate", by default the richest that the data support. `epsilon` is in MW, `gap` is a fraction and
    `time_limit` covers the whole call, in seconds. Without `bound`, an AC schedule gets no lower bound.
    `solver` names a Pyomo solver for the LP and MILP steps. A rule that fails gives a PricingWarning and an
    entry in `Result.failures`; the schedule and the other rules are kept. After Ctrl-C, the
    KeyboardInterrupt has what was finished as its `result`, or None.
    """
    names, options = _rule_names(rules), _pricing_options(epsilon, rule_options)
    require_choice("method", method, METHODS)
    require_fraction("gap", 0.0 if gap is None else gap)
    require_time_limit(time_limit)
    timings: dict[str, float] = {}
    with _raising_interrupts() as made, clock.time_limit(time_limit), solvers(solver, ipopt_options):
        with _timed(timings, "read"):
            case = case_of(case, periods, decommit, start)
        model = _model_for(case, network, names, options)
        with _timed(timings, "schedule"):
            seconds = clock.seconds_left() * (_COMMITMENT_SHARE[model] if names else 1.0)
            schedule = commit(case, model, gap=gap, time_limit_s=seconds, method=method, bound=bound)
            clock.finish(partial(check_schedule, case, schedule))
        made.append(Result(case, schedule, timings=timings))
        return _priced(made[0], names, options)


def price(
    case: CaseSource | Result,
    schedule: ScheduleSource | None = None,
    *,
    network: str | None = None,
    rules: str | Iterable[str] = DEFAULT_RULES,
    epsilon: float | None = None,
    periods: int | None = None,
    decommit: bool = False,
    start: Start = None,
    solver: str | None = None,
    ipopt_options: IpoptOptions | None = None,
    **rule_options: Any,
) -> Result:
    """Price a schedule that already exists.

    Give a Result or a saved one alone, or a case and a schedule: a Result, a saved one, or a CSV file with
    the columns unit,period,on[,p_mw,q_mvar]. Outputs that are not given are dispatched at least cost.
    `network` defaults to the schedule's own; on another one only the commitment is kept.
    """
    names, options = _rule_names(rules), _pricing_options(epsilon, rule_options)
    timings: dict[str, float] = {}
    with _timed(timings, "read"):
        if schedule is None:
            case = schedule = _result_of(case)
        case = case_of(case.case if isinstance(case, Result) else case, periods, decommit, start)
        given = GivenSchedule(case, schedule)
    model = _model_for(case, given.network if network is None else network, names, options)
    with _raising_interrupts() as made, clock.time_limit(None), solvers(solver, ipopt_options):
        with _timed(timings, "schedule"):
            complete = given.complete(model)
        made.append(Result(case, complete, timings=timings))
        return _priced(made[0], names, options)


@contextmanager
def _raising_interrupts() -> Iterator[list[Result]]:
    """Ctrl-C must stop a user's loop, and yet lose nothing: it carries the result that is put in the list."""
    made: list[Result] = []
    try:
        with clock.interruptible():
            yield made
    except KeyboardInterrupt as interrupt:
        interrupt.result = made[0] if made else None  # type: ignore[attr-defined]
        raise


def solvers(solver: str | None, ipopt_options: IpoptOptions | None) -> AbstractContextManager[None]:
    """The solvers to use. What is not named stays as an enclosing call set it."""
    chosen = settings.current()
    if solver is not None:
        from acprice.program.solvers.pyomo import require_solver

        chosen = replace(chosen, linear=require_solver(solver))
    if ipopt_options:
        require(isinstance(ipopt_options, Mapping), "ipopt_options", ipopt_options, "a mapping")
        require_options(ipopt_options)
        chosen = replace(chosen, ipopt_options=dict(ipopt_options))
    return settings.solvers(chosen)


def for_pricing(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those keywords of `solve` that `price` takes too."""
    return {
        name: value for name, value in options.items() if name not in ("gap", "time_limit", "method", "bound")
    }


def _priced(result: Result, names: list[str], options: PricingOptions) -> Result:
    """Fill in the result rule by rule. Whatever goes wrong, the work already done is kept."""
    try:
        for rule in names:
            _add_rule(result, rule, options)
    except KeyboardInterrupt:
        clock.interrupt()
        result.failures.update({r: "interrupted" for r in names if r not in result.rules | result.failures})
    clock.finish(partial(_add_warnings, result))
    for rule, reason in result.failures.items():
        warnings.warn(f"rule {rule!r} has no prices: {reason}", PricingWarning, stacklevel=3)
    return result


def _add_rule(result: Result, rule: str, options: PricingOptions) -> None:
    log.info("Pricing under %s", rule)
    try:
        with _timed(result.timings, rule):
            prices = pricing.price(rule, result.case, result.schedule, options)
            with clock.overtime():
                result.rules[rule] = settle(result.case, result.schedule, prices)
    except Exception as error:
        log.debug("Rule %s failed", rule, exc_info=True)
        result.failures[rule] = describe(error)


def _add_warnings(result: Result) -> None:
    @cache
    def lmps() -> pricing.Prices | None:
        if "lmp" in result.rules:
            return result.rules["lmp"].prices
        with suppress(SolverError), clock.overtime():
            return pricing.price("lmp", result.case, result.schedule)
        return None

    result.rules.update(
        {
            rule: replace(
                each, warnings=(*each.warnings, *warnings_of(result.case, result.schedule, each, lmps))
            )
            for rule, each in result.rules.items()
        }
    )


def _rule_names(rules: str | Iterable[str]) -> list[str]:
    names = names_in(rules)
    for name in names:
        require_choice("a rule", name, tuple(pricing.RULES))
    return names


def _pricing_options(epsilon: float | None, rule_options: dict[str, Any]) -> PricingOptions:
    valid = epsilon is None or (is_number(epsilon) and epsilon >= 0)
    require(valid, "epsilon", epsilon, "a number of MW that is not negative")
    known = {field.name for field in fields(PricingOptions)} - {"epsilon_mw"}
    if unknown := sorted(rule_options.keys() - known):
        raise InputError(f"unknown option {unknown[0]!r}; the rules take: {', '.join(['epsilon', *known])}")
    return PricingOptions(epsilon_mw=epsilon, **rule_options)


def case_of(
    source: CaseSource, periods: int | None = None, decommit: bool = False, start: Start = None
) -> Case:
    require_count("periods", 1 if periods is None else periods)
    if not isinstance(source, Case):
        require(
            isinstance(source, str | Path) or bool(tool_of(source)),
            "the case",
            source,
            "a Case, a path or a name",
        )
        case = read_case(source, periods=periods, decommit=decommit, start=start)
        for note in case.notes:
            log.info("Note: %s", note)
        return case
    if periods is not None or decommit or start is not None:
        raise InputError(
            "start, periods and decommit apply while a case is read, not to a Case or a saved result"
        )
    return source


def _result_of(source: CaseSource | Result) -> Result:
    if isinstance(source, Result):
        return source
    hint = "to price a case, give a schedule too"
    if isinstance(source, Case):
        raise InputError(hint)
    try:
        return load_result(source)
    except InputError as error:
        raise InputError(f"{error}\nA saved result is expected here; {hint}.") from None


def _model_for(case: Case, network: str | None, rules: list[str], options: PricingOptions) -> NetworkModel:
    """The network model to use, once it is known that every rule applies to it."""
    model = cast(NetworkModel, case.richest_network if network is None else network)
    require_support(case, model)
    reasons = {rule: pricing.refusal(rule, case, model, options) for rule in rules}
    if refused := [f"rule {rule!r} does not apply: {why}" for rule, why in reasons.items() if why]:
        raise InputError("\n".join(refused))
    for gap in _gaps_in_the_data(case, model):
        log.warning("Warning: %s", gap)
    return model


def _gaps_in_the_data(case: Case, model: NetworkModel) -> Iterator[str]:
    """What is valid, and yet more likely a column that was left out."""
    costs = ("cost_per_mwh", "cost_per_mw2h", "cost_curve", "no_load_cost_per_h", "start_cost")
    if not case.bids and not any(getattr(unit, cost) for unit in case.units for cost in costs):
        yield "no unit has a cost"
    if model == "ac" and not any(unit.q_min_mvar or unit.q_max_mvar for unit in case.units):
        yield "no unit has a reactive range (q_min_mvar, q_max_mvar), which an AC network needs"


@contextmanager
def _timed(timings: dict[str, float], step: str) -> Iterator[None]:
    began = perf_counter()
    yield
    timings[step] = perf_counter() - began
