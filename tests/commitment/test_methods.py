"""The commitment methods against enumeration, and the formulation against the independent checker."""

import itertools

import numpy as np
import pytest
from random_grids import random_ac_market
from random_markets import random_market, random_unit

import acprice
from acprice import Case, InfeasibleError, switches
from acprice.checker import check_schedule, unit_violations
from acprice.commitment import commit, dispatch
from acprice.commitment.ac.lower_bound import relaxation_bound
from acprice.commitment.ac.proposals import Proposals
from acprice.commitment.dispatch.least_cost import solve_dispatch
from acprice.commitment.linear import stages
from acprice.commitment.linear.hull_relaxation import hull_relaxation
from acprice.commitment.regret import Relaxation, regret
from acprice.market.model import MarketModel
from acprice.program import Solution
from acprice.program.solvers import clock
from acprice.program.solvers.highs import solve_lp, solve_milp


@pytest.mark.parametrize("seed", range(1, 21))
def test_the_milp_equals_enumeration(seed):
    case = random_market(seed, units=2, periods=3, quadratic=seed % 4 == 0)
    found, enumerated = commit(case, "dc"), commit(case, "dc", method="enumerate")
    check_schedule(case, found)
    check_schedule(case, enumerated)
    assert found.cost == pytest.approx(enumerated.cost, rel=1e-6)
    assert found.lower_bound == pytest.approx(found.cost, rel=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_the_tight_rows_admit_exactly_what_the_checker_admits(seed):
    """Enumeration shares the formulation, so only the checker can show that it cuts off nothing."""
    rng, periods = np.random.default_rng(seed), 6
    cyclic = seed % 4 == 0
    unit = random_unit(rng, "g", periods, cyclic) | {"min_up_h": seed % 5}
    unit["p_max_mw"] = float(np.max(unit["p_max_mw"]))
    hours = rng.choice([0.5, 1, 2], periods).tolist() if seed % 2 else [1] * periods
    sink = {"name": "sink", "p_min_mw": -100, "p_max_mw": 0}
    case = Case(hours=hours, cyclic=cyclic, units=[unit, sink])
    model = MarketModel(case, "copperplate")
    problem, unknown = model.program.problem(), np.full((2, periods), np.nan)
    for pattern in itertools.product([False, True], repeat=periods):
        on = np.array([pattern, [True] * periods])
        p = highest_output(case, on[0])
        z = np.zeros(len(problem.lower))
        z[model.on], z[model.p] = on, [p, -p]
        point = model.point(model.schedule(z))
        within_bounds = (problem.lower - 1e-9 <= point).all() and (point <= problem.upper + 1e-9).all()
        admitted = within_bounds and problem.row_slack(point).min() > -1e-9
        assert admitted == (not unit_violations(case, on, np.array([p, -p]), unknown)), pattern


def highest_output(case, on):
    """The output that presses on every ramp, start-up and shut-down limit."""
    unit, count = case.units[0], len(on)
    up, down, first, last = (
        np.inf if limit is None else limit
        for limit in (
            unit.ramp_up_mw_per_h,
            unit.ramp_down_mw_per_h,
            unit.startup_limit_mw,
            unit.shutdown_limit_mw,
        )
    )
    p = on * unit.p_max_mw
    if unit.initial:
        p[0] = min(p[0], (unit.initial.p_mw or np.inf) + up * case.hours[0] if unit.initial.on else first)
    for t in [*range(0 if case.cyclic else 1, count)] * count:
        p[t] = min(p[t], p[t - 1] + up * case.hours[t] if on[t - 1] else first)
        p[t - 1] = min(p[t - 1], p[t] + down * case.hours[t] if on[t] else last)
    return p


@pytest.mark.parametrize("seed", range(12))
def test_a_regret_never_exceeds_the_cost_of_overruling_the_relaxation(seed):
    model = MarketModel(random_market(seed, units=4, periods=5), "copperplate")
    problem = model.program.problem()
    relaxed = solve_lp(problem)
    found = regret(model, problem, Relaxation.of_lp(model, problem, relaxed))
    assert found.bound <= solve_milp(problem, 0).objective + 1e-6
    for place in np.argwhere((found.proven > 0) & (problem.lower < problem.upper)[model.on])[::2]:
        column = model.on[tuple(place)]
        overruled = solve_milp(problem.fixed(column, 1 - relaxed.values[column].round()), 0)
        assert overruled.objective >= min(found.bound + found.proven[tuple(place)], 1e12) - 1e-6


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("worth_decomposing", [0, np.inf])
def test_searching_near_the_relaxation_loses_no_optimum(seed, worth_decomposing, monkeypatch):
    monkeypatch.setattr(switches, "DECOMPOSED_BINARIES", worth_decomposing)
    case = random_market(seed, units=6, periods=5, quadratic=seed % 3 == 0)
    plain = commit(case, "dc")
    monkeypatch.setattr(switches, "STAGED_BINARIES", 0)
    monkeypatch.setattr(stages, "_FIRST_SIZE", 2)
    monkeypatch.setattr(stages, "_SECOND_SIZE", 6)
    monkeypatch.setattr(stages, "_SWEPT_SIZE", 3)
    monkeypatch.setattr(stages, "_HALVED_SIZE", 6)
    shrunk = commit(case, "dc")
    assert shrunk.cost == pytest.approx(plain.cost, rel=1e-6)
    assert commit(case, "dc", gap=0.05).lower_bound <= plain.cost + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_the_hull_relaxation_has_the_bound_of_the_convex_hull_prices(seed):
    case = random_market(seed, units=4, periods=5)
    model, result = MarketModel(case, "dc"), acprice.solve(case, network="dc", rules="chp")
    model.grid.add_lazy_rows(np.zeros(len(model.program.field("cost"))), margin_mw=1e9)
    problem = model.program.problem()
    relaxed = hull_relaxation(model, problem, 1e-8)
    hull = result.rules["chp"].prices.details["lagrangian_value"]
    # A store keeps its linear relaxation.
    least = solve_lp(problem).objective if model.fleet.has_storage.any() else hull
    assert least - 0.01 <= relaxed.bound <= hull + 0.01
    found = regret(model, problem, relaxed)
    assert found.bound <= result.schedule.cost + 1e-6
    overruled = result.schedule.on != relaxed.on.round()
    assert found.bound + found.proven[overruled].max(initial=0) <= result.schedule.cost + 1e-6


def test_a_large_infeasible_case_is_still_proven_so(monkeypatch):
    monkeypatch.setattr(switches, "STAGED_BINARIES", 0)
    monkeypatch.setattr(switches, "DECOMPOSED_BINARIES", 0)
    slow = {"name": "slow", "p_min_mw": 5, "p_max_mw": 100, "startup_limit_mw": 10, "initial": {"on": False}}
    with pytest.raises(InfeasibleError, match="proven"):
        commit(Case(hours=[1, 1], units=[slow | {"start_cost": 5}], loads=[{"p_mw": 50}]), "copperplate")


@pytest.mark.parametrize("method", ["enumerate", "iterate"])
def test_an_ac_market_has_no_schedule_where_its_relaxation_proves_so(method):
    with pytest.raises(InfeasibleError, match="proven"):
        relaxation_bound(random_ac_market(3), tight=True)
    with pytest.raises(InfeasibleError):
        commit(random_ac_market(3), "ac", method=method)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6, 7, 8, 9])
