"""A case without a schedule says in which period, where and by how much."""

import pytest

import acprice
from acprice import Case, InfeasibleError

CHEAP = {"name": "A", "bus": "a", "p_max_mw": 200, "q_min_mvar": -200, "q_max_mvar": 200, "cost_per_mwh": 10}


def two_buses(load, unit=None, **branch):
    buses = [{"name": name, "v_min_pu": 0.95, "v_max_pu": 1.05} for name in "ab"]
    line = {"name": "ab", "from_bus": "a", "to_bus": "b", "x_pu": 0.1} | branch
    network = {"buses": buses, "branches": [line]}
    return Case(hours=[1, 1], network=network, units=[CHEAP | (unit or {})], loads=[{"bus": "b"} | load])


def reason(case, **options):
    with pytest.raises(InfeasibleError) as caught:
        acprice.solve(case, **options)
    return str(caught.value)


@pytest.mark.parametrize(("network", "excess"), [("dc", "30 MW"), ("ac", "30 MVA")])
def test_a_line_that_is_too_small_is_named(network, excess):
    text = reason(two_buses({"p_mw": [40, 80]}, limit_mva=50), network=network)
    assert "period 1" not in text
    assert "MW missing at bus b" in text
    assert f"is over its limit by {excess}" in text


def test_a_voltage_that_sags_is_named_with_the_missing_mvar():
    # A lossless line at 1.05 and 0.95 delivers 0.95 x 0.10 / 0.1 = 0.95 per unit.
    # For 1.2, v (1.05 - v) = 0.12.
    text = reason(two_buses({"q_mvar": [10, 120]}))
    assert "this is proven" in text
    assert "period 2: 25 Mvar missing at bus b" in text
    assert "period 2: the voltage at bus" in text


def test_without_the_relaxation_ac_evidence_is_called_local():
    assert "local evidence" in reason(two_buses({"q_mvar": [10, 120]}), bound=False)


def test_surplus_is_named():
    text = reason(two_buses({"p_mw": [60, 45]}, {"p_min_mw": 50, "must_run": True}), network="copperplate")
    assert "period 2: 5 MW of surplus" in text


def test_a_ramp_that_cannot_follow_the_load_shows_as_missing_power():
    unit = {"ramp_up_mw_per_h": 10, "must_run": True, "initial": {"on": True, "p_mw": 20}}
    assert "period 2: 10 MW missing" in reason(two_buses({"p_mw": [30, 50]}, unit), network="copperplate")


def test_short_reserve_is_named():
    case = two_buses({"p_mw": [100, 190]}).replace(reserves=[{"name": "spin", "requirement_mw": 25}])
    assert "period 2: reserve spin is short by 15 MW" in reason(case, network="dc")


def test_a_unit_that_cannot_keep_its_own_limits_is_named():
    unit = {
        "p_max_mw": [200, 50],
        "ramp_down_mw_per_h": 20,
        "must_run": True,
        "initial": {"on": True, "p_mw": 150},
    }
    assert "unit A cannot keep its" in reason(two_buses({"p_mw": 40}, unit), network="dc")


def test_an_outage_that_overloads_a_line_is_named():
    case = two_buses({"p_mw": [40, 80]}, limit_mva=60)
    first = case.network.branches[0]
    network = case.network.model_copy(
        update={"branches": (first, first.model_copy(update={"name": "twin"})), "outages": ("twin",)}
    )
    assert "period 2: branch ab without twin is over its emergency limit by 20 MW" in reason(
        case.replace(network=network), network="dc"
    )
