"""Load and unit tables as operators publish them and engineers type them. Costs are worked out by hand."""

import json
import re
import shlex
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from case_samples import JOINED_FOLDER, write_files

import acprice
from acprice.cli import main

FILES = Path(__file__).parents[1] / "faults" / "files"
UNITS = {"units.csv": "name,p_max_mw,cost_per_mwh\nbase,150,10\npeak,900,50"}
HOUR = timedelta(hours=1)


def lines(text):
    return text.replace(" / ", "\n")


def load_of(case):
    return case.bus_loads()[0].sum(axis=0).tolist()


def run(capsys, *words):
    with pytest.raises(SystemExit) as ending:
        main([*map(str, words)])
    return ending.value.code, capsys.readouterr()


@pytest.mark.parametrize(
    ("name", "keywords", "cost"),
    [
        ("quarter-hours-unread-time/case.toml", {}, 1_000),
        ("areas-in-rows/case.toml", {"loads": {"places": ["NORTH", "SOUTH"]}}, 8_000),
        ("areas-in-rows/case.toml", {"loads": {"places": ["NORTH"]}}, 2_000),
        ("two-measures-of-demand", {"loads": {"columns": ["Ontario Demand"]}}, 3_300),
        ("settlement-date-is-end/case.toml", {"start": "2023-05-20 00:10", "periods": 1}, 30),
        ("dst-suffix", {}, 5_000),
        ("blank-spring-hour", {}, 3_000),
        ("hr-end-header/case.toml", {}, 3_000),
        ("blank-start-cells", {}, 12_000),
        ("typed-units", {}, 5_300),
    ],
)
def test_the_cost(name, keywords, cost):
    case = acprice.read_case(FILES / name, **keywords)
    result = acprice.solve(case, network="dc" if case.network else None, rules=())
    assert result.schedule.cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("name", "question", "answer", "cost"),
    [
        ("two-measures-of-demand", "--loads columns=A,B", "columns=Market Demand", 3_970),
        ("areas-in-rows/case.toml", "--loads places=A,B", "places=NORTH,SOUTH", 8_000),
    ],
)
def test_a_question_is_answered_on_the_command_line(name, question, answer, cost, capsys):
    status, printed = run(capsys, "solve", FILES / name)
    assert (status, question in printed.err) == (2, True)
    status, printed = run(capsys, "solve", FILES / name, "--loads", answer, "--rules", "none", "--json")
    assert (status, json.loads(printed.out)["cost"]) == (0, pytest.approx(cost))


@pytest.mark.parametrize(
    ("text", "columns", "load", "hours"),
    [
        ("Stunde,a,b / 1,5,6 / 2,7,9", "b", [6, 9], 1),
        ("date,Heure,a,b / 2024-05-13,1,5,6 / 2024-05-13,2,7,9", "b", [6, 9], 1),
        ("date,load / 01/02/2024,1 / 01/03/2024,2", "load", [1, 2], 29 * 24),
        ('hour,load / 1,"1,234" / 2,900', "load", [1.234, 900], 1),
        ("hour,Load (%) / 1,100 / 2,50", "Load (%)", [80, 40], 1),
    ],
)
def test_the_example_in_a_message_is_an_answer(text, columns, load, hours, tmp_path, capsys):
    write_files(tmp_path, UNITS | {"loads.csv": lines(text)})
    command = ["convert", tmp_path, tmp_path / "out.json", "--loads", f"columns={columns}"]
    status, printed = run(capsys, *command)
    assert status == 2
    example = shlex.split(re.search("as in (--loads .*?), or ", printed.err)[1])
    assert run(capsys, *command, *example)[0] == 0
    case = acprice.read_case(tmp_path / "out.json")
    assert (load_of(case), case.hours[0]) == (pytest.approx(load), hours)


