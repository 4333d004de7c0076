"""A tie that spans a long run is broken without visiting its corners one by one."""

import numpy as np
from pytest import approx

from acprice.program import Program
from acprice.program.duals.optimal_duals import OptimalDuals, linearised


def test_a_cost_that_many_prices_share_is_spread_evenly_in_few_steps(monkeypatch):
    """The prices are at least 0 and add up to 900. The nearest all rise from their targets alike."""
    program = Program(300)
    run = program.add_variables("run", ["unit"], lower=-np.inf, cost=900.0, per_period=False)
    program.add_rows("demand", ["load"], [(1.0, run)], lower=0.0, priced=True)
    corners, corner = [], OptimalDuals._corner
    monkeypatch.setattr(OptimalDuals, "_corner", lambda *given: corners.append(1) or corner(*given))
    target = np.random.default_rng(0).uniform(0, 2, 300)
    prices = OptimalDuals(linearised(program.problem(), np.zeros(1))).nearest(target, np.ones(300))
    assert prices == approx(target + 3 - target.mean(), abs=1e-7)
    assert len(corners) < 40
