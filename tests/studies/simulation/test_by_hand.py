"""Small markets whose day-ahead, reliability and real-time outcomes are worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import acprice
from acprice import Case, InputError

COAL = {"name": "coal", "p_max_mw": 100, "cost_per_mwh": 20}
GAS = {"name": "gas", "p_max_mw": 100, "cost_per_mwh": 50}
TURBINE = {"name": "turbine", "p_min_mw": 10, "p_max_mw": 40, "cost_per_mwh": 60, "start_cost": 300}
TURBINE |= {"fast_start": True, "initial": {"on": False}}


def market(units, load, hours=1.0, **keys):
    return Case(hours=[hours] * len(load), units=units, loads=[{"p_mw": load}], **keys)


def column(study, unit, name="p_mw", market="real-time"):
    rows = study["dispatch"]
    return rows.loc[(rows["unit"] == unit) & (rows["market"] == market), name].tolist()


def test_behind_a_dc_market_the_papers_g2_is_added_for_voltage():
    study = acprice.simulate("two-bus-a", day_ahead="dc", rules=["lmp", "aic", "aic-limit"])
    assert column(study, "G2", "on", "day-ahead") == [0]
    assert column(study, "G2", "committed_by") == ["reliability"]
    assert study["commitments"][["unit", "reason"]].values.tolist() == [["G2", "voltage"]]
    assert study["summary"]["make_whole"].tolist() == approx([8.95, 0, 0], abs=0.005)
    assert study["summary"]["cost"].tolist() == approx([acprice.solve("two-bus-a").schedule.cost] * 3)


@pytest.mark.parametrize(("name", "reason"), [("two-bus-b3", "congestion"), ("two-bus-b1", "losses")])
def test_the_reason_is_the_first_network_on_which_the_unit_pays(name, reason):
    study = acprice.simulate(name, day_ahead="copperplate", rules=[])
    assert study["commitments"]["reason"].tolist() == [reason]


def test_a_unit_that_a_shunts_conductance_calls_for_is_added_for_losses():
    line = {"name": "x", "from_bus": "a", "to_bus": "b", "x_pu": 0.1, "limit_mva": 100}
    network = {"buses": [{"name": "a"}, {"name": "b", "shunt_mw": 20}], "branches": [line]}
    units = [COAL | {"bus": "a"}, TURBINE | {"bus": "b"}]
    case = Case(network=network, units=units, loads=[{"bus": "b", "p_mw": 90}])
    study = acprice.simulate(case, day_ahead="copperplate", rules=[])
    assert study["commitments"]["reason"].tolist() == ["losses"]


def two_lines(load, hours=1.0, **keys):
    lines = [{"name": name, "from_bus": "a", "to_bus": "b", "x_pu": 0.1, "limit_mva": 50} for name in "xy"]
    lines[0] |= keys
    network = {"buses": [{"name": "a"}, {"name": "b"}], "branches": lines, "outages": ["x", "y"]}
    units = [COAL | {"bus": "a"}, TURBINE | {"bus": "b"}]
    return Case(hours=[hours] * len(load), network=network, units=units, loads=[{"bus": "b", "p_mw": load}])


def test_a_unit_is_added_for_outages_and_a_line_may_trip():
    actual = two_lines([70, 70], 0.5, unavailable=[False, True])
    study = acprice.simulate(two_lines([70]), actual, day_ahead="copperplate", rules=[])
    assert study["commitments"][["market", "reason"]].values.tolist() == [["reliability", "outages"]]
    assert column(study, "turbine") == approx([20, 20])


def test_a_forecast_that_comes_true_leaves_nothing_to_real_time():
    twins = [COAL, COAL | {"name": "twin"}, TURBINE | {"min_up_h": 2}]
    study = acprice.simulate(market(twins, [150, 230, 120]), interval_minutes=30)
    assert column(study, "coal") == approx(np.repeat(column(study, "coal", market="day-ahead"), 2))
    assert column(study, "coal") == approx(column(study, "twin"))
    assert study["profits"]["real_time_revenue"].abs().max() == approx(0, abs=1e-3)
    assert study["days"]["real_time_cost"].tolist() == approx(study["days"]["day_ahead_cost"].tolist())


def test_real_time_starts_the_cheapest_turbine_and_stops_it_one_interval_after_the_need():
    units = [COAL, TURBINE, TURBINE | {"name": "large", "p_max_mw": 90, "start_cost": 900}]
    actual = market(units, [90, 115, 90, 90, 90, 90], 1 / 3)
    study = acprice.simulate(market(units, [90, 90]), actual, rules=["lmp", "aic-limit"])
    assert column(study, "turbine") == approx([0, 15, 10, 0, 0, 0])
    assert column(study, "turbine", "committed_by")[:4] == ["", "real-time", "real-time", ""]
    (run,) = study["commitments"].to_dict("records")
    assert (run["first_period"], run["last_period"], run["reason"]) == (2, 3, "capacity")
    # Its start, and 10 MW for 20 minutes at 40 $/MWh above the price.
    owed = study["profits"].query("unit == 'turbine'")["make_whole"]
    assert owed.tolist() == approx([300 + 400 / 3, 0], abs=0.01)


def test_shortages_have_the_stated_prices():
    units, reserves = [COAL | {"p_min_mw": 50}, TURBINE], [{"name": "spin", "requirement_mw": 5}]
    forecast, actual = (
        market(units, [90] * 3, reserves=reserves),
        market(units, [130, 98, 40], reserves=reserves),
    )
    keys = {"fast_starts": False, "rules": "lmp", "shortage_cost": 900, "reserve_shortage_cost": 70}
    short = acprice.simulate(forecast, actual, **keys)["shortages"]
    assert short[["period", "kind"]].values.tolist() == [
        [1, "shortage"],
        [1, "reserve"],
        [2, "reserve"],
        [3, "surplus"],
    ]
    assert short["amount"].tolist() == approx([30, 5, 3, 10])
    assert short["price"].tolist() == approx([900, 70, 70, -1000])
    assert short["cost"].sum() == approx(27_000 + 560 + 10_000)


@pytest.mark.parametrize("outages", [False, True])
def test_a_shortage_of_mvar_sets_its_price(outages):
    case = acprice.read_case("two-bus-a")
    if outages:
        line = case.network.branches[0]
        branches = (line, line.model_copy(update={"name": "twin"}))
        case = case.replace(
            network=case.network.model_copy(update={"branches": branches, "outages": ("twin",)})
        )
    actual = case.update(loads={"2": {"q_mvar": 12}})
    study = acprice.simulate(case, actual, rules="lmp", reactive_shortage_cost=77)
    (short,) = study["shortages"].query("kind == 'reactive shortage'").to_dict("records")
    assert (short["element"], short["price"]) == ("2", approx(77))
    assert column(study, "reactive-shortage@2", "q_mvar") == approx([short["amount"]])


def test_a_unit_trips_whatever_its_minimum_time_and_rests_before_it_returns():
    slow = COAL | {"p_min_mw": 40, "min_up_h": 9, "min_down_h": 1, "shutdown_limit_mw": 40}
    slow |= {"ramp_down_mw_per_h": 5, "initial": {"on": True, "for_h": 1, "p_mw": 80}}
    actual = market([slow | {"unavailable": [False, True, False, False]}, GAS], [80] * 4, 0.5)
    study = acprice.simulate(market([slow, GAS], [80, 80]), actual, rules=[])
    assert column(study, "coal") == approx([80, 0, 0, 80])
    assert study["overruled"]["what"].str.contains("cuts its run short").any()


@pytest.mark.parametrize("minutes", [0, 15])
def test_a_unit_gets_down_in_time_for_a_stop_beyond_the_look_ahead(minutes):
    slow = COAL | {"p_min_mw": 20, "shutdown_limit_mw": 20, "ramp_down_mw_per_h": 80}
    slow |= {"cost_per_mwh": [20, 500], "initial": {"on": True, "p_mw": 100}}
    forecast = market([slow, GAS], [100, 100])
    study = acprice.simulate(forecast, interval_minutes=15, look_ahead_minutes=minutes, rules=[])
    assert column(study, "coal") == approx([80, 60, 40, 20, 0, 0, 0, 0])
    assert study["overruled"].empty


@pytest.mark.parametrize(
    ("keys", "constraints"),
    [
        ({"storage": {"capacity_mwh": 30, "initial_mwh": 30}}, []),
        ({"energy_windows": [{"first_period": 1, "last_period": 3, "max_mwh": 30}]}, []),
        ({}, [{"name": "water", "terms": [{"variable": "p", "unit": "hydro"}], "upper": 30}]),
    ],
)
def test_limited_energy_waits_for_the_peak_that_the_plan_has_seen(keys, constraints):
    case = market(
        [COAL, GAS, {"name": "hydro", "p_max_mw": 30} | keys], [50, 50, 150], constraints=constraints
    )
    study = acprice.simulate(case, interval_minutes=30, look_ahead_minutes=0, rules=[])
    assert column(study, "hydro") == approx([0, 0, 0, 0, 30, 30], abs=1e-6)


@pytest.mark.parametrize("minutes", [0, 60])
def test_a_store_whose_inflow_falls_short_saves_all_it_can_and_no_limit_gives_way(minutes):
    def with_inflow(mw):
        hydro = {"name": "hydro", "p_max_mw": 40, "storage": {"capacity_mwh": 50, "inflow_mw": [mw, mw, 0]}}
        return market([COAL, GAS, hydro], [50, 50, 150])

    study = acprice.simulate(with_inflow(20), with_inflow(12), look_ahead_minutes=minutes, rules=[])
    assert column(study, "hydro") == approx([0, 0, 24], abs=1e-6)
    assert study["overruled"].empty


def test_a_minimum_that_an_outage_puts_out_of_reach_gives_way():
    hydro = {
        "name": "hydro",
        "p_max_mw": 30,
        "energy_windows": [{"first_period": 1, "last_period": 2, "min_mwh": 50}],
    }
    actual = market([COAL, hydro | {"unavailable": [False, True]}], [50, 50])
    study = acprice.simulate(market([COAL, hydro], [50, 50]), actual, rules=[])
    assert study["overruled"]["what"].tolist() == ["an energy window gives way by 20 MWh"]


def test_the_day_ahead_market_sees_into_the_next_day():
    slow = COAL | {"p_min_mw": 10, "no_load_cost_per_h": 50, "start_cost": 5000, "initial": {"on": True}}
    case = market([slow, GAS | {"cost_per_mwh": [50, 21, 50, 50]}], [90, 10, 90, 90], 12.0)
    for hours, on in ((12, [1, 1, 1, 1]), (0, [1, 0, 1, 1])):
        study = acprice.simulate(case, look_ahead_hours=hours, rules=[])
        assert column(study, "coal", "on") == on
        assert column(study, "coal", "day") == [1, 1, 2, 2]


def test_longer_intervals_average_and_order_does_not_matter():
    actual = Case(hours=[0.25] * 4, units=[GAS, COAL], loads=[{"p_mw": [10, 20, 30, 50]}, {"p_mw": 5}])
    study = acprice.simulate(market([COAL, GAS], [40]), actual, interval_minutes=30, rules=[])
    assert column(study, "coal") == approx([20, 45])


@pytest.mark.parametrize(
    ("actual", "keys", "cause"),
    [
        (market([GAS], [40]), {}, "same units, and only one has .*coal"),
        (
            market([COAL | {"storage": {"capacity_mwh": 5}}], [40]),
            {},
            "only actual gives storage capacity_mwh of",
        ),
        (market([COAL], [40] * 3, 0.4), {}, "must lie within one period of the forecast"),
        (None, {"interval_minutes": 0}, "interval_minutes must be"),
        (None, {"days": 2}, "2 days were asked for, but the cases cover 2 hours"),
        (None, {"shortage_cost": -1}, "shortage_cost must be a positive price"),
        (None, {"day_ahead": "dc"}, "the dc model needs a network"),
        (None, {"look_ahead_minutes": "5"}, "look_ahead_minutes must be"),
    ],
)
def test_bad_input_is_refused(actual, keys, cause):
    with pytest.raises(InputError, match=cause):
        acprice.simulate(market([COAL], [40, 40]), actual, **keys)


@pytest.mark.parametrize(("offer", "price"), [(500, 1e4), (30_000, 1e6)])
def test_the_default_price_of_shortage_stays_above_the_offers(offer, price):
    study = acprice.simulate(market([COAL | {"cost_per_mwh": offer}], [110]), rules="lmp")
    assert study["shortages"][["amount", "price"]].values.ravel() == approx([10, price] * 2)
