"""Blocks, trajectories, windows, offline reserve, caused requirements and penalties, worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import acprice
from acprice import Case
from acprice.checker import violations

BACKUP = {"name": "backup", "p_max_mw": 200, "cost_per_mwh": 50}
SLOW = {
    "name": "slow", "p_min_mw": 60, "p_max_mw": 100, "cost_per_mwh": 10, "initial": {"on": False},
    "startup_ramp_mw_per_h": 25, "shutdown_ramp_mw_per_h": 40,
}  # fmt: skip


def solve(units, load, **keys):
    case = Case(periods=len(load), units=units, loads=[{"p_mw": load}], **keys)
    return acprice.solve(case, rules=["lmp", "aic-limit"])


def test_blocks_are_filled_best_first_in_each_period():
    maker = {"name": "maker", "p_max_mw": 30}
    maker["offer_blocks"] = [{"mw": 20, "cost_per_mwh": [30, 5]}, {"mw": 10, "cost_per_mwh": 10}]
    taker = {"name": "taker", "p_min_mw": -25, "p_max_mw": 0}
    taker["offer_blocks"] = [{"mw": -10, "cost_per_mwh": 20}, {"mw": -15, "cost_per_mwh": 90}]
    result = solve([maker, taker], [0, 0])
    assert result.schedule.p_mw[0] == approx([15, 25])
    assert result.schedule.unit_cost == approx(np.array([[250, 150], [-1350, -1550]]))
    assert result.prices("lmp").p_price.tolist() == approx([30, 10])


def test_a_unit_climbs_to_its_minimum_and_falls_from_it():
    """From 0 it can reach only 25 MW in the first hour, so it is on from the third."""
    result = solve([SLOW, BACKUP], [50, 50, 100, 100, 30])
    assert result.schedule.on[0].tolist() == [0, 0, 1, 1, 0]
    assert result.schedule.p_mw[0] == approx([10, 35, 60, 60, 20])
    astray = replace(result.schedule, p_mw=result.schedule.p_mw + np.outer([1, -1], [1, 0, 0, 0, 0]))
    assert "differs from its trajectory by 1 MW" in violations(result.case, astray)[0]


def test_limits_on_starts_and_energy():
    cheap = {"name": "cheap", "p_min_mw": 40, "p_max_mw": 100, "cost_per_mwh": 10, "initial": {"on": False}}
    free = solve([cheap, BACKUP], [50, 10, 80])
    limited = solve(
        [cheap | {"start_limits": [{"first_period": 1, "last_period": 3, "most_starts": 1}]}, BACKUP],
        [50, 10, 80],
    )
    assert limited.schedule.p_mw[0] == approx([0, 0, 80])
    assert "starts 2 times, and may only 1" in violations(limited.case, free.schedule)[0]
    window = {"first_period": 1, "last_period": 3, "max_mwh": 100}
    hard = solve([cheap | {"energy_windows": [window]}, BACKUP], [50, 10, 80])
    assert hard.schedule.cost == approx(100 * 10 + 40 * 50)
    assert "misses its energy window by 30 MWh" in violations(hard.case, free.schedule)[0]
    soft = solve([cheap | {"energy_windows": [window | {"violation_cost_per_mwh": 7}]}, BACKUP], [50, 10, 80])
    assert soft.schedule.cost == approx(free.schedule.cost + 30 * 7)
    assert soft.prices("lmp").p_price.tolist() == approx([17, 50, 17])


def test_offline_reserve_within_a_shared_cap():
    idle = {"name": "idle", "p_min_mw": 10, "p_max_mw": 80, "cost_per_mwh": 99}
    idle["reserve_offers"] = [{"product": "quick", "cost_per_mwh": [2, 3]}]
    idle["reserve_limits"] = [{"products": ["quick", "slow"], "max_mw": 30}]
    products = [
        {
            "name": name,
            "offline": True,
            "units": ["idle"],
            "requirement_mw": 20,
            "shortage_cost_per_mwh": cost,
        }
        for name, cost in (("quick", 9), ("slow", 4))
    ]
    result = solve([idle, BACKUP], [50, 50], reserves=products)
    assert result.schedule.reserve_mw[:, 0] == approx(np.array([[20, 20], [10, 10]]))
    assert result.reserve_prices("lmp").reserve_price.tolist() == approx([6, 7, 4, 4])
    assert result.penalty_prices("lmp")[["element", "period"]].to_numpy().tolist() == [
        ["slow", 1],
        ["slow", 2],
    ]
    more = replace(result.schedule, reserve_mw=result.schedule.reserve_mw * 1.1)
    assert "exceed one of its reserve_limits by 3 MW" in violations(result.case, more)[0]


def test_consumers_and_the_largest_unit_pay_for_the_reserve_that_they_call_for():
    big = {"name": "big", "p_max_mw": 200, "cost_per_mwh": 10}
    holder = BACKUP | {"reserve_offers": [{"product": "spin", "cost_per_mwh": 4}]}
    spin = {
        "name": "spin",
        "units": ["backup"],
        "requirement_mw": 0,
        "share_of_load": 0.1,
        "share_of_largest_output": 0.5,
    }
    result = solve(
        [big, holder], [60], reserves=[spin], bids=[{"name": "bid", "p_mw": 40, "value_per_mwh": 80}]
    )
    assert result.schedule.reserve_mw.sum() == approx(10 + 50)
    for settled in result.rules.values():
        assert settled.prices.p_price[0] == approx([10 + 0.5 * 4])
        assert settled.reserve_revenue[:, 0] == approx([-200, 240, -16])
        assert (settled.reserve_payment.sum(), settled.surplus) == approx((24, 0), abs=1e-6)
    again = acprice.settle(result, [result.prices("lmp"), result.reserve_prices("lmp")], "copy")
    assert again.rules["copy"].profit == approx(result.rules["lmp"].profit, abs=1e-6)


def two_buses(units, load_mvar=0.0, **penalties):
    buses = [{"name": name, "v_min_pu": 1, "v_max_pu": 1} for name in "ab"]
    line = {"name": "line", "from_bus": "a", "to_bus": "b", "x_pu": 1e-3, "limit_mva": 40}
    network = {"buses": buses, "branches": [line]} | penalties
    return acprice.solve(
        Case(network=network, units=units, loads=[{"bus": "b", "p_mw": 70, "q_mvar": load_mvar}]), rules="lmp"
    )


def test_an_overload_and_a_mismatch_set_prices():
    ranged = {"q_min_mvar": -5, "q_max_mvar": 5}
    units = [
        {"name": "far", "bus": "a", "p_max_mw": 100, "cost_per_mwh": 10} | ranged,
        BACKUP | {"bus": "b"} | ranged,
    ]
    result = two_buses(units, 8, overload_cost_per_mvah=6, mismatch_cost_per_mwh=300)
    absorbed = 0.7**2 * 1e-3 * 100 / 2  # by the line, at each end
    assert result.schedule.cost == approx(70 * 10 + 30 * 6 + (3 + absorbed) * 300, rel=1e-6)
    assert result.prices().q_price[1] == approx(300)
    assert result.prices().p_price[1] == approx(10 + 6 + 300 * 0.7e-3, rel=1e-5)
    assert set(result.penalty_prices().kind) == {"overload", "reactive mismatch"}
    unpaid = replace(result.schedule, cost=result.schedule.cost - 180)
    assert "cost: stated as" in violations(result.case, unpaid)[0]
    assert two_buses(units, overload_cost_per_mvah=60).schedule.p_mw[0] == approx([40], rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shutdown_ramp_mw_per_h": None}, "must be given together"),
        ({"initial": None}, "needs an initial state"),
        ({"startup_limit_mw": 70}, "takes no startup_limit_mw"),
        ({"offer_blocks": [{"mw": 90, "cost_per_mwh": 1}]}, "cover only 90"),
        ({"offer_blocks": [{"mw": 100, "cost_per_mwh": 1}, {"mw": -5, "cost_per_mwh": 2}]}, "not convex"),
        ({"offer_blocks": [{"mw": [100, 100], "cost_per_mwh": 1}]}, "mw has 2 values"),
        ({"energy_windows": [{"first_period": 1, "last_period": 2, "max_mwh": 5}]}, "from 1 to 1"),
        ({"reserve_limits": [{"products": ["spin"], "max_mw": 5}]}, "reserve 'spin' does not exist"),
    ],
)
def test_bad_units_are_refused(keys, message):
    with pytest.raises(acprice.InputError, match=message):
        Case(units=[SLOW | keys])
