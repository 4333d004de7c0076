"""RAW and MATPOWER files that were called infeasible, refused, or given a wrong cost. Costs are by hand."""

from pathlib import Path

import pytest
from pytest import approx

import acprice

FILES = Path(__file__).parents[1] / "faults" / "files"
UNITS = "name,bus,p_max_mw,cost_per_mwh\ncheap,1,200,10\ndear,2,200,50"
SECTIONS = ("area", "dc", "vsc", "correction", "mtdc", "group", "zone", "transfer", "owner", "facts", "shunt")
SECTIONS += ("gne", "induction", "substation")
LINE = "1,2,'1',0.001,0.05,0,' '" + ",0" * 16


def raw(branch=f"{LINE},1", transformer="", **later):
    """Version 35, with 50 MW of load at bus 2. Bus 3 is isolated."""
    records = [
        "",
        "1,'A',110,3\n2,'B',110,1\n3,'C',110,4",
        "2,'1',1,1,1,50,10",
        "",
        "",
        branch,
        "",
        transformer,
    ]
    records += [later.get(section, "") for section in SECTIONS]
    return "0,100,35,0,0,60\n\n\n" + "".join(f"{each}\n0\n" for each in records) + "Q\n"


def substation(breaker="1,2,'1','CB',2,1,1,0.0001", bay="2,'BAY',1,1", far="1,2,'B',2,'1'"):
    return f"1,'S1'\n1,'BAR',1,1\n{bay}\n0\n{breaker}\n0\n1,1,'M','1'\n{far}\n0"


def shifter(status=1, code=0, positions=33, table=0, angle=0):
    control = f"{code},0,0,10,-10,1.1,0.9,{positions},{table},0,0,{angle}"
    return f"1,2,0,'T',1,1,1,0,0,2,' ',{status}\n0,0.1\n1,0,0{',0' * 12},{control}\n1"


OPEN = "1,2,'1','CB',2,0"
TABLE = "7" + ",0.9,1.1,0" * 6 + "\n0,0,0"


@pytest.mark.parametrize(
    ("name", "networks", "cost"),
    [
        *((name, ["dc", "ac"], 300) for name in ("shift-150", "shift-330-beside-minus-30", "dead-line")),
        ("star-leg-zero", ["dc", "ac"], 300),
        *((name, ["dc"], 300) for name in ("raw-32", "apostrophe", "raw-trailing-comment")),
        *((name, ["dc"], 300) for name in ("facts-switched-off", "one-tap-position")),
        ("raw-winding-voltage-0", ["ac"], 500.2),
        ("repeated-point.m", ["dc"], 1400),
    ],
)
def test_the_cost_is_right(name, networks, cost):
    for network in networks:
        assert acprice.solve(FILES / name, network=network, rules=[]).schedule.cost == approx(cost, abs=0.05)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("raw-open-breaker", "line 36: substation 'S1': open switching devices part node 2 of bus 1"),
        (
            "unit-at-isolated-bus",
            r"unit 'spare' is at bus 4\. Isolated buses \(type 4\) are left out; connect",
        ),
    ],
)
def test_a_refusal_names_the_cause(name, cause):
    with pytest.raises(acprice.InputError, match=cause):
        acprice.read_case(FILES / name)


@pytest.mark.parametrize(
    ("off", "on", "cause"),
    [
        ({"vsc": "'V',0\n1,1\n2,2"}, {"vsc": "'V',1\n1,1\n2,2"}, "converters are not supported, and 'V' is"),
        ({"mtdc": "'M',2,1,1,0\n1\n2\n1\n1"}, {"mtdc": "'M',2,1,1,1\n1\n2\n1\n1"}, "multi-terminal"),
        ({"facts": "'F',3,0,1"}, {"facts": "'F',2,0,1"}, "FACTS devices are not supported, and 'F'"),
        ({"gne": "'G','X',1,2,1,1,0\n0\n0\n0"}, {"gne": "'G','X',1,2,0,0,0\n1"}, "GNE devices"),
        ({"induction": "2,'1',0"}, {"induction": "2,'1',1"}, "the one at bus 2 is in use"),
        (
            {"transformer": shifter(0, table=7), "correction": TABLE},
            {"transformer": shifter(table=7), "correction": TABLE},
            "this winding uses table 7",
        ),
        ({"transformer": shifter(0, 1, 0.5)}, {"transformer": shifter(1, 1, 0.5)}, "NTP should be"),
        ({"transformer": shifter(code=-5, angle=90)}, {"transformer": shifter(code=5, angle=90)}, "CNXA"),
        ({"substation": substation()}, {"substation": substation(OPEN)}, "split bus"),
        (
            {
                "branch": f"{LINE},1\n1,2,'2'{LINE[7:]},0",
                "substation": substation(OPEN, far="1,2,'B',2,'2 '"),
            },
            {"substation": substation(bay="2,'BAY',1,0")},
            "node 2 is not",
        ),
        (
            {"substation": substation(OPEN, "2,'BAY',2,1", "2,2,'L','1'")},
            {"substation": substation(bay="2,'BAY',2,1", far="2,2,'L','1'")},
            "between two buses",
        ),
        ({"substation": "0"}, {"substation": "0\n5,'NEW'"}, "after the last section"),
    ],
    ids=range(12),
)
def test_a_record_is_refused_only_while_it_is_in_use(off, on, cause, read, refusal):
    # A locked shunt after it shows that the later sections are still told apart.
    case = read({"grid.raw": raw(**off, shunt="2,'1',0,0,1,1,1,0,0,100,' ',7"), "units.csv": UNITS})
    assert case.network.buses[1].shunt_mvar == 7
    assert acprice.solve(case, network="dc", rules=[]).schedule.cost == approx(500)
    assert cause in refusal({"grid.raw": raw(**on), "units.csv": UNITS})


@pytest.mark.parametrize("name", ["'KING'S X'", "'KINGS' X'", '"O\'N, 2"', "''"])
@pytest.mark.parametrize("comma", [",", " "])
def test_a_name_may_hold_an_apostrophe(name, comma, read):
    text = raw().replace("1,'A',110,3", comma.join(["1", name, "110", "3"]))
    assert read({"grid.raw": text, "units.csv": UNITS}).network.buses[0].reference


@pytest.mark.parametrize(("settings", "x_pu"), [("", 0), ("GENERAL, THRSHZ=0.00001, PQBRAK=0.7", 1e-4)])
def test_a_line_up_to_the_files_threshold_has_no_impedance(settings, x_pu, read):
    text = raw("1,2,'1',0,0.0001").replace("\n\n\n", f"\n\n\n{settings}", 1)
    assert read({"grid.raw": text, "units.csv": UNITS}).network.branches[0].x_pu == x_pu


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("mpc.switch = [1 2 0 0 1 100 STATUS];", "switches"),
        (f"mpc.storage = [1{' 0' * 15} STATUS];", "storage"),
        (f"mpc.dcline = [1 2 STATUS{' 0' * 14}];\nmpc.dclinecost = [2 0 0 2 5 0];", "costs on DC lines"),
        ("mpc.branch = [mpc.branch; 1 2 NaN 0.1 0 0 0 0 0 0 STATUS -360 360];", "NaN"),
    ],
)
def test_a_row_of_a_matpower_file_is_refused_only_in_service(more, cause, read, refusal):
    text = (FILES / "repeated-point.m").read_text() + more
    assert acprice.solve(read({"a.m": text.replace("STATUS", "0")}), network="dc").schedule.cost == approx(
        1400
    )
    assert cause in refusal({"a.m": text.replace("STATUS", "1")})
