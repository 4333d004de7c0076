"""Whole steps for switched shunts and tap changers, by rounding and a short search."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from acprice import switches, tolerances
from acprice.common import provenance
from acprice.common.arrays import Duals, Listed, Number, Point, Variable
from acprice.market.model import MarketModel
from acprice.program import Problem, Solution, solve_continuous
from acprice.program.decomposition.periods import decoupled, solve_apart
from acprice.program.solvers.presolve import Reduction
from acprice.program.solvers.quick import with_start_duals

_EFFORT = 4000  # solves times variables, in each group of periods, once whole steps have been found
_MOST_SOLVES = 60
# Of a running unit's mean cost in a period, which no choice of units changes. A control at the far end of its
# range pays this, so that among equally cheap steps it stays at home.
_PULL = 1e-5
_FAR_FROM_BINDING = 0.4


def is_thorough(model: MarketModel) -> bool:
    return model.grid.real_balance.size <= switches.THOROUGH_BUS_PERIODS


def whole_steps(model: MarketModel, problem: Problem, relaxed: Point, duals: Duals) -> Solution:
    """A cheap solution in whole steps, given the one without and its duals. Only its values are of use.

    Unless the search `is_thorough`, each period first keeps to its share of the ramps and stores.
    """
    problem = with_start_duals(problem, duals)
    if not is_thorough(model):
        provenance.note("method", "whole steps sought period by period")
        if (found := _in_whole_steps(model, decoupled(problem, relaxed), relaxed)).found:
            return found
    return _in_whole_steps(model, problem, relaxed)


def _in_whole_steps(model: MarketModel, problem: Problem, relaxed: Point) -> Solution:
    settings, home = model.stepped_columns(), model.program.field("start")
    columns = np.array([column for column in settings if problem.lower[column] < problem.upper[column]], int)
    pull = np.zeros(len(home))
    mean_cost = np.abs(model.unit_costs(relaxed)).sum() / max((relaxed[model.on] > 0.5).sum(), 1)
    pull[columns] = _PULL * (mean_cost or problem.cost_scale) / (problem.upper - problem.lower)[columns] ** 2
    penalised = problem.penalised | (pull > 0)
    pulled = replace(problem, cost=problem.cost - 2 * pull * home, quadratic=problem.quadratic + pull)
    reduction = Reduction(replace(pulled, start=relaxed, penalised=penalised))
    by_column = [
        settings.get(column) if pull[column] else None
        for column in np.flatnonzero(reduction.columns).tolist()
    ]
    stepped = {place: own for place, own in enumerate(by_column) if own is not None}
    return reduction.restore(solve_apart(reduction.problem, partial(_search, stepped, is_thorough(model))))


def nearest_steps(model: MarketModel, problem: Problem, z: Point) -> Listed[Number]:
    """For each of the model's stepped columns: its setting nearest to z, unless the problem fixes it."""
    settings, z = model.stepped_columns(), np.clip(z, problem.lower[: len(z)], problem.upper[: len(z)])
    return _nearest(list(settings.values()), z[list(settings)])


def _nearest(settings: list[Listed[Number]], z: Point) -> Listed[Number]:
    return np.array([own[np.abs(own - at).argmin()] for own, at in zip(settings, z, strict=True)])


def _search(
    settings: dict[int, Listed[Number]], thorough: bool, part: Problem, columns: Listed[Variable]
) -> Solution:
    own = np.flatnonzero([column in settings for column in columns.tolist()])
    return _StepSearch(part, own, [settings[column] for column in columns[own]], thorough).best()


class _StepSearch:
    """Depth first, with the nearer side first. Until a solution is known, every node is rounded too."""

    def __init__(
        self, problem: Problem, columns: Listed[Variable], settings: list[Listed[Number]], thorough: bool
    ) -> None:
        self.problem, self.columns, self.settings = problem, columns, settings
        self.solves, self.failed, self.thorough = 0, False, thorough

    def best(self) -> Solution:
        columns, nodes = self.columns, [self.problem]
        best = Solution.without_values("infeasible", "no whole steps of the shunts and taps were found")
        most = _MOST_SOLVES * (4 if self.thorough else 1)
        enough = most if self.thorough else min(_EFFORT // len(self.problem.lower), most)
        margin = tolerances.BLURRED_COST * self.problem.cost_scale
        while nodes and self.solves < (enough if best.found else most):
            node = nodes.pop()
            if not (relaxed := self._solve(node)).found or relaxed.objective > best.objective - margin:
                continue
            node, z = replace(node, start=relaxed.values, start_duals=relaxed.duals), relaxed.values[columns]
            nearest = _nearest(self.settings, z)
            distance = np.abs(z - nearest) / (self.problem.upper - self.problem.lower)[columns]
            is_whole = distance.max(initial=0.0) <= tolerances.WHOLE_STEP
            if is_whole or not best.found:
                rounded = self._solve(node.fixed(columns, nearest)) if len(columns) else relaxed
                best = rounded if rounded.objective < best.objective - margin else best
            if not is_whole:
                nodes += self._sides(node, int(distance.argmax()), z, nearest)
        return best if best.found or not (nodes or self.failed) else replace(best, status="failed")

    def _solve(self, problem: Problem) -> Solution:
        self.solves += 1
        solution = solve_continuous(
            problem, apart=bool(problem.scenario.any()), far=_FAR_FROM_BINDING, second_start=self.thorough
        )
        self.failed |= solution.status == "failed"
        return solution

    def _sides(self, node: Problem, place: int, z: Point, nearest: Listed[Number]) -> list[Problem]:
        column, settings = self.columns[place], self.settings[place]
        lower, upper = node.lower.copy(), node.upper.copy()
        upper[column], lower[column] = settings[settings < z[place]][-1], settings[settings > z[place]][0]
        sides = [replace(node, upper=upper), replace(node, lower=lower)]
        return sides if nearest[place] > z[place] else sides[::-1]
