"""The fixed power of a unit that is off, as it climbs to its minimum before a start or falls after a stop."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from acprice.case import InitialState, Unit
from acprice.common.arrays import MW, UnitsByPeriods
from acprice.market.commitment.calendar import ROUNDING_H, Calendar
from acprice.network.topology import column

ROUNDING_MW = 1e-9


class Trajectories:
    """Powers are sizes: `sign` turns them into outputs. Ramps are what one period allows.

    `climbs[lead]` is the power in a period if a start comes so many periods later, and `falls[lag]` is that
    so many periods after a stop. Units that are not `followed` have none.
    `under_way` is the rest of one that began before the horizon. If that is a climb, its start is `due`.
    """

    def __init__(
        self, units: Sequence[Unit], calendar: Calendar, p_min: UnitsByPeriods[MW], p_max: UnitsByPeriods[MW]
    ) -> None:
        self.followed = followed = column(units, "has_trajectories") > 0
        self.sign = sign = np.where(column(units, "only_consumes"), -1.0, 1.0)
        self.least, self.most = np.sort([sign * p_min, sign * p_max], axis=0) * followed
        unknown = InitialState(on=False)
        states = [unit.initial or unknown for unit in units]
        self.initial = sign * followed * column(states, "p_mw", 0.0)
        up, down, self.start_ramp, self.stop_ramp = (
            column(units, f"{name}_mw_per_h", np.inf) * calendar.hours
            for name in ("ramp_up", "ramp_down", "startup_ramp", "shutdown_ramp")
        )
        self.growth, self.decline = np.where(sign > 0, up, down), np.where(sign > 0, down, up)
        self.least_before = calendar.earlier(self.least, 1, self.initial)
        is_stated, is_falling, is_climbing = (
            np.array([state.trajectory in kinds for state in states])[:, None]
            for kinds in (("none", "shutdown"), ("shutdown",), ("startup",))
        )
        awaiting = calendar.end < column(states, "start_due_h", 0.0) - ROUNDING_H
        self.due = calendar.earlier(awaiting, 1, is_climbing) & ~awaiting
        climbable, fallable = self.start_ramp.cumsum(axis=1), self.stop_ramp.cumsum(axis=1)
        rising = np.where(awaiting, self.initial + climbable, 0.0)
        self.under_way = np.where(is_falling, _positive(self.initial - fallable), rising)
        # Starts whose climb would have had to begin already. From no power, the ramps bar them.
        self.too_soon = is_stated & (self.initial > 0) & (_positive(self.least - climbable) > 0)
        self.climbs: dict[int, UnitsByPeriods[MW]] = {}
        self.falls: dict[int, UnitsByPeriods[MW]] = {}
        climbed, fallen = np.zeros((2, *p_min.shape))
        for lag in range(calendar.periods if followed.any() else 0):
            climbed = climbed + calendar.earlier(self.start_ramp, -lag - 1, np.inf)
            fallen = fallen + calendar.earlier(self.stop_ramp, lag, np.inf)
            climb = _positive(calendar.earlier(self.least, -lag - 1, 0.0) - climbed)
            fall = _positive(calendar.earlier(self.least_before, lag, 0.0) - fallen)
            if not (climb.any() or fall.any()):
                break
            self.climbs[lag + 1], self.falls[lag] = np.where(awaiting, 0.0, climb), fall
        # By the event's period: the most in the first period of a run, and in that before a stop.
        nothing = np.zeros(p_min.shape)
        last_step, first_step = self.climbs.get(1, nothing) + rising, np.where(is_falling, 0.0, self.initial)
        self.start_cap = calendar.earlier(last_step, 1, first_step) + self.start_ramp
        self.stop_cap = self.falls.get(0, nothing) + self.stop_ramp


def _positive(mw: UnitsByPeriods[MW]) -> UnitsByPeriods[MW]:
    """What rounding leaves of a trajectory must not keep the unit on it for another period."""
    return np.where(mw > ROUNDING_MW, mw, 0.0)
