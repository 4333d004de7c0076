"""Both sides of every switch of method, forced on one small case, give the same answer."""

import sys
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pytest
from pytest import approx
from random_grids import random_ac_market
from random_markets import random_market
from reactive_markets import reactive_market

import acprice
from acprice import switches
from acprice.commitment import commit, dispatch
from acprice.commitment.ac.lower_bound import relaxation_bound
from acprice.program.solvers import clarabel, highs, ipopt

NEVER = 10**9
SETTING_OPTIONS = (highs.load.__code__, ipopt._set_option.__code__, clarabel._clarabel.__code__)


@cache
def solved(name):
    case, network = {
        "ac": lambda: (with_slow_ramps(acprice.read_case("synthetic-14", periods=3)), "ac"),
        "dc": lambda: (with_linear_costs(acprice.read_case("synthetic-14", periods=6)), "dc"),
        "outages": lambda: (reactive_market(1, ["outages"], small=True), "ac"),
        "units": lambda: (random_market(1, units=5), "copperplate"),
    }[name]()
    return acprice.solve(case, network=network, rules=(), bound=False)


def with_slow_ramps(case):
    """So that ramps join the periods."""
    slow = {"ramp_up_mw_per_h": 4.0, "ramp_down_mw_per_h": 4.0}
    return case.replace(units=[case.units[0].model_copy(update=slow), *case.units[1:]])


def with_linear_costs(case):
    return case.replace(units=[unit.model_copy(update={"cost_per_mw2h": 0.0}) for unit in case.units])


def dispatch_on(name):
    def answer():
        result = solved(name)
        schedule = dispatch(result.case, result.schedule.network, result.schedule.on)
        return {"cost": schedule.cost, "p_mw": schedule.p_mw, "q_mvar": schedule.q_mvar}

    return answer


def prices_on(name, rules):
    def answer():
        result = acprice.price(solved(name), rules=rules)
        assert result.failures == {}
        return {
            (rule, kind): getattr(settled.prices, kind)
            for rule, settled in result.rules.items()
            for kind in ("p_price", "q_price", "reserve_price")
            if getattr(settled.prices, kind) is not None
        }

    return answer


def search_of(make_case, network="ac", **options):
    def answer():
        schedule = commit(make_case(), network, **({"bound": False} | options))
        return {"cost": schedule.cost, "p_mw": schedule.p_mw}

    return answer


def hours_of_a_day(periods):
    return lambda: acprice.read_case("synthetic-14", periods=periods)


def week_of_two_units():
    unit = {"p_min_mw": 2, "p_max_mw": 20, "start_cost": 9, "min_up_h": 2}
    units = [unit | {"name": "a", "cost_per_mwh": 3}, unit | {"name": "b", "cost_per_mwh": 7}]
    return acprice.Case(periods=168, units=units, loads=[{"p_mw": ([11] * 21 + [26] * 3) * 7}])


def radial_bound():
    """Without a loop, the two relaxations are the same."""
    return {"bound": relaxation_bound(acprice.read_case("two-bus-b3"), tight=True)}


def meshed_bound():
    """With loops the semidefinite one is tighter, and both are bounds."""
    assert 0 < relaxation_bound(solved("ac").case, tight=True) <= solved("ac").schedule.cost
    return {}


def verdict_on_large_minima():
    """Fractions of the units would do, so the relaxation alone proves nothing."""
    case = acprice.read_case("two-bus-a").update(units={name: {"p_min_mw": 6} for name in ("G1", "G2")})
    with pytest.raises(acprice.InfeasibleError) as raised:
        commit(case, "ac", method="iterate")
    return {"names the period": "period 1" in str(raised.value)}


def best_profits():
    return {"best profit": acprice.price(solved("units"), rules="lmp").rules["lmp"].best_profit}


@dataclass
class Comparison:
    """`answer` is called with the switch at each of its `sides`, and with the `others` forced throughout."""

    answer: object
    others: dict = field(default_factory=dict)
    sides: tuple = (0, NEVER)
    within: float = 1e-6


