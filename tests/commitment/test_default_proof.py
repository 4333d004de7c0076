"""The proof that every AC search gets unasked, under a budget of work."""

import numpy as np
import pytest
from every_feature import every_feature_market

import acprice
from acprice.commitment import commit
from acprice.commitment.ac.lower_bound import relax_periods, relaxation_bound
from acprice.commitment.ac.proof import default_work
from acprice.commitment.ac.proven_cuts import proven_cuts
from acprice.market.model import MarketModel


@pytest.fixture(scope="module")
def morning():
    case = acprice.read_case("synthetic-14", periods=8)
    return case, commit(case, "ac")


def test_a_day_is_proven_to_one_percent(morning):
    case, schedule = morning
    assert relaxation_bound(case, tight=True) < 0.98 * schedule.cost
    assert 0.99 * schedule.cost <= schedule.lower_bound < schedule.cost


def test_so_is_one_too_large_for_the_semidefinite_relaxation_of_all_periods(morning, monkeypatch):
    case, schedule = morning
    monkeypatch.setattr("acprice.switches.SEMIDEFINITE_BUS_PERIODS", 50)
    assert 0.99 * schedule.cost <= commit(case, "ac").lower_bound < schedule.cost


def test_the_cuts_of_single_periods_hold_in_all_and_touch_their_own(morning):
    case, schedule = morning
    cuts = proven_cuts(relax_periods(case, [2, 7], (schedule.on, schedule.charging), None))
    taken, bus = -np.vstack(case.bus_loads()), MarketModel(case, "ac").fleet.bus
    np.add.at(taken, bus, schedule.p_mw)
    np.add.at(taken, len(case.bus_names) + bus, schedule.q_mvar)
    slack = cuts.prices.T @ taken - cuts.floor[:, None]
    assert np.flatnonzero(cuts.periods).tolist() == [2, 7]
    assert slack.min() > -1e-6 and np.diag(slack).max() < 0.1  # MW


def test_the_work_grows_with_the_gap_and_is_none_if_it_would_not_pay_for_a_round():
    short, long = (MarketModel(acprice.read_case("synthetic-14", periods=n), "ac") for n in (8, 24))
    assert 0 == default_work(short, 100, 99.5) < default_work(short, 100, 98) < default_work(short, 100, 95)
    assert default_work(short, -100, -102) == default_work(short, 100, 98)
    long.program.add_variables("more", [""] * 1000, owner=np.zeros(1000, int))
    assert 0 == default_work(long, 100, 98) < default_work(long, 100, 90)


def test_its_bound_is_below_the_enumerated_optimum(monkeypatch):
    case = every_feature_market(11)
    best = commit(case, "ac", method="enumerate", bound=False)
    monkeypatch.setattr("acprice.switches.PROVEN_BINARIES", 0)
    bound = commit(case, "ac", method="iterate").lower_bound
    assert relaxation_bound(case, tight=True) < 0.99 * best.cost <= bound <= best.cost * (1 + 1e-6)
