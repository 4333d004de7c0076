"""Pricing a schedule that the user brings."""

import json

import numpy as np
import pytest
from pytest import approx
from rich_case import rich_case

import acprice
from acprice import InputError


@pytest.fixture
def priced(tmp_path):
    def price(text, case="one-bus-a", **options):
        (tmp_path / "mine.csv").write_text(text, "utf-8")
        return acprice.price(case, tmp_path / "mine.csv", **options)

    return price


def test_a_commitment_is_dispatched_as_given_even_if_it_is_not_the_best(priced):
    lines = "".join(f"{unit},{period},1\n" for unit in ("G1", "G2") for period in (1, 2, 3))
    case = acprice.read_case("one-bus-d").replace(loads=[{"bus": "1", "p_mw": [60, 230, 230]}])
    result = priced("unit,period,on\n" + lines, case)
    assert result.schedule.p_mw == approx(np.array([[25, 30, 30], [35, 200, 200]]))


def test_outputs_are_held_where_given_and_free_where_empty(priced):
    result = priced("\ufeffunit, period, on, p_mw\r\nG1,1,true,150\r\n\r\nG2,1,1,\r\n", "one-bus-c", rules=())
    assert result.schedule.p_mw[:, 0] == approx([150, 160, -10])


@pytest.mark.parametrize("network", ["ac", "dc", "copperplate"])
@pytest.mark.parametrize("file", ["", "dispatch.csv"])
def test_what_is_saved_prices_the_same_again(file, network, tmp_path):
    first = acprice.solve(rich_case(), network=network)
    first.save(tmp_path)
    again = acprice.price(rich_case(), tmp_path / file, network=network)
    assert again.schedule.cost == approx(first.schedule.cost)
    assert list(again.prices("lmp").p_price) == approx(list(first.prices("lmp").p_price), abs=1e-3)


def test_only_the_commitment_carries_over_to_another_network():
    result = acprice.price(acprice.solve("two-bus-a"), network="dc")
    assert result.schedule.p_mw[:, 0] == approx([3, 1])
    assert "Only the commitment" in result.schedule.notes[0]


def test_a_result_of_another_case_is_costed_by_this_one():
    case = acprice.read_case("one-bus-a")
    dearer = case.replace(units=[unit.model_dump() | {"start_cost": 6000} for unit in case.units])
    assert acprice.price(dearer, acprice.solve(case)).schedule.cost == approx(14000)


def test_json_with_only_the_commitment_is_enough(tmp_path):
    (tmp_path / "mine.json").write_text(
        json.dumps({"format": 1, "units": {"G1": {"on": [1]}, "G2": {"on": [1]}}})
    )
    assert acprice.price("one-bus-a", tmp_path / "mine.json").schedule.cost == approx(7000)


def test_an_edited_result_is_checked_before_it_is_priced(tmp_path):
    data = acprice.solve("one-bus-a").to_dict()
    data["units"]["G2"]["p_mw"] = [210]
    (tmp_path / "result.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match="unit 'G2', period 1: output is above its maximum by 10 MW"):
        acprice.price(tmp_path)


HEAD = "unit,period,on,p_mw\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty|no table|no header"),
        ("unit,period,p_mw\nG1,1,3\n", "no column 'on'"),
        ("unit,period,on,power\nG1,1,1,3\n", "column 'power' is unknown"),
        ("unit,period,on,on\nG1,1,1,1\n", "more than one column"),
        (HEAD + "G9,1,1,\n", "line 2, column 'unit': 'G9' is no unit"),
        (HEAD + "G1,0,1,\n", "'0' must be a whole number"),
        (HEAD + "G1,2,1,\n", "from 1 to 1"),
        (HEAD + "G1,1,0.5,\n", "'0.5' is not true or false"),
        (HEAD + "G1,1,1,nan\n", "column 'p_mw': 'nan'"),
        (HEAD + "G1,1,1,lots\n", "column 'p_mw': 'lots'"),
        (HEAD + "G1,1,1,25,7\n", "line 2"),
        (HEAD + "G1,1,1,\nG1,1,0,\n", "line 3, column 'unit': 'G1' has a second line"),
        (HEAD + "G1,1,1,\n", "unit 'G2', period 1: on is not given"),
        (HEAD + "G1,1,0,\nG2,1,1,\n", "unit 'G1', period 1: stops short of its minimum up time"),
        (HEAD + "G1,1,1,20\nG2,1,1,\n", "unit 'G1', period 1: output is below its minimum by 5 MW"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_place(priced, text, message):
    with pytest.raises(InputError, match=f"(?s)mine.csv.*({message})"):
        priced(text, "one-bus-b")


def test_a_commitment_that_cannot_serve_the_load_is_infeasible(priced):
    with pytest.raises(acprice.InfeasibleError, match="period 1"):
        priced(HEAD + "G1,1,1,\nG2,1,0,\n")


def test_a_schedule_saved_by_a_spreadsheet_reads_like_a_clean_one(tmp_path):
    text = "My table\r\n\r\nUnit; Period; ON; P_MW\r\nG1;1;yes;25,5\r\nG2;1;1;\r\n"
    (tmp_path / "table.csv").write_text(text, "utf-16")
    result = acprice.price("one-bus-b", tmp_path / "table.csv", rules=[])
    assert result.schedule.p_mw[:, 0] == pytest.approx([25.5, 124.5])


@pytest.mark.parametrize("name", ["two-bus-controls", "two-bus-outage"])
def test_the_commitment_of_a_solve_is_priced_as_the_solve_was(name):
    solved = acprice.solve(name, rules="lmp")
    given = acprice.price(name, solved.dispatch()[["unit", "period", "on"]], rules="lmp")
    assert given.schedule.cost == approx(solved.schedule.cost)
    for table in ("buses", "prices"):
        first, second = (getattr(each, table)().select_dtypes("number") for each in (solved, given))
        assert second.to_numpy() == approx(first.to_numpy(), abs=1e-4)


def test_steps_are_kept_from_a_whole_schedule_and_chosen_anew_for_a_table():
    case = acprice.read_case("two-bus-controls")
    coarse = acprice.solve(case.update(buses={"city": {"switched_steps_mvar": [0, 60]}}), rules=())
    for given, mvar, cost in (
        (coarse.schedule, 60, 1210 + 2 * 15),
        (coarse.dispatch()[["unit", "period", "on"]], 40, 1210 + 3 * 5),
    ):
        schedule = acprice.price(case, given, rules=()).schedule
        assert (schedule.switched_mvar[1, 0], schedule.cost) == approx((mvar, cost))
