"""Users' constraints as case data: in commitment, the checker, prices, windows and files."""

import itertools

import numpy as np
import pytest
from constraint_cases import TONNES_PER_MWH, emission_cap, inertia_floor, three_bus

import acprice
from acprice import InfeasibleError, InputError
from acprice.case.window import window
from acprice.checker import violations
from acprice.commitment import dispatch
from acprice.formats import write_case

NETWORKS = ("copperplate", "dc", "ac")


def term(variable, unit, **more):
    return {"variable": variable, "unit": unit, **more}


def schedule_of(case, network="dc", **options):
    return acprice.solve(case, network=network, rules=[], **options).schedule


@pytest.mark.parametrize("network", NETWORKS)
def test_a_caps_shadow_price_is_what_a_nudge_costs(network):
    result = acprice.solve(three_bus(constraints=[emission_cap(250)]), network=network)
    emitted = np.array([*TONNES_PER_MWH.values()]) @ result.schedule.p_mw @ result.case.hours
    assert emitted == pytest.approx(250, abs=1e-5)
    tighter, looser = (
        schedule_of(three_bus(constraints=[emission_cap(t)]), network).cost for t in (249.9, 250.1)
    )
    prices = result.rules["lmp"].prices
    (limit,) = (each for each in prices.binding if each.kind == "constraint")
    assert (limit.element, limit.period, limit.side) == ("cap", 0, "upper")
    assert limit.shadow_price == pytest.approx((tighter - looser) / 0.2, rel=1e-5)
    assert prices.details["constraint_prices"] == {"cap": -limit.shadow_price}
    assert not result.rules["aic"].prices.unprotected
    assert result.rules["aic"].profit.min() > -0.1


def test_the_ac_search_finds_what_enumeration_finds():
    case = three_bus(constraints=[emission_cap(250), inertia_floor(8)])
    searched, best = (schedule_of(case, "ac", method=method).cost for method in ("iterate", "enumerate"))
    assert searched == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("rule", ["aic", "aic-limit"])
@pytest.mark.parametrize("network", NETWORKS)
def test_a_unit_that_a_floor_holds_on_is_named_if_it_loses(network, rule):
    result = acprice.solve(three_bus(constraints=[inertia_floor(8)]), network=network, rules=[rule])
    assert result.schedule.on[:2].all()
    paid = result.rules[rule]
    losers = {unit.name for unit, profit in zip(result.case.units, paid.profit, strict=True) if profit < -0.1}
    assert losers <= set(paid.prices.unprotected)
    assert rule != "aic" or losers
    assert all("constraint 'inertia[" in reason for reason in paid.prices.unprotected.values())


@pytest.mark.parametrize("seed", range(8))
def test_commitment_matches_the_best_pattern_that_the_checker_accepts(seed):
    """The first unit is free to idle and has no start cost, so only the constraint makes its state matter."""
    rng = np.random.default_rng(seed)
    units = [
        {"name": "free", "p_max_mw": 40, "cost_per_mwh": 10, "initial": {"on": bool(seed % 2)}},
        {"name": "block", "p_min_mw": 10, "p_max_mw": 40, "cost_per_mwh": 20, "no_load_cost_per_h": 50},
        {"name": "backup", "p_max_mw": 99, "cost_per_mwh": 90, "must_run": True},
    ]
    plain = acprice.Case(hours=[1] * 3, units=units, loads=[{"p_mw": rng.uniform(20, 70, 3).tolist()}])
    terms = [term("on", "free"), term("on", "block", period=2)]
    terms += [term(rng.choice(["start", "stop"]).item(), name) for name in ("free", "block")][: seed % 3]
    case = plain.replace(constraints=[{"name": "c", "terms": terms, "upper": int(rng.integers(1, 4))}])
    patterns = (np.reshape([*bits, 1, 1, 1], (3, 3)) for bits in itertools.product((0, 1), repeat=6))
    schedules = [dispatch(plain, "copperplate", on) for on in patterns]
    best = min(each.cost for each in schedules if not violations(case, each))
    assert best > min(each.cost for each in schedules)
    assert schedule_of(case, "copperplate").cost == pytest.approx(best)


def test_the_checker_names_each_broken_constraint():
    schedule = schedule_of(three_bus())
    assert violations(three_bus(constraints=[emission_cap(300), inertia_floor(7)]), schedule) == [
        "constraint 'cap': is above its bound by 40",
        "constraint 'inertia', period 1: is below its bound by 2",
        "constraint 'inertia', period 2: is below its bound by 2",
    ]


def test_reserve_and_reactive_terms_bind():
    constraints = [
        {
            "name": "local",
            "terms": [term("reserve", "gas", product="spin")],
            "lower": 12,
            "each_period": True,
        },
        {"name": "vars", "terms": [term("q", "coal", period=2)], "upper": -5},
    ]
    case = three_bus(reserves=[{"name": "spin", "requirement_mw": 5}], constraints=constraints)
    schedule = schedule_of(case, "ac")
    assert schedule.reserve_mw[0, 1].min() >= 12 - 1e-6
    assert schedule.q_mvar[0, 1] == pytest.approx(-5, abs=1e-5)
    assert "uses q" in violations(case, schedule_of(three_bus(reserves=case.reserves)))[-1]
    with pytest.raises(InputError, match="'vars' uses q"):
        schedule_of(case, "dc")


def test_an_impossible_constraint_is_infeasible():
    with pytest.raises(InfeasibleError):
        schedule_of(three_bus(constraints=[inertia_floor(11)]))


def test_a_window_moves_drops_or_refuses_a_constraint():
    late = {"name": "late", "terms": [term("p", "coal", period=3)], "upper": 60}
    case = three_bus((1, 1, 1), constraints=[late, inertia_floor(7)])
    assert [each.name for each in window(case, 0, 2).constraints] == ["inertia"]
    assert schedule_of(window(case, 1, 3)).p_mw[0] == pytest.approx([110, 60])
    with pytest.raises(InputError, match="'cap' ties periods 1 to 1"):
        window(three_bus(constraints=[emission_cap(250)]), 0, 1)


def test_constraints_survive_files(tmp_path):
    case = three_bus(constraints=[emission_cap(250), inertia_floor(7)])
    write_case(case, tmp_path / "case.toml")
    result = acprice.solve(tmp_path / "case.toml", network="dc")
    result.save(tmp_path / "out")
    assert acprice.load_result(tmp_path / "out").case.constraints == case.constraints


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"terms": [term("p", "nobody")]}, "unit 'nobody' does not exist"),
        ({"terms": [term("p", "gas", period=0)]}, "period 0 does not exist"),
        ({"terms": [term("p", "gas", period=3)]}, "period 3 does not exist"),
        ({"terms": [term("reserve", "gas")]}, "names a product"),
        ({"terms": [term("reserve", "gas", product="x")]}, "reserve 'x' does not exist"),
        ({"upper": None}, "needs a lower or an upper"),
        ({"lower": 300}, "above upper"),
        ({"upper": 1e30}, "the limit is"),
        ({"each_period": True}, "cannot name a period"),
        ({"name": "inertia[2]"}, "used 2 times"),
    ],
)
def test_bad_constraints_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        three_bus(constraints=[emission_cap(250) | changes, inertia_floor(7)])
