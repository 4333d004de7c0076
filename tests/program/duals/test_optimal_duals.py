"""The choice among duals, on polyhedra whose answers are known."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import nnls

from acprice.program import Program, Solution
from acprice.program.duals.eliminated_duals import EliminatedDuals
from acprice.program.duals.kkt import kkt_residual
from acprice.program.duals.optimal_duals import OptimalDuals, linearised


def face_of(normals, limits):
    """The duals y with normals y <= limits."""
    program = Program(1)
    columns = program.add_variables("x", "x" * len(limits), cost=np.array(limits, float)[:, None])
    rows = program.add_rows("y", "y" * len(normals[0]), lower=0.0, upper=0.0, priced=True)
    program.add_entries(rows.T, normals, columns)
    return OptimalDuals(linearised(program.problem(), np.zeros(len(limits))))


def test_extremes_and_open_sides():
    face = face_of([[1, 1], [-1, 0]], [4, -1])
    assert face.highest(np.array([0.0, 1.0])).duals == approx([1, 3])
    assert face.highest(np.array([1.0, 0.0])) is None
    assert not face.is_point()
    assert face_of([[1, 1], [-1, 0], [0, -1]], [4, -1, -3]).is_point()


@pytest.mark.parametrize("seed", range(10))
def test_the_nearest_point_meets_the_conditions_of_a_projection(seed):
    rng = np.random.default_rng(seed)
    normals, limits = rng.normal(size=(25, 12)), rng.uniform(0, 5, 25)
    target, weight = 10 * rng.normal(size=12), rng.uniform(0.2, 1, 12)
    nearest = face_of(normals, limits).nearest(target, weight)
    slack = limits - normals @ nearest
    assert slack.min() > -1e-8
    assert nnls(normals[slack < 1e-7].T, weight * (target - nearest))[1] < 1e-5


@pytest.mark.parametrize("method", [OptimalDuals, EliminatedDuals])
def test_a_limit_that_looks_slack_beside_inflated_prices_keeps_its_multiplier(method):
    """Any price from 1 up is valid. An interior point gives 10,000, and stops just short of another limit."""
    program = Program(1)
    sold = program.add_variables("sold", ["unit"], lower=-np.inf, upper=0.0, cost=1.0)
    other = program.add_variables("other", ["state"], lower=-np.inf, cost=1e-4)
    program.add_rows("balance", ["bus"], [(1.0, sold)], lower=0.0, upper=0.0, priced=True)
    program.add_rows("limit", ["state"], [(1.0, other)], lower=-2e-6)
    problem, found = program.problem(), Solution("optimal", "", np.zeros(2), np.array([1e4, 1e-4]))
    chosen = method.at(problem, found).nearest(np.zeros(2), np.array([1.0, 0.0]))
    assert chosen == approx([1, 1e-4])
    assert kkt_residual(problem, Solution("optimal", "", found.values, chosen)) < 1e-9
