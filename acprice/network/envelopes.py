"""Linear rows that hold on the AC network within ranges of its angles, voltages and settings.

The narrower the ranges, the nearer they bring a convex relaxation to the network.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from acprice.common.arrays import (
    AnyShape,
    ByElement,
    ElementsByPeriods,
    Index,
    Listed,
    Number,
    PerUnit,
    Radians,
    Variable,
)
from acprice.program import Program
from acprice.program.cones import Expression


class Ratios(NamedTuple):
    """Of one kind of control: on the AC network, columns = setting^power x square."""

    field: str  # of a schedule
    elements: Listed[Index]
    power: int
    columns: ElementsByPeriods[Variable]
    square: ElementsByPeriods[Variable]
    scale: float

    def limit(
        self, program: Program, labels: list[str], low: AnyShape[Number], high: AnyShape[Number]
    ) -> None:
        """Keep the settings within this range."""
        above: Expression = [(1.0, self.columns), (-(low**self.power), self.square)]
        below: Expression = [(1.0, self.columns), (-(high**self.power), self.square)]
        most = np.where(low < high, np.inf, 0.0)
        program.add_rows(f"{self.field}_min", labels, above, lower=0.0, upper=most, scale=self.scale)
        program.add_rows(f"{self.field}_max", labels, below, where=low < high, upper=0.0, scale=self.scale)


class Products(NamedTuple):
    """Each node's v^2, and v w cos and v w sin of each pair of joined nodes."""

    square: ElementsByPeriods[Variable]
    first: ByElement[Index]
    second: ByElement[Index]
    cos: ElementsByPeriods[Variable]
    sin: ElementsByPeriods[Variable]

    def limit(
        self,
        program: Program,
        labels: list[str],
        angles: AnyShape[Radians],
        voltages: AnyShape[PerUnit],
    ) -> None:
        """For an angle range of half a turn or less: its two sides, and Coffrin et al.'s lifted cuts.

        Each range is an array of its lower ends, and then its upper.
        """
        narrow = angles[1] - angles[0] <= np.pi
        least, most = (np.where(narrow, end, 0.0) for end in angles)
        for side, limit in ((1.0, least), (-1.0, most)):
            terms = [(side * np.cos(limit), self.sin), (-side * np.sin(limit), self.cos)]
            program.add_rows("angle_side", labels, terms, where=narrow, lower=0.0)

        middle, spread = (least + most) / 2, np.cos((most - least) / 2)
        i, j, (low, high) = self.first, self.second, voltages
        span, corners = low + high, low[i] * low[j] - high[i] * high[j]
        for side, v in ((1.0, high), (-1.0, low)):
            terms = [
                (span[i] * span[j] * np.cos(middle), self.cos),
                (span[i] * span[j] * np.sin(middle), self.sin),
                (-spread * v[j] * span[j], self.square[i]),
                (-spread * v[i] * span[i], self.square[j]),
            ]
            floor = side * spread * v[i] * v[j] * corners
            program.add_rows("lifted_cut", labels, terms, where=narrow, lower=floor)
