"""Schedules worked out on paper: each passes as it is, and fails once one thing is wrong."""

import numpy as np
import pytest
from paper_schedules import assert_only, schedule_of

from acprice.case import Case
from acprice.checker import check_schedule, unit_violations, violations
from acprice.errors import SolverError


def lone_unit(p, *, on=None, hours=None, cyclic=False, reserves=(), stated=None, **unit):
    """The faults of unit G when it serves a load equal to its output."""
    case = Case(
        hours=hours or [1] * len(p),
        cyclic=cyclic,
        units=[{"name": "G", "p_max_mw": 100} | unit],
        loads=[{"p_mw": p}],
        reserves=reserves,
    )
    on = [mw != 0 for mw in p] if on is None else on
    return violations(case, schedule_of(case, [p], on=[on], **stated or {}))


OFF = {"on": False}

# The schedule and its horizon, the unit's data with which it is just feasible, then not, and the message.
LIMITS = [
    (
        {"p": [50, 80]},
        {"p_max_mw": [50, 80]},
        {"p_max_mw": [50, 79]},
        "2: output is above its maximum by 1 MW",
    ),
    ({"p": [50, 0]}, {"p_min_mw": 50}, {"p_min_mw": 50.001}, "period 1: output is below its minimum"),
    ({"p": [5, 0]}, {"must_run": [True, False]}, {"must_run": True}, "period 2: is off but must run"),
    ({"p": [5, 0]}, {"unavailable": [False, True]}, {"unavailable": True}, "1: is on but unavailable"),
    ({"p": [50, 60], "hours": [2, 0.5]}, {"ramp_up_mw_per_h": 20}, {"ramp_up_mw_per_h": 19}, "up by 0.5 MW"),
    (
        {"p": [60, 50, 0]},
        {"ramp_down_mw_per_h": 10},
        {"ramp_down_mw_per_h": 9},
        "2: output exceeds its ramp down",
    ),
    ({"p": [0, 50]}, {"ramp_up_mw_per_h": 1}, {"startup_limit_mw": 49}, "start-up limit"),
    ({"p": [50]}, {"startup_limit_mw": 9}, {"startup_limit_mw": 9, "initial": OFF}, "start-up limit"),
    ({"p": [30, 0, 90]}, {"shutdown_limit_mw": 30}, {"shutdown_limit_mw": 29}, "shut-down limit by 1 MW"),
    ({"p": [0, 30], "shutdown_limit_mw": 9}, {}, {"cyclic": True}, "period 1: output in the period before"),
    (
        {"p": [0], "shutdown_limit_mw": 9},
        {"initial": {"on": True}},
        {"initial": {"on": True, "p_mw": 10}},
        "shut",
    ),
    (
        {"p": [50], "ramp_up_mw_per_h": 5},
        {"initial": {"on": True}},
        {"initial": {"on": True, "p_mw": 44}},
        "ramp",
    ),
    (
        {"p": [10, 20, 30], "ramp_down_mw_per_h": 5},
        {},
        {"cyclic": True},
        "1: output exceeds its ramp down by 15",
    ),
    ({"p": [0, 5, 5, 0], "hours": [1, 0.5, 2, 1]}, {"min_up_h": 2.5}, {"min_up_h": 2.6}, "4: stops short"),
    ({"p": [0, *[5] * 6, 0], "hours": [1 / 6] * 8}, {"min_up_h": 1}, {"min_up_h": 1.01}, "minimum up time"),
    ({"p": [5, 0, 5], "min_up_h": 9}, {}, {"initial": OFF}, "minimum up time by 8 h"),
    ({"p": [5, 0], "initial": {"on": True, "for_h": 2}}, {"min_up_h": 3}, {"min_up_h": 4}, "minimum up"),
    ({"p": [5, 0, 5], "cyclic": True}, {"min_up_h": 2}, {"min_up_h": 3}, "minimum up time by 1 h"),
    ({"p": [5, 0, 0, 5]}, {"min_down_h": 2}, {"min_down_h": 3}, "period 4: starts short"),
    ({"p": [0, 5], "min_down_h": 3}, {"initial": OFF}, {"initial": OFF | {"for_h": 1}}, "minimum down"),
    ({"p": [0, 5, 0], "min_down_h": 3}, {}, {"cyclic": True}, "minimum down time by 1 h"),
    ({"p": [5, 5, 0, 5]}, {"max_up_h": 2}, {"max_up_h": 1.5}, "period 2: runs past its maximum up time"),
    (
        {"p": [5], "max_up_h": 2},
        {"initial": {"on": True}},
        {"initial": {"on": True, "for_h": 2}},
        "maximum up",
    ),
    ({"p": [5, 0, 5], "max_up_h": 1}, {}, {"cyclic": True}, "period 1: runs past"),
    ({"p": [5, 5], "max_up_h": 9}, {}, {"cyclic": True}, "runs past"),
    ({"p": [5]}, {}, {"on": [False]}, "is off, but its output differs from 0 by 5 MW"),
]


