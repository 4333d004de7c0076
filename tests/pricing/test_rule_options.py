"""Refusals, options and the cases that the papers' examples leave out."""

import numpy as np
import pytest
from pytest import approx

import acprice
from acprice import Case
from acprice.commitment import dispatch
from acprice.errors import SolverError
from acprice.pricing import price
from acprice.pricing.aelmp.start_shares import ALLOCATIONS, start_shares
from acprice.pricing.hull.linear_master import HullMaster

OFF = {"initial": {"on": False}}
BASE = {"name": "base", "p_max_mw": 100, "cost_per_mwh": 10}


def prices(case, rule, **options):
    return acprice.solve(case, rules=rule, **options).rules[rule].prices


@pytest.mark.parametrize("rule", ["aic-hull", "aic-3bin", "aic-cuts", "aelmp"])
def test_a_linear_rule_refuses_the_ac_network(rule):
    with pytest.raises(acprice.InputError, match=f"{rule}.*dc and copperplate"):
        acprice.solve("two-bus-a", rules=rule)


@pytest.mark.parametrize(
    ("rule", "option"), [("aelmp", "allocation"), ("aelmp", "offline_fast_start"), ("aic-hull", "any_start")]
)
def test_a_bad_option_is_refused(rule, option):
    with pytest.raises(acprice.InputError, match=option):
        acprice.solve("chen-1", rules=rule, **{option: "z"})


@pytest.mark.parametrize("rule", ["aic-hull", "aic-cuts"])
@pytest.mark.parametrize("epsilon", [1e-2, 1e-4, 1e-6])
def test_a_tiny_epsilon_is_not_lost_in_solver_tolerances(rule, epsilon):
    """G2 breaks even on epsilon more MW in each hour."""
    expected = 50 + (1090 + 40 * (45 + 2 * epsilon)) / (30 + epsilon)
    assert prices("chen-2", rule, epsilon=epsilon).p_price[0, 2] == approx(expected, abs=20 * epsilon)


@pytest.mark.parametrize("rule", ["aic-hull", "aic-3bin", "aic-cuts"])
def test_with_no_epsilon_any_valid_price_leaves_no_loss(rule):
    assert acprice.solve("chen-2", rules=rule, epsilon=0).rules[rule].make_whole == approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("rule", ["aic-hull", "aic-3bin", "aic-cuts"])
def test_a_unit_that_runs_for_reserve_alone_is_paid_through_the_reserve_price(rule):
    standby = {"name": "standby", "p_max_mw": 50, "cost_per_mwh": 90, "no_load_cost_per_h": 200} | OFF
    reserve = {"name": "spin", "requirement_mw": 20, "units": ["standby"]}
    case = Case(units=[BASE, standby], loads=[{"p_mw": 60}], reserves=[reserve])
    settled = acprice.solve(case, rules=rule).rules[rule]
    assert settled.prices.reserve_price.item() == approx(200 / 20, abs=1e-3)
    assert settled.make_whole == approx([0, 0], abs=0.02)
    assert settled.prices.unprotected == {}


def test_the_flow_cut_protects_a_unit_that_a_poor_schedule_runs_behind_an_idle_line():
    case = acprice.read_case("chen-3")
    network = case.network.model_dump()
    network["branches"][0]["limit_mva"] = 210
    case = case.replace(network=network)
    needless = dispatch(case, "dc", np.ones((2, 1), bool))
    result = acprice.price(case, needless, rules="aic-hull,aic-cuts")
    by_hull, by_cuts = result.rules.values()
    assert by_hull.make_whole[1] == approx(5500)
    assert "Proposition 2" in by_hull.prices.unprotected["G2"]
    assert by_cuts.prices.p_price[:, 0] == approx([40, 95], abs=1e-3)
    assert by_cuts.prices.unprotected == {}


def test_chp_with_a_quadratic_cost_is_the_least_average_cost():
    unit = {"name": "g", "p_max_mw": 100, "cost_per_mw2h": 0.5, "no_load_cost_per_h": 800} | OFF
    assert prices(Case(units=[unit], loads=[{"p_mw": 10}]), "chp").p_price.item() == approx(40, abs=1e-2)


def test_chp_refuses_prices_whose_gap_is_open(monkeypatch):
    monkeypatch.setattr(HullMaster, "_add", lambda *_: False)
    monkeypatch.setattr("acprice.switches.COLUMN_COMMITMENTS", 0)
    result = acprice.solve("chen-1", rules="lmp")
    with pytest.raises(SolverError, match="fail their check: a gap"):
        price("chp", result.case, result.schedule)


def fast_start_case(load, hours=None, **changes):
    fast = {"name": "fast", "p_min_mw": 10, "p_max_mw": 20, "cost_per_mwh": 30, "start_cost": 200}
    dear = {"name": "dear", "p_max_mw": 100, "cost_per_mwh": 70}
    units = [BASE, fast | OFF | {"fast_start": True} | changes, dear]
    return Case(units=units, loads=[{"p_mw": load}], hours=hours or [1] * len(load))


def test_an_offline_fast_start_unit_sets_the_price_only_if_admitted():
    case = fast_start_case([102])
    assert prices(case, "aelmp").p_price.item() == approx(70)
    assert prices(case, "aelmp", offline_fast_start=True).p_price.item() == approx(30 + 200 / 20)
    resting = fast_start_case([102], min_down_h=2, initial={"on": False, "for_h": 1})
    assert prices(resting, "aelmp", offline_fast_start=True).p_price.item() == approx(70)


def test_the_minimum_run_bears_the_start_over_short_periods():
    found = prices(fast_start_case([115] * 3, [0.5] * 3, min_up_h=1), "aelmp")
    assert found.details["allocated_start_cost"] == {"fast": [100, 100, 0]}
    assert found.p_price[0] == approx([40, 40, 30])
    assert "allocation min-run" in found.notes[0]


def test_misos_allocation_leaves_out_a_long_minimum_run():
    case = fast_start_case([115, 115], min_up_h=2)
    assert prices(case, "aelmp").p_price[0] == approx([30, 30])
    assert "fast" in prices(case, "aelmp").notes[-1]
    assert prices(case, "aelmp", allocation="b").p_price[0] == approx([35, 35])


def test_a_cold_start_is_allocated_at_its_own_cost():
    case = fast_start_case([115, 5, 115], cold_starts=[{"after_h": 2, "cost": 300}])
    assert prices(case, "aelmp", allocation="a").details["allocated_start_cost"] == {"fast": [300, 0, 200]}


def test_aelmp_measures_ramps_from_the_schedule():
    slow = BASE | {"ramp_up_mw_per_h": 10}
    case = Case(
        units=[slow, BASE | {"name": "dear", "cost_per_mwh": 70}], loads=[{"p_mw": [50, 80]}], hours=[1, 1]
    )
    assert prices(case, "lmp").p_price[0] == approx([-50, 70])
    assert prices(case, "aelmp").p_price[0] == approx([10, 70])


@pytest.mark.parametrize("allocation", ALLOCATIONS)
@pytest.mark.parametrize("output", [[0, 0, 0], [5, 20, 0], [-5, -10, -10]])
def test_shares_add_up_to_one(allocation, output):
    shares = start_shares(allocation, np.array(output, float), np.array([0.5, 1, 2]), 1.0)
    assert shares.sum() == approx(1)
    assert shares.min() >= 0
