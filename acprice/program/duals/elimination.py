"""Solves each linearised network for its free columns, once, and leaves a far smaller LP."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from acprice.common.arrays import ByRow, ByVariable, Duals, Flag, Number
from acprice.program.duals.mixes import Factorised, networks_of
from acprice.program.duals.optimal_duals import justified
from acprice.program.problem import Problem, Solution


class Elimination:
    """`problem` has the rows that are no network's, and then each network's mixes.

    It lacks the networks' free columns, and those `left_out`. `known` and `fitted` are as for `OptimalDuals`,
    and `weight` measures a change of prices by its squares. The attributes of those names say the same of
    the smaller LP.
    """

    def __init__(
        self,
        lp: Problem,
        known: Duals | None,
        fitted: int | None,
        weight: ByRow[Number],
        left_out: ByVariable[Flag],
        factorised: Factorised,
    ) -> None:
        self._lp, self.left_out = lp, left_out
        is_limit, is_paid = (
            np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper),
            np.zeros(len(lp.cost), bool),
        )
        # Without duals that pay for them, free columns that depend on each other may gain without end.
        is_paid[:fitted] = known is not None
        self._networks = networks = networks_of(lp, is_paid & _is_free(lp), weight, factorised)
        solved, self._columns = np.zeros(len(is_limit), bool), (lp.lower < lp.upper) & ~left_out
        for network in networks:
            solved[network.rows], self._columns[network.columns] = True, False
        self._rows = (is_limit | lp.priced) & ~solved
        # Each inequality of a network hands its limits to a column for its activity.
        self._inequalities = np.flatnonzero(solved & (lp.row_lower < lp.row_upper))

        self._base = np.zeros(len(solved)) if known is None else known * ~self._rows
        for network in networks:
            own = network.paying_duals(lp.cost) if known is None else known[network.rows]
            self._base[network.rows] = own - network.mixes @ network.coordinates(own)
        self.known = None if known is None else self.duals_in(known)
        self.fitted = None if fitted is None else int(self._columns[:fitted].sum())
        self.weight = np.concatenate([weight[self._rows], *(each.weight for each in networks)])
        self.problem = self.with_bounds_of(lp, self._mixed(known))

    def suits(self, lp: Problem) -> bool:
        """Whether the columns that were solved for are free in it too."""
        is_free = _is_free(lp)
        return all(is_free[each.columns].all() for each in self._networks)

    def with_bounds_of(self, lp: Problem, problem: Problem | None = None) -> Problem:
        """For an LP that differs from the first in its bounds, and has no limit that the first lacks."""
        required = self._required(lp)
        of_mixes = [required[each.rows] @ each.mixes for each in self._networks]
        return replace(
            problem or self.problem,
            lower=np.append(lp.lower[self._columns], lp.row_lower[self._inequalities]),
            upper=np.append(lp.upper[self._columns], lp.row_upper[self._inequalities]),
            row_lower=np.concatenate([lp.row_lower[self._rows], *of_mixes]),
            row_upper=np.concatenate([lp.row_upper[self._rows], *of_mixes]),
        )

    def duals_in(self, duals: Duals) -> Duals:
        """Those of `problem` whose prices are nearest to these."""
        of_mixes = (each.coordinates((duals - self._base)[each.rows]) for each in self._networks)
        return np.concatenate([duals[self._rows], *of_mixes])

    def duals_out(self, duals: Duals) -> Duals:
        whole, sizes = self._base.copy(), [len(each.weight) for each in self._networks]
        whole[self._rows], *of_mixes, _ = np.split(duals, np.cumsum([self._rows.sum(), *sizes]))
        for network, own in zip(self._networks, of_mixes, strict=True):
            whole[network.rows] += network.mixes @ own
        return whole

    def restore(self, lp: Problem, solution: Solution) -> Solution:
        """From a solution of `with_bounds_of(lp)`."""
        if not solution.found:
            return solution
        z, required = np.zeros(len(lp.cost)), self._required(lp)
        z[self._columns], required[self._inequalities] = np.split(solution.values, [self._columns.sum()])
        missing = required - lp.matrix @ z
        for network in self._networks:
            z[network.columns] = network.values(missing[network.rows])
        return replace(solution, values=z, duals=self.duals_out(solution.duals), objective=lp.objective(z))

    def _required(self, lp: Problem) -> ByRow[Number]:
        required = lp.row_lower.copy()
        required[self._inequalities] = 0.0
        return required

    def _mixed(self, known: Duals | None) -> Problem:
        """The other columns take on the states' costs, and the mixes replace the networks' rows."""
        lp, networks, rows = self._lp, self._networks, self._inequalities
        whole = lp.restricted(np.ones(len(self._rows), bool), self._columns).with_columns(
            -sparse.eye_array(len(self._rows), format="csc")[:, rows],
            cost=0.0 if known is None else (justified(known, lp.row_lower, lp.row_upper) - known)[rows],
            column_scale=lp.row_scale[rows],
            penalised=True,
        )
        rest = replace(whole, cost=whole.cost - self._base @ whole.matrix).restricted(self._rows)
        if not networks:
            return rest
        return rest.with_rows(
            sparse.vstack([each.mixed(whole.matrix[each.rows]) for each in networks]),
            priced=np.concatenate([each.weight > 0 for each in networks]),
            row_scale=np.concatenate([np.full(len(each.weight), each.scale) for each in networks]),
        )


def _is_free(lp: Problem) -> ByVariable[Flag]:
    return np.isinf(lp.lower) & np.isinf(lp.upper)