@pytest.mark.parametrize(("shared", "feasible", "infeasible", "message"), LIMITS)
def test_unit_limits(shared, feasible, infeasible, message):
    assert lone_unit(**shared | feasible) == []
    assert_only(lone_unit(**shared | infeasible), "unit 'G'", message)


CURVE = [{"mw": 0, "cost_per_h": 10}, {"mw": 50, "cost_per_h": 510}, {"mw": 100, "cost_per_h": 1510}]
STARTS = {"start_cost": 1, "cold_starts": [{"after_h": 2, "cost": 20}, {"after_h": 4, "cost": 300}]}

COSTS = [
    (
        {
            "p": [50] * 3,
            "hours": [0.25, 0.5, 4],
            "cost_per_mwh": 20,
            "no_load_cost_per_h": 100,
            "start_cost": 500,
            "initial": OFF,
        },
        [775, 550, 4400],
    ),
    ({"p": [3, 4], "cost_per_mw2h": 2, "cost_per_mwh": [1, -1]}, [21, 28]),
    ({"p": [20, 0, 70], "cost_curve": CURVE}, [210, 0, 910]),
    ({"p": [40], "p_min_mw": 40, "p_max_mw": 40, "cost_curve": [{"mw": 40, "cost_per_h": 7}]}, [7]),
    ({"p": [5, 0, 5, 0, 0, 5]} | STARTS, [0, 0, 1, 0, 0, 20]),
    ({"p": [0, 5]} | STARTS, [0, 300]),
    ({"p": [0, 5], "initial": OFF | {"for_h": 1}} | STARTS, [0, 20]),
    ({"p": [0, 5, 0], "cyclic": True} | STARTS, [0, 20, 0]),
    ({"p": [0, 5, 0], "shutdown_cost": 9, "initial": {"on": True}}, [9, 0, 9]),
]


@pytest.mark.parametrize(("unit", "costs"), COSTS)
def test_costs(unit, costs):
    assert lone_unit(**unit, stated={"unit_cost": [costs]}) == []
    wrong = [*costs[:-1], costs[-1] + 0.01]
    assert_only(lone_unit(**unit, stated={"unit_cost": [wrong], "cost": sum(costs)}), "stated cost")
    assert_only(lone_unit(**unit, stated={"unit_cost": [costs], "cost": sum(wrong)}), "cost: stated as")


UP = {"name": "up", "requirement_mw": 10}
DOWN = {"name": "down", "direction": "down", "requirement_mw": 10}
FROM_50 = {"initial": {"on": True, "p_mw": 50}}


def holding(products, held, p=50, stated=None, **unit):
    stated = {"reserve_mw": [[[mw]] for mw in held]} | (stated or {})
    return lone_unit([p], reserves=products, stated=stated, **unit)