@pytest.mark.parametrize(
    ("text", "start", "hours"),
    [
        ("Zeitpunkt,a,b / 13.05.2024 00:00,9,1 / 13.05.2024 00:15,9,2", "00:00", 0.25),
        ("Datum,von,bis,a,b / 13.05.2024,00:00,00:15,9,1 / 13.05.2024,00:15,00:30,9,2", "00:00", 0.25),
        ("MTU,b / 13/5/2024 6:00 - 13/5/2024 6:30,1 / 13/5/2024 6:30 - 13/5/2024 7:00,2", "06:00", 0.5),
        ("Delivery Day,Hr_End,a,b / 2024-05-13,01,9,1 / 2024-05-13,02,9,2", "00:00", 1),
        ("Date,HE,b / 13-May-24,HE07,1 / 13-May-24,HE08,2", "06:00", 1),
        ("Day,Date,Month,Hour,b / Mon,2024-05-13,5,1,1 / Mon,2024-05-13,5,2,2", "00:00", 1),
        ("IntervalEndUTC,b / 2024-05-13T06:05,1 / 2024-05-13T06:10,2", "06:00", 5 / 60),
        ("Calendar time,b / 2024-05-13 06:00,1 / 2024-05-13 07:00,2", "06:00", 1),
        ("time,b / 2024-05-13 06:00 UTC+2,1 / 2024-05-13 07:00 UTC+2,2", "06:00+02:00", 1),
        ("time,b / 2024-05-13 06:00 CST,1 / 2024-05-13 07:00 CST,2", "06:00-06:00", 1),
        ("time,b / 2024-05-13 06:00 ACST,1 / 2024-05-13 07:00 ACST,2", "06:00+09:30", 1),
        ("time,b / 2024-05-13 06:00 IST,1 / 2024-05-13 07:00 IST,2", "06:00", 1),
        ("Time (min),a,b / 0,9,1 / 15,9,2", None, 0.25),
    ],
)  # fmt: skip
def test_a_column_of_time_is_understood(text, start, hours, read):
    case = read(UNITS | {"loads.csv": lines(text)}, loads={"columns": ["b"]})
    assert (load_of(case), case.hours) == ([1, 2], (hours, hours))
    assert str(case.start_time) == str(start and datetime.fromisoformat(f"2024-05-13T{start}"))


def test_one_interval_has_its_length(read):
    assert read(UNITS | {"loads.csv": "time,load\n2024-05-13 00:00 - 2024-05-13 00:15,1"}).hours == (0.25,)


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("Viertelstunde,mw / 1,5 / 2,5 / 3,5", "Viertelstunde"),
        ("Zeit,mw / 45000.0104,5 / 45000.0208,5 / 45000.0313,5", "Zeit"),
        ("Zeit,mw / 2024年5月13日0時,5 / 2024年5月13日1時,5", "Zeit"),
        ("duration,mw / 0.25,5 / 0.25,5", "duration"),
        ("Gebiet,mw / Nord,5 / Süd,5", "Gebiet"),
        ("time,Gebiet,mw / 2024-05-13 00:00,Nord,5 / 2024-05-13 00:00,Süd,5", "Gebiet"),
        ("hour,Gebiet,mw / " + " / ".join(f"{h},{g},5" for g in "NS" for h in range(1, 25)), "Gebiet"),
    ],
    ids=range(7),
)
def test_what_may_be_a_time_or_a_place_is_asked_about(text, header, refusal):
    message = refusal(UNITS | {"loads.csv": lines(text)}, loads={"columns": ["mw"]})
    assert f"{header!r} may tell the time or the place" in message


@pytest.mark.parametrize(
    ("text", "keys", "load"),
    [
        ("hour,zone,mw / 1,N,1 / 1,S,2 / 1,RTO,3 / 2,N,5 / 2,S,2 / 2,RTO,7", {}, [3, 7]),
        ("hour,region,load area,mw / 1,W,N,1 / 1,W,S,2", {"places": ["N", "S"]}, [3]),
        ("hour,Gebiet,mw / 1,N,1 / 1,S,2 / 1,W,4", {"rename": {"Gebiet": "area"}, "places": ["N", "W"]}, [5]),
        ("hour,bus,mw / 1,a,1 / 1,b,2 / 1,Total,3", {}, [3]),
        ("hour,region,mw / 1,X,1 / 2,X,2", {}, [1, 2]),
        ("hour,North zone,South zone,total / 1,1,2,3", {}, [3]),
        ("hour,bus,homes,works / 1,a,1,2 / 1,b,4,8", {"columns": ["homes", "works"]}, [15]),
        ("forecast,actual / 90,1 / 97,2 / 91,3", {"columns": ["actual"]}, [1, 2, 3]),
        ("Nr,mw / 1,5 / 2,6", {"rename": {"Nr": "#"}}, [5, 6]),
    ],
)
def test_parts_are_added(text, keys, load, read):
    assert load_of(read(UNITS | {"loads.csv": lines(text)}, loads=keys)) == load


