import copy
import json

import pytest
from case_samples import UCJL

import acprice
from acprice.case.window import window
from acprice.errors import InputError
from acprice.formats import case_to_dict, read_case


def changed(*steps):
    document = node = copy.deepcopy(UCJL)
    for step in steps[:-1]:
        node = node[step]
    node.update(steps[-1])
    return {"day.json": json.dumps(document)}


def test_figures_per_time_step_become_hourly_rates(read):
    data = case_to_dict(read(changed({})))
    coal, sun, cell = data["units"]
    assert (data["hours"], data["shortage_cost_per_mwh"]) == ([0.5, 0.5], 2000)
    assert coal == {
        "name": "coal", "bus": "west", "p_min_mw": 20, "p_max_mw": 100, "ramp_up_mw_per_h": 30,
        "cost_curve": [{"mw": 20, "cost_per_h": 600}, {"mw": 100, "cost_per_h": 2200}],
        "start_cost": 50, "cold_starts": [{"after_h": 3, "cost": 90}], "min_up_h": 1, "min_down_h": 1,
        "initial": {"on": True, "for_h": 4, "p_mw": 45}, "must_run": [True, False],
        "unavailable": [False, False], "startup_limit_mw": 35,
    }  # fmt: skip
    assert sun == {"name": "sun", "bus": "east", "p_max_mw": [0, 30], "cost_per_mwh": 2}
    assert (cell["p_min_mw"], cell["p_max_mw"]) == (-4, 5)
    assert cell["storage"] == pytest.approx(
        {"capacity_mwh": 10, "loss_per_h": 0.19, "charge_cost_per_mwh": 2, "discharge_cost_per_mwh": 4}
    )
    assert data["bids"] == [{"name": "mill", "bus": "east", "p_mw": 8, "value_per_mwh": 60}]
    assert data["reserves"] == [
        {"name": "spin", "requirement_mw": 3, "units": ["coal"], "shortage_cost_per_mwh": 400}
    ]


def test_a_line_without_an_emergency_limit_is_unlimited_after_an_outage(read):
    case = read(changed({}))
    a, b = case.network.branches
    assert (a.x_pu, b.x_pu, a.limit_mva, case.network.outages) == (0.05, 0.1, 40, ("b",))
    assert a.emergency_limit_mva > 1e6
    assert any("hard limits" in note for note in case.notes)


def test_version_0_2_has_one_reserve_that_every_unit_provides_by_default(read):
    old = copy.deepcopy(UCJL) | {"Reserves": {"Spinning (MW)": [3, 4]}}
    del old["Parameters"]["Version"], old["Generators"]["coal"]["Reserve eligibility"]
    (reserve,) = read({"old.json": json.dumps(old)}).reserves
    assert (reserve.requirement_mw, reserve.units, reserve.shortage_cost_per_mwh) == ((3, 4), ("coal",), None)


@pytest.mark.parametrize(
    ("change", "feature"),
    [
        (("Parameters", {"Version": "0.9"}), "version '0.9' is not supported"),
        (("Reserves", "spin", {"Type": "flexiramp"}), "'flexiramp' are not supported"),
        (("Generators", "coal", {"Maximum daily starts": 2}), "'Maximum daily starts' is not supported"),
        (("Generators", "coal", {"Production cost curve ($)": [[1, 2], 900]}), "varies by period"),
        (("Generators", "coal", {"Ramp up limit": 3}), "did you mean 'Ramp up limit (MW)'?"),
        (("Transmission lines", "a", {"Normal flow limit (MW)": [40, 30]}), "varies by period"),
        (("Storage units", "cell", {"Minimum charge rate (MW)": 1}), "'Minimum charge rate (MW)' above zero"),
        (("Contingencies", "lose b", {"Affected lines": ["a", "b"]}), "several lines at once"),
        (("Contingencies", "lose b", {"Affected generators": ["coal"]}), "generator outages"),
        (({"Virtual transactions": {}},), "unsupported key 'Virtual transactions'"),
    ],
)
def test_what_a_case_cannot_hold_is_refused_by_name(change, feature, refusal):
    assert feature in refusal(changed(*change))


@pytest.mark.parametrize(
    ("number", "published"), [(1, [50, 50]), (2, [50, 60]), (3, [50, 70, 100]), (4, [50, 70, 90])]
)
def test_published_lmps_are_matched(number, published, public_data):
    result = acprice.solve(
        public_data("unitcommitment-jl") / f"lmp_simple_test_{number}.json.gz", rules="lmp"
    )
    prices = result.to_dict()["rules"]["lmp"]["p_price"]
    assert [prices[bus][0] for bus in sorted(prices)] == pytest.approx(published, abs=1e-6)


@pytest.mark.parametrize(
    "name",
    ["aelmp_simple", "case14", "case14-fixed-status", "case14-profiled", "case14-sub-hourly", "ucjl-0.2",
     "ucjl-0.3",
     "case118-initcond"],
)  # fmt: skip
def test_published_instances_solve_and_pass_the_checker(name, public_data):
    case = read_case(public_data("unitcommitment-jl") / f"{name}.json.gz")
    result = acprice.solve(window(case, 0, min(case.periods, 4)), rules="lmp")
    assert not result.failures
    assert sum(sum(unit["p_mw"]) for unit in result.to_dict()["units"].values()) == pytest.approx(
        result.case.bus_loads()[0].sum()
    )


@pytest.mark.parametrize(
    ("name", "feature"), [("case14-flex", "flexiramp"), ("case14-storage", "Minimum charge")]
)
def test_other_published_instances_are_refused_for_a_named_feature(name, feature, public_data):
    with pytest.raises(InputError, match=feature):
        read_case(public_data("unitcommitment-jl") / f"{name}.json.gz")
