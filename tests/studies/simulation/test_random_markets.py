"""Seeded markets with every feature and with forecast errors, against the checker and against themselves."""

from itertools import pairwise
from unittest.mock import Mock, patch

import numpy as np
import pytest
from forecast_errors import end_to_end, simulated, with_errors
from pandas.testing import assert_frame_equal
from pytest import approx

import acprice
from acprice.checker import violations
from acprice.pricing import PricingOptions
from acprice.pricing.carry.pricer import Pricer
from acprice.pricing.carry.window import Window
from acprice.studies.simulation import clearing
from acprice.studies.simulation.retiming import changed
from acprice.studies.simulation.saving import Days


@pytest.mark.parametrize(
    ("seed", "day_ahead", "network", "minutes"),
    [
        (0, "copperplate", "copperplate", 0),
        (5, "copperplate", "copperplate", 60),
        (1, "copperplate", "dc", 60),
        (7, "dc", "dc-losses", 30),
        (9, "dc", "ac", 30),
    ],
)
def test_the_intervals_end_to_end_pass_the_checker_and_cost_what_is_reported(
    seed, day_ahead, network, minutes
):
    forecast, actual = with_errors(seed)
    study, windows = simulated(
        forecast, actual, day_ahead=day_ahead, network=network, look_ahead_minutes=minutes, rules=[]
    )
    whole = end_to_end(actual, windows)
    assert not violations(whole.case, whole.schedule)
    assert study["days"]["real_time_cost"].sum() == approx(whole.schedule.cost)
    for before, after in pairwise(windows):
        own = slice(len(actual.units))
        assert (after.schedule.on[own, 0] | before.may_end[own] | ~before.schedule.on[own, 0]).all()


def test_only_a_unit_that_trips_breaks_its_limits():
    forecast, actual = with_errors(3, 4, outage=True)
    study, windows = simulated(forecast, actual, network="dc", rules=[])
    whole = end_to_end(actual, windows)
    (broken,) = violations(whole.case, whole.schedule)
    assert "'g3'" in broken and "g3" in study["overruled"]["element"].tolist()
    assert [set(each.tripped) for each in windows if each.tripped] == [{"g3"}]


def two_days(seed):
    """Periods of 8 hours, and intervals of 4."""
    return [changed(case, hours=(48 / case.periods,) * case.periods) for case in with_errors(seed, 6)]


KEYS = {"network": "copperplate", "rules": ["lmp", "aic-limit"], "look_ahead_minutes": 240}


@pytest.fixture(scope="module")
def unbroken():
    return acprice.simulate(*two_days(1), **KEYS)


@pytest.mark.parametrize("known", [3, 6])
def test_a_later_actual_value_changes_nothing_earlier(unbroken, known):
    """With 6, the first day ends just before the change."""
    forecast, actual = two_days(1)
    later = np.arange(actual.periods) >= known
    loads = [{"bus": load.bus, "p_mw": (load.p_mw * (1 + later)).tolist()} for load in actual.loads]
    outages = {name: {"unavailable": later.tolist()} for name in ("wind", "fast0", "store")}
    other = acprice.simulate(forecast, actual.replace(loads=loads).update(units=outages), **KEYS)
    for name in ("dispatch", "prices"):
        earlier = f"(market == 'real-time' and period <= {known}) or (market == 'day-ahead' and day == 1)"
        tables = [each[name].query(earlier).reset_index(drop=True) for each in (unbroken, other)]
        assert_frame_equal(*tables, check_exact=True)
        assert not unbroken[name].equals(other[name])


def test_a_resumed_run_equals_an_unbroken_one(unbroken, tmp_path, monkeypatch):
    add = Days.add

    def killed_on_the_second(self, tables, state):
        if self.count:
            raise KeyboardInterrupt
        add(self, tables, state)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Days, "add", killed_on_the_second)
        acprice.simulate(*two_days(1), out=tmp_path, **KEYS)
    (tmp_path / "days" / "day-0002.json").write_text('{"fingerprint": "')
    resumed, windows = simulated(*two_days(1), out=tmp_path, **KEYS)
    assert {each.day for each in windows} == {2} and resumed.findings == unbroken.findings
    for name, table in unbroken.tables.items():
        assert_frame_equal(resumed[name], table, check_exact=True)
    with pytest.raises(acprice.InputError, match="simulated with other cases, options"):
        acprice.simulate(*two_days(1), out=tmp_path, **KEYS | {"shortage_cost": 500})
    with pytest.raises(acprice.InputError, match="simulated with other cases, options"):
        acprice.simulate(*two_days(2), out=tmp_path, **KEYS)


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_real_time_chooses_among_equally_cheap_dispatches_as_solve_does(seed):
    forecast = with_errors(seed)[0]
    twins = [unit.model_copy(update={"name": f"{unit.name} twin"}) for unit in forecast.units[-5:]]
    winds = [twins[-1].model_copy(update={"name": f"wind {mw}", "p_max_mw": mw}) for mw in (30.0, 70.0)]
    case = forecast.replace(units=[*forecast.units, *twins, *winds])
    best = acprice.solve(case, network="dc", rules=[]).schedule
    on = best.on[: len(case.units)]
    with patch.object(clearing, "stated_dispatch", side_effect=AssertionError("the slow way was taken")):
        own = clearing.dispatched(case, "dc", clearing.Holds(on, np.zeros(on.shape, bool))).schedule
    assert own.p_mw == approx(best.p_mw, abs=1e-4)
    assert own.reserve_mw == approx(best.reserve_mw, abs=1e-4)


def test_a_windows_lmps_are_those_of_its_case_alone_and_wrong_duals_are_not_believed():
    study, windows = simulated(*with_errors(9, 4), network="dc", rules="lmp")
    last = windows[-1]
    alone = acprice.price(last.case.replace(), last.schedule, rules="lmp").rules["lmp"].prices.p_price
    own = study["prices"].query("market == 'real-time' and period == period.max()")["p_price"]
    assert own.to_numpy() == approx(alone[:, 0], abs=1e-5)
    window = Window(last.case, last.schedule, 1, last.may_end, duals=2 * last.duals)
    assert Pricer(["lmp"], PricingOptions()).price(window).prices["lmp"].p_price == approx(alone, abs=1e-5)


def test_a_dispatch_that_fails_is_searched_for(monkeypatch):
    monkeypatch.setattr(clearing, "shared_out", Mock(side_effect=acprice.SolverError("it stalled")))
    study = acprice.simulate("two-bus-a", day_ahead="dc", rules="lmp")
    assert clearing.shared_out.called and study["overruled"].empty
    assert study["summary"]["make_whole"].tolist() == approx([8.95], abs=0.005)
