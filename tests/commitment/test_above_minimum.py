"""The restated commitment problem against the model's own, and the bound of its cuts against the optimum."""

from dataclasses import replace

import numpy as np
import pytest
from go3_problems import go3_problem, written
from mixed_markets import mixed_market
from pytest import approx
from random_markets import random_market

import acprice
from acprice import switches
from acprice.commitment import commit
from acprice.commitment.above_minimum import AboveMinimum
from acprice.market.model import MarketModel, UnitModel
from acprice.program.solvers.highs import root_cuts, solve_lp, solve_milp


def assert_same_problem(model, seed):
    """Random costs reach corners that the true ones never would. One output is held, as searches do."""
    rng, form, whole = np.random.default_rng(seed), AboveMinimum(model), model.program.problem()
    for _ in range(3):
        cost = np.where(np.isfinite(whole.upper - whole.lower), rng.normal(size=len(whole.cost)), whole.cost)
        problem = replace(whole, cost=cost, quadratic=0 * cost)
        held = [rng.choice(model.p.ravel())]
        for posed in (problem, problem.fixed(held, problem.upper[held])):
            for solve in (solve_lp, lambda each: solve_milp(each, 0.0)):
                plain, found = solve(posed), form.restored(solve(form.restated(posed)))
                assert found.status == plain.status
                if plain.found:
                    assert posed.objective(found.values) == approx(plain.objective, rel=1e-6, abs=1e-4)
                    assert posed.violation(found.values) < 1e-5


@pytest.mark.parametrize("seed", range(10))
def test_mixed_markets_keep_their_optimum_and_their_relaxation(seed):
    assert_same_problem(MarketModel(mixed_market(seed)[0], "dc"), seed)
    assert_same_problem(MarketModel(random_market(seed), "dc"), seed)


@pytest.mark.parametrize("seed", range(3))
def test_so_do_trajectories_consumers_and_many_reserve_products(seed, tmp_path):
    case = acprice.read_case(written(go3_problem(seed), tmp_path))
    assert_same_problem(UnitModel(case, reactive=True), seed)


def test_cuts_raise_the_bound_but_never_past_the_optimum():
    gains = []
    for seed in range(8):
        model = MarketModel(random_market(seed, units=8, periods=6), "copperplate")
        problem = AboveMinimum(model).restated(model.program.problem())
        relaxed, best = solve_lp(problem).objective, solve_milp(model.program.problem(), 0.0).objective
        bound, cut = root_cuts(problem, np.inf)
        assert relaxed - 1e-4 <= bound <= best + 1e-4
        gains.append(solve_lp(cut).objective - relaxed)
    assert max(gains) > 1


def test_a_staged_search_proves_that_no_whole_commitment_works(monkeypatch):
    """A fraction of a unit could serve the load."""
    monkeypatch.setattr(switches, "STAGED_BINARIES", 0)
    units = [{"name": name, "p_min_mw": 60, "p_max_mw": 70, "cost_per_mwh": 10} for name in "abc"]
    with pytest.raises(acprice.InfeasibleError, match="proven"):
        commit(acprice.Case(periods=2, units=units, loads=[{"p_mw": [65, 100]}]), "copperplate")
