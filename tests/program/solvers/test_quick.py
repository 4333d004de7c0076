"""The quick interior-point method, against Ipopt and against answers that are known."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import acprice
from acprice.case.working import working_case
from acprice.market.model import MarketModel
from acprice.program import Program
from acprice.program.decomposition.periods import unlinked
from acprice.program.duals.kkt import kkt_residual
from acprice.program.functions import Product
from acprice.program.solvers import quick
from acprice.program.solvers.ipopt import solve_nlp
from acprice.program.solvers.newton import CURVED, FLAT
from acprice.program.solvers.presolve import Reduction
from acprice.program.solvers.quick import solve_quickly


@pytest.mark.parametrize("name", ["synthetic-14", "rts-gmlc:2020-07-06"])
def test_it_finds_ipopts_cost_and_prices(name, package_folder):
    if name.startswith("rts-gmlc"):
        package_folder("dispatches_data")
    model = MarketModel(working_case(acprice.read_case(name, periods=2)), "ac")
    problem = Reduction(model.program.problem()).problem
    ours, theirs = solve_quickly(problem, 1e-9, 1e-11), solve_nlp(problem)
    assert kkt_residual(problem, ours) < 1e-8
    assert ours.objective == approx(theirs.objective, rel=1e-8)
    assert ours.duals[problem.priced] == approx(theirs.duals[problem.priced], abs=1e-3)


@pytest.mark.parametrize(("error", "saves"), [(1.0, True), (-1e4, False)])
def test_known_duals_change_only_the_work(error, saves, monkeypatch):
    problem = Reduction(
        MarketModel(acprice.read_case("synthetic-14", periods=2), "ac").program.problem()
    ).problem
    last = solve_quickly(problem, 1e-9, 1e-9)
    more = {side: getattr(problem, side) * (1 + problem.priced / 100) for side in ("row_lower", "row_upper")}
    problem, steps, step = replace(problem, start=last.values, **more), [], quick._CentralPath.step
    monkeypatch.setattr(quick._CentralPath, "step", lambda path: steps.append(path.is_resumed) or step(path))
    fresh = solve_quickly(problem, 1e-9, 1e-9)
    resumed = solve_quickly(replace(problem, start_duals=error * last.duals), 1e-9, 1e-9)
    assert fresh.objective > 1.005 * last.objective
    assert resumed.objective == approx(fresh.objective, rel=1e-8)
    assert resumed.duals[problem.priced] == approx(fresh.duals[problem.priced], abs=1e-3)
    assert 0 < sum(steps) < len(steps) / 2 if saves else not any(steps)


def two_variables(**fields):
    program = Program(1)
    return program, program.add_variables("x", "ab", **fields)


@pytest.mark.parametrize("factoring", [CURVED, FLAT])
def test_each_factoring_projects_on_a_half_plane(factoring):
    program, x = two_variables(lower=-np.inf, quadratic=1.0)
    program.add_rows("sum", ["all"], [(300.0, x[0]), (400.0, x[1])], lower=500.0)
    found = solve_quickly(program.problem(), 1e-9, 1e-11, factoring)
    assert found.values == approx([0.6, 0.8])
    assert found.duals == approx([0.004])


def test_it_leaves_a_saddle_point_for_a_minimum():
    program, x = two_variables(lower=-1.0, upper=1.0, start=np.array([[0.01], [-0.02]]))
    cost = program.add_variables("cost", ["all"], lower=-np.inf, cost=1.0)
    row = program.add_rows("product", ["all"], [(-1.0, cost)], lower=0.0, upper=0.0)
    program.add_function(Product(), row, [x[:1], x[1:]], np.ones((1, 1)))
    assert solve_quickly(program.problem(), 1e-8, 1e-8).objective == approx(-1.0)


@pytest.mark.parametrize("fields", [{"upper": 1.0, "cost": 1.0}, {"cost": -1.0}])
def test_it_gives_no_answer_to_an_infeasible_or_unbounded_problem(fields):
    program, x = two_variables(**fields)
    program.add_rows("sum", ["all"], [(1.0, x[0]), (1.0, x[1])], lower=3.0)
    assert solve_quickly(program.problem(), 1e-6, 1e-6).status == "failed"


def test_a_period_taken_alone_still_needs_a_unit_on_for_its_output():
    """The row that says so may hold the next period's stop too."""
    unit = {"name": "g", "p_max_mw": 100, "p_min_mw": 10, "min_up_h": 2, "cost_per_mwh": 1}
    unit |= {"startup_limit_mw": 70, "shutdown_limit_mw": 70, "no_load_cost_per_h": 100}
    model = MarketModel(acprice.Case(hours=[1] * 3, units=[unit], loads=[{"p_mw": [50] * 3}]), "copperplate")
    whole = model.program.problem()
    apart = unlinked(whole)
    assert solve_quickly(Reduction(apart).problem, 1e-8, 1e-8).objective == approx(3 * (50 + 100 / 2))
    point = model.point(acprice.solve(model.case, rules=()).schedule)
    assert replace(apart, start=point).violation(point) <= 1e-9


def test_a_problem_that_presolve_leaves_without_rows():
    units = [{"name": f"u{n}", "p_max_mw": 50.0 + n % 7, "cost_per_mwh": 10 + n / 10} for n in range(450)]
    case = acprice.Case(units=units, loads=[{"p_mw": 300}], reserves=[{"name": "r", "requirement_mw": 0.0}])
    result = acprice.solve(case, rules="lmp")
    assert result.rules["lmp"].prices.p_price == approx(10.5)
    assert result.schedule.p_mw[:6, 0] == approx([50, 51, 52, 53, 54, 40])
