"""RAW files, against their MATPOWER twins and against one transformer written in every code."""

import numpy as np
import pytest
from admittances import admittance_matrix

UNITS = "name,bus,pmax,cost_per_mwh\ng,{},500,10"


def raw(transformer, later=""):
    return f"""0, 100.0, 33, 0, 1, 60.0 / a comment
first title
second title
1,'HIGH, A', 230.0,3
2,'LOW / B', 115.0,1,1,1,1,1.0,0.0,1.06,0.94
3,'TERTIARY', 10.0,1
0 / END OF BUS DATA
2,'1',1,1,1,50.0,10.0,5.0,0.0,2.0,-1.0
2,'2',0,1,1,999.0,0.0
0
0
0
2,-3,'1',0.0,0.5,0.0
0
{transformer}
0
{later}Q
"""


@pytest.fixture
def case_on(read):
    return lambda content, bus=1: read({"grid.raw": content, "units.csv": UNITS.format(bus)})


@pytest.mark.parametrize(
    ("name", "twin", "bus", "rounding"),
    [
        ("case14.raw", "case14", 1, 1e-6),
        ("case14_v34.raw", "case14", 1, 1e-12),
        ("case14_v35.raw", "case14", 1, 1e-12),
        ("case24.raw", "case24_ieee_rts", 1, 1e-12),
        ("RTS-GMLC.RAW", "case_RTS_GMLC", 101, 2e-5),
        ("ACTIVSg200.RAW", "case_ACTIVSg200", 1, 2e-4),  # the twin has six decimals, as in x = 0.002625
    ],
)
def test_the_admittances_are_those_of_the_matpower_twin(
    name, twin, bus, rounding, case_on, read, public_data, package_folder
):
    case = case_on((public_data("other-tools") / "psse" / name).read_bytes(), bus)
    text = (package_folder("matpower") / "data" / f"{twin}.m").read_bytes()
    other = read({"m/grid.m": text, "m/units.csv": UNITS.format(bus)}, "m")
    assert admittance_matrix(case.network) == pytest.approx(admittance_matrix(other.network), rel=rounding)
    assert np.array(case.bus_loads()) == pytest.approx(np.array(other.bus_loads()), abs=0.006)


@pytest.mark.parametrize(
    "transformer",
    [
        "1,2,0,'1',1,1,1,0.003,-0.004\n0.06,0.08\n1.05,0,10,80\n0.98",
        "1,2,0,'1',2,2,1,0.003,-0.004\n0.03,0.04,50\n241.5,0,10,80\n112.7",
        "1,2,0,'1',3,3,2,300000,0.01\n1500000,0.05,50\n1.05,230,10,80\n1.127,100",
    ],
)
def test_one_transformer_in_every_code(transformer, case_on):
    case = case_on(raw(transformer))
    y, high, low = 1 / (0.06 + 0.08j), 1.05 * np.exp(1j * np.radians(10)), 0.98
    expected = [
        [y / 1.05**2 + 0.003 - 0.004j, -y / high.conjugate() / low],
        [-y / high / low, y / low**2 - 2j + 0.02 - 0.01j],
    ]
    assert admittance_matrix(case.network)[:2, :2] == pytest.approx(np.array(expected))
    assert (case.network.branches[1].limit_mva, case.network.buses[1].v_max_pu) == (80, 1.06)
    assert np.array(case.bus_loads())[:, 1, 0].tolist() == [55, 10]


