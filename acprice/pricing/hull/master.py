"""The hull problem on a linear network, written as changes to a schedule, which keeps it feasible."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from acprice.case import Array
from acprice.commitment.reserves import counts_toward
from acprice.commitment.self_schedule import SelfSchedules
from acprice.pricing.growing import GrowingProblem
from acprice.pricing.hull.generation import Box, Quote
from acprice.pricing.hull.layers import Layers
from acprice.pricing.relaxed import Zoom
from acprice.program import Problem, Solution, values_at

_NOISE = 1e-7  # of a magnified variable
_WORTH_ADDING = 1e-8  # $ per step


class HullMaster:
    """A unit keeps its own rows for as long as they put it at a schedule, or at a proven mixture of some.

    From then on it is `mixed`: its variables stay at the given schedule, and columns move it toward others.
    """

    def __init__(self, zoom: Zoom, mixed: Array) -> None:
        self.zoom, self.model, self.mixed = zoom, zoom.model, mixed.copy()
        fleet, self._exact = self.model.fleet, self.model.program.problem()
        base = zoom.problem()
        self._priced = np.flatnonzero(base.priced)
        self._supplies = sparse.csc_array(sparse.diags_array(base.priced * 1.0) @ base.matrix)
        self._layers = Layers(zoom, base, sold=np.diff(self._supplies.indptr) > 0)
        self._weights = len(base.priced) + fleet.rows
        base = _with_empty_rows(
            base.fixed(self._columns_of(mixed), np.zeros(1)), len(fleet.rows), 1 / zoom.step
        )
        self._height = len(base.priced)
        self.growing = GrowingProblem(base, base.priced | (np.arange(self._height) >= self._weights[0]))
        trades = sparse.eye_array(self._height, format="csc")[:, self._priced]
        self._trades = self.growing.add_columns(
            sparse.hstack([trades, -trades], format="csc"), np.zeros(2 * len(self._priced))
        )
        # With no tie between periods and a linear cost, a fraction of a commitment is a mixture already.
        self._always_in_hull = ~(fleet.switches | fleet.has_storage | (fleet.quadratic_cost > 0))[:, 0]
        self._known: set[tuple[int, bytes]] = set()
        self._changes: list[tuple[Array, sparse.csc_array]] = []

    def with_new_rows(self) -> HullMaster:
        """A master of the model as it now stands, with the columns of this one."""
        master = HullMaster(self.zoom, self.mixed)
        for units, changes in self._changes:
            master._add(units, changes)
        return master

    def _columns_of(self, units: Array) -> Array:
        return np.flatnonzero(np.append(units, False)[self._exact.owner])

    def solve(self, box: Box | None) -> Quote:
        if box is None:
            self.growing.change(self._trades, upper=0.0)
        else:
            bounds = np.r_[box.centre + box.width, box.width - box.centre]
            self.growing.change(self._trades, cost=bounds, upper=np.inf)
        self.solution = solution = self.growing.solve().require_optimal("the convex hull problem")
        self._fractional = self._outside_hull(solution.values)
        model, duals, hours = self.model, solution.duals, self.model.fleet.calendar.hours
        return Quote(
            duals=duals[self._priced],
            p_price=duals[model.grid.real_balance] / hours,
            q_price=None,
            reserve_price=counts_toward(model.case) @ duals[model.reserves.requirement] / hours,
            cost=self._exact.objective(self.zoom.point) + self.zoom.step * solution.objective,
            units=self.mixed | self._fractional,
            at_box=bool(solution.values[self._trades].max() > _NOISE),
            in_hull=not self._fractional.any(),
        )

    def _outside_hull(self, change: Array) -> Array:
        """The units that may be at no mixture of their schedules."""
        model, z, noise = self.model, self.zoom.place(change), _NOISE * self.zoom.step + 1e-14
        both_ways = np.minimum(values_at(z, model.stores.charge), values_at(z, model.stores.discharge))
        fractional = (np.abs(z[model.on] - z[model.on].round()) > noise) | (both_ways > noise)
        outside = fractional.any(axis=1) & ~self._always_in_hull & ~self.mixed
        for unit in np.flatnonzero(outside).tolist():
            outside[unit] = not self._layers.prove_mixture(unit, change)
        return outside

    def learn(self, best: SelfSchedules) -> tuple[float, bool]:
        point, duals, fractional = self.zoom.point, self.solution.duals, self._fractional
        columns = self._columns_of(self.mixed | fractional)
        columns = columns[best.values[columns] != point[columns]]
        entries = (best.values - point)[columns], (columns, self._exact.owner[columns])
        changes = sparse.csc_array(entries, (len(point), len(self.mixed)))
        earned = changes.T @ (self._supplies.T @ duals[: self._weights[0]]) - self._cost(changes)
        gain = np.maximum(earned + duals[self._weights], 0.0) * self.mixed
        if fractional.any():
            self.growing.change(self._columns_of(fractional), lower=0.0, upper=0.0)
            self.mixed |= fractional
        wanted = np.flatnonzero(fractional | (gain > _WORTH_ADDING * self.zoom.step))
        added = self._add(wanted, changes[:, wanted])
        return float(gain.sum()), added or bool(fractional.any())

    def _cost(self, changes: sparse.csc_array) -> Array:
        return changes.T @ self._exact.gradient(self.zoom.point) + changes.power(2).T @ self._exact.quadratic

    def _add(self, units: Array, changes: sparse.csc_array) -> bool:
        """A column for each of these changes to a unit's variables that is new. True if any."""
        supplies, cost = sparse.csc_array(self._supplies @ changes), self._cost(changes)
        new = []
        for place, unit in enumerate(units):
            own = slice(supplies.indptr[place], supplies.indptr[place + 1])
            numbers = (np.r_[supplies.data[own], cost[place]] / self.zoom.step).round(7)
            if (key := (unit, supplies.indices[own].tobytes() + numbers.tobytes())) not in self._known:
                self._known.add(key)
                new.append(place)
        if new:
            self._changes.append((units[new], changes[:, new]))
            supplies, weights = (
                supplies[:, new],
                sparse.eye_array(len(self.mixed), format="csc")[:, units[new]],
            )
            # A change the size of a step is scaled up, or the solver would take its reduced cost for 0.
            scale = 1 / np.clip(abs(supplies).max(axis=0).toarray().ravel(), self.zoom.step, 1.0)
            matrix = sparse.vstack([supplies, weights]) @ sparse.diags_array(scale)
            self.growing.add_columns(sparse.csc_array(matrix), cost[new] * scale)
        return bool(new)

    def last(self) -> tuple[Problem, Solution]:
        """The problem that was solved last, and its solution."""
        problem, solution = self.growing.problem(), self.solution
        solved = np.arange(len(problem.cost)) < len(solution.values)
        problem = problem.restricted(np.ones(self._height, bool), solved)
        # The rows of a mixed unit hold nothing but constants, so their duals mean nothing.
        is_open = (abs(problem.matrix) @ (problem.lower < problem.upper) > 0) | problem.priced
        return problem, replace(solution, duals=solution.duals * is_open)


def _with_empty_rows(problem: Problem, count: int, upper: float) -> Problem:
    return replace(
        problem,
        matrix=sparse.vstack([problem.matrix, sparse.csr_array((count, len(problem.cost)))], format="csr"),
        row_lower=np.r_[problem.row_lower, np.full(count, -np.inf)],
        row_upper=np.r_[problem.row_upper, np.full(count, upper)],
        row_scale=np.r_[problem.row_scale, np.ones(count)],
        priced=np.r_[problem.priced, np.zeros(count, bool)],
    )
