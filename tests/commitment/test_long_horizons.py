"""Many periods get the right answer, with work and memory in proportion to their number."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from random_markets import random_market

import acprice
from acprice import Case, InfeasibleError, switches
from acprice.commitment import commit
from acprice.commitment.estimates import Estimates
from acprice.commitment.regret import UnitValues
from acprice.commitment.self_schedule import SelfScheduler
from acprice.commitment.self_schedule.run_planner import RunPlanner
from acprice.commitment.self_schedule.unit_problems import UnitProblems
from acprice.market.model import MarketModel
from acprice.program.decomposition import stretches
from acprice.program.duals.optimal_duals import OptimalDuals
from acprice.program.solvers.highs import solve_lp, solve_milp

TWO_UNITS = [
    {"name": "a", "p_min_mw": 2, "p_max_mw": 20, "cost_per_mwh": 3, "start_cost": 9, "min_up_h": 4},
    {"name": "b", "p_min_mw": 2, "p_max_mw": 20, "cost_per_mwh": 7, "start_cost": 9, "min_up_h": 4},
]


def days(count, peak_mw=26):
    return Case(periods=24 * count, units=TWO_UNITS, loads=[{"p_mw": ([11] * 22 + [peak_mw] * 2) * count}])


@pytest.fixture
def short_stretches(monkeypatch):
    """So that a case whose optimum is known has many seams, and poor prices at them."""
    for name, value in {"_MARGIN": 1, "_SHIFT": 1, "_BEYOND": 0}.items():
        monkeypatch.setattr(stretches, name, value)
    monkeypatch.setattr(switches, "LONG_PERIODS", 0)
    monkeypatch.setattr(switches, "STAGED_BINARIES", 0)


def at_random_prices(case, seed):
    model = MarketModel(case, "copperplate")
    problem = model.program.problem()
    duals = np.zeros(len(problem.priced))
    duals[model.grid.real_balance[0]] = np.random.default_rng(seed).uniform(0, 60, case.periods)
    return model, problem, duals


@pytest.mark.parametrize("seed", range(5))
def test_stretches_find_the_optimum_of_one_search(seed, short_stretches, monkeypatch):
    case, joined = random_market(seed, units=2, periods=28).replace(hours=[1.0] * 28, reserves=[]), []
    join = stretches.StretchSearch._joined
    monkeypatch.setattr(stretches.StretchSearch, "_joined", lambda *given: joined.append(1) or join(*given))
    exact, rough = (commit(case, "copperplate", gap=gap) for gap in (1e-7, 0.02))
    assert joined
    monkeypatch.setattr(switches, "STAGED_BINARIES", np.inf)
    optimum = commit(case, "copperplate", gap=1e-7).cost
    assert (exact.cost, exact.lower_bound) == approx((optimum, optimum), rel=1e-6)
    assert 0.98 * rough.cost <= rough.lower_bound <= optimum * (1 + 1e-9)


def test_stretches_that_are_feasible_alone_do_not_hide_that_the_whole_is_not(short_stretches):
    store = {"capacity_mwh": 100, "initial_mwh": 55}
    units = [TWO_UNITS[0] | {"min_up_h": 2}, {"name": "lake", "p_max_mw": 5, "storage": store}]
    assert commit(Case(periods=50, units=units, loads=[{"p_mw": 21}]), "copperplate").cost == approx(3 * 995)
    with pytest.raises(InfeasibleError, match="proven"):
        commit(Case(periods=60, units=units, loads=[{"p_mw": 21}]), "copperplate")


def test_more_days_are_more_searches_and_no_larger_ones(monkeypatch):
    def searched(count):
        sizes = []
        for name in ("solve_lp", "solve_milp"):
            solve = getattr(stretches, name)

            def counted(problem, *given, solve=solve, **options):
                sizes.append(len(problem.cost))
                return solve(problem, *given, **options)

            monkeypatch.setattr(stretches, name, counted)
        # Each peak needs b for its minimum of 4 h: 6 MW twice, and 2 MW twice. The last run may be shorter.
        assert commit(days(count), "copperplate").cost == approx(count * (3 * 294 + 4 * 16 + 9) - 16)
        return len(sizes), max(sizes)

    (few, largest), (many, largest_of_many) = searched(12), searched(36)
    assert many <= 4 * few
    assert largest_of_many <= 1.4 * largest


@pytest.mark.parametrize("seed", range(6))
def test_the_dynamic_programs_forget_nothing_that_matters(seed):
    case = random_market(seed, units=2, periods=30).replace(cyclic=False, reserves=[])
    free = dict.fromkeys(("ramp_up_mw_per_h", "ramp_down_mw_per_h", "max_up_h"))
    model, problem, duals = at_random_prices(case.update(units={"g0": free, "g1": free}), seed)
    values, best = UnitValues(model, problem, duals), SelfScheduler(model).best_at(duals)
    parts = UnitProblems(replace(problem, cost=problem.cost - values.paid), len(model.on))
    for unit in (0, 1):
        own, column = parts.own(unit), np.searchsorted(parts.columns[unit], model.on[unit, 20])
        forced = [solve_milp(own.fixed(column, state), 0).objective for state in (1, 0)]
        assert [values.if_on[unit, 20], values.if_off[unit, 20]] == approx(forced, abs=1e-6)
        assert best.profit[unit] == approx(-min(forced), abs=1e-6)


def test_the_planner_weighs_no_more_rests_in_a_longer_horizon(monkeypatch):
    widths, starts = [], RunPlanner._starts

    def counted(*given):
        widths.append((profits := starts(*given)).shape[1])
        return profits

    monkeypatch.setattr(RunPlanner, "_starts", counted)
    model, _, duals = at_random_prices(days(10), 0)
    SelfScheduler(model).best_at(duals)
    assert len(widths) == 240
    assert max(widths) <= 5


def test_the_regrets_take_memory_in_proportion_to_the_periods():
    def peak(count):
        priced = at_random_prices(days(count), 0)
        tracemalloc.start()
        try:
            UnitValues(*priced)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(50) <= 12 * peak(5)


def test_few_units_over_many_periods_are_not_mixed_from_whole_schedules(monkeypatch):
    """A limit over the whole horizon leaves no place for a seam."""
    monkeypatch.setattr(switches, "DECOMPOSED_BINARIES", 0)
    window = {"first_period": 1, "last_period": 300, "max_mwh": 4000}
    case = Case(periods=300, units=TWO_UNITS, loads=[{"p_mw": 11}])
    result = acprice.solve(case.update(units={"a": {"energy_windows": [window]}}), rules=())
    assert result.schedule.cost == approx(300 * 11 * 3)
    assert "a search near the linear relaxation" in str(result.provenance)


def test_the_default_rules_ask_no_more_of_the_valid_prices_over_more_days(monkeypatch):
    """Each day has a tie of its own."""
    corners, corner = [], OptimalDuals._corner
    monkeypatch.setattr(OptimalDuals, "_corner", lambda *given: corners.append(1) or corner(*given))

    def asked(count):
        peaks = np.random.default_rng(0).uniform(23, 30, (count, 2)).round(1).tolist()
        load = [mw for peak in peaks for mw in (11, 11, 11, 11, *peak, 22, 22)]
        corners.clear()
        assert not acprice.solve(Case(periods=len(load), units=TWO_UNITS, loads=[{"p_mw": load}])).failures
        return len(corners)

    few, many = asked(3), asked(30)
    assert 0 < many <= 2 * few


def test_the_periods_around_a_change_bound_its_cost_from_below_and_closely():
    unit = {"p_min_mw": 2, "p_max_mw": 20, "start_cost": 9, "ramp_up_mw_per_h": 5, "ramp_down_mw_per_h": 5}
    units = [unit | {"name": "a", "cost_per_mwh": 3}, unit | {"name": "b", "cost_per_mwh": 7}]
    load = 17 + 6 * np.sin(np.arange(240) * np.pi / 12)
    model = MarketModel(Case(periods=240, units=units, loads=[{"p_mw": load.tolist()}]), "copperplate")
    on, problem = np.ones((2, 240), bool), model.program.problem()
    estimates = Estimates(model, lambda _: False)
    estimates.centre_on(on)
    for period in (3, 18, 66, 100, 239):
        changed = on.copy()
        changed[1, period] = False
        cost = solve_lp(problem.fixed(*model.switching.implied(changed))).objective
        assert estimates._local_bound(problem, *model.switching.implied(changed)) == approx(cost)
