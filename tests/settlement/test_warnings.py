"""A warning appears when its amount matters, and in every output."""

import json

import pytest
from case_samples import MATPOWER
from mixed_markets import in_other_units

import acprice
from acprice.cli import main

FREE_START = "pay for no start: coal. Those starts would cost up to $900.00"


def market(**coal):
    return acprice.Case(
        periods=2,
        cyclic=coal.pop("cyclic", False),
        units=[
            {"name": "coal", "p_min_mw": 10, "p_max_mw": 100, "cost_per_mwh": 20, "start_cost": 900} | coal,
            {"name": "gas", "p_min_mw": 10, "p_max_mw": 100, "cost_per_mwh": 90, "start_cost": 50},
        ],
        loads=[{"p_mw": [50, 60]}],
    )


def test_the_amount_of_a_free_start_is_what_an_initial_state_adds():
    free, paid = (acprice.solve(case) for case in (market(), market(initial={"on": False})))
    assert paid.schedule.cost - free.schedule.cost == pytest.approx(900)
    assert FREE_START in free.warnings[0]
    assert paid.warnings == ()


@pytest.mark.parametrize(
    "keys", [{"initial": {"on": True}}, {"cyclic": True}, {"must_run": True}, {"start_cost": 1}], ids=str
)
def test_no_warning_where_no_start_is_in_question_or_it_is_trifling(keys):
    assert acprice.solve(market(**keys)).warnings == ()


def test_a_free_start_is_seen_in_any_format(read):
    tables = {
        "units.csv": "name,p_min_mw,p_max_mw,cost_per_mwh,start_cost\ncoal,10,100,20,900\n",
        "loads.csv": "period,p_mw\n1,50\n",
    }
    assert FREE_START in acprice.solve(read(tables), rules=()).warnings[0]
    costs = "mpc.gencost = [2 900 0 2 20 0; 2 0 0 2 90 0; 2 0 0 2 90 0];"
    network = read({"three.m": MATPOWER.partition("mpc.gencost")[0] + costs}, decommit=True)
    assert "would cost up to $900.00" in acprice.solve(network, rules=()).warnings[0]


def test_it_comes_first_in_every_output(tmp_path, capsys):
    acprice.write_case(market().replace(notes=["a remark"]), tmp_path / "case.toml")
    with pytest.raises(SystemExit):
        main(["solve", str(tmp_path / "case.toml"), "--out", str(tmp_path)])
    page = (tmp_path / "report.html").read_text("utf-8")
    for text in (" ".join(capsys.readouterr().out.split()), page):
        assert text.index(FREE_START) < text.index("a remark")
    assert FREE_START in json.loads((tmp_path / "result.json").read_text("utf-8"))["warnings"][0]
    assert "pay for no start" in acprice.load_result(tmp_path)._repr_html_()


def test_what_is_logged_before_a_solve_is_kept_with_the_result():
    case = acprice.Case(units=[{"name": "g", "p_max_mw": 10}], loads=[{"p_mw": 5}])
    assert acprice.solve(case).warnings == ("No unit has a cost.",)


@pytest.mark.parametrize("power", [1, 1000])
@pytest.mark.parametrize(("night_mw", "is_warned"), [(1, False), (40, True)])
def test_load_that_is_paid_is_warned_of_by_the_share_of_the_cost(night_mw, is_warned, power):
    case = acprice.Case(
        periods=2,
        units=[
            {"name": "wind", "p_max_mw": [50, 0], "cost_per_mwh": -5},
            {"name": "gas", "p_max_mw": 100, "cost_per_mwh": 40},
        ],
        loads=[{"p_mw": [night_mw, 80]}],
    )
    rule = acprice.solve(in_other_units(case, power), rules="lmp").rules["lmp"]
    assert rule.prices.p_price[0, 0] == pytest.approx(-5)
    assert ["load is paid" in warning for warning in rule.warnings] == [True] * is_warned
