"""Markets whose prices were once decided by an accident, each with its right values."""

from pathlib import Path

import numpy as np
import pytest
from mixed_markets import in_other_units
from pytest import approx

import acprice

FOLDER = Path(__file__).parent / "faults" / "prices"


def read(name):
    return acprice.read_case(FOLDER / f"{name}.toml")


def settled(case, rule="aic-limit", **options):
    result = acprice.solve(read(case) if isinstance(case, str) else case, rules=rule, **options)
    return result.rules[rule]


def price_at(name, bus, period):
    table = acprice.solve(read(name), rules="aic-limit").prices().set_index(["bus", "period"])
    return table.loc[bus, period]


@pytest.mark.parametrize("network", ["ac", "dc", "copperplate"])
def test_surplus_reserve_is_not_held_so_reserve_has_a_price(network):
    result = acprice.solve(read("surplus-reserve"), network=network, rules="aic-limit")
    rule = result.rules["aic-limit"]
    # The base unit has room for 12 MW. The peaker costs $700, and earns it on 2 MW and 18 MW of reserve.
    assert result.schedule.reserve_mw.ravel() == approx([12, 18])
    assert rule.prices.p_price == approx(53)
    assert rule.prices.reserve_price == approx(33)
    assert rule.load_payment == approx(6290)


def test_a_binding_voltage_is_seen():
    prices = acprice.solve(read("aic-limit-misses-binding-voltage"), rules="aic-limit").prices()
    assert prices[prices.bus == "b1"].p_price.tolist() == approx([48.55, 95.93], abs=0.005)


def test_a_feeder_in_kw_on_a_base_of_100_mva():
    price = price_at("ac-kw-base100-aic-limit", "b0", 1)
    assert (price.p_price, price.q_price) == approx((40.56, 0), abs=0.005)


def test_the_order_of_units_does_not_matter():
    first, second = (
        settled(name).prices for name in ("aic-limit-unit-order", "aic-limit-unit-order-reversed")
    )
    assert np.array_equal(first.p_price, second.p_price)


def test_a_poorer_local_optimum_is_not_published():
    case = read("ac-search-miss")
    given = acprice.price(case, FOLDER / "ac-search-miss.better.json", rules="aic-limit")
    for result in (acprice.solve(case, rules="aic-limit"), given):
        assert result.schedule.cost == approx(4146.99, abs=0.005)
        assert result.rules["aic-limit"].load_payment == approx(22_052, abs=0.5)


def test_a_deficit_and_a_paid_load_are_warned_of_with_their_cause():
    rule = settled("aic-operator-deficit")
    assert rule.surplus == approx(-19_901, abs=0.5)
    deficit, paid = rule.warnings
    assert "deficit of $19,901.20" in deficit
    assert "load is paid" in paid
    assert all("lost under LMP by g1" in each and "voltage limit of bus b5" in each for each in rule.warnings)


def test_extreme_prices_are_warned_of_and_not_clipped():
    rule = settled("aic-extreme-q")
    assert (rule.prices.p_price.min(), rule.prices.q_price.max()) == approx((-713, 3001), abs=0.5)
    (warning,) = rule.warnings
    assert all(each in warning for each in (" real and ", " reactive prices are over", "3,000.60 $/Mvarh"))


def test_a_store_passes_the_check_of_the_guarantee():
    result = acprice.solve(read("aic-limit-store-check"), rules="aic,aic-limit", epsilon=1e-5)
    near, limit = result.rules.values()
    assert limit.prices.p_price == approx(near.prices.p_price, rel=1e-5)


def test_costs_in_yen():
    result = acprice.solve(read("yen-settlement-fails"))
    assert result.rules["aic"].prices.p_price[0] / 1000 == approx(
        [32.774, 36.59, 36.59, 36.59, 77.548], abs=5e-4
    )
    assert all(np.isfinite(rule.uplift).all() for rule in result.rules.values())


def test_quadratic_costs_in_kw():
    prices = settled("kw-quadratic-hull-fails", "achp").prices
    assert prices.p_price[0] == approx([63.397, 47.281, 42.818, 25.93], abs=1e-3)


@pytest.mark.parametrize(("name", "power"), [("ac-kw-base100-chp", 700.0), ("ac-50gw-chp", 0.007)])
def test_hull_prices_are_those_of_the_same_market_at_ordinary_size(name, power):
    prices, ordinary = (settled(case, "chp").prices for case in (name, in_other_units(read(name), power)))
    assert prices.p_price == approx(ordinary.p_price, rel=1e-4)
    assert prices.q_price == approx(ordinary.q_price, abs=1e-4 * ordinary.p_price.mean())
