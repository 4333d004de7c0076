"""Network checks against flows from the textbook formulas."""

from math import cos, degrees, hypot, radians, sin

import numpy as np
import pytest
from paper_schedules import assert_only, schedule_of

from acprice.case import Case
from acprice.checker import violations


def line(name, source, sink, **more):
    return {"name": name, "from_bus": source, "to_bus": sink, "x_pu": 0.1} | more


def triangle(direct=None, load=90, stated=None, p=90, **network):
    """90 MW go from bus 1 to bus 3: 60 directly and 30 through bus 2. A spur leads to the empty bus 4."""
    branches = [line("13", 1, 3, **direct or {}), line("12", 1, 2), line("23", 2, 3), line("34", 3, 4)]
    case = Case(
        network={"buses": [{"name": n} for n in (1, 2, 3, 4)], "branches": branches} | network,
        units=[{"name": "G", "bus": 1, "p_max_mw": 200}],
        loads=[{"bus": 3, "p_mw": load}],
    )
    flows = {
        "va_deg": np.degrees([[0], [-0.03], [-0.06], [-0.06]]),
        "p_from_mw": [[60], [30], [30], [0]],
        "link_mw": np.zeros((0, 1)),
    }
    return violations(case, schedule_of(case, [[p]], network="dc", **flows | (stated or {})))


def test_dc_flows_and_limits():
    assert triangle({"limit_mva": 60, "angle_max_deg": 3.44}) == []
    assert triangle({"x_pu": 0.04, "tap": 1.25, "shift_deg": degrees(0.03)}) == []
    assert_only(triangle({"limit_mva": 59}), "branch '13'", "above its limit by 1 MW")
    assert_only(triangle({"angle_max_deg": 3.43}), "angle difference is above")
    assert_only(triangle({"angle_min_deg": 3.44}), "angle difference is below")
    assert_only(triangle(load=90.001), "bus '3'", "out of balance")
    assert_only(triangle(stated={"p_from_mw": [[60], [31], [30], [0]]}), "branch '12'", "differs")


def test_a_dc_shunt_is_load():
    buses = [{"name": 1}, {"name": 2}, {"name": 3, "shunt_mw": 5}, {"name": 4}]
    assert triangle(buses=buses, load=85) == []
    assert_only(triangle(buses=buses), "out of balance by 5 MW")


def test_links():
    link = {"name": "L", "from_bus": 1, "to_bus": 3, "p_min_mw": 0, "p_max_mw": 20}
    link |= {"loss_mw": 1, "loss_fraction": 0.1}
    carrying = {"p": 110, "load": 107, "stated": {"link_mw": [[20]]}}
    assert triangle(links=[link], **carrying) == []
    assert_only(triangle(links=[link | {"p_max_mw": 19}], **carrying), "link 'L'", "above its maximum")
    assert_only(triangle(links=[link | {"p_min_mw": 21, "p_max_mw": 30}], **carrying), "below its minimum")


def test_interfaces():
    cut = {"name": "cut", "branches": [{"branch": "13"}, {"branch": "12", "weight": -1}]}
    assert triangle(interfaces=[cut | {"min_mw": 30, "max_mw": 30}]) == []
    assert_only(triangle(interfaces=[cut | {"max_mw": 29}]), "interface 'cut'", "above its maximum by 1")
    assert_only(triangle(interfaces=[cut | {"min_mw": 31}]), "below its minimum by 1")


@pytest.mark.parametrize("direct", [{}, {"x_pu": 0.05, "shift_deg": degrees(0.03)}])
def test_outages_are_solved_and_islanding_ones_skipped(direct):
    outages = ["13", "12", "34"]
    assert triangle(direct | {"limit_mva": 60, "emergency_limit_mva": 90}, outages=outages) == []
    assert_only(triangle(direct | {"limit_mva": 60}, outages=outages), "after losing '12'", "by 30 MW")


def test_a_phase_shift_steers_the_flows_after_an_outage():
    """With one of three equal lines lost, a shift of 0.02 rad splits 100 MW as 40 and 60."""
    branches = [line("a", 1, 2, shift_deg=degrees(0.02)), line("b", 1, 2, limit_mva=55), line("c", 1, 2)]
    case = Case(
        network={"buses": [{"name": 1}, {"name": 2}], "branches": branches, "outages": ["c"]},
        units=[{"name": "G", "bus": 1, "p_max_mw": 200}],
        loads=[{"bus": 2, "p_mw": 100}],
    )
    flows = {
        "va_deg": np.degrees([[0], [-0.04]]),
        "p_from_mw": [[20], [40], [40]],
        "link_mw": np.zeros((0, 1)),
    }
    assert_only(violations(case, schedule_of(case, [[100]], network="dc", **flows)), "'b'", "by 5 MW")


