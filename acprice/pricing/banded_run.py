"""Solves a market whose outputs are banded within a tiny epsilon of a point."""

from typing import Any

from acprice.program import Problem, Solution, solve_continuous

_FAR = 4e4  # of epsilon: rows with more slack are left out unless the pricing run violates them
_IPOPT: dict[str, Any] = {
    "tol": 1e-8,
    "bound_relax_factor": 1e-8,
    "constr_viol_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-7,
    # Rooms range from 0 to 1 / epsilon. Start a band's width inside, with multipliers to match each room.
    "bound_mult_init_method": "mu-based",
    "mu_init": 10.0,
    "bound_push": 1.0,
    "bound_frac": 0.2,
    "slack_bound_push": 1.0,
    "slack_bound_frac": 0.2,
    "mumps_permuting_scaling": 0,  # the matching that it makes triples the factorisation's work
}


def solve_magnified(problem: Problem) -> Solution:
    """`problem` is magnified so that the band has the width 1 per unit."""
    return solve_continuous(problem, far=_FAR, **_IPOPT)
