"""Small files as people hold them. Each gives the cost worked out by hand, or a question."""

from pathlib import Path

import pytest

import acprice

FILES = Path(__file__).parents[1] / "faults" / "files"
TABLES = 'units.csv = "units.csv"\nloads = { csv = "loads.csv", '
GRID = 'network.file = "grid.m"\n'
COSTS = {
    "total-column": 2_200, "gigawatts": 31_000, "half-hours": 48_000, "rate-c-zero/case.toml": 1_500,
    "initial-status": 12_100, "ucjl-startup-limit.json": 1_000, "ucjl-start-ramp.json": 4_700,
    "ucjl-shutdown-reserve.json": 500, "ucjl-early-start.json": 1_900,
    "hour-ending": 2_200, "pandas-index": 2_200, "excel-24h": 53_520, "clocks-back": 4_000,
    "clocks-forward": 4_000, "other-headers": 500, "vector-assignment.m": 1_600, "transposed-names.m": 1_400,
    "bus-type-0.m": 1_400, "capability-curve.m": 1_400, "reserve-fields.m": 1_410, "no-shunt-columns": 12_000,
}  # fmt: skip
QUESTIONS = {
    "date-columns": "nothing shows that the columns '1', '2' are parts",
    "forecast-and-actual": "nothing shows that the columns 'Forecast load', 'Actual load' are parts",
    "no-header": "has no header",
    "percent-load": r"is in %.*scale = ",
    "unsaved-formula": "cell C3: the formula has no saved value",
}
NOTES = {
    "rate-c-zero/case.toml": "flows on br1, br2, whose RATE_C is 0. To hold them to RATE_A",
    "reserve-fields.m": "mpc.reserves are required",
    "clocks-back": "2021-11-07 is read as having 25 hours, for daylight saving",
    "clocks-forward": "2021-03-14 is read as having 23 hours, for daylight saving",
}


def cost(source):
    case = acprice.read_case(source)
    return acprice.solve(case, network="dc" if case.network else None, rules="lmp").schedule.cost


@pytest.mark.parametrize("name", COSTS)
def test_the_cost(name):
    assert cost(FILES / name) == pytest.approx(COSTS[name])


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_question(name):
    with pytest.raises(acprice.InputError, match=QUESTIONS[name]):
        acprice.read_case(FILES / name)


@pytest.mark.parametrize("name", NOTES)
def test_the_note(name):
    assert NOTES[name] in " ".join(acprice.read_case(FILES / name).notes)


@pytest.mark.parametrize(
    ("folder", "keys", "expected"),
    [
        ("total-column", TABLES + 'columns = ["East", "West"] }', 2_200),
        ("total-column", TABLES + 'columns = ["NYISO"] }', 2_200),
        ("date-columns", TABLES + "columns = [1, 2] }", 2_200),
        ("forecast-and-actual", TABLES + 'columns = ["Actual load"] }', 2_190),
        ("percent-load", GRID + 'loads = { csv = "loads.csv", scale = 0.8 }', 1_800),
        ("rate-c-zero", GRID + 'network.outages = ["br1", "br2"]\nnetwork.emergency_rating = "RATE_A"',
         3_500),
    ],
    ids=range(6),
)  # fmt: skip
def test_a_key_answers_the_question(folder, keys, expected, tmp_path):
    for file in (FILES / folder).iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    (tmp_path / "case.toml").write_text(f"format = 1\n{keys}")
    assert cost(tmp_path / "case.toml") == pytest.approx(expected)


def test_capability_curves_that_do_not_bind_at_the_optimum_leave_it_as_it_is():
    case = acprice.read_case(FILES / "capability-curve.m")
    boxes = case.update(units={unit.name: {"capability_curve": []} for unit in case.units})
    assert all(unit.capability_curve for unit in case.units)
    assert acprice.solve(case).schedule.cost == pytest.approx(acprice.solve(boxes).schedule.cost)


def test_what_only_ac_needs_stops_only_ac():
    case = acprice.read_case(FILES / "capability-curve.m").replace(missing_for_ac=["a thing"])
    with pytest.raises(acprice.InputError, match=r"a thing\. The dc model"):
        acprice.solve(case)
    assert acprice.solve(case, network="dc").schedule.cost == pytest.approx(1400)