@pytest.mark.parametrize(("base_mva", "faults"), [(1000, 0), (100, 0), (1, 1)])
def test_the_copper_plate_ignores_shunts_and_its_tolerance_follows_a_small_base(base_mva, faults):
    case = Case(
        network={"base_mva": base_mva, "buses": [{"name": 1, "shunt_mw": 3}]},
        units=[{"name": "G", "bus": 1, "p_max_mw": 9}],
        loads=[{"bus": 1, "p_mw": 5}],
    )
    assert len(violations(case, schedule_of(case, [[5 + 5e-5]]), given=True)) == faults
    assert len(violations(case, schedule_of(case, [[5 + 5e-5]]))) == 1  # our own must suit the case's size
    assert_only(violations(case, schedule_of(case, [[5 + 2e-4]])), "system", "out of balance")


R, X, CHARGING, TAP, SHIFT_DEG, V1, V2, ANGLE_DEG = 0.02, 0.1, 0.06, 1.03, 2.0, 1.05, 0.98, 7.0
G, B = R / (R**2 + X**2), -X / (R**2 + X**2)
ACROSS, PRODUCT = radians(ANGLE_DEG - SHIFT_DEG), V1 / TAP * V2
P_FROM = 100 * (G * (V1 / TAP) ** 2 - PRODUCT * (G * cos(ACROSS) + B * sin(ACROSS)))
Q_FROM = 100 * (-(B + CHARGING / 2) * (V1 / TAP) ** 2 - PRODUCT * (G * sin(ACROSS) - B * cos(ACROSS)))
P_TO = 100 * (G * V2**2 - PRODUCT * (G * cos(ACROSS) - B * sin(ACROSS)))
Q_TO = 100 * (-(B + CHARGING / 2) * V2**2 + PRODUCT * (G * sin(ACROSS) + B * cos(ACROSS)))


def transformer(branch=None, bus=None, unit=None, stated=None):
    """A unit feeds a load and a shunt through a phase-shifting transformer."""
    limits = {"v_min_pu": V2, "v_max_pu": V1}
    far_bus = {"name": 2, "shunt_mw": 3, "shunt_mvar": 7} | limits | (bus or {})
    data = {"r_pu": R, "b_pu": CHARGING, "tap": TAP, "shift_deg": SHIFT_DEG} | (branch or {})
    case = Case(
        network={"buses": [{"name": 1} | limits, far_bus], "branches": [line("T", 1, 2, **data)]},
        units=[{"name": "G", "bus": 1, "p_max_mw": 200, "q_min_mvar": -99, "q_max_mvar": 99} | (unit or {})],
        loads=[{"bus": 2, "p_mw": -P_TO - 3 * V2**2, "q_mvar": -Q_TO + 7 * V2**2}],
    )
    state = {
        "q_mvar": [[Q_FROM]],
        "vm_pu": [[V1], [V2]],
        "va_deg": [[0], [-ANGLE_DEG]],
        "link_mw": np.zeros((0, 1)),
        "p_from_mw": [[P_FROM]],
        "q_from_mvar": [[Q_FROM]],
        "p_to_mw": [[P_TO]],
        "q_to_mvar": [[Q_TO]],
    }
    return violations(case, schedule_of(case, [[P_FROM]], network="ac", **state | (stated or {})))


def test_ac_flows_agree_with_the_trigonometric_form():
    assert transformer({"limit_mva": hypot(P_FROM, Q_FROM)}) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bus": {"shunt_mw": 3.01}}, "bus '2', period 1: real power is out of balance"),
        ({"bus": {"shunt_mvar": 7.01}}, "bus '2', period 1: reactive power is out of balance"),
        ({"bus": {"v_min_pu": V2 + 1e-5}}, "voltage is below"),
        ({"bus": {"v_min_pu": 0.9, "v_max_pu": V2 - 1e-5}}, "voltage is above"),
        ({"unit": {"q_max_mvar": Q_FROM - 0.01}}, "reactive output is above"),
        ({"unit": {"q_min_mvar": Q_FROM + 0.01}}, "reactive output is below"),
        ({"branch": {"limit_mva": hypot(P_FROM, Q_FROM) - 0.01}}, "from end is above its limit"),
        ({"branch": {"angle_max_deg": 6}}, "angle difference is above its maximum by 1 degrees"),
        ({"stated": {"p_from_mw": [[0]]}}, "real flow at its from end differs"),
        ({"stated": {"q_to_mvar": [[0]]}}, "reactive flow at its to end differs"),
    ],
)
def test_ac_faults(change, message):
    assert_only(transformer(**change), message)


def test_both_ends_of_a_branch_and_both_outputs_of_an_idle_unit_are_checked():
    assert any("to end is above its limit" in fault for fault in transformer({"limit_mva": 10}))
    assert any("off, but its reactive output" in fault for fault in transformer(stated={"on": [[False]]}))
