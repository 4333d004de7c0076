"""Which Mvar are paid, whether constraints are, and the whole bill."""

import itertools

import numpy as np
import pytest
from constraint_cases import emission_cap, three_bus
from pytest import approx
from reactive_markets import reactive_market

import acprice

FREE = np.tan(np.arccos(0.95))


@pytest.mark.parametrize(
    ("choice", "paid", "charged"), [("all", 60, 40), ("beyond-0.95", 60 - 80 * FREE, 0), ("none", 0, 0)]
)
def test_what_each_choice_pays_by_hand(choice, paid, charged, tmp_path):
    result = acprice.solve("two-bus-capability", rules="lmp", reactive_pay=choice)
    settled = result.rules["lmp"]
    assert settled.reactive_revenue[0, 0] == approx(48 * paid)
    assert settled.reactive_load_payment.sum() == approx(48 * charged)
    assert settled.surplus == approx(settled.load_payment - settled.unit_revenue)
    angle = np.linspace(0, np.pi / 2, 200_001)
    p, q = 100 * np.cos(angle), 100 * np.sin(angle)
    mvar = {"all": q, "beyond-0.95": np.maximum(q - FREE * p, 0), "none": 0}[choice]
    assert settled.best_profit[0] == approx((64 * p + 48 * mvar).max(), abs=1e-3)
    result.save(tmp_path)
    assert acprice.load_result(tmp_path).summary().equals(result.summary())
    assert acprice.settle(result, result.prices(), "own", reactive_pay=choice).rules["own"].profit == approx(
        settled.profit
    )


@pytest.mark.parametrize("ramp", [None, 10])
@pytest.mark.parametrize("least", [10, -20])
def test_the_best_profit_beyond_the_power_factor_is_that_of_enumeration(least, ramp):
    unit = {
        "name": "g",
        "p_min_mw": least,
        "p_max_mw": 60,
        "q_min_mvar": -25,
        "q_max_mvar": 30,
        "cost_per_mwh": 20,
    }
    case = acprice.Case(
        hours=[1, 1, 1],
        network={"buses": [{"name": "1", "v_min_pu": 0.9, "v_max_pu": 1.1}]},
        units=[unit | {"must_run": True, "ramp_up_mw_per_h": ramp, "ramp_down_mw_per_h": ramp}],
        loads=[{"p_mw": 30, "q_mvar": 5}],
    )
    result, margin, q_price = (
        acprice.solve(case, rules="lmp"),
        np.array([1.0, 9, -2]),
        np.array([8.0, -4, 30]),
    )
    table = result.prices().assign(p_price=20 + margin, q_price=q_price)
    p = np.array(list(itertools.product(range(least, 61, 10), repeat=3)))
    p = p[np.abs(np.diff(p)).max(axis=1) <= (ramp or 99)]
    profit = margin * p + np.abs(q_price) * np.maximum(np.where(q_price > 0, 30, 25) - FREE * np.abs(p), 0)
    settled = acprice.settle(result, table, "own", reactive_pay="beyond-0.95").rules["own"]
    assert settled.best_profit[0] == approx(profit.sum(axis=1).max())


@pytest.mark.parametrize("choice", ["beyond-0.95", "none"])
@pytest.mark.parametrize("case", ["two-bus-a", 0, 1, 3])
def test_real_prices_recover_what_mvar_no_longer_do(case, choice):
    case = case if isinstance(case, str) else reactive_market(case, small=True)
    result = acprice.solve(case, rules="aic-limit,min-make-whole,join", reactive_pay=choice, bound=False)
    aic, least, join = result.rules.values()
    assert least.make_whole.sum() == approx(least.prices.details["least_sum"], abs=1e-5)
    assert least.make_whole.sum() <= min(aic.make_whole.sum(), join.make_whole.sum()) + 1e-5
    assert all(each.uplift.min() > -1e-4 for each in result.rules.values())
    assert "does not hold" in aic.prices.notes[-1]
    if case == "two-bus-a":
        assert aic.make_whole.sum() > 0.5
        assert least.make_whole.sum() == approx(0, abs=1e-7)


def test_aic_with_a_band_on_real_output_alone_puts_the_cost_into_the_real_price():
    result = acprice.solve("two-bus-a", rules="aic,aic-limit", band="real", reactive_pay="none")
    assert result.prices().query("bus == '2'").p_price.tolist() == approx([10, 10], abs=1e-3)
    assert result.summary().make_whole.tolist() == approx([0, 0], abs=1e-3)
    assert acprice.explain_price(result, "2")["parts"].p_price.iloc[-1] == approx(10)


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_a_settled_cap_is_paid_for_by_those_who_use_it(network):
    case = three_bus(constraints=[emission_cap(250)])
    plain, settled = (
        acprice.solve(case, network=network, rules="lmp,aic-limit", settle_constraints=each)
        for each in (False, True)
    )
    for before, after in zip(plain.rules.values(), settled.rules.values(), strict=True):
        (shadow_price,) = after.prices.details["constraint_prices"].values()
        assert shadow_price < 0
        assert after.constraint_revenue.sum() == approx(250 * shadow_price)
        assert after.surplus == approx(before.surplus - 250 * shadow_price)
        assert after.uplift.min() > -1e-5
    assert settled.profits("aic-limit").query("unprotected == ''").make_whole.max() < 1e-4


def test_the_whole_bill_is_what_units_end_up_with():
    result = acprice.solve(three_bus(reserves=[{"name": "spin", "requirement_mw": 20}]), rules="lmp,chp,join")
    summary, bills = result.summary().set_index("rule"), result.bills().groupby("rule", sort=False).sum()
    assert summary.net_load_bill.tolist() == approx((summary.unit_revenue + summary.make_whole).tolist())
    for column in ("load_payment", "make_whole", "surplus", "net_load_bill"):
        assert bills[column].tolist() == approx(summary[column].tolist())
    energy = result.buses().groupby("bus", sort=False).load_mw.sum()
    assert result.bills("lmp").share.tolist() == approx((energy / energy.sum()).tolist())
    assert acprice.solve("one-bus-a").summary().load_bill.tolist() == approx([7000, 9000], abs=0.1)


def test_an_unknown_choice_is_refused_for_every_rule():
    with pytest.raises(acprice.InputError, match=r"reactive_pay must be one of all, beyond-0\.95, none"):
        acprice.solve("two-bus-a", rules="lmp", reactive_pay="some")
