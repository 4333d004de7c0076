"""The reactive range of each unit, as it depends on the unit's real output."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from acprice.case import Unit, per_period
from acprice.common.arrays import MW, Mvar, Share, UnitsByPeriods
from acprice.network.topology import column


class Capability:
    """A range is the box from `q_min` to `q_max`, cut by straight edges and by a circle of radius `rating`.

    An edge keeps side x (q - slope p - intercept) at or below 0. Where `is_stated` is false, the box is
    merely the smallest around the rest. A unit that is tied gives `offset` + `ratio` p, and has no range.
    """

    def __init__(
        self, units: Sequence[Unit], p_min: UnitsByPeriods[MW], p_max: UnitsByPeriods[MW], *, reactive: bool
    ) -> None:
        self.is_shaped = np.array([reactive and unit.has_capability_limit for unit in units])[:, None]
        self.is_stated = ~self.is_shaped
        for row in np.flatnonzero(self.is_shaped).tolist():
            self.is_stated[row] = units[row].states_reactive_range
        self.rating = np.where(self.is_shaped, column(units, "rating_mva", np.inf), np.inf)
        self.ratio = np.where(self.is_shaped, _mvar_per_mw(column(units, "power_factor")), np.nan)
        self.offset = np.zeros(self.ratio.shape)
        for row, unit in enumerate(units if reactive else ()):
            for line in (line for line in unit.capability_lines if line.bound == "exact"):
                self.ratio[row], self.offset[row] = line.slope, line.q_mvar
        self.is_tied = ~np.isnan(self.ratio)
        edges = [
            (row, *edge) for row in np.flatnonzero(self.is_shaped).tolist() for edge in _edges(units[row])
        ]
        table = np.array(edges).reshape(-1, 4)
        self.edge_unit = table[:, 0].astype(int)
        self.side, self.slope, self.intercept = table[:, 1:2], table[:, 2:3], table[:, 3:]

        least, most = (
            per_period([getattr(unit, key) for unit in units], p_min.shape[1]) * reactive
            for key in ("q_min_mvar", "q_max_mvar")
        )
        self._box = np.where(self.is_stated, least, -np.inf), np.where(self.is_stated, most, np.inf)
        self.q_min, self.q_max = least, most
        for row in np.flatnonzero(~self.is_stated).tolist():
            self.q_min[row], self.q_max[row] = self._reach(row, units[row], p_min[row], p_max[row])

    def range_at(
        self, p: UnitsByPeriods[MW], on: UnitsByPeriods[Share]
    ) -> tuple[UnitsByPeriods[Mvar], UnitsByPeriods[Mvar]]:
        """The least and the most reactive output beside this real output."""
        least, most = (np.where(self.is_stated, end, 0.0) * on for end in self._box)
        rating = np.where(np.isfinite(self.rating), self.rating, 0.0)
        radius = np.where(rating > 0, np.sqrt(np.maximum((rating * on) ** 2 - p**2, 0.0)), np.inf)
        least = np.maximum(np.where(self.is_stated, least, -np.inf), -radius)
        most = np.minimum(np.where(self.is_stated, most, np.inf), radius)
        unit, upper = self.edge_unit, self.side[:, 0] > 0
        line = self.slope * p[unit] + self.intercept * on[unit]
        np.minimum.at(most, unit[upper], line[upper])
        np.maximum.at(least, unit[~upper], line[~upper])
        tied = self.offset * on + self.ratio * p
        return np.where(self.is_tied, tied, least), np.where(self.is_tied, tied, most)

    def real_range_at(self, q: UnitsByPeriods[Mvar]) -> tuple[UnitsByPeriods[MW], UnitsByPeriods[MW]]:
        """The least and the most real output beside this reactive output, whatever the real limits."""
        most = np.sqrt(np.maximum(self.rating**2 - q**2, 0.0))
        least, tilt = -most, (self.side * self.slope)[:, 0]
        for bound, chosen, tighten in ((most, tilt < 0, np.minimum), (least, tilt > 0, np.maximum)):
            unit = self.edge_unit[chosen]
            tighten.at(bound, unit, (q[unit] - self.intercept[chosen]) / self.slope[chosen])
        return least, most

    def _reach(
        self, row: int, unit: Unit, p_min: UnitsByPeriods[MW], p_max: UnitsByPeriods[MW]
    ) -> tuple[UnitsByPeriods[Mvar] | float, UnitsByPeriods[Mvar] | float]:
        if self.is_tied[row, 0]:
            ends = self.ratio[row] * [p_min, p_max]
            return ends.min(axis=0), ends.max(axis=0)
        radius = np.full(len(p_min), self.rating[row, 0])
        if unit.min_power_factor:
            radius = np.minimum(radius, _mvar_per_mw(unit.min_power_factor) * np.maximum(p_max, -p_min))
        curve = unit.capability_curve
        return (
            np.maximum(-radius, min((point.q_min_mvar for point in curve), default=-np.inf)),
            np.minimum(radius, max((point.q_max_mvar for point in curve), default=np.inf)),
        )


def _mvar_per_mw(power_factor: UnitsByPeriods[Share] | float) -> UnitsByPeriods[Share]:
    return np.sqrt(1 - np.square(power_factor)) / power_factor


def _edges(unit: Unit) -> Iterator[tuple[float, float, float]]:
    """The side, slope and intercept of each."""
    for line in unit.capability_lines:
        if line.bound != "exact":
            yield 1.0 if line.bound == "upper" else -1.0, line.slope, line.q_mvar
    for side, key in ((1.0, "q_max_mvar"), (-1.0, "q_min_mvar")):
        points = [(point.mw, getattr(point, key)) for point in unit.capability_curve]
        if len(points) == 1:
            yield side, 0.0, points[0][1]
        for (mw, mvar), (next_mw, next_mvar) in pairwise(points):
            slope = (next_mvar - mvar) / (next_mw - mw)
            yield side, slope, mvar - slope * mw
        if unit.min_power_factor:
            direction = -1.0 if unit.can_consume else 1.0
            yield side, side * direction * math.tan(math.acos(unit.min_power_factor)), 0.0
