"""Raises one commitment's bound beyond its convex relaxation, by branching on the network.

A node is split at a control that lies between two steps, or at an angle or a voltage of a branch that burns
power. Periods that no binding row links have trees of their own, whose bounds add up.
"""

from __future__ import annotations

import heapq
import itertools
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from acprice import tolerances
from acprice.commitment.ac.lower_bound import Relaxed
from acprice.common.arrays import AnyShape, Listed, Number, Point, Variable
from acprice.market.model import MarketModel
from acprice.market.relaxed_network import RelaxedMarket, rating_cones
from acprice.network.controls import control_ranges
from acprice.network.envelopes import Products, Ratios
from acprice.program import ABSENT, Problem, Program
from acprice.program.cones import Cones
from acprice.program.decomposition.periods import PeriodGroups, row_periods
from acprice.program.solvers.clarabel import solve_conic

_SETTINGS: dict[str, Any] = {"tol_feas": 1e-7, "static_regularization_constant": 1e-7}
_LEAST_PART = 0.15  # of a range, on either side of a split
_TAP_LEVERAGE = 5.0  # per unit of power for one of squared voltage: half of a usual transformer's admittance


@dataclass(order=True)
class _Node:
    """Its ranges are of each voltage, then of each pair's angle, and then of each control in steps."""

    bound: float
    number: int
    ranges: AnyShape[Number] = field(compare=False)  # the lower ends, then the upper
    values: Point = field(compare=False)  # none if the solver failed


class Tree:
    """`bound` is one on the objective of `problem`, for any schedule with the same `decisions`.

    That problem has the `columns` of some `periods`, and leaves out the costs that a commitment settles.
    """

    def __init__(
        self, model: RelaxedMarket, problem: Problem, columns: Listed[Variable], cones: list[Cones]
    ) -> None:
        grid, self._base = model.grid, model.case.base_mva
        self.problem, self.columns, self.periods = problem, columns, np.unique(problem.period)
        self.decisions = np.intersect1d(_decisions(model), columns)
        is_own = np.isin(model.program.field("period"), self.periods)
        self._cones = [each.restricted(each.holding(is_own), is_own) for each in cones]
        self._implied = np.flatnonzero(np.isin(self.columns, grid.implied))

        pairs, offsets = grid.products, len(grid.square) * np.arange(len(self.periods))[:, None]
        first, second = ((offsets + end).ravel() for end in (pairs.first, pairs.second))
        square, cos, sin = (self._own(each) for each in (pairs.square, pairs.cos, pairs.sin))
        self._pairs = Products(square, first, second, cos, sin)
        self._admittance = np.tile(grid.admittance, len(self.periods))
        self._controls = self._stepped_controls(model)

        voltages = np.sqrt([self.problem.lower[square[:, 0]], self.problem.upper[square[:, 0]]])
        angles = np.repeat([[-np.pi], [np.pi]], len(cos), axis=1)
        steps = np.array([settings[[0, -1]] for settings, _ in self._controls]).reshape(-1, 2).T
        self._starts = len(square), len(square) + len(cos)  # of the angles and the steps, in the ranges
        self._open: list[_Node] = []
        self._numbers = itertools.count()
        self._add(np.hstack([voltages, angles, steps]), -np.inf)

    def _own(self, columns: AnyShape[Variable]) -> AnyShape[Variable]:
        """A table by periods as one column of the problem's variables, one period after another."""
        return np.searchsorted(self.columns, columns[:, self.periods].T.reshape(-1, 1))

    def _stepped_controls(self, model: RelaxedMarket) -> list[tuple[Listed[Number], list[Ratios]]]:
        """For each control in each period: its settings, and the ratios that they set."""
        controls = []
        for name, limits in control_ranges(model.grid.topology.network).items():
            for (element, settings), period in itertools.product(
                limits.steps.items(), range(len(self.periods))
            ):
                ratios = [
                    each._replace(
                        columns=self._own(each.columns[at])[[period]],
                        square=self._own(each.square[at])[[period]],
                    )
                    for each in model.grid.ratios
                    if each.field == name and (at := each.elements == element).any()
                ]
                controls += [(settings, ratios)] if ratios else []
        return controls

    @property
    def bound(self) -> float:
        return self._open[0].bound if self._open else np.inf

    def branch(self) -> bool:
        """Split the node of the least bound. False if it is a point of the AC network, or was not solved."""
        if not self._open or not len((node := self._open[0]).values) or not (split := self._split(node)):
            return False
        heapq.heappop(self._open)
        place, *ends = split
        for side, end in zip((1, 0), ends, strict=True):
            ranges = node.ranges.copy()
            ranges[side, place] = end
            self._add(ranges, node.bound)
        return True

    def _add(self, ranges: AnyShape[Number], parent: float) -> None:
        solution = solve_conic(self._within(ranges), self._cones, implied=self._implied, **_SETTINGS)[1]
        if solution.status != "infeasible":
            node = _Node(max(solution.bound, parent), next(self._numbers), ranges, solution.values)
            heapq.heappush(self._open, node)

    def _within(self, ranges: AnyShape[Number]) -> Problem:
        voltages, angles, steps = np.split(ranges[..., None], self._starts, axis=1)
        rows = Program(1)
        rows.add_variables("all", [""] * len(self.columns))
        self._pairs.limit(rows, [""] * len(self._admittance), angles, voltages)
        for number, (_, ratios) in enumerate(self._controls):
            for each in ratios:
                each.limit(rows, [""], *steps[:, number])
        added, lower, upper = rows.problem(), self.problem.lower.copy(), self.problem.upper.copy()
        lower[self._pairs.square], upper[self._pairs.square] = voltages**2
        return replace(self.problem, lower=lower, upper=upper).with_rows(
            added.matrix, row_lower=added.row_lower, row_upper=added.row_upper, row_scale=added.row_scale
        )

    def _split(self, node: _Node) -> tuple[int, float, float] | None:
        """Where the point is furthest from the AC network: the range, and the new ends of its two parts."""
        z, pairs, (low, high) = node.values, self._pairs, node.ranges
        voltage = np.sqrt(np.maximum(z[pairs.square[:, 0]], 0.0))
        product = z[pairs.cos[:, 0]] + 1j * z[pairs.sin[:, 0]]
        burnt = 2 * self._admittance * (voltage[pairs.first] * voltage[pairs.second] - np.abs(product))
        between = [self._between_steps(number, node) for number in range(len(self._controls))]
        errors = np.append(burnt, [error for error, _ in between])
        if errors.max(initial=0.0) <= tolerances.NOTICEABLE:
            return None
        if (worst := int(errors.argmax())) >= len(burnt):
            below, above = between[worst - len(burnt)][1]
            return self._starts[0] + worst, below, above
        places = np.array([self._starts[0] + worst, pairs.first[worst], pairs.second[worst]])
        place = int(places[(high - low)[places].argmax()])
        width, at = high[place] - low[place], np.append(voltage, np.angle(product))[place]
        margin = width / 2 if width > np.pi else _LEAST_PART * width
        at = np.clip(at, low[place] + margin, high[place] - margin)
        return (place, at, at) if width > tolerances.NOTICEABLE else None

    def _between_steps(self, number: int, node: _Node) -> tuple[float, Listed[Number]]:
        """How far a control is from a step, in per unit of power, and the steps on its two sides."""
        settings, ratios = self._controls[number]
        low, high = node.ranges[:, self._starts[1] + number]
        if len(settings := settings[(low <= settings) & (settings <= high)]) < 2:
            return 0.0, settings
        z = node.values
        misses = [settings**each.power * z[each.square[0]] - z[each.columns[0]] for each in ratios]
        above = int(np.clip(np.searchsorted(misses[0], 0.0), 1, len(settings) - 1))
        leverage = _TAP_LEVERAGE if ratios[0].field == "tap" else 1 / self._base
        return leverage * np.abs(misses).max(axis=0).min(), settings[above - 1 : above + 1]


