"""Quadratic costs for a solver that takes only linear ones: tangents that never overstate them."""

from __future__ import annotations

import numpy as np

from acprice.arrays import MW, Flag, Share, UnitsByPeriods
from acprice.market.model import UnitModel

_FIRST_TANGENTS = 5


class Tangents:
    """Replaces a p^2 in a model's program by a variable above a (2 x p - x^2 on), for some points x."""

    def __init__(self, model: UnitModel) -> None:
        self.model = model
        fleet, program = model.fleet, model.program
        self.curved = np.broadcast_to(fleet.quadratic_cost > 0, model.p.shape)
        self.cost = program.add_variables(
            "quadratic_cost", fleet.names, where=self.curved, cost=fleet.calendar.hours, owner=fleet.rows
        )
        program.set_columns(model.p, quadratic=0.0)
        self._points: list[UnitsByPeriods[MW]] = []
        for share in np.linspace(0, 1, _FIRST_TANGENTS * self.curved.any()):
            self._add_at(fleet.p_min + share * (fleet.p_max - fleet.p_min), self.curved)

    def _add_at(self, points: UnitsByPeriods[MW], where: UnitsByPeriods[Flag]) -> None:
        model, curvature = self.model, self.model.fleet.quadratic_cost
        terms = [(2 * curvature * points, model.p), (-curvature * points**2, model.on), (-1.0, self.cost)]
        model.program.add_rows("tangent", model.fleet.names, terms, where=where, upper=0.0)
        self._points.append(np.where(where, points, np.nan))

    def refine(self, on: UnitsByPeriods[Share], p: UnitsByPeriods[MW], accuracy: float) -> bool:
        """Add tangents where the cost of these outputs is understated by over that share. True if any."""
        if not self.curved.any():
            return False
        fleet, running = self.model.fleet, on > 1e-6
        points = p / np.where(running, on, 1.0)
        understated = fleet.quadratic_cost * np.fmin.reduce((points - np.array(self._points)) ** 2)
        where = running & (understated > accuracy * np.abs(fleet.hourly_cost(points)) + 1e-9)
        if where.any():
            self._add_at(points, where)
        return bool(where.any())