def test_a_three_winding_transformer_has_its_three_impedances(case_on):
    branches = case_on(raw("1,2,3,'1'\n0.01,0.2,100,0.02,0.3,100,0.03,0.4,100\n1\n1\n1")).network.branches[1:]
    legs = np.array([complex(leg.r_pu, leg.x_pu) for leg in branches])
    assert [(leg.from_bus, leg.to_bus) for leg in branches] == [("1", "4"), ("2", "4"), ("3", "4")]
    assert legs + np.roll(legs, -1) == pytest.approx([0.01 + 0.2j, 0.02 + 0.3j, 0.03 + 0.4j])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (raw("1,2,0\n0,0.1\n1\n1").replace(" 33,", " 30,"), "line 1: RAW versions 32 to 35 are read"),
        (raw("1,7,0\n0,0.1\n1\n1"), "line 15: bus 7 does not exist"),
        (raw("1,2,0\n0,O.1\n1\n1"), "line 16: field 2 should be a number"),
        (
            raw("1,2,0\n0,0.1\n1\n1", "0\n0\n'VSC',1\n1,1\n2,2\n"),
            "voltage source converters are not supported",
        ),
        (raw("1,2,0\n0,0.1\n1" + ",0" * 12 + ",1\n1", "0\n0\n0\n1,0.9,1.1\n0\n"), "impedance correction"),
        (raw("")[:150], "cut short"),
    ],
    ids=range(6),
)
def test_what_cannot_be_read_is_named(content, cause, refusal):
    assert cause in refusal({"grid.raw": content, "units.csv": UNITS.format(1)})


def test_a_raw_file_alone_has_no_costs(refusal):
    assert "a RAW file has no costs" in refusal({"grid.raw": raw("1,2,0\n0,0.1\n1\n1")})


@pytest.mark.parametrize(
    ("name", "content"), [("a.sav", b"\0\1FuP"), ("a.xml", "<?xml"), ("a.dss", "New Line.a")]
)
def test_a_format_that_is_not_read_is_told_so(name, content, refusal):
    assert "Those that are: acprice's own TOML and JSON, MATPOWER" in refusal({name: content})


@pytest.mark.parametrize(
    "transformer",
    [
        "1,2,0,'1',1\n0.06,0.08\n1.05,0,10,80,0,0,1,2,1.078,0.882,1.1,0.9,17\n0.98",
        "1,2,0,'1',2\n0.06,0.08\n241.5,0,10,80,0,0,2,2,247.94,202.86,1.1,0.9,17\n112.7",
    ],
)
def test_a_tap_changer_in_per_unit_and_in_kilovolts(transformer, case_on):
    branch = case_on(raw(transformer)).network.branches[1]
    assert (branch.tap_min, branch.tap_max, branch.tap_positions) == pytest.approx((0.9, 1.1, 17))


@pytest.mark.parametrize(("code", "limits"), [(3, (-20, 30)), (-3, (None, None)), (-1, (None, None))])
def test_a_phase_shifter_and_controls_that_are_switched_off(code, limits, case_on):
    branch = case_on(raw(f"1,2,0,'1'\n0,0.08\n1,0,10,80,0,0,{code},0,30,-20\n1")).network.branches[1]
    assert (branch.shift_min_deg, branch.shift_max_deg, branch.tap_min) == (*limits, None)


@pytest.mark.parametrize(
    ("modes", "expected"),
    [
        ("0,0,1", {"shunt_mvar": 15}),
        ("1,0,0", {}),
        ("1,0,1", {"switched_steps_mvar": (-8, 0, 5, 10, 30)}),
        ("1,1,1", {"switched_steps_mvar": (-8, -3, 0, 2, 5, 10, 12, 17, 20, 22, 25, 30)}),
        ("2,0,1", {"switched_min_mvar": -8, "switched_max_mvar": 30}),
    ],
)
def test_a_switched_shunt_in_each_mode(modes, expected, case_on):
    later = "0\n" * 10 + f"3,{modes},1.05,0.95,0,100,' ',15,1,-8,2,5,1,20\n0\n"
    bus = case_on(raw("1,2,0,'1'\n0,0.08\n1\n1", later)).network.buses[2]
    assert bus.model_dump(exclude_defaults=True) == {"name": "3", "v_min_pu": 0.9, "v_max_pu": 1.1} | expected
