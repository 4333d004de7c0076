"""The rolling horizon against one solve of the whole, and Garcia and O'Neill's example B."""

import pytest
from random_markets import random_market
from rich_case import rich_case

import acprice
from acprice.checker import violations
from acprice.studies.rolling.study import rolling

SEEDS = [seed for seed in range(1, 6) if not random_market(seed, periods=5).cyclic]


def test_the_second_window_is_example_b_and_pricing_from_the_start_covers_it():
    study = rolling("one-bus-a-then-b", step=1, from_start=True)
    second = study.results["window-2-own"]
    assert second.summary().equals(acprice.solve("one-bus-b").summary())
    windows = study["windows"].query("window == 2").set_index(["pricing", "rule"])
    assert windows["first_period"].tolist() == [2, 2, 1, 1]
    assert windows["inherited_make_whole"].tolist() == pytest.approx([125, 125, 125, 0], abs=0.01)
    assert set(study["units"].query("inherited")["unit"]) == {"G1"}
    prices = study["prices"].query("pricing == 'from-start' and rule == 'aic'")
    assert prices["p_price"].tolist() == pytest.approx([30, 5], abs=1e-3)
    assert study.results["whole"].prices("lmp")["p_price"].tolist() == pytest.approx([10, 5])


@pytest.mark.parametrize("seed", SEEDS)
def test_looking_to_the_end_finds_the_optimum(seed):
    """Bellman's principle: it fails if the carried state allows too much or too little."""
    case = random_market(seed, periods=5)
    study = rolling(case, step=1, look_ahead=5, rules=[])
    assert not study.failures
    best = acprice.solve(case, rules=[]).schedule.cost
    assert study.results["whole"].schedule.cost == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_short_sight_keeps_every_limit_and_costs_no_less(seed):
    case = random_market(seed, periods=5)
    whole = rolling(case, step=2, rules="lmp", from_start=True).results["whole"]
    assert not violations(whole.case, whole.schedule)
    assert whole.schedule.cost >= acprice.solve(whole.case, rules=[]).schedule.cost - 1e-4


def test_a_store_is_carried_on_ac():
    whole = rolling(rich_case(), step=1, look_ahead=1, rules="lmp").results["whole"]
    assert whole.schedule.stored_mwh[2, 0] > 1
    assert whole.schedule.cost == pytest.approx(acprice.solve(rich_case(), rules=[]).schedule.cost, rel=1e-6)


def test_reserve_above_the_shut_down_limit_holds_a_unit_on():
    units = [
        {
            "name": "spinner",
            "p_max_mw": 50,
            "no_load_cost_per_h": 10,
            "shutdown_limit_mw": 5,
            "cost_per_mwh": 9,
        },
        {"name": "base", "p_max_mw": 50},
    ]
    reserve = {"name": "up", "requirement_mw": [20, 0, 0], "units": ["spinner"]}
    case = acprice.Case(hours=[1, 1, 1], units=units, loads=[{"p_mw": 30}], reserves=[reserve])
    study = rolling(case, step=1, rules="lmp")
    assert study.results["whole"].schedule.on[0].tolist() == [True, True, False]
    assert study["windows"]["inherited_make_whole"].tolist() == pytest.approx([0, 10, 0])


def test_the_windows_before_an_infeasible_one_are_kept():
    case = acprice.read_case("one-bus-a-then-b").replace(loads=[{"bus": "1", "p_mw": [300, 10]}])
    study = rolling(case, step=1, rules="lmp")
    assert list(study.failures) == ["window 2, whose period 1 is period 2"]
    assert study.results["whole"].schedule.cost == pytest.approx(7000)
