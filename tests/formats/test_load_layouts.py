"""One load in many layouts. Each gives the same case, or a refusal that names the cause."""

import random
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from case_samples import write_files

import acprice
from acprice.cli import main

UNITS = "name,pmax,cost_per_mwh\na,5000,10"
HOUR = timedelta(hours=1)
EASTERN = timezone(-4 * HOUR)


def ended(end):
    """The day and the hour of an end, with midnight as 24."""
    return (end - timedelta(minutes=1)).date(), end.hour or 24


def nth(begin, step):
    return (begin - begin.replace(hour=0, minute=0)) // step + 1


def hour_ending(begin, step):
    end = begin + step
    return [f"{begin:%m/%d/%Y} {'24:00' if end.date() > begin.date() else f'{end:%H:%M}'}"]


# By header: the cells of the period that begins at b and lasts s.
TIMES = {
    "timestamp": lambda b, s: [f"{b}"],
    "": lambda b, s: [f"{b.replace(tzinfo=EASTERN)}"],
    "snapshot": lambda b, s: [b.isoformat()],
    "Time Stamp,Time Zone": lambda b, s: [f"{b:%m/%d/%Y %H:%M:%S}", "EDT"],
    "time": lambda b, s: [f"{b:%d.%m.%Y %H:%M} CEST"],
    "Hour Ending": hour_ending,
    "Interval Start,Interval End": lambda b, s: [f"{b}", f"{b + s}"],
    "Interval Ending": lambda b, s: [f"{b + s}"],
    "interval": lambda b, s: [f"{b:%d.%m.%Y %H:%M} - {b + s:%d.%m.%Y %H:%M}"],
    "date,interval": lambda b, s: [f"{b:%Y-%m-%d}", f"{b:%H:%M}-{b + s:%H:%M}"],
    "Year,Month,Day,Period": lambda b, s: [b.year, b.month, b.day, nth(b, s)],
    "year,month,day,hour,minute": lambda b, s: [b.year, b.month, b.day, b.hour, b.minute],
    "Settlement Date,Settlement Period": lambda b, s: [f"{b:%d %b %Y}", nth(b, s)],
    "date,hour,interval": lambda b, s: [f"{b:%Y%m%d}", b.hour + 1, timedelta(minutes=b.minute) // s + 1],
    "Unnamed: 0,datetime": lambda b, s: [nth(b, s) + 1000 * b.day, f"{b}"],
}
HOURLY_TIMES = {
    "Date,Hour Ending": lambda b, s: [f"{b:%m/%d/%Y} 12:00:00 AM", b.hour + 1],
    "date,hr": lambda b, s: [f"{b:%Y-%m-%d}T00:00", b.hour + 1],
    "date,HE": lambda b, s: [f"{b:%Y-%m-%d}", b.hour + 1],
    "Date,Hour": lambda b, s: [f"{b:%Y-%m-%d}", (b.hour + 1) % 24],
    "date,hour": lambda b, s: [f"{b:%Y-%m-%d}", b.hour],
}
# By the way to write a header: the MW in 1, from the period's hours.
MEASURES = {
    "{}": lambda h: 1, "{} (MW)": lambda h: 1, "{} [GW]": lambda h: 1e3, "{}_kW": lambda h: 1e-3,
    "{} in GW": lambda h: 1e3, "{} (MWh)": lambda h: 1 / h, "{} (%)": None, "{} (p.u.)": None,
}  # fmt: skip
# A further column, from the zones' sum and the row's number, and whether it shows that they are parts.
EXTRAS = {
    "Total": (lambda total, row: total, True),
    "ERCOT": (lambda total, row: total, True),
    "# temperature": (lambda total, row: 20.5, False),
    "PJM": (lambda total, row: total * 1.02, False),
    "System total": (lambda total, row: total * 1.2, False),
    "Forecast": (lambda total, row: total + 7, False),
    "Temp_F": (lambda total, row: 70.5, False),
    "k": (lambda total, row: row + 1, False),
}


@pytest.mark.parametrize("seed", range(150))
def test_one_load_in_many_layouts(seed, read, refusal):
    rng = random.Random(seed)
    step = HOUR / rng.choice([1, 1, 2, 4])
    begins = [datetime(2021, 7, 16) + step * n for n in range(48 * HOUR // step)]
    zones = np.random.default_rng(seed).uniform(50, 400, (3, len(begins))).round(1)
    header, cells = rng.choice([*(TIMES | (HOURLY_TIMES if step == HOUR else {})).items()])
    form, size = rng.choice([*MEASURES.items()])
    extra, (value, is_shown) = rng.choice([*EXTRAS.items(), *[(None, (None, False))] * 6])
    columns = dict(zip(("North", "South", "Coast"), zones, strict=True))
    if extra is None and rng.random() < 0.3:
        columns, is_shown = {"Load": zones.sum(axis=0)}, True
    mw = size(step / HOUR) if size else 1
    columns = {name: series / mw for name, series in columns.items()}
    if extra:
        columns[extra] = [value(total, row) for row, total in enumerate(zones.sum(axis=0) / mw)]
    names = rng.sample(list(columns), len(columns))
    rows = [[*header.split(","), *map(form.format, names)]]
    rows += [[*cells(b, step), *(f"{columns[n][at]:.9f}" for n in names)] for at, b in enumerate(begins)]
    mark = rng.choice(",;\t")
    files = {"units.csv": UNITS, "loads.csv": "\n".join(mark.join(map(str, row)) for row in rows)}
    if not size:
        assert "does not say how many MW" in refusal(files)
        return
    if not is_shown:
        assert "--loads columns=" in refusal(files)
    case = read(files, loads=None if is_shown else {"columns": map(form.format, ("North", "South", "Coast"))})
    assert case.bus_loads()[0][0] == pytest.approx(zones.sum(axis=0))
    assert [time.replace(tzinfo=None) for time in case.times] == begins


@pytest.mark.parametrize(("day", "hours"), [("2021-03-14", 23), ("2021-10-31", 25), ("2021-11-07", 25)])
@pytest.mark.parametrize("counter", ["hour", "period"])
def test_a_short_or_long_day_of_numbered_hours(day, hours, counter, read):
    days = [datetime.fromisoformat(day) + timedelta(days=n) for n in (-1, 0, 1)]
    rows = [
        (d.date(), n) for d, count in zip(days, (24, hours, 24), strict=True) for n in range(1, count + 1)
    ]
    text = "\n".join(f"{d},{n},{at}" for at, (d, n) in enumerate(rows))
    case = read({"units.csv": UNITS, "loads.csv": f"date,{counter},load\n{text}"})
    assert (case.loads[0].p_mw, set(case.hours)) == (tuple(range(48 + hours)), {1})


def test_an_hour_that_is_missing_on_an_ordinary_day_is_refused(refusal):
    text = "time,load\n" + "\n".join(f"2021-03-15 0{hour}:00,1" for hour in (0, 1, 3, 4))
    assert "not evenly spaced" in refusal({"units.csv": UNITS, "loads.csv": text})


def test_an_hour_0_after_23_comes_last(read):
    text = "hour,load\n" + "\n".join(f"{hour % 24},{hour}" for hour in range(1, 25))
    assert read({"units.csv": UNITS, "loads.csv": text}).loads[0].p_mw == tuple(range(1, 25))


def test_a_bus_may_be_named_like_a_unit_of_measure(read):
    case = 'format = 1\nnetwork.buses = [{name = "GW"}]\nloads.csv = "l.csv"\n'
    case += 'units = [{name = "g", bus = "GW", p_max_mw = 9}]'
    assert read({"c.toml": case, "l.csv": "hour,GW\n1,5"}, "c.toml").loads[0].p_mw == (5,)


def test_a_year_is_cut_and_its_times_are_kept(tmp_path):
    first = datetime(2021, 1, 1, tzinfo=UTC)
    text = "time,load\n" + "\n".join(f"{first + n * HOUR},{n % 4000}" for n in range(8760))
    write_files(tmp_path, {"in/units.csv": UNITS, "in/loads.csv": text})
    with pytest.raises(SystemExit) as ending:
        main(
            [
                "solve",
                f"{tmp_path}/in",
                "--start",
                "2021-02-01 06:00",
                "--periods",
                "2",
                "--out",
                f"{tmp_path}/out",
            ]
        )
    assert ending.value.code == 0
    result = acprice.load_result(tmp_path / "out")
    assert result.schedule.p_mw.tolist() == [[750, 751]]
    assert list(result.prices("lmp").time) == ["2021-02-01 06:00:00+00:00", "2021-02-01 07:00:00+00:00"]
    assert acprice.figures(result)["prices"].layout.xaxis.ticktext == ("06:00", "07:00")
    assert acprice.read_case(tmp_path / "in", start=751, periods=2) == result.case
    assert acprice.price(result.case, tmp_path / "out" / "dispatch.csv").schedule.cost == result.schedule.cost
    with pytest.raises(acprice.InputError, match="no period begins at 2022-01-01"):
        acprice.read_case(tmp_path / "in", start="2022-01-01")


def test_unit_columns_in_other_tools_words_and_units(read):
    def units(text):
        return read({"units.csv": text, "loads.csv": "load\n1"}).units

    own = units("name,p_max_mw,p_min_mw,cost_per_mwh,start_cost,ramp_up_mw_per_h\na,200,50,30,900,100")
    assert own == units(
        "name,p_nom,p_min_pu,marginal_cost,start_up_cost,ramp_limit_up\na,200,0.25,30,900,0.5"
    )
    assert own == units("name,Pmax (GW),Pmin (kW),cost $/kWh,STARTUP,ramp_up_60min\na,0.2,50000,0.03,900,100")


@pytest.mark.parametrize("header", ["Pmin (%)", "max_down_h", "fuel_cost", "ramp_up_cost"])
def test_an_unknown_unit_column_gets_no_hint_of_another_meaning(header, refusal):
    message = refusal({"units.csv": f"pmax,{header}\n9,1", "loads.csv": "load\n1"})
    assert "unknown column" in message
    assert "did you mean" not in message


def test_missing_costs_and_reactive_ranges_are_said_before_the_solve(caplog):
    bus = {"name": "a", "v_min_pu": 0.9, "v_max_pu": 1.1}
    units, loads = [{"name": "g", "bus": "a", "p_max_mw": 9}], [{"bus": "a", "p_mw": 1, "q_mvar": 1}]
    with pytest.raises(acprice.InfeasibleError):
        acprice.solve(acprice.Case(network={"buses": [bus]}, units=units, loads=loads))
    assert "no unit has a cost" in caplog.text
    assert "no unit has a reactive range" in caplog.text
