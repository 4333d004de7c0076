"""A linearised network, eliminated, gives the answers that HiGHS finds for the whole problem."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from acprice.common import provenance
from acprice.program import Program
from acprice.program.duals.centring import CentredLp
from acprice.program.duals.eliminated_duals import EliminatedDuals
from acprice.program.duals.kkt import kkt_residual
from acprice.program.duals.mixes import States
from acprice.program.duals.optimal_duals import OptimalDuals
from acprice.program.solvers.highs import solve_lp

BUSES, UNITS, PERIODS = 9, 6, 3


def random_market(seed):
    """Equations with free states that have costs, limits on them, and units with ramps, in odd scales."""
    rng, program = np.random.default_rng(seed), Program(PERIODS)
    buses, units, lines = (list(map(str, range(count))) for count in (BUSES, UNITS, 2))
    states = program.add_variables(
        "state", buses[2:], lower=-np.inf, cost=rng.normal(size=(BUSES - 2, PERIODS)), scale=0.1
    )
    owner = np.arange(UNITS)
    cost = rng.uniform(-5, 5, (UNITS, PERIODS))
    output = program.add_variables("p", units, lower=-1.0, upper=2.0, cost=cost, owner=owner, scale=30.0)
    program.add_rows("ramp", units, [(1.0, output), (-1.0, np.roll(output, 1, axis=1))], upper=0.5)

    def mix_of(columns, rows):
        return [(rng.normal(size=(rows, PERIODS)), column) for column in columns]

    load = rng.uniform(-0.05, 0.05, (BUSES, PERIODS))
    program.add_rows("balance", buses, mix_of([*states, *output], BUSES), lower=load, upper=load, scale=7.0)
    program.add_rows("flow", lines, mix_of(states, 2), lower=-1.0, upper=1.0, scale=3.0)
    program.add_rows("reserve", lines[:1], mix_of(output, 1), lower=-1.0)
    problem = program.problem()
    return replace(problem, priced=problem.row_lower == problem.row_upper)


def eliminated(problem):
    """The solution, and how many mixes of the networks' rows were left."""
    valid = EliminatedDuals(problem)
    return valid.solve(problem), sum(each.mixes.shape[1] for each in valid._elimination._networks)


def with_many_prices(seed):
    """A cone in which no unit is marginal. Each period has four mixes, less one for two like taps."""
    market, rng = random_market(seed), np.random.default_rng(seed)
    rows = np.flatnonzero(market.priced)
    market = market.restricted(market.priced)
    period = rows % PERIODS == np.arange(PERIODS)[:, None]
    taps = np.repeat(period * rng.normal(size=period.shape), 2, axis=0).T
    spare = np.flatnonzero(np.isinf(market.lower))[: 2 * PERIODS]
    market = market.fixed(spare, 0.0).with_columns(sparse.csr_array(taps), lower=-np.inf, control=True)
    known, is_unit = rng.normal(size=len(rows)), market.owner >= 0
    cone = replace(
        market,
        cost=known @ market.matrix + is_unit * rng.uniform(0, 2, len(is_unit)),
        lower=np.where(is_unit, 0.0, market.lower),
        upper=np.where(is_unit, np.inf, market.upper),
        row_lower=np.zeros(len(rows)),
        row_upper=np.zeros(len(rows)),
    )
    return cone, known, rng


def with_penalties(problem, cost):
    each = sparse.eye_array(len(problem.priced), format="csc")[:, np.flatnonzero(problem.priced)]
    period = np.flatnonzero(problem.priced) % PERIODS
    return problem.with_columns(
        sparse.hstack([each, -each]), cost=cost, penalised=True, period=np.tile(period, 2)
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_moves_and_the_prices_are_those_of_the_whole_lp(seed):
    problem = random_market(seed)
    (found, mixes), expected = eliminated(problem), solve_lp(problem)
    assert mixes == (2 + 2) * PERIODS
    assert kkt_residual(problem, found) < 1e-9
    assert found.values == approx(expected.values, abs=1e-8)
    assert found.duals[problem.priced] == approx(expected.duals[problem.priced], abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_the_nearest_and_the_highest_prices_are_those_of_the_whole_lp(seed):
    cone, known, rng = with_many_prices(seed)
    cone = with_penalties(cone, 2.1 * np.abs(known).max())
    target, weight = 30 * rng.normal(size=len(known)), rng.uniform(0.2, 1, len(known))
    valid, whole = EliminatedDuals(cone, known), OptimalDuals(cone, known)
    assert not valid.is_point()
    assert valid.nearest(target, weight) == approx(whole.nearest(target, weight), abs=1e-6)
    highest = valid.highest(target)
    assert highest.duals == approx(whole.highest(target).duals, abs=1e-7)
    assert [each.mixes.shape[1] for each in valid._elimination._networks] == [3] * PERIODS
    assert cone.matrix @ highest.values == approx(target)


@pytest.mark.parametrize("load", [0.0, 500.0])
def test_slack_comes_back_where_it_is_cheaper_or_needed(load):
    market = random_market(0)
    more = load * market.priced
    problem = with_penalties(
        replace(market, row_lower=market.row_lower + more, row_upper=market.row_upper + more), 2.0
    )
    found, expected = eliminated(problem)[0], solve_lp(problem)
    assert expected.values[problem.penalised].max() > 0.1
    assert found.objective == approx(expected.objective)
    assert kkt_residual(problem, found) < 1e-9


def test_states_that_the_equations_leave_open_stay_in_the_lp():
    market = random_market(0)
    twins = np.flatnonzero(np.isinf(market.lower))[:1]
    problem = market.with_columns(market.matrix[:, twins], lower=-np.inf, cost=market.cost[twins])
    with provenance.recording() as entries:
        found, mixes = eliminated(problem)
    assert mixes == (2 + 2) * (PERIODS - 1)
    assert found.objective == approx(solve_lp(market).objective)
    assert any("singular" in entry.text for entry in entries)


@pytest.mark.parametrize("seed", range(4))
def test_measuring_from_the_middle_of_each_band_changes_no_answer(seed):
    rng, program, units = np.random.default_rng(seed), Program(1), list("abcdefgh")
    on = program.add_variables("on", units, lower=-np.inf, upper=0.0, cost=rng.uniform(1, 40, (8, 1)))
    p = program.add_variables("p", units, lower=-np.inf, cost=rng.uniform(1, 9, (8, 1)))
    program.set_columns(p[::2], upper=0.0)
    scheduled = rng.uniform(1, 5, (8, 1))
    for sign in (1.0, -1.0):
        program.add_rows(f"band {sign}", units, [(sign, p), (-sign * scheduled, on)], upper=1.0)
    program.add_rows("balance", ["all"], [(1.0, each) for each in p], lower=0.0, upper=0.0, priced=True)
    problem = program.problem()
    problem = replace(problem, integer=np.isin(np.arange(len(problem.cost)), on))
    found, expected = CentredLp(problem).solve(problem), solve_lp(problem)
    assert expected.values[on].min() < -0.1
    assert found.values == approx(expected.values)
    assert kkt_residual(problem, found) < 1e-9


def test_states_that_share_too_few_rows_never_reach_superlu(monkeypatch):
    monkeypatch.setattr("scipy.sparse.linalg.splu", None)
    with pytest.raises(RuntimeError, match="no row of their own"):
        States(sparse.csc_array([[1.0, 2.0, 1.0], [0.0, 0.0, 1.0], [0.0, 0.0, 3.0], [0.0, 0.0, 1.0]]))