@pytest.mark.parametrize(
    ("product", "unit", "key", "feasible", "message"),
    [
        (UP, {}, "p_max_mw", 60, "above its maximum"),
        (UP, {"initial": OFF}, "startup_limit_mw", 60, "start-up limit"),
        (UP, FROM_50, "ramp_up_mw_per_h", 10, "ramp up"),
        (DOWN, FROM_50, "ramp_down_mw_per_h", 10, "ramp down"),
        (UP | {"response_minutes": 10}, {}, "ramp_up_mw_per_h", 60, "can ramp in time"),
        (DOWN | {"response_minutes": 10}, {}, "ramp_down_mw_per_h", 60, "can ramp in time"),
    ],
)
def test_reserve_takes_room(product, unit, key, feasible, message):
    assert holding([product], [10], **unit, **{key: feasible}) == []
    assert_only(holding([product], [10], **unit, **{key: feasible - 1}), message)


def test_reserve_faults():
    assert_only(holding([DOWN], [10], p_min_mw=41), "below its minimum by 1 MW")
    assert_only(holding([UP], [9]), "reserve 'up'", "short of its requirement by 1 MW")
    assert_only(holding([UP], [10], p=0), "is off, but its reserve")
    assert_only(holding([UP], [10], reserve_offers=[{"product": "up", "max_mw": 8}]), "its offer by 2 MW")
    assert_only(holding([UP], [9], stated={"reserve_shortage_mw": [[1]]}), "no shortage cost")
    assert any("is negative" in line for line in holding([UP], [-1]))
    stops = {"reserve_mw": [[[10, 0]]]}
    product = UP | {"requirement_mw": [10, 0]}
    assert_only(lone_unit([50, 0], reserves=[product], stated=stops, shutdown_limit_mw=59), "shut-down")


def test_reserve_costs():
    priced = [UP | {"shortage_cost_per_mwh": 100}]
    offer = {"reserve_offers": [{"product": "up", "cost_per_mwh": 3}], "hours": [2]}
    stated = {"reserve_shortage_mw": [[1]], "unit_cost": [[54]]}
    assert holding(priced, [9], stated=stated | {"cost": 254}, **offer) == []
    assert_only(holding(priced, [9], stated=stated, **offer), "the offers give 254")


def test_faster_products_count_toward_slower_ones_and_share_the_ramp():
    products = [
        {"name": "a", "requirement_mw": 5, "counts_toward": ["b"], "response_minutes": 5},
        {"name": "b", "requirement_mw": 5, "counts_toward": ["c"]},
        {"name": "c", "requirement_mw": 12, "response_minutes": 10},
    ]
    assert holding(products, [5, 0, 7], ramp_up_mw_per_h=72) == []
    assert_only(holding(products, [4, 1, 7]), "reserve 'a'")
    assert_only(holding(products, [5, 0, 7], ramp_up_mw_per_h=66), "reserve 'c' exceeds what it can ramp")


@pytest.mark.parametrize(("restriction", "holder"), [({"units": ["A"]}, 1), ({"buses": ["1"]}, 1), ({}, 2)])
def test_only_eligible_units_hold_reserve(restriction, holder):
    case = Case(
        network={
            "buses": [{"name": 1}, {"name": 2}],
            "branches": [{"name": "l", "from_bus": 1, "to_bus": 2, "x_pu": 1}],
        },
        units=[{"name": "A", "bus": 1, "p_max_mw": 99}, {"name": "B", "bus": 2, "p_max_mw": 99}],
        bids=[{"name": "D", "bus": 1, "p_mw": 20, "value_per_mwh": 0}],
        reserves=[UP | restriction],
    )

    def held_by(row):
        return violations(
            case, schedule_of(case, [[20], [0], [-20]], reserve_mw=10 * np.eye(3)[None, :, [row]])
        )

    assert held_by(0) == []
    assert_only(held_by(holder), "not eligible")


BATTERY = {"capacity_mwh": 30, "initial_mwh": 10, "charge_efficiency": 0.9, "discharge_efficiency": 0.8}


