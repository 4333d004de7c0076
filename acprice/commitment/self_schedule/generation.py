"""Column generation, steadied by a box around the best prices so far (Marsten's boxstep)."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from acprice.case import Array
from acprice.commitment.self_schedule import SelfScheduler, SelfSchedules
from acprice.errors import SolverError

log = logging.getLogger(__name__)

_ROUNDS = 2000
_POLISHING_ROUNDS = 25
_FIRST_SHARE, _LEAST_SHARE = 0.05, 1e-4


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on a master's duals. The master may buy and sell at them, so it is always feasible."""

    centre: Array
    share: float = _FIRST_SHARE

    @property
    def width(self) -> Array:
        sizes = np.abs(self.centre)
        return self.share * np.maximum(sizes, sizes.mean() + 1e-3 * sizes.max() or 1.0)


@dataclass(frozen=True, eq=False)
class Quote:
    """A master's solution."""

    duals: Array  # those that a box bounds, in the master's own order
    p_price: Array
    q_price: Array | None
    reserve_price: Array
    constraint_price: Array  # the duals of the user's constraints
    cost: float  # trades at the box's bounds included
    units: Array  # a mask of the participants whose best schedules the master wants
    at_box: bool  # it trades at a bound
    in_hull: bool = True  # every unit is at a mixture of its own schedules


class Master(Protocol):
    def solve(self, box: Box | None) -> Quote: ...

    def learn(self, best: SelfSchedules) -> tuple[float, bool]:
        """Take in the best schedules at the last quote.

        Returns how many $ more they earn than the schedules that it had, and whether any was new.
        """


@dataclass(frozen=True)
class Accuracy:
    """Gaps in $. Once the gap has been `enough`, a few more rounds try for `wanted`."""

    wanted: float
    enough: float


@dataclass(frozen=True)
class Certificate:
    """The least cost over the hull lies between the two, and the prices attain the Lagrangian value."""

    primal_bound: float
    lagrangian_value: float
    rounds: int


def generate_columns(
    master: Master, scheduler: SelfScheduler, accuracy: Accuracy, box: Box | None = None
) -> Certificate:
    """The master's last solution holds the certified prices. Without a box, its first must be feasible."""
    best_value, polish_until = -np.inf, _ROUNDS
    for number in range(1, _ROUNDS + 1):
        quote = master.solve(box)
        gain, grew = master.learn(
            scheduler.best(
                quote.p_price, quote.q_price, quote.reserve_price, quote.units, quote.constraint_price
            )
        )
        value = quote.cost - gain
        log.debug(
            "hull round %d: cost %.6f, gap %.3g, at the box: %s", number, quote.cost, gain, quote.at_box
        )
        if quote.in_hull and not quote.at_box:
            if gain <= accuracy.enough:
                polish_until = min(polish_until, number + _POLISHING_ROUNDS)
            if not grew or gain <= (accuracy.enough if number >= polish_until else accuracy.wanted):
                return Certificate(float(quote.cost), float(value), number)
        is_solved = not grew or gain <= (accuracy.enough if quote.at_box else accuracy.wanted)
        box = Box(quote.duals) if box is None else _next_box(box, quote, value, best_value, is_solved)
        best_value = max(best_value, value)
    raise SolverError(f"the convex hull problem did not converge in {_ROUNDS} rounds")


def _next_box(box: Box, quote: Quote, value: float, best_value: float, is_solved: bool) -> Box:
    """It follows better prices, grows while the master foresees them well, and shrinks if it is far out."""
    foreseen = quote.cost - best_value
    if is_solved or value > best_value:
        is_sound = is_solved or value - best_value >= 0.4 * foreseen
        return Box(quote.duals, box.share * (2.0 if quote.at_box and is_sound else 1.0))
    if quote.at_box and best_value - value > foreseen:
        return Box(box.centre, max(box.share / 2, _LEAST_SHARE))
    return box
