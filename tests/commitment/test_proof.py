"""Proven cuts and the closing of the gap on AC, against enumeration."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from random_grids import every_element, random_ac_market
from reactive_markets import reactive_market

import acprice
from acprice.cli import main
from acprice.commitment import commit, dispatch
from acprice.commitment.ac.lower_bound import Relaxed, solve_relaxation
from acprice.commitment.ac.proven_cuts import proven_cuts
from acprice.commitment.ac.search import AcSearch
from acprice.commitment.found import Found
from acprice.market.model import MarketModel


def gap_of(schedule):
    return 1 - schedule.lower_bound / schedule.cost


def taken_by_the_network(case, schedule):
    taken, bus = -np.vstack(case.bus_loads()), MarketModel(case, "ac").fleet.bus
    np.add.at(taken, bus, schedule.p_mw)
    np.add.at(taken, len(case.bus_names) + bus, schedule.q_mvar)
    return taken


def test_a_proven_cut_touches_the_optimum_and_holds_in_other_periods():
    case = every_element()
    taken = taken_by_the_network(case, commit(case, "ac", bound=False))
    prices, floor, _, usable, _ = proven_cuts(solve_relaxation(case, tight=True))
    slack = prices.T @ taken - floor[:, None]
    assert usable.all() and slack.min() > -1e-6
    assert np.diag(slack).max() < 0.05  # MW


def test_wrong_duals_weaken_a_cut_but_never_break_it():
    case = every_element()
    taken = taken_by_the_network(case, commit(case, "ac", bound=False))
    relaxed, rng = solve_relaxation(case, tight=True), np.random.default_rng(0)
    for size in (1e-4, 1e-2, 1.0):
        duals = relaxed.solution.duals + size * rng.normal(size=len(relaxed.solution.duals))
        prices, floor, *_ = proven_cuts(
            Relaxed(relaxed.model, relaxed.problem, replace(relaxed.solution, duals=duals))
        )
        assert (prices.T @ taken - floor[:, None]).min() > -1e-6


def test_two_bus_a_is_proven_by_default():
    assert 0 <= gap_of(acprice.solve("two-bus-a", rules=()).schedule) < 1e-4


@pytest.mark.parametrize("seed", range(6))
def test_from_a_poor_schedule_the_proof_finds_the_best_and_stays_below_it(seed, monkeypatch):
    features = ((), ("capability", "offers"), ("controls",))[seed % 3]
    case = (
        acprice.read_case(reactive_market(seed, features, small=True), periods=1)
        if features
        else random_ac_market(seed, periods=1)
    )
    costs = {}
    for on in itertools.product([False, True], repeat=len(case.participants)):
        try:
            costs[on] = dispatch(case, "ac", np.array(on)[:, None]).cost
        except (acprice.InfeasibleError, acprice.InputError):
            continue
    assert len(costs) >= (7, 10, 12, 1, 10, 8)[seed]  # so many are known to pass the checker
    worst = np.array(max(costs, key=costs.get))[:, None]

    def poor(search, _):
        case = search.model.case
        return Found.of(search.model, dispatch(case, "ac", case.rows_in("units", worst)))

    monkeypatch.setattr(AcSearch, "search", poor)
    found = commit(case, "ac", method="iterate")
    assert found.cost == approx(min(costs.values()), rel=1e-6)
    assert found.lower_bound <= min(costs.values()) * (1 + 1e-9)


def test_a_day_is_proven_to_the_gap_asked_for(capsys, monkeypatch):
    plain = acprice.solve("synthetic-14", periods=10, rules=()).schedule
    arguments = "acprice solve synthetic-14 --periods 10 --rules lmp --prove 0.002 --json"
    monkeypatch.setattr("sys.argv", arguments.split())
    with pytest.raises(SystemExit):
        main()
    printed = capsys.readouterr()
    proven = json.loads(printed.out)
    assert gap_of(plain) > 0.002
    assert proven["cost"] * 0.998 <= proven["lower_bound"] <= proven["cost"] <= plain.cost * (1 + 1e-9)
    assert "best cost" in printed.err and "lower bound" in printed.err


def test_a_gap_that_the_relaxation_cannot_close_is_said_to_be_open(monkeypatch):
    monkeypatch.setattr("acprice.commitment.ac.proof._WORK_OF_TREES", 1)
    schedule = acprice.solve(random_ac_market(42), rules=(), method="iterate", prove=0.01).schedule
    assert gap_of(schedule) > 0.01
    assert any("not proven to within 1%" in note for note in schedule.notes)


def test_on_a_linear_network_it_is_the_gap_of_the_search():
    assert gap_of(acprice.solve("synthetic-14", network="dc", rules=(), gap=0.2, prove=1e-4).schedule) <= 1e-4


@pytest.mark.parametrize(
    "options", [{"prove": -0.1}, {"prove": 1}, {"prove": "tight"}, {"prove": 0.01, "bound": False}]
)
def test_bad_requests(options):
    with pytest.raises(acprice.InputError, match="prove"):
        acprice.solve("two-bus-a", **options)


def test_a_large_case_stops_just_below_a_commitments_own_bound_if_that_is_too_low(monkeypatch):
    monkeypatch.setattr("acprice.commitment.ac.proof._WORK_OF_TREES", 0)
    case = random_ac_market(42)
    persistent = acprice.solve(case, rules=(), method="iterate", prove=0.01).schedule
    monkeypatch.setattr("acprice.switches.PERSISTENT_BINARIES", 0)
    schedule = acprice.solve(case, rules=(), method="iterate", prove=0.01).schedule
    assert gap_of(persistent) - 1e-9 <= gap_of(schedule) <= gap_of(persistent) + 0.0051
    assert any("relaxation of one commitment" in note for note in schedule.notes)


def test_a_proof_without_a_schedule_ends_by_itself(monkeypatch):
    """Otherwise it could go through every commitment of a day that has no schedule."""
    rounds = iter(range(100))
    monkeypatch.setattr("acprice.commitment.ac.method._found", lambda *_: None)
    monkeypatch.setattr("acprice.commitment.ac.proof.Proof._round", lambda _: next(rounds) >= 0)
    with pytest.raises((acprice.InfeasibleError, acprice.SolverError)):
        acprice.solve("synthetic-14", periods=8, prove=0.01, rules=())
    assert 0 < next(rounds) < 100