def battery(levels=(28, 18), stated=None, horizon=None, **store):
    """It charges at 10 MW for two hours, then gives 8 MW for one."""
    stated = {"stored_mwh": [levels], "charging": [[True, False]]} | (stated or {})
    return lone_unit(
        [-10, 8], hours=[2, 1], p_min_mw=-50, storage=BATTERY | store, stated=stated, **horizon or {}
    )


def test_storage_that_adds_up():
    assert battery() == []
    assert battery([20.5, 0.25], loss_per_h=0.5) == []
    assert battery([30, 20], inflow_mw=3) == []
    assert battery(charge_cost_per_mwh=1, discharge_cost_per_mwh=2, stated={"unit_cost": [[20, 16]]}) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"levels": [28, 19]}, "from nowhere by 1 MWh"),
        ({"levels": [28, 17]}, "not accounted for by 1 MWh"),
        ({"levels": [28, 22], "inflow_mw": 3}, "from nowhere by 1 MWh"),
        ({"levels": [28, 17], "inflow_mw": 3}, "not accounted for by 1 MWh"),
        ({"capacity_mwh": 27}, "above its capacity"),
        ({"min_mwh": [0, 19]}, "below its minimum"),
        ({"final_min_mwh": 19}, "final minimum"),
        ({"final_max_mwh": 17}, "final maximum by 1 MWh"),
        ({"stated": {"charging": [[True, True]]}}, "marked as charging"),
        ({"stated": {"charging": [[False, False]]}}, "marked as discharging"),
        ({"horizon": {"cyclic": True}, "initial_mwh": 0}, "period 1: its level loses energy"),
    ],
)
def test_storage_faults(change, message):
    assert_only(battery(**change), message)


@pytest.mark.parametrize(("product", "most", "message"), [(UP, 11.2, "minimum"), (DOWN, 2 / 1.8, "capacity")])
def test_a_store_must_back_its_reserve(product, most, message):
    def held(mw):
        return battery(
            horizon={"reserves": [product | {"requirement_mw": 0}]}, stated={"reserve_mw": [[[mw, 0]]]}
        )

    assert held(most) == []
    assert_only(held(most + 0.01), "after delivering its reserve", message)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"unit_cost": [[0, 0]]}, "unit_cost: has shape (1, 2), not (1, 1)"),
        ({"stored_mwh": [[np.nan]]}, "stored_mwh: holds a value that is not finite"),
        ({"stored_mwh": [[1]]}, "has no storage"),
        ({"cost": np.inf}, "cost: holds"),
        ({"lower_bound": np.nan}, "lower_bound"),
        ({"charging": [[0.5]]}, "other than 0 and 1"),
        ({"q_mvar": [[0]]}, "q_mvar: is given"),
        ({"charging": None}, "charging: is missing"),
        ({"network": "dc"}, "the case has no network"),
    ],
)
def test_malformed_schedules(stated, message):
    assert_only(lone_unit([5], stated=stated), message)


def test_check_schedule_raises_a_list_of_readable_length():
    case = Case(units=[{"name": f"G{n}", "p_max_mw": 1} for n in range(25)], loads=[{"p_mw": 25}])
    check_schedule(case, schedule_of(case, np.ones((25, 1))))
    with pytest.raises(SolverError, match=r"(?s)unit 'G0', period 1.*and 6 more"):
        check_schedule(case, schedule_of(case, np.full((25, 1), 2)))


def test_a_partial_schedule_is_checked_where_it_is_known():
    case = Case(hours=[1] * 3, units=[{"name": "G", "p_max_mw": 50, "ramp_up_mw_per_h": 5}])
    on = np.ones((1, 3), bool)
    assert unit_violations(case, on, np.array([[10, np.nan, 20]]), None) == []
    assert_only(unit_violations(case, on, np.array([[np.nan, 10, 20]]), None), "period 3", "ramp up")