@pytest.mark.parametrize(
    "text",
    [
        "hour,N,S,W / 1,50,30,20 / 2,100,60,40",  # one shape, so N is the sum of the others by chance
        "hour,DA,RT / 1,5,5 / 2,6,6",
        "hour,area,mw / 1,N,1 / 1,S,2 / 1,RTO,3.3",
        "hour,bus,mw / 1,a,1 / 1,b,2 / 1,Total,4",
    ],
)
def test_what_is_not_shown_to_be_a_part_is_not_added(text, refusal):
    assert "nothing shows that" in refusal(UNITS | {"loads.csv": lines(text)})


def test_areas_are_buses_by_name_but_not_by_number(read, refusal):
    keys = {"network": {"buses": [{"name": "N"}]}, "units": [{"name": "g", "p_max_mw": 9}]}
    assert acprice.Case(**keys, loads=pd.DataFrame({"area": ["N"], "mw": [5]})).loads[0].bus == "N"
    files = JOINED_FOLDER | {"loads.csv": lines("hour,zone,mw / 1,2,5 / 1,3,7")}
    assert "--loads rename=zone:bus" in refusal(files)
    assert read(files, loads={"rename": {"zone": "bus"}}).bus_loads()[0].tolist() == [[0], [5], [7]]
    assert read(files, loads={"places": [2]}).bus_loads()[0].tolist() == [[0], [1.25], [3.75]]


def test_a_pandas_table_is_asked_about_too():
    units, loads = [{"name": "g", "p_max_mw": 9}], pd.DataFrame({"DA": [1, 2], "RT": [2, 4]})
    with pytest.raises(acprice.InputError, match="by giving their sum"):
        acprice.Case(units=units, loads=loads)
    assert load_of(acprice.Case(units=units, loads=loads.sum(axis=1))) == [3, 6]


@pytest.mark.parametrize("zone", ["America/Chicago", "Europe/London", "Australia/Sydney", "Asia/Jerusalem"])
@pytest.mark.parametrize("layout", ["start", "true end", "hour ending", "numbered"])
def test_half_a_year_on_a_local_clock(zone, layout, read):
    """From September to April both changes are passed. The rows are made by zoneinfo from UTC."""
    first = datetime(2022, 9, 20, tzinfo=ZoneInfo(zone)).astimezone(UTC)
    local = [(first + n * HOUR).astimezone(ZoneInfo(zone)).replace(tzinfo=None) for n in range(4801)]
    days = pd.Series([moment.date() for moment in local[:-1]])
    header, cells = {
        "start": ("time", local[:-1]),
        "true end": ("interval end", local[1:]),
        "hour ending": ("date,HE", [f"{moment.date()},{moment.hour + 1}" for moment in local[:-1]]),
        "numbered": ("date,period", days.astype(str) + "," + (days.groupby(days).cumcount() + 1).astype(str)),
    }[layout]
    text = "\n".join([f"{header},load", *(f"{cell},{n}" for n, cell in enumerate(cells))])
    case = read(UNITS | {"loads.csv": text})
    assert (load_of(case), set(case.hours), case.start_time) == (list(range(4800)), {1}, local[0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2024-05-13 01:00,1 / 2024-05-13 02:00, / 2024-05-13 03:00,1", "'' is not a number"),
        ("2024-05-13 01:00,1 / 2024-05-13 02:00, / 2024-05-13 03:00,1 / 2024-05-13 04:00,1", "'' is not a"),
        ("13/05/2024 00-01,1 / 13/05/2024 01-02,1", "is not a date"),
        ("2021-11-07 04:00,1 / 2021-11-07 04:00,1 / 2021-11-07 05:00,1", "already a row"),
    ],
)
def test_only_a_true_change_of_the_clock_excuses_a_row(text, cause, refusal):
    assert cause in refusal(UNITS | {"loads.csv": lines(f"time,load / {text}")})


def test_times_that_may_be_ends_do_not_choose_a_period(read, refusal):
    files = UNITS | {"loads.csv": lines("time,load / 2024-05-13 00:05,1 / 2024-05-13 00:10,2")}
    assert load_of(read(files)) == [1, 2]
    assert "--loads rename=time:end" in refusal(files, start="2024-05-13 00:05")
    for meaning, load in (("end", [2]), ("start", [1, 2])):
        assert load_of(read(files, start="2024-05-13 00:05", loads={"rename": {"time": meaning}})) == load