class PeriodTrees:
    """`bound` is that of the commitment whose relaxation is given. The `grown` trees have branched."""

    def __init__(self, market: MarketModel, relaxed: Relaxed) -> None:
        model, problem = relaxed.model, relaxed.model.program.problem()
        worth = np.abs(relaxed.solution.duals[: len(problem.row_lower)]) * problem.row_scale
        links = np.diff(row_periods(problem).indptr) > 1
        binding = links & (worth > tolerances.SHADOW_PRICE * problem.cost_scale)

        cost, lower, upper = problem.cost.copy(), problem.lower.copy(), problem.upper.copy()
        settled = model.switching.implied(np.zeros(model.on.shape))[0]
        self._settled_cost, cost[settled] = cost[settled] @ lower[settled], 0.0
        # What other periods' decisions settle is let go, so that a tree speaks of other commitments too.
        loose = np.setdiff1d(settled, _decisions(model))
        lower[loose], upper[loose] = (market.program.field(end)[loose] for end in ("lower", "upper"))
        problem = replace(problem, cost=cost, lower=lower, upper=upper)

        groups = PeriodGroups(replace(problem, terms=()), binding)
        cones = [each.widened(len(cost)) for each in (*model.grid.cones, rating_cones(problem))]
        self._trees = [
            Tree(model, groups.part(group), columns, cones) for group, columns in enumerate(groups.columns)
        ]
        self._waiting = deque(self._trees)
        self.grown: list[Tree] = []

    @property
    def bound(self) -> float:
        bounds = [tree.bound for tree in self._trees]
        return np.inf if np.inf in bounds else self._settled_cost + sum(bounds)

    def branch(self) -> Tree | None:
        """The next tree that can, if any."""
        while self._waiting:
            if (tree := self._waiting.popleft()).branch():
                self._waiting.append(tree)
                self.grown += [] if tree in self.grown else [tree]
                return tree
        return None


def _decisions(model: RelaxedMarket) -> Listed[Variable]:
    tables = model.on, model.switching.start, model.switching.stop, model.stores.charging
    return np.setdiff1d(np.vstack(tables), ABSENT)
