"""What scheduling hands to pricing and settlement. It owes nothing to any rule."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from acprice.case import Case
from acprice.common.arrays import ByUnit, Dollars, Duals, Flag, Hours
from acprice.market.schedule import Schedule

Market = Literal["day-ahead", "reliability", "real-time"]
DAY_AHEAD: Market = "day-ahead"
RELIABILITY: Market = "reliability"
REAL_TIME: Market = "real-time"


class Run(NamedTuple):
    """A unit's row, and some consecutive periods of a window."""

    row: int
    first: int
    stop: int


class Overruled(NamedTuple):
    """A limit or a commitment that had to give way."""

    element: str
    what: str


@dataclass(frozen=True, eq=False)
class Cleared:
    """One window of one market. Its first `binding` periods are kept, and the rest only look ahead.

    The case begins in the state that the past has left. Commitments of earlier markets are not written into
    it, so a pricing rule sees such units as free. Its periods may differ in length.
    """

    market: Market
    day: int  # from 1
    first_period: int  # among all the binding periods of its market, from 0
    begin_h: float  # since the simulation began
    binding: int
    case: Case
    schedule: Schedule
    committed_by: dict[str, Market]  # in real time, for each of the case's units that is on at first
    may_end: ByUnit[Flag]  # by participant: on in the last binding period, and not bound to be on after it
    tripped: frozenset[str] = frozenset()  # the units whose run an outage has cut off as it begins
    penalty: Dollars[float] = 0.0  # the cost in the binding periods that is no participant's
    is_last: bool = False  # of its market, in the whole simulation
    stays_on_h: ByUnit[Hours] | float = 0.0  # after the binding periods, by earlier markets' commitments
    reasons: dict[Run, str] = field(default_factory=dict)  # for each run that the operator adds here
    overruled: tuple[Overruled, ...] = ()
    duals: Duals | None = None  # of its dispatch, which the LMPs then need not solve again
