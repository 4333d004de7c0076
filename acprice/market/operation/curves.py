"""Convex piecewise-linear costs, as a first line and the kinks that follow it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from acprice.common.arrays import DollarsPerHour, ElementColumn, Index, Listed, Number, Price, UnitColumn

Points = Sequence[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Curves:
    """A unit's cost at x is intercept + slope x + the sum over its kinks of rise x max(x - kink, 0)."""

    intercept: UnitColumn[DollarsPerHour]
    slope: UnitColumn[Price]
    unit: Listed[Index]
    kink: ElementColumn[Number]
    rise: ElementColumn[Price]

    @classmethod
    def of(cls, curves: Sequence[Sequence[Points]]) -> Curves:
        """By unit: some curves, which add up."""
        intercept, slope = [0.0] * len(curves), [0.0] * len(curves)
        kinks: list[tuple[int, float, float]] = []
        for row, own in enumerate(curves):
            for points in filter(None, own):
                lines = _upper_envelope(tuple(points))
                slope[row] += lines[0][0]
                intercept[row] += lines[0][1]
                kinks += [(row, (b[1] - a[1]) / (a[0] - b[0]), b[0] - a[0]) for a, b in pairwise(lines)]
        table = np.array(kinks).reshape(-1, 3)
        first_line = np.array([intercept, slope])[..., None]
        return cls(first_line[0], first_line[1], table[:, 0].astype(int), table[:, 1:2], table[:, 2:])


@lru_cache(maxsize=4096)  # each window of a rolling horizon has the same curves
def _upper_envelope(points: Points) -> list[tuple[float, float]]:
    """The (slope, intercept) of the lines through adjacent points that form their maximum, flattest first."""
    lines = [
        ((y1 - y0) / (x1 - x0), y0 - x0 * (y1 - y0) / (x1 - x0)) for (x0, y0), (x1, y1) in pairwise(points)
    ]
    envelope: list[tuple[float, float]] = []
    for slope, intercept in sorted(lines):
        if envelope and slope - envelope[-1][0] <= 1e-12 * max(abs(slope), 1.0):
            continue
        while len(envelope) > 1:
            (slope0, intercept0), (slope1, intercept1) = envelope[-2:]
            if (intercept0 - intercept) * (slope1 - slope0) > (intercept0 - intercept1) * (slope - slope0):
                break
            envelope.pop()
        envelope.append((slope, intercept))
    return envelope or [(0.0, points[0][1])]
