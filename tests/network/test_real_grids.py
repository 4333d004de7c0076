"""Shifts of a whole vector group, dead equipment and zero impedances: each against a plain twin network."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import acprice
from acprice import Case, InfeasibleError, InputError
from acprice.checker import violations
from acprice.commitment.ac.lower_bound import relaxation_bound
from acprice.network.polar import ApparentSquared, CurrentSquared

LINE = {"r_pu": 0.02, "x_pu": 0.15, "b_pu": 0.04}
UNIT = {"p_max_mw": 200, "q_min_mvar": -80, "q_max_mvar": 80, "cost_per_mw2h": 0.02, "no_load_cost_per_h": 50}
RING = {
    "ab": LINE | {"limit_mva": 45, "emergency_limit_mva": 70},
    "bc": LINE | {"tap": 0.98},
    "ca": LINE | {"x_pu": 0.3},
}
MODELS = [("dc", []), ("dc", ["ca"]), ("ac", []), ("ac", ["ca"])]


def market(branches, outages=(), *, load_at="b", dear_at="c", shunts=None):
    """A branch is named by its two buses."""
    buses = [
        {"name": name, "v_min_pu": 0.95, "v_max_pu": 1.05} | (shunts or {}).get(name, {})
        for name in sorted({bus for name in branches for bus in name[:2]})
    ]
    lines = [{"name": name, "from_bus": name[0], "to_bus": name[1]} | keys for name, keys in branches.items()]
    return Case(
        network={"buses": buses, "branches": lines, "outages": outages},
        units=[
            UNIT | {"name": "cheap", "bus": "a", "cost_per_mwh": 10},
            UNIT | {"name": "dear", "bus": dear_at, "cost_per_mwh": 40},
        ],
        loads=[{"bus": load_at, "p_mw": 90, "q_mvar": 20}],
    )


def solved(case, network):
    result = acprice.solve(case, network=network, rules=["lmp", "aic"])
    assert not result.failures and not any("not exact" in note for note in result.schedule.notes)
    return result


def assert_same(result, twin, buses="abc", *, bound=1e-5):
    assert result.schedule.cost == approx(twin.schedule.cost, rel=1e-7)
    assert result.schedule.lower_bound == approx(twin.schedule.lower_bound, rel=bound)
    for rule in ("lmp", "aic"):
        ours, theirs = (each.prices(rule).set_index("bus").filter(like="_price") for each in (result, twin))
        assert ours.loc[list(buses)].to_numpy() == approx(theirs.loc[list("abc")].to_numpy(), abs=1e-3)


@pytest.fixture(scope="module", params=MODELS, ids=str)
def plain(request):
    network, outages = request.param
    return network, outages, solved(market(RING, outages), network)


@pytest.mark.parametrize("shifts", [(150, 150, 60), (330, 0, 30), (180, 180, 0)])
def test_shifts_that_add_up_to_whole_turns_change_nothing(plain, shifts):
    network, outages, twin = plain
    branches = {name: RING[name] | {"shift_deg": shift} for name, shift in zip(RING, shifts, strict=True)}
    assert_same(solved(market(branches, outages), network), twin)


@pytest.mark.parametrize("network", ["dc", "ac"])
@pytest.mark.parametrize(("shift", "limits"), [(330, (-33, -27)), (-30, (327, 333)), (330, (None, -27))])
def test_an_angle_limit_may_be_written_a_turn_away(network, shift, limits):
    def cost(shift, least, most):
        limited = LINE | {"shift_deg": shift, "angle_min_deg": least, "angle_max_deg": most}
        case = market(RING | {"ab": limited, "ca": RING["ca"] | {"shift_deg": -shift}})
        return acprice.solve(case, network=network, rules=[]).schedule.cost

    assert cost(shift, *limits) == approx(cost(0, -3, 3), rel=1e-7)
    assert cost(0, -3, 3) > cost(0, None, None) + 100


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_a_phase_shifter_may_lie_in_a_vector_group(network):
    def about(middle):
        shifter = {"shift_min_deg": middle - 2, "shift_max_deg": middle + 2}
        branches = RING | {"ab": RING["ab"] | shifter, "bc": RING["bc"] | {"shift_deg": -middle % 360}}
        return solved(market(branches), network)

    assert_same(about(150), about(0))


def test_dead_equipment_is_left_out(plain):
    network, outages, twin = plain
    dead = {"xy": LINE | {"shift_deg": 20, "limit_mva": 1}, "yz": LINE, "zx": {"x_pu": 0, "tap": 1.3}}
    shunts = {"x": {"shunt_mw": 5, "shunt_mvar": 9}, "y": {"switched_steps_mvar": [2, 4]}}
    result = solved(market(RING | dead, outages and [*outages, "xy"], shunts=shunts), network)
    assert_same(result, twin)
    assert any(note.startswith("dead buses") and note.endswith("x, y, z") for note in result.schedule.notes)
    assert not result.schedule.p_from_mw[3:].any()
    assert result.summary().surplus.to_numpy() == approx(twin.summary().surplus, abs=0.1)


@pytest.mark.parametrize(
    "jumpers",
    [{"bj": {"x_pu": 0}}, {"bj": {"x_pu": 1e-17}, "jk": {"x_pu": -1e-12}, "kb": {"x_pu": 0}}],
    ids=["one", "a loop"],
)
def test_buses_that_no_impedance_parts_are_one_under_their_own_names(plain, jumpers):
    network, outages, twin = plain
    branches = {"ab": RING["ab"], "jc": RING["bc"], "ca": RING["ca"]} | jumpers
    result = solved(market(branches, outages, load_at="j"), network)
    assert_same(result, twin, "abc", bound=1e-4)
    assert_same(result, twin, "ajc", bound=1e-4)
    carried = -result.schedule.p_from_mw[0] if network == "dc" else result.schedule.p_to_mw[0]
    shares = [1] if len(jumpers) == 1 else [2 / 3, -1 / 3, -1 / 3]
    assert result.schedule.p_from_mw[3:, 0] == approx(-carried * shares, abs=1e-5)


@pytest.mark.parametrize("network", ["dc", "ac"])
@pytest.mark.parametrize(
    ("keys", "outages"),
    [
        ({"limit_mva": 40, "tap": 1.02, "shift_deg": 1, "b_pu": 0.05}, []),
        ({"limit_mva": 40, "tap_min": 0.98, "tap_max": 1.01}, []),
        ({"emergency_limit_mva": 35}, ["ca"]),
        ({}, ["ja"]),
    ],
    ids=["rated", "tapped", "rated after an outage", "lost"],
)
def test_a_jumper_is_the_limit_of_a_small_impedance(network, keys, outages):
    def case(x_pu):
        ring = {"ja": keys | {"x_pu": x_pu}, "jb": LINE, "bc": LINE, "ca": LINE | {"limit_mva": 50}}
        return market(ring, outages)

    def figures(result):
        return np.r_[result.schedule.cost, result.prices("lmp").p_price]

    result = solved(case(0), network)
    near, far = (figures(acprice.solve(case(x), network=network, bound=False)) for x in (2e-3, 4e-3))
    assert figures(result) == approx(2 * near - far, rel=1e-3)
    assert 1500 < result.schedule.cost >= result.schedule.lower_bound - 1e-6


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_the_checker_sees_through_a_jumper(network):
    case = market(RING | {"bj": {"x_pu": 0}}, load_at="j")
    schedule = acprice.solve(case, network=network, rules=[]).schedule
    apart = replace(schedule, va_deg=schedule.va_deg + np.c_[[0, 0, 0, 0.01]])
    assert any(line.startswith("branch 'bj', period 1: has no") for line in violations(case, apart))
    more = replace(schedule, p_from_mw=schedule.p_from_mw + np.c_[[0, 0, 0, 1]])
    assert any("bus 'j', period 1: real power is out of balance" in line for line in violations(case, more))


def test_a_loop_of_jumpers_with_unlike_ratios_is_refused():
    with pytest.raises(InputError, match=r"bj \(bus b to bus j\).* loop without impedance"):
        acprice.solve(market(RING | {"bj": {"x_pu": 0}, "jb": {"x_pu": 0, "tap": 1.1}}))


def test_load_that_is_cut_off_is_a_fault_of_the_input():
    with pytest.raises(InputError, match="the island of bus x, y has 90 MW of load in period 1, and no unit"):
        acprice.solve(market(RING | {"xy": LINE}, load_at="y"))


@pytest.mark.parametrize(("shunt_mvar", "side"), [(-60, "low"), (80, "high")])
def test_a_message_says_which_way_a_voltage_is_out(shunt_mvar, side):
    case = market(RING | {"aj": {"x_pu": 0.25}}, shunts={"j": {"shunt_mvar": shunt_mvar}})
    with pytest.raises(InfeasibleError, match=f"the voltage at bus j is too {side} by"):
        acprice.solve(case)


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_a_message_names_the_ends_of_a_branch(network):
    with pytest.raises(InfeasibleError, match=r"over its limit by .*; bj runs from bus b to bus j"):
        acprice.solve(market(RING | {"bj": LINE | {"limit_mva": 50}}, load_at="j"), network=network)


@pytest.mark.parametrize("outages", [[], ["ca"]])
def test_a_rating_may_bind_the_current(outages):
    rated = {"x_pu": 0.1, "limit_mva": 45, "emergency_limit_mva": 35, "limits_current": True}
    held_on = {name: {"must_run": True} for name in ("cheap", "dear")}
    case = market(RING | {"ab": rated}, outages).update(units=held_on)
    schedule = solved(case, "ac").schedule
    if outages:
        states = schedule.outages
        voltage = (states.vm_pu * np.exp(1j * np.radians(states.va_deg)))[:, 0]
    else:
        voltage = (schedule.vm_pu * np.exp(1j * np.radians(schedule.va_deg)))[:, 0]
        assert relaxation_bound(case, tight=True) == approx(schedule.cost, rel=1e-4)
        assert relaxation_bound(case) <= schedule.cost
    assert 100 * abs(voltage[0] - voltage[1]) / 0.1 == approx(35 if outages else 45)
    tighter = case.update(branches={"ab": {"limit_mva": 44, "emergency_limit_mva": 34}})
    assert any(line.endswith("limit by 1 MVA") for line in violations(tighter, schedule))


def test_the_square_of_a_current_has_exact_derivatives():
    x, step, data = np.split(np.random.default_rng(0).normal(size=(14, 3)), [4, 8])
    current, small = CurrentSquared(), 1e-6 * np.eye(4)[:, :, None]
    assert current.value(x, data) == approx(ApparentSquared().value(x, data) / x[0] ** 2)
    assert current.change(x, step, data) == approx(current.value(x + step, data) - current.value(x, data))
    slopes, bends = (
        np.array([(of(x + nudge, data) - of(x - nudge, data)) / 2e-6 for nudge in small])
        for of in (current.value, current.gradient)
    )
    assert current.gradient(x, data) == approx(slopes, abs=1e-6)
    assert current.hessian(x, data) == approx(bends[np.tril_indices(4)], abs=1e-6)


def test_a_result_with_marginal_losses_keeps_its_dead_buses_as_given():
    case = market(RING | {"xy": LINE}, shunts={"x": {"shunt_mw": 3}})
    assert acprice.solve(case, network="dc-losses").case.network.buses == case.network.buses


@pytest.mark.parametrize(
    "keys", [{"tap_min": 0.98, "tap_max": 1.01}, {"tap": 1.02, "shift_deg": 1, "b_pu": 0.05}]
)
def test_a_tiny_impedance_costs_about_what_none_does(keys):
    """It can stall Ipopt from one start, and make Clarabel break down in the bound."""

    def schedule_with(x_pu):
        ring = {"ja": keys | {"x_pu": x_pu, "limit_mva": 40}, "jb": LINE, "bc": LINE}
        return acprice.solve(market(ring | {"ca": LINE | {"limit_mva": 50}}), rules=[]).schedule

    tiny = schedule_with(1e-4)
    assert tiny.lower_bound <= tiny.cost == approx(schedule_with(0).cost, rel=1e-3)
