"""LPs from the last basis, against LPs from scratch."""

from dataclasses import replace

import numpy as np
from pytest import approx
from scipy import sparse

from acprice.program import Program
from acprice.program.solvers.highs import solve_lp
from acprice.program.solvers.warm_lp import WarmLp


def test_new_costs_bounds_and_rows_all_count():
    program, random, lp = Program(1), np.random.default_rng(0), WarmLp()
    program.add_variables("x", list("abcdef"), upper=1.0)
    problem = program.problem()
    for rows in range(1, 9):
        problem = replace(
            problem.with_rows(sparse.csr_array(random.random((1, 6)))),
            cost=-random.random(6),
            upper=random.random(6),
            row_upper=random.random(rows),
        )
        assert lp.solve(problem).values == approx(solve_lp(problem).values)
