"""Sparse optimisation programs with named blocks, and the solvers behind them. Knows nothing of power."""

from acprice.program.builder import ABSENT, Block, Program, values_at
from acprice.program.problem import NonlinearTerm, Problem, Solution
from acprice.program.solve import solve_continuous

__all__ = [
    "ABSENT",
    "Block",
    "NonlinearTerm",
    "Problem",
    "Program",
    "Solution",
    "solve_continuous",
    "values_at",
]