def test_the_ac_search_finds_the_enumerated_schedule(seed):
    case = random_ac_market(seed)
    enumerated = commit(case, "ac", method="enumerate", bound=False)
    result = acprice.solve(case, method="iterate")
    assert result.schedule.cost == pytest.approx(enumerated.cost, rel=1e-6)
    aic = result.rules["aic"]
    assert not aic.prices.unprotected
    assert aic.make_whole.sum() <= 0.5 + 1e-4 * result.rules["lmp"].make_whole.sum()


def test_periods_solved_apart_cost_the_same_as_together():
    case = acprice.read_case("synthetic-14", periods=8)
    slow = [unit.model_copy(update={"ramp_up_mw_per_h": 6.0}) for unit in case.units[:2]]
    case = case.replace(units=[*slow, *case.units[2:]])
    schedule = commit(case, "ac", bound=False)
    problem, apart = solve_dispatch(MarketModel(case, "ac"), schedule.on, schedule.charging)
    from acprice.program import solve_continuous

    assert apart.objective == pytest.approx(solve_continuous(problem).objective, rel=1e-8)
    assert "ramp_up" in {
        limit.kind for limit in acprice.price(case, schedule, rules="lmp").rules["lmp"].prices.binding
    }


def test_the_same_input_gives_the_same_schedule():
    first, second = (commit(acprice.read_case("synthetic-14", periods=8), "ac") for _ in range(2))
    assert (first.on == second.on).all()
    assert (first.p_mw == second.p_mw).all()


def test_an_interrupted_ac_search_returns_its_best_schedule(monkeypatch):
    from acprice.commitment.ac.search import AcSearch

    learn = AcSearch._learn

    def learn_then_interrupt(search, *findings):
        learn(search, *findings)
        if search.best:
            raise KeyboardInterrupt

    monkeypatch.setattr(AcSearch, "_learn", learn_then_interrupt)
    case = acprice.read_case("synthetic-14", periods=12)
    schedule = commit(case, "ac")
    check_schedule(case, schedule)
    assert "stopped early" in schedule.status
    assert schedule.lower_bound < schedule.cost
    assert clock.seconds_left() == np.inf


def test_a_time_limit_that_leaves_no_schedule_is_a_solver_error():
    with pytest.raises(acprice.SolverError, match="stopped"):
        acprice.solve("synthetic-14", time_limit=1e-6)


def test_a_search_without_a_schedule_takes_the_time_that_was_left_for_pricing():
    case = acprice.read_case("synthetic-14", periods=4)
    with clock.time_limit(3600):
        check_schedule(case, commit(case, "ac", time_limit_s=1e-9, method="iterate", bound=False))
    with pytest.raises(acprice.SolverError, match="stopped"):
        commit(case, "ac", time_limit_s=1e-9, method="iterate", bound=False)


def test_a_proposal_that_runs_out_of_time_is_not_called_infeasible(monkeypatch):
    monkeypatch.setattr(
        Proposals, "whole", lambda *_, **__: Solution.without_values("failed", "time limit reached")
    )
    with pytest.raises(acprice.SolverError, match="stopped"):
        acprice.solve("two-bus-a", method="iterate", time_limit=3600)


def test_a_given_commitment_is_kept_even_where_it_is_dear():
    case = acprice.read_case("one-bus-d")
    schedule = dispatch(case, "copperplate", np.array([[1, 1, 1], [0, 1, 1]]))
    assert schedule.cost == pytest.approx(3 * 300 + 5000 + 2 * 1000)