def test_the_times_of_a_series_are_not_passed_over(read, refusal):
    case = (
        'format = 1\nperiods = 2\nunits.csv = "units.csv"\nloads = [{p_mw = {csv = "s.csv", column = "a"}}]'
    )
    files = UNITS | {"s.csv": lines("Zeit,a / 00:00,1 / 00:15,2"), "c.toml": case}
    assert "are 0.25 h apart, and a period would last 1 h" in refusal(files, "c.toml")
    assert read(files | {"c.toml": f"{case}\nhours = 0.25"}, "c.toml").hours == (0.25, 0.25)


@pytest.mark.parametrize(
    ("source", "keys", "cause"),
    [
        ("two-bus-a", {"columns": ["a"]}, "this case is not read from one"),
        (FILES / "dst-suffix", {"column": ["a"]}, "unknown key 'column'; did you mean 'columns'"),
        (FILES / "dst-suffix", {"columns": "load"}, "columns should be a list"),
        (FILES / "dst-suffix", {"rename": {"lode": "load"}}, "there is no column 'lode'"),
        (FILES / "areas-in-rows", {"places": ["EAST"]}, "its places are NORTH, SOUTH"),
    ],
)
def test_a_bad_answer_is_refused(source, keys, cause):
    with pytest.raises(acprice.InputError, match=cause):
        acprice.read_case(source, loads=keys)


def unit_files(header, *cells):
    return {
        "units.csv": "\n".join([f"pmax,{header}", *(f"9,{cell}" for cell in cells)]),
        "loads.csv": "load\n1",
    }


@pytest.mark.parametrize(
    ("header", "cell", "fields"),
    [
        ("Ramp Rate (MW/min)", "2", {"ramp_up_mw_per_h": 120, "ramp_down_mw_per_h": 120}),
        ("Ramp (MW/hr)", "2", {"ramp_up_mw_per_h": 2, "ramp_down_mw_per_h": 2}),
        ("ramp_down_mw_per_minute", "2", {"ramp_down_mw_per_h": 120}),
        ("Ramp-up rate [kW/min]", "500", {"ramp_up_mw_per_h": 30}),
        ("Minimum Up Time (hours)", "3", {"min_up_h": 3}),
        ("Initial Status (h)", "-1", {"initial": {"on": False, "for_h": 1}}),
        ("initial_status,Initial Power (MW)", "8,4", {"initial": {"on": True, "for_h": 8, "p_mw": 4}}),
        ("Initial state", "Off", {"initial": {"on": False}}),
        ("Fuel,Type", "Gas,2x1 CC",
         {"labels": [{"name": "Fuel", "text": "Gas"}, {"name": "Type", "text": "2x1 CC"}]}),
    ],
)  # fmt: skip
def test_a_unit_column_as_typed(header, cell, fields, read):
    case = read(unit_files(header, cell))
    assert (
        case.units[0].model_dump(mode="json", exclude_defaults=True) == {"name": "g1", "p_max_mw": 9} | fields
    )
    assert case.replace(units=case.table("units")).units == case.units


@pytest.mark.parametrize(
    ("header", "cells", "advice"),
    [
        ("Heat Rate (Btu/kWh)", ["9000"], "give it as cost_per_mwh"),
        ("Ramp Rate", ["5"], "give it as ramp_up_mw_per_h"),
        ("Min Up (min)", ["30"], "give it as min_up_h"),
        ("Status", ["operating"], "give it as must_run, unavailable"),
        ("Betrieb", ["on", "retired"], "give it as must_run, unavailable"),
        ("Initial Status", ["1", "-1"], "head the column initial_on"),
        ("Initial Status (h)", ["0"], "head the column initial_on"),
        ("Mindestlaufzeit", ["4 h"], "if no key means the same, put # before"),
        ("Year built", ["1990"], "put # before"),
    ],
)
def test_only_a_column_without_our_data_may_be_passed_over(header, cells, advice, refusal):
    message = refusal(unit_files(header, *cells))
    assert advice in message
    assert ("#" in message) == ("#" in advice)
