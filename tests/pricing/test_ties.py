"""Among tied prices, every rule takes those that are nearest to the LMPs."""

from pathlib import Path

import pytest
from mixed_markets import in_other_units, mixed_market
from pytest import approx
from scipy.optimize import minimize

import acprice
from acprice import pricing

FAULTS = Path(__file__).parents[1] / "faults" / "prices"
OFF = {"initial": {"on": False, "for_h": 24}}


@pytest.mark.parametrize("base_mva", [100.0, 1.0])
def test_aic_makes_the_choice_of_its_limit_on_any_base(base_mva):
    case = in_other_units(acprice.read_case(FAULTS / "aic-tie.toml"), base_mva=base_mva)
    aic, limit = (each.prices for each in acprice.solve(case, rules="aic,aic-limit").rules.values())
    assert aic.p_price[4, 1] == approx(41.35, abs=0.01)
    assert aic.p_price == approx(limit.p_price, abs=0.01)
    assert not aic.details["unique"]


@pytest.mark.parametrize("name", ["one-bus-d", "two-bus-a"])
def test_an_epsilon_of_zero_gives_the_limit(name):
    aic, limit = acprice.solve(name, rules="aic,aic-limit", epsilon=0, bound=False).rules.values()
    assert aic.prices.p_price == approx(limit.prices.p_price, abs=1e-9)
    assert aic.prices.details["epsilon_mw"] == 0


@pytest.mark.parametrize("rule", pricing.RULES)
def test_at_a_step_of_the_merit_order_every_rule_takes_the_lmp(rule):
    units = [{"name": name, "p_max_mw": 50, "cost_per_mwh": cost} for name, cost in (("a", 10), ("b", 30))]
    result = acprice.solve(acprice.Case(units=units, loads=[{"p_mw": 50}]), rules=rule)
    assert result.rules[rule].prices.p_price == approx(10)


@pytest.mark.parametrize(
    "rule", ["aic", "aic-limit", "aic-hull", "aic-3bin", "aic-cuts", "chp", "achp", "rchp"]
)
def test_a_start_that_either_of_two_hours_could_pay_is_shared(rule):
    """Any two prices from 10 up that add up to 50 recover the block's cost, and the LMPs are 10 and 10."""
    block = {"name": "block", "p_min_mw": 50, "p_max_mw": 50, "cost_per_mwh": 20, "start_cost": 500, **OFF}
    units = [{"name": "base", "p_max_mw": 100, "cost_per_mwh": 10}, block | {"min_up_h": 2}]
    result = acprice.solve(acprice.Case(hours=[1, 1], units=units, loads=[{"p_mw": 120}]), rules=rule)
    assert result.rules[rule].prices.p_price[0] == approx([25, 25], abs=1e-3)


@pytest.mark.parametrize("columns_from", [0, 10**9])
def test_chp_is_the_nearest_of_all_prices_that_attain_the_lagrangian_value(columns_from, monkeypatch):
    """In Wang's example two hours tie. The paper's own figures give the ends of that segment."""
    monkeypatch.setattr("acprice.switches.COLUMN_COMMITMENTS", columns_from)
    result = acprice.solve("wang-2", rules="lmp,chp")
    lmp, chp = (each.prices.p_price[0, 13:15] for each in result.rules.values())
    segment = {"type": "eq", "fun": lambda y: y.sum() - 133.425}
    nearest = minimize(
        lambda y: ((y - lmp) ** 2).sum(), chp, bounds=[(65.9, 67.525)] * 2, constraints=segment
    )
    assert chp == approx(nearest.x, abs=1e-4)


def test_an_inexact_solution_still_gets_chosen_prices(monkeypatch):
    exact = acprice.solve(mixed_market(95)[0], rules="aic", bound=False)
    monkeypatch.setattr("acprice.switches.POLISHED_AIC_VARIABLES", 0)
    prices = acprice.price(exact, rules="aic").rules["aic"].prices
    assert prices.notes == ()
    assert prices.p_price == approx(exact.rules["aic"].prices.p_price, rel=1e-4)
