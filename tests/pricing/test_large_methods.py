"""The methods for large cases, forced on small ones, give the prices of Ipopt and the simplex method."""

from dataclasses import replace

import pytest
from go3_problems import go3_problem, written
from mixed_markets import mixed_market
from pytest import approx

import acprice
from acprice.pricing import marginal, price
from acprice.pricing.aic.limit import LimitProblem
from acprice.program.decomposition import holding
from acprice.program.decomposition.holding import Holding
from acprice.program.duals.elimination import Elimination
from acprice.program.duals.optimal_duals import OptimalDuals

RULES = ("lmp", "aic", "aic-limit", "min-make-whole")
LIMITS = (
    "switches.QUICK_VARIABLES",
    "switches.LAZY_LINK_PRICES",
    "switches.ELIMINATED_BUS_PERIODS",
    "switches.QUICK_AIC_VARIABLES",
    "program.decomposition.holding._LET_GO",
)


def answers_of(monkeypatch, owner, method):
    answers, original = [], getattr(owner, method)

    def recorded(*arguments):
        answers.append(original(*arguments))
        return answers[-1]

    monkeypatch.setattr(owner, method, recorded)
    return answers


@pytest.mark.parametrize("source", [0, 2, 5, "synthetic-14"])
def test_the_prices_are_those_of_the_usual_methods(source, tmp_path, monkeypatch):
    if isinstance(source, int):
        case = acprice.read_case(written(go3_problem(source), tmp_path))
    else:
        case = acprice.read_case(source, periods=8)
    monkeypatch.setattr("acprice.switches.PROVEN_BINARIES", 0)  # any good schedule will do
    usual = acprice.solve(case, rules=RULES, bound=False)
    for limit in LIMITS:
        monkeypatch.setattr(f"acprice.{limit}", 0)
    held = answers_of(monkeypatch, Holding, "_best_answers")
    eliminated = answers_of(monkeypatch, Elimination, "restore")
    large = acprice.price(usual, rules=RULES)

    assert large.failures == usual.failures == {}
    assert any(found.found for found in eliminated)
    assert any(would_move.any() for _, would_move in held)
    for rule in RULES:
        for kind in ("p_price", "q_price", "reserve_price"):
            found, expected = (getattr(each.rules[rule].prices, kind) for each in (large, usual))
            assert found == approx(expected, rel=1e-5, abs=2e-3), (rule, kind)
    assert (
        large.rules["aic-limit"].prices.details["unique"] == usual.rules["aic-limit"].prices.details["unique"]
    )


@pytest.mark.parametrize("source", ["synthetic-14", 0, 1, 2, 3, 5])
def test_releasing_decisions_reaches_the_whole_relaxation(source, monkeypatch):
    case = mixed_market(source)[0] if isinstance(source, int) else acprice.read_case(source)
    linear = case.replace(units=[dict(unit) | {"cost_per_mw2h": 0} for unit in case.units])
    usual = acprice.solve(linear, network="dc", rules="achp")
    monkeypatch.setattr("acprice.switches.RELEASED_COMMITMENTS", 0)
    monkeypatch.setattr(holding, "solve_by_simplex", None)
    released = acprice.price(usual, rules="achp").rules["achp"].prices
    assert released.details["relaxed_cost"] == approx(
        usual.rules["achp"].prices.details["relaxed_cost"], rel=1e-9
    )
    assert released.details["kkt_residual"] < 1e-9


def test_a_choice_that_fails_its_check_leaves_valid_prices_and_says_so(monkeypatch):
    usual = acprice.solve("one-bus-a", rules="aic-limit")

    def wrong(limit, *_):
        return replace(limit, solution=replace(limit.solution, duals=2 * limit.solution.duals))

    monkeypatch.setattr(OptimalDuals, "is_point", lambda _: False)
    monkeypatch.setattr(LimitProblem, "nearest", wrong)
    prices = acprice.price(usual, rules="aic-limit").rules["aic-limit"].prices
    assert prices.p_price == approx(usual.rules["aic-limit"].prices.p_price)
    assert "not chosen by the rule for ties" in prices.notes[-1]


def test_the_lmps_are_found_once_and_the_choice_is_the_same(tmp_path, monkeypatch):
    case = acprice.read_case(written(go3_problem(1, hours=(0.5, 1.0)), tmp_path))
    solved = acprice.solve(case, rules="aic-limit", bound=False)
    assert not solved.rules["aic-limit"].prices.details["unique"]
    problems = answers_of(monkeypatch, marginal, "_solved")
    with marginal.sharing_lmps():
        limit, *_ = (price(rule, case, solved.schedule) for rule in ("aic-limit", *RULES))
    assert len(problems) == 1
    assert (limit.q_price == solved.rules["aic-limit"].prices.q_price).all()
