"""The hull rules on AC."""

import numpy as np
import pytest
from pytest import approx
from rich_case import rich_case
from tied_markets import solved_markets

import acprice
from acprice.pricing import price

RULES = ("achp", "rchp", "chp")


def on_one_ac_bus(name):
    case = acprice.read_case(name)
    units = [unit.model_copy(update={"bus": "1"}) for unit in case.units]
    loads = [load.model_copy(update={"bus": "1"}) for load in case.loads]
    return case.replace(
        network={"buses": [{"name": "1", "v_min_pu": 0.9, "v_max_pu": 1.1}]}, units=units, loads=loads
    )


def test_with_no_branch_the_exact_hull_price_is_chens():
    prices = acprice.solve(on_one_ac_bus("chen-2"), rules="chp").rules["chp"].prices
    assert prices.p_price[0] == approx([10, 10, 276], abs=1e-3)
    assert prices.details["relaxed_cost"] == approx(6975)
    assert "relaxation" in prices.notes[0]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("key", "field"), [("p_mw", "p_price"), ("q_mvar", "q_price")])
def test_a_price_is_the_slope_of_the_relaxed_cost(rule, key, field):
    result = acprice.solve("two-bus-c", rules=[])
    (load,), step = result.case.loads, 1e-3
    nudged = [load.model_copy(update={key: getattr(load, key) + change}) for change in (-step, 0, step)]
    low, prices, high = (price(rule, result.case.replace(loads=[each]), result.schedule) for each in nudged)
    slope = (high.details["relaxed_cost"] - low.details["relaxed_cost"]) / (2 * step)
    assert getattr(prices, field)[1, 0] == approx(slope, rel=1e-4)


def test_the_relaxed_costs_are_in_order_and_bound_the_uplift():
    results = [acprice.solve(rich_case(), rules=RULES), *solved_markets((0, 3, 5), "ac", RULES, periods=2)]
    for result in results:
        achp, rchp, chp = (result.rules[rule].prices.details["relaxed_cost"] for rule in RULES)
        cost, rounding = result.schedule.cost, 1e-5 * np.abs(result.schedule.unit_cost).sum()
        assert achp - rounding <= min(rchp, chp) and max(rchp, chp) <= cost + rounding
        assert result.rules["chp"].uplift.sum() <= cost - chp + rounding
