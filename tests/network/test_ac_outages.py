"""Outages on AC: by hand, against enumeration and nudges, and through every way in and out."""

from dataclasses import replace

import numpy as np
import pytest
from nudges import assert_prices_match_nudges
from pytest import approx
from reactive_markets import reactive_market

import acprice
from acprice.checker import violations


@pytest.fixture(scope="module")
def example():
    return acprice.solve("two-bus-outage", rules="lmp,aic,aic-limit")


def with_network(case, **keys):
    return case.replace(network=dict(case.network) | keys)


def test_a_condenser_that_runs_only_for_an_outage_breaks_even_by_its_support(example):
    assert example.schedule.q_mvar[2, 0] == approx(0, abs=1e-9)
    assert example.support().support_mvar.tolist()[-1] == approx(9)
    assert example.outages().vm_pu.tolist() == approx([1, 0.9])
    assert example.summary().make_whole.tolist() == approx([90, 0, 0], abs=0.02)
    assert example.support_prices("aic-limit").support_price.tolist() == approx([0, 10], abs=1e-7)
    assert example.prices("aic-limit").p_price.tolist() == approx([20, 27.5])
    settled = example.rules["aic-limit"]
    assert (settled.outage_payment, settled.surplus) == approx((90, 54 * 7.5 - 90))
    # Held at its lower limit beforehand, it would be paid for 40 Mvar of support, and charged for 20.
    assert settled.best_profit[2] == approx(10 * 20 - 90)
    assert not acprice.solve(with_network(example.case, outages=[]), rules=()).schedule.on[2].any()


def test_the_checker_finds_an_outage_that_is_not_survived(example):
    case, schedule, states = example.case, example.schedule, example.schedule.outages
    less = replace(schedule, outages=replace(states, support_mvar=0.9 * states.support_mvar))
    assert any("after losing" in line for line in violations(case, less))
    more = replace(schedule, outages=replace(states, support_mvar=3 * states.support_mvar))
    assert any("reactive output after losing 'south' is outside" in line for line in violations(case, more))
    insecure = acprice.solve(with_network(case, outages=[]), rules=()).schedule
    assert any("after losing" in line for line in violations(case, insecure))


def test_an_outage_that_nothing_survives_is_named_and_can_be_priced(example):
    case = example.case.update(units={"condenser": {"q_max_mvar": 5}})
    with pytest.raises(
        acprice.InfeasibleError, match=r"(?s)survives the outage of branch 'south'.* 4 Mvar.*Drop"
    ):
        acprice.solve(case)
    result = acprice.solve(with_network(case, outage_shortfall_cost_per_mwh=100), rules="lmp,aic-limit")
    assert result.outages().shortfall_mvar.tolist() == approx([0, 4], abs=1e-7)
    assert result.schedule.cost == approx(54 * 20 + 90 + 400)
    assert result.support_prices("lmp").support_price.tolist()[1] == approx(100)
    assert result.prices("lmp").p_price.tolist() == approx([20, 20 + 0.75 * 100])


def test_a_price_of_support_is_what_one_more_mvar_of_range_saves(example):
    dear = {"name": "dear", "bus": "city", "p_max_mw": 50, "cost_per_mwh": 50}

    def solved(most):
        case = example.case.update(units={"condenser": {"q_max_mvar": most}})
        return acprice.solve(case.replace(units=[*case.units, dear]), rules="lmp")

    less, result, more = (solved(6 + step) for step in (-1e-3, 0, 1e-3))
    price = result.support_prices().support_price.tolist()[1]
    assert price > 1
    assert (less.schedule.cost - more.schedule.cost) / 2e-3 == approx(price, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_enumerated_commitment_and_aic_covers_it(seed):
    features = ("outages", *[("capability", "offers", "reserve", "controls")[seed // 2]] * (seed % 2))
    case = acprice.read_case(reactive_market(seed, features, small=True), periods=1)
    best = acprice.solve(case, method="enumerate", rules="lmp,aic-limit")
    found = acprice.solve(case, method="iterate", rules=(), bound=False).schedule
    assert found.cost == approx(best.schedule.cost, rel=1e-6)
    covered = best.profits("aic-limit").query("unprotected == ''")
    assert len(covered)
    assert covered.make_whole.max() <= 0.01
    assert best.profits().uplift.min() > -1e-4
    if seed < 3:
        assert_prices_match_nudges(best)


def test_a_result_is_saved_whole_and_its_prices_can_be_passed_back(example, tmp_path):
    example.save(tmp_path)
    opened = acprice.load_result(tmp_path)
    assert opened.to_dict() == example.to_dict()
    assert acprice.price(opened, rules="aic-limit").profits().equals(example.profits("aic-limit"))
    tables = [example.prices("aic-limit"), example.support_prices("aic-limit")]
    assert acprice.settle(opened, tables, "own").rules["own"].profit == approx(
        example.rules["aic-limit"].profit
    )
    assert (
        "support after outages is not paid"
        in acprice.settle(opened, tables[0], "own").rules["own"].prices.notes[0]
    )


def test_explanations_name_the_outage(example):
    parts = acprice.explain_price(example, "city")["parts"].set_index("part").p_price
    assert (parts["energy"], parts["outages"]) == approx((20, 7.5))
    assert "without south" in " ".join(acprice.explain_unit(example, "condenser").findings)
    assert "outage_support" in acprice.figures(example)
    assert acprice.ranges(example, within=0.01)["ranges"].highest.max() == approx(27.5)


def test_compare_shows_that_the_dc_commitment_fails_after_the_outage(example):
    case = example.case.update(buses={"city": {"v_min_pu": 0.9}})
    study = acprice.compare(case, rules="lmp")
    assert study["breaks"].what.str.contains("after losing south").any()
    assert study["actions"].unit[0] == "condenser"


def test_the_pyomo_pricing_model_gives_the_same_prices(example):
    own = acprice.settle(example, acprice.pricing_to_pyomo(example, "aic"), "own").rules["own"].prices
    assert own.support_price == approx(example.rules["aic"].prices.support_price, abs=1e-4)


def test_a_case_with_outages_is_solved_on_ac_like_any_other(example):
    case = example.case.update(buses={"city": {"emergency_v_min_pu": None, "v_min_pu": 0.9}})
    assert acprice.solve(case, rules=()).schedule.on[2, 0]  # the condenser, of which DC knows nothing
    assert np.array_equal(acprice.solve(case, network="dc").schedule.on[:, 0], [True, True, False])


def test_outages_stay_on_dc_where_ac_cannot_hold_them(example):
    unlimited = example.case.update(buses={"city": {"v_max_pu": None}})
    penalised = example.case.replace(
        network=example.case.network.model_copy(update={"mismatch_cost_per_mwh": 1e4})
    )
    for case in (unlimited, penalised):
        assert acprice.solve(case, rules=()).schedule.network == "dc"
