"""Solves a large problem with most commitments held, and proves that none of those would move.

Free, they make an interior-point method's factors dense, and leave presolve little to remove from an LP. Yet
most stay as they are. At the shared rows' duals each owner solves its own LP, and what it would gain by
changing is let go. When nothing is left, the owners' duals complete those of the whole problem.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from acprice import switches, tolerances
from acprice.common import provenance
from acprice.common.arrays import Duals, Flag, Listed, Point, Variable
from acprice.program.duals.kkt import kkt_residual
from acprice.program.problem import Problem, Solution
from acprice.program.solvers import settings
from acprice.program.solvers.chords import solve_by_simplex
from acprice.program.solvers.highs import load, solve_loaded, solve_lp

log = logging.getLogger(__name__)

# To spare rounds, the units that would move at these multiples of the prices are let go too: up to so many
# in all, or so many times those that must be.
_SWINGS, _LET_GO, _SPARE = (1.1, 0.9, 1.5, 0.6, 3.0, 10.0), 60, 1.25


class Holding:
    """Holds some columns at `start`. One that is let go stays free in later solves.

    For the simplex method only those are let go that would move. For an `interior` one it is whole units, as
    each of its rounds is dear and its duals are less exact.
    """

    def __init__(self, held: Listed[Variable], start: Point, *, interior: bool) -> None:
        self._held, self._start, self._interior = held, start, interior

    @classmethod
    def of_moves(cls, problem: Problem) -> Holding:
        """Holds the `integer` columns at 0, unless standing still is infeasible."""
        held, still = np.flatnonzero(problem.integer & (problem.lower < problem.upper)), 0 * problem.start
        has_no_lp = np.isin(problem.owner[held], [*problem.row_owner[problem.nonlinear_rows], -1])
        return cls(held[~has_no_lp & (problem.violation(still) <= tolerances.FEASIBLE)], still, interior=True)

    def solve(
        self,
        problem: Problem,
        solve: Callable[[Problem], Solution],
        guess: Callable[[Problem], Solution] | None = None,
    ) -> Solution:
        """A solution of the whole problem, with the duals of all its rows.

        The first time that some would move, a `guess` at that solution says which, and where to start.
        """
        if len(owners := problem.owner[self._held]):
            self._rows, self._columns = np.isin(problem.row_owner, owners), np.isin(problem.owner, owners)
            alone = problem.restricted(self._rows, self._columns)
            self._owners = load(replace(alone, quadratic=0 * alone.quadratic))
        while (found := solve(problem.fixed(self._held, self._start[self._held]))).found and len(self._held):
            provenance.note("method", "prices with commitments held until they would move")
            duals, owners = found.duals * ~self._rows, problem.owner[self._held]
            own_duals, would_move = self._best_answers(problem, found, duals)
            if not would_move.any():
                is_held = np.isin(problem.row_owner, owners)
                return replace(found, duals=np.where(is_held, own_duals, found.duals))
            guessed, guess = guess and guess(problem), None
            if guessed and guessed.found and (moved := self._moved_in(problem, guessed.values)).any():
                problem, would_move = replace(problem, start=guessed.values, start_duals=guessed.duals), moved
            elif self._interior:
                would_move = self._with_nearly(problem, found, duals, would_move)
            self._held = self._held[~would_move]
            log.info("pricing: solving again, with %d more commitments free to move", would_move.sum())
        return found

    def _moved_in(self, problem: Problem, z: Point) -> Listed[Flag]:
        """Which held columns belong to an owner who has moved one."""
        owners = problem.owner[self._held]
        return np.isin(owners, owners[np.abs(z - self._start)[self._held] > tolerances.BINDS])

    def _with_nearly(
        self, problem: Problem, found: Solution, duals: Duals, would_move: Listed[Flag]
    ) -> Listed[Flag]:
        owners = problem.owner[self._held]
        most = max(_LET_GO, _SPARE * len(np.unique(owners[would_move])))
        for swing in _SWINGS:
            more = would_move | self._best_answers(problem, found, swing * duals)[1]
            if len(np.unique(owners[more])) > most:
                break
            would_move = more
        return would_move

    def _best_answers(self, problem: Problem, found: Solution, duals: Duals) -> tuple[Duals, Listed[Flag]]:
        """The duals of the owners' own LP nearby, and which held columns they would gain by letting go."""
        z = found.values
        own, cost, near = self._columns, problem.reduced_costs(z, duals), problem.column_scale
        lower, upper = np.maximum(problem.lower, z - near), np.minimum(problem.upper, z + near)
        places = np.arange(own.sum(), dtype=np.int32)
        self._owners.changeColsCost(len(places), places, cost[own])
        self._owners.changeColsBounds(len(places), places, lower[own], upper[own])
        if not (best := solve_loaded(self._owners)).found:
            return duals, np.ones(len(self._held), bool)
        own_duals, move = np.zeros(len(duals)), np.zeros(len(z))
        own_duals[self._rows], move[own] = best.duals, best.values - z[own]
        gain = np.bincount(problem.owner[own], -(cost * move)[own])[problem.owner[self._held]]
        if self._interior:
            return own_duals, gain > (tolerances.TIE if found.exact else tolerances.KKT) * problem.cost_scale
        noise = tolerances.VIOLATED
        return own_duals, (gain > noise * problem.cost_scale) & (np.abs(move[self._held]) > noise)


def solve_by_releasing(problem: Problem, start: Point, decisions: Listed[Variable]) -> Solution:
    """The optimum without integrality. The `decisions` stay at `start` while that loses nothing."""
    held = decisions[problem.lower[decisions] < problem.upper[decisions]]
    if len(held) > switches.RELEASED_COMMITMENTS and problem.is_linear and not settings.current().linear:
        found = Holding(held, start, interior=False).solve(problem, solve_lp)
        if found.found and kkt_residual(problem, found) <= tolerances.KKT:
            return found
        provenance.fall_back("holding commitments failed, and the whole relaxation was solved", slow=True)
    return solve_by_simplex(problem)
