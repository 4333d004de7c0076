"""The last step of the search, from poor commitments, against enumeration and against every small change."""

import itertools

import numpy as np
import pytest
from pytest import approx
from random_markets import random_market

import acprice
from acprice import Case
from acprice.commitment import budget, commit, dispatch, improving
from acprice.commitment.ac.improving import improved as improved_on_ac
from acprice.commitment.ac.search import AcSearch
from acprice.commitment.changes import Changes
from acprice.commitment.dispatch.least_cost import solve_dispatch
from acprice.commitment.estimates import Estimates
from acprice.commitment.linear.improving import improved as improved_on_dc
from acprice.commitment.regret import payments
from acprice.market.model import MarketModel
from acprice.program.solvers.highs import solve_lp


def market(units, load, **more):
    """A cheap unit of 100 MW at bus a, these beside it, and the load behind a line without losses."""
    support = {"p_max_mw": 0, "q_min_mvar": -50, "q_max_mvar": 50, "must_run": True}
    base = {"name": "base", "p_max_mw": 100, "cost_per_mwh": 20, "must_run": True}
    return Case(
        hours=[1] * len(load),
        network={
            "buses": [{"name": name, "v_min_pu": 0.9, "v_max_pu": 1.1} for name in "ab"],
            "branches": [{"name": "ab", "from_bus": "a", "to_bus": "b", "x_pu": 0.05}],
        },
        units=[
            *({"bus": "a"} | unit for unit in (*units, base)),
            *({"name": bus, "bus": bus} | support for bus in "ab"),
        ],
        loads=[{"bus": "b", "p_mw": load}],
        **more,
    )


def improved_from(case, network, first_rows):
    model, on = MarketModel(case, network), np.ones((len(case.participants), case.periods), bool)
    model.keep_idlers_on()
    on[: len(first_rows)] = first_rows
    poor = dispatch(case, network, on)
    if network == "dc":
        return improved_on_dc(model, poor, 1e-3).on[: len(first_rows)].astype(int).tolist()
    search = AcSearch(model, 1e-3)
    trial = search.trials.examine(model.point(poor), np.inf, jointly=True, insists=False)
    best = improved_on_ac(model, search.trials, search.proposals, trial, 1e-3)[0]
    return model.commitment_of(best.values)[0][: len(first_rows)].astype(int).tolist()


PEAKER = {"p_min_mw": 5, "p_max_mw": 50, "cost_per_mwh": 40, "initial": {"on": False}}
FAIR, DEAR = (PEAKER | {"name": name, "no_load_cost_per_h": cost} for name, cost in (("f", 100), ("d", 300)))


@pytest.fixture
def without_milps(monkeypatch):
    monkeypatch.setattr(improving.Improvement, "_commit_again", lambda *_: None)


@pytest.mark.parametrize("network", ["dc", "ac"])
@pytest.mark.parametrize(
    "poor",
    [
        [[1, 1, 1], [0, 0, 0]],  # to be shortened at both ends
        [[0, 0, 0], [0, 1, 0]],  # swapped
        [[0, 1, 0], [1, 0, 0]],  # dropped
        [[0, 0, 0], [0, 0, 0]],  # added
    ],
)
def test_a_run_is_shortened_swapped_dropped_or_added(network, poor, without_milps):
    case = market([FAIR, DEAR], [60, 120, 60], shortage_cost_per_mwh=100)
    assert improved_from(case, network, poor) == [[0, 1, 0], [0, 0, 0]]


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_a_run_that_can_be_neither_longer_nor_shorter_is_shifted(network, without_milps):
    rigid = FAIR | {"min_up_h": 2, "max_up_h": 2, "min_down_h": 3}
    case = market([rigid], [60, 60, 120, 120, 60], shortage_cost_per_mwh=100)
    assert improved_from(case, network, [[0, 1, 1, 0, 0]]) == [[0, 0, 1, 1, 0]]


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_the_hours_around_a_spike_are_committed_again(network, monkeypatch):
    monkeypatch.setattr(improving.Improvement, "_change_runs", lambda _: None)
    case = market([FAIR, DEAR], [60, 120, 60], shortage_cost_per_mwh=5000)
    assert improved_from(case, network, [[0, 0, 0], [0, 0, 0]]) == [[0, 1, 0], [0, 0, 0]]


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_no_unit_runs_merely_to_calm_a_price(network):
    """A shortage of 0.01 MW costs $50, and the peaker $200."""
    case = market([FAIR], [60, 100.01, 60], shortage_cost_per_mwh=5000)
    assert improved_from(case, network, [[0, 1, 0]]) == [[0, 0, 0]]
    result = acprice.solve(case, network=network, rules="lmp")
    assert result.rules["lmp"].prices.p_price[:, 1] == approx(5000)


def cost_of(model, on):
    return solve_dispatch(model, on, 0 * on)[1].objective


@pytest.mark.parametrize("seed", range(12))
def test_no_change_of_one_hour_that_saves_goes_unlisted(seed):
    case = random_market(seed, units=4, periods=5)
    model, on = MarketModel(case, "dc"), commit(case.replace(reserves=[]), "copperplate").on
    problem, found = solve_dispatch(model, on, 0 * on)
    changes = Changes(model, found.values, payments(problem, found.duals)).ranked()
    listed = {change.applied_to(on).tobytes() for change in changes}
    unfixed = model.program.problem()
    for unit, period in np.argwhere((unfixed.lower < unfixed.upper)[model.on]):
        other = on.copy()
        other[unit, period] ^= True
        assert other.tobytes() in listed or cost_of(model, other) >= found.objective - 1e-6


@pytest.mark.parametrize("network", ["dc", "ac"])
def test_a_search_with_a_wide_gap_leaves_no_hour_that_would_save(network):
    case = acprice.read_case("synthetic-14", periods=4)
    schedule, model = commit(case, network, gap=0.2, bound=False), MarketModel(case, network)
    for unit, period in itertools.product(range(len(case.units)), range(case.periods)):
        other = schedule.on.copy()
        other[unit, period] ^= True
        if not (model.fleet.held_on | model.fleet.held_off)[unit, period]:
            assert cost_of(model, other) > schedule.cost * (1 - 2e-6)


def test_estimates_spare_only_the_commitments_that_are_too_dear():
    model = MarketModel(market([FAIR, DEAR], [60, 120, 60], shortage_cost_per_mwh=100), "dc")
    estimates, spared = Estimates(model, lambda _: False), 0
    on, to_beat = np.ones(model.on.shape, bool), 5500
    for relief_mw in (0, 15):  # less load lowers rows, so that what was learnt no longer holds
        rows = model.grid.real_balance[1:, 1:2]
        model.program.set_rows(rows, row_lower=120 - relief_mw, row_upper=120 - relief_mw)
        for states in itertools.product([True, False], repeat=6):
            on[:2] = np.reshape(states, (2, 3))
            cost = solve_lp(model.program.problem().fixed(*model.switching.implied(on))).objective
            estimate = estimates.of(on, to_beat)
            assert estimate.objective == approx(cost) if estimate.found else cost >= to_beat - 1e-6
            spared += not estimate.found
    assert 0 < spared < 128


@pytest.mark.parametrize("work", [0, 3000])
def test_the_status_says_when_the_budget_ran_out(work, monkeypatch):
    case = acprice.read_case("synthetic-14", periods=8)
    assert "budget" not in commit(case, "ac", bound=False).status
    monkeypatch.setattr(budget, "IMPROVEMENT_WORK", work)
    assert "budget of work" in commit(case, "ac", bound=False).status
