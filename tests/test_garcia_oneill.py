"""Every example of Garcia and O'Neill (2024), from the bundled cases. Misprints are corrected as noted."""

import numpy as np
import pytest
from pytest import approx

import acprice
from acprice.commitment import dispatch


def solved(name, **options):
    result = acprice.solve(name, **options)
    return result.schedule, result.rules["lmp"], result.rules["aic"]


@pytest.mark.parametrize("network", ["dc", "copperplate"])
@pytest.mark.parametrize(
    ("name", "p_mw", "costs", "prices", "lmp_profit", "aic_profit", "uplifts"),
    [
        ("one-bus-a", [100, 200], [1000, 6000], (10, 30), [0, -4000], [2000, 0], (4000, 2000)),
        ("one-bus-b", [25, 125], [250, 625], (5, 5), [-125, 0], [-125, 0], (0, 0)),
        # Table 5 prints G2's cost as -200.
        (
            "one-bus-c",
            [110, 200, -10],
            [1100, 6000, -200],
            (10, 30),
            [0, -4000, 100],
            [2200, 0, -100],
            (4000, 1900),
        ),
    ],
)
def test_one_bus_one_hour(network, name, p_mw, costs, prices, lmp_profit, aic_profit, uplifts):
    schedule, lmp, aic = solved(name, network=network)
    assert schedule.p_mw[:, 0] == approx(p_mw)
    assert schedule.unit_cost[:, 0] == approx(costs)
    assert (lmp.prices.p_price.item(), aic.prices.p_price.item()) == approx(prices, abs=1e-4)
    assert lmp.profit == approx(lmp_profit, abs=1e-3)
    assert aic.profit == approx(aic_profit, abs=1e-3)
    assert (lmp.uplift.sum(), aic.uplift.sum()) == approx(uplifts, abs=1e-3)


@pytest.mark.parametrize(("name", "loser"), [("one-bus-b", "G1"), ("one-bus-c", "G3")])
def test_the_unit_that_loses_under_aic_is_named(name, loser):
    assert loser in solved(name)[2].prices.unprotected


@pytest.mark.parametrize("name", ["one-bus-a", "two-bus-a", "two-bus-c"])
def test_every_unit_is_protected_where_the_assumptions_hold(name):
    assert solved(name)[2].prices.unprotected == {}


@pytest.mark.parametrize("epsilon", [None, 1e-4])
def test_one_bus_d_prices_lie_on_the_segment_of_optimal_duals(epsilon):
    """The printed [171.67, 10, 10] and [5, 30, 10] are optimal only for an epsilon of 0."""
    schedule, lmp, aic = solved("one-bus-d", epsilon=epsilon)
    assert schedule.p_mw == approx(np.array([[0, 30, 30], [30, 200, 200]]))
    assert schedule.unit_cost.sum(axis=1) == approx([600, 7150])
    assert lmp.prices.p_price[0] == approx([5, 10, 10])
    assert lmp.profit == approx([0, -3000], abs=1e-6)
    first, second, third = aic.prices.p_price[0]
    assert (first, second + third) == approx((5, 35), abs=1e-4)
    assert min(second, third) >= 10 - 1e-4
    assert aic.profit == approx([450, 0], abs=1e-2)


def test_two_bus_dc():
    schedule, *rules = solved("two-bus-a", network="dc")
    assert schedule.on[:, 0].tolist() == [True, False]
    assert schedule.p_mw[:, 0] == approx([4, 0])
    for rule in rules:
        assert rule.prices.p_price[:, 0] == approx([1, 1])
        assert rule.profit == approx([0, 0], abs=1e-6)


def test_the_dc_commitment_lets_the_voltage_fall_to_0_82():
    alone = np.array([[True], [False]])
    case = acprice.read_case("two-bus-a")
    with pytest.raises(acprice.InfeasibleError):
        dispatch(case, "ac", alone)
    schedule = dispatch(case.replace(network=acprice.read_case("two-bus-b1").network), "ac", alone)
    state = (schedule.p_mw[0, 0], schedule.q_mvar[0, 0], schedule.vm_pu[1, 0])
    assert state == approx((4.2515, 3.5148, 0.822), abs=5e-4)


def test_table_8_the_ac_dispatch_at_dc_prices_loses_9():
    schedule = solved("two-bus-a")[0]
    dc_prices = solved("two-bus-a", network="dc")[1].prices.p_price
    assert (dc_prices * schedule.p_mw - schedule.unit_cost)[:, 0] == approx([0, -9], abs=1e-5)


# Recomputed to four decimals, then the AIC prices as the paper prints them.
TABLE_9 = {
    "p": [3.0784, 1], "q": [0.0880, 1.6958], "lmp": [1, 1.0539], "lmp_profit": [0, -8.946],
    "aic": [1.0, 3.2025, 3.9454, 4.0083], "aic_profit": [0.347, 0], "printed": [1.01, 3.21, 3.94, 4.01],
}  # fmt: skip
TABLE_11 = {
    "p": [4.1426, 0], "q": [0.3059, 2.1201], "lmp": [1, 1.0750], "lmp_profit": [0, -10],
    "aic": [1.0, 4.5405, 4.4552, 4.7167], "aic_profit": [1.363, 0], "printed": [1.01, 4.54, 4.46, 4.72],
}  # fmt: skip


@pytest.mark.parametrize("method", ["enumerate", "iterate"])
@pytest.mark.parametrize(
    ("name", "table"),
    [*((f"two-bus-{n}", TABLE_9) for n in ("a", "b1", "b2", "b3")), ("two-bus-c", TABLE_11)],
)
def test_two_bus_ac(name, table, method):
    schedule, lmp, aic = solved(name, method=method)
    assert schedule.on.all()
    assert schedule.p_mw[:, 0] == approx(table["p"], abs=1e-4)
    assert schedule.q_mvar[:, 0] == approx(table["q"], abs=1e-4)
    assert schedule.vm_pu[:, 0] == approx([1.1, 1.1], abs=1e-6)
    assert lmp.prices.p_price[:, 0] == approx(table["lmp"], abs=1e-4)
    assert lmp.prices.q_price[:, 0] == approx([0, 0], abs=1e-4)
    assert lmp.profit == approx(table["lmp_profit"], abs=1e-3)
    prices = [*aic.prices.p_price[:, 0], *aic.prices.q_price[:, 0]]
    assert prices == approx(table["aic"], abs=1e-3)
    assert prices == approx(table["printed"], abs=0.02)
    assert aic.profit == approx(table["aic_profit"], abs=1e-3)


def test_the_printed_line_limit_of_3_gives_other_prices():
    case = acprice.read_case("two-bus-b3")
    network = case.network.model_dump()
    network["branches"][0]["limit_mva"] = 3
    result = acprice.solve(case.replace(network=network), rules="lmp")
    assert result.rules["lmp"].prices.p_price[:, 0] == approx([1, 10], abs=1e-4)


def test_multiple_price_a_is_twice_the_load():
    _, lmp, aic = solved("multiple-price-a")
    assert (lmp.prices.p_price.item(), aic.prices.p_price.item()) == approx((14, 14), abs=1e-4)
