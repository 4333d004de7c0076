"""Sparse optimisation programs with named blocks, and the solvers behind them. Knows nothing of power."""

from acprice.program.builder import ABSENT, Block, Program, values_at
from acprice.program.problem import Array, Problem, Solution, Term
from acprice.program.solve import solve_continuous

__all__ = [
    "ABSENT",
    "Array",
    "Block",
    "Problem",
    "Program",
    "Solution",
    "Term",
    "solve_continuous",
    "values_at",
]