UNPROVEN = {"PROVEN_BINARIES": 0}  # or the proof would find what the search had missed
COMPARISONS = {
    "QUICK_VARIABLES": Comparison(dispatch_on("ac")),
    "LEAST_FILL_VARIABLES": Comparison(dispatch_on("ac"), {"QUICK_VARIABLES": NEVER}),
    "SECOND_START_VARIABLES": Comparison(dispatch_on("ac")),
    "SHARED_VARIABLES": Comparison(dispatch_on("ac"), within=0.0),
    "LAZY_LINK_PRICES": Comparison(dispatch_on("ac")),
    "VAST_BUS_PERIODS": Comparison(dispatch_on("ac")),
    "HEAVY_OUTAGE_VARIABLES": Comparison(prices_on("outages", "lmp")),
    "QUICK_AIC_VARIABLES": Comparison(prices_on("ac", "aic"), {"QUICK_VARIABLES": 0}, within=1e-4),
    "POLISHED_AIC_VARIABLES": Comparison(prices_on("ac", "aic"), within=1e-4),
    "ELIMINATED_BUS_PERIODS": Comparison(prices_on("ac", "lmp,aic-limit,min-make-whole")),
    "FIRST_BASIS_PRICES": Comparison(prices_on("dc", "aic-limit")),
    "DISTANCE_BASIS_PRICES": Comparison(prices_on("dc", "min-make-whole")),
    "RELEASED_COMMITMENTS": Comparison(prices_on("dc", "achp")),
    "COLUMN_COMMITMENTS": Comparison(prices_on("dc", "chp")),
    "PLANNED_KINKS": Comparison(best_profits, sides=(-1, NEVER)),
    "OWN_SEARCH_NODES": Comparison(best_profits, {"PLANNED_KINKS": -1}, sides=(0, 1000)),
    "THOROUGH_BUS_PERIODS": Comparison(search_of(lambda: acprice.read_case("two-bus-controls"))),
    "EXACT_BINARIES": Comparison(search_of(hours_of_a_day(6), "dc"), within=1e-5),
    "STAGED_BINARIES": Comparison(search_of(hours_of_a_day(6), "dc")),
    "DECOMPOSED_BINARIES": Comparison(search_of(hours_of_a_day(6), "dc"), {"STAGED_BINARIES": 0}),
    "LONG_PERIODS": Comparison(search_of(week_of_two_units, "copperplate"), {"STAGED_BINARIES": 0}),
    "ENUMERATED_COMMITMENTS": Comparison(search_of(lambda: acprice.read_case("two-bus-a"))),
    "ENUMERATED_BUS_PERIODS": Comparison(search_of(lambda: acprice.read_case("two-bus-a"))),
    "JOINED_TRIAL_BUS_PERIODS": Comparison(search_of(hours_of_a_day(4)), UNPROVEN),
    "EXHAUSTED_BINARIES": Comparison(search_of(hours_of_a_day(8)), UNPROVEN),
    "REPAIRED_BINARIES": Comparison(search_of(hours_of_a_day(4)), UNPROVEN),
    "ROUNDED_BINARIES": Comparison(search_of(hours_of_a_day(4)), UNPROVEN),
    "ROUNDED_VARIABLES": Comparison(search_of(hours_of_a_day(4)), UNPROVEN),
    "SEMIDEFINITE_BUS_PERIODS": Comparison(radial_bound, within=1e-4),
    "LARGEST_CLIQUE": Comparison(meshed_bound),
    "LOOSE_BOUND_BUS_PERIODS": Comparison(radial_bound, {"SEMIDEFINITE_BUS_PERIODS": 0}, within=1e-4),
    "PROVEN_BINARIES": Comparison(search_of(hours_of_a_day(3))),
    "LAST_RESORT_BUS_PERIODS": Comparison(verdict_on_large_minima, UNPROVEN),
    "PERSISTENT_BINARIES": Comparison(
        search_of(lambda: random_ac_market(42), bound=True, method="iterate", prove=0.01)
    ),
}


def test_every_switch_has_a_comparison():
    assert set(COMPARISONS) == {name for name in vars(switches) if name.isupper()}


def with_its_work(answer):
    """The answer, and how often it called each of acprice's functions and set each solver option."""
    calls, package = Counter(), str(Path(acprice.__file__).parent)

    def count(frame, event, _):
        if event == "call" and frame.f_code.co_filename.startswith(package):
            calls[frame.f_code] += 1
            if frame.f_code in SETTING_OPTIONS:
                calls[
                    repr([frame.f_locals.get(name) for name in ("options", "settings", "name", "value")])
                ] += 1

    sys.setprofile(count)
    try:
        return answer(), calls
    finally:
        sys.setprofile(None)


@pytest.mark.parametrize("name", COMPARISONS)
def test_both_sides_give_the_same_answer(name, monkeypatch):
    comparison, answers = COMPARISONS[name], []
    comparison.answer()  # fills the caches, so that only the switch can change the work
    monkeypatch.setenv("ACPRICE_PROCESSES", "2" if name == "SHARED_VARIABLES" else "1")
    for size in comparison.sides:
        for each, forced in (comparison.others | {name: size}).items():
            monkeypatch.setattr(switches, each, forced)
        answers.append(with_its_work(comparison.answer))
    (first, its_calls), (second, other_calls) = answers
    for key, expected in first.items():
        assert second[key] == approx(expected, rel=comparison.within, abs=10 * comparison.within), key
    assert its_calls != other_calls, "the case never meets this switch"
