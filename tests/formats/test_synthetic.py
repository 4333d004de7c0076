"""A synthetic day is seeded, says what it is, follows its recipe and can be solved."""

import pytest
from case_samples import MATPOWER

import acprice
from acprice.cli import main


def one_hour():
    units = [
        {"name": f"G{n}", "p_max_mw": 40 * n, "cost_per_mwh": 60 - 10 * n, "must_run": True}
        for n in range(1, 5)
    ]
    return acprice.Case(units=[*units, {"name": "wind", "p_max_mw": 20}], loads=[{"p_mw": 300, "q_mvar": 60}])


def test_the_seed_decides_the_day():
    first, again, other = (acprice.synthetic_day(one_hour(), seed) for seed in (1, 1, 2))
    assert first.model_dump() == again.model_dump()
    assert first.units != other.units
    assert first.loads != other.loads


@pytest.mark.parametrize("seed", range(3))
def test_the_recipe(seed):
    day = acprice.synthetic_day(one_hour(), seed)
    (real,), (reactive,) = day.bus_loads()
    assert day.hours == (1,) * 24
    assert (real.min() / 300, real.max() / 300) == pytest.approx((0.65, 0.97), abs=0.011)
    assert reactive == pytest.approx(real / 5)
    assert day.units[-1] == one_hour().units[-1]
    for size, before, unit in zip((0.2, 0.4, 0.6, 0.8), one_hour().units, day.units, strict=False):
        most, full_cost = before.p_max_mw, before.p_max_mw * before.cost_per_mwh
        assert (unit.p_max_mw, unit.cost_per_mwh, unit.must_run) == (most, before.cost_per_mwh, False)
        assert 0.15 <= unit.p_min_mw / most <= 0.35
        assert 0.05 <= unit.no_load_cost_per_h / full_cost <= 0.15
        assert 0.2 <= unit.start_cost / full_cost / (1 + size) <= 0.8
        assert 0.8 <= unit.ramp_up_mw_per_h / most / (1 - 0.6 * size) <= 1.2
        assert unit.min_up_h == unit.min_down_h == 1 + int(6 * size)


def test_a_unit_that_only_the_peak_needs_is_started_for_it():
    day = acprice.synthetic_day(one_hour().replace(loads=[{"p_mw": 400}]))
    dearest = acprice.solve(day, rules=()).schedule.on[0]
    assert (dearest[2], dearest[18]) == (False, True)


def test_the_command_writes_a_labelled_day_that_solves_on_ac(tmp_path):
    (source := tmp_path / "grid.m").write_text(MATPOWER, encoding="utf-8")
    with pytest.raises(SystemExit) as stop:
        main(["synthesise", str(source), str(tmp_path / "day.toml"), "--seed", "7"])
    assert stop.value.code == 0
    day = acprice.read_case(tmp_path / "day.toml")
    assert day.network == acprice.read_case(source).network
    assert "synthetic day 7" in day.name
    assert all("Synthetic" in text and "seed 7" in text for text in (day.description, day.notes[-1]))
    assert acprice.solve(day, rules=()).schedule.vm_pu.shape == (len(day.bus_names), 24)


@pytest.mark.parametrize(("name", "seed", "cause"), [("chen-2", 0, "one period"), ("two-bus-a", -1, "seed")])
def test_refusals(name, seed, cause):
    with pytest.raises(acprice.InputError, match=cause):
        acprice.synthetic_day(acprice.read_case(name), seed)
