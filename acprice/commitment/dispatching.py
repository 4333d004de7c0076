"""The cheapest outputs and flows for a fixed commitment."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acprice.case import Array
from acprice.commitment.model import MarketModel
from acprice.program import Problem, Solution, solve_continuous

# From a good start, limits with more slack than this (per unit) are left out unless they turn out violated.
FAR_FROM_BINDING = 0.2


def solve_dispatch(
    model: MarketModel, on: Array, charging: Array, start: Array | None = None
) -> tuple[Problem, Solution]:
    """All periods with their ramps and stores, and no slack. A local optimum on AC."""

    def solve(problem: Problem) -> Solution:
        fixed = model.with_commitment(problem, on, charging)
        if start is None:
            return solve_continuous(fixed, apart=True)
        return solve_continuous(replace(fixed, start=start), apart=True, far=FAR_FROM_BINDING)

    problem, solution = model.solve(solve)
    problem = model.with_commitment(problem, on, charging)
    if solution.found:
        # Solvers overstep bounds by their tolerance, and a store 1e-9 over full is no valid initial state.
        within = np.clip(solution.values, problem.lower, problem.upper)
        solution = replace(solution, values=np.where(problem.owner >= 0, within, solution.values))
    return problem, solution
