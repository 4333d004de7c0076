"""The one market participant: generator, renewable, condenser, flexible demand or storage."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from acprice.case.fields import (
    Flags,
    Frozen,
    Name,
    NonNegative,
    Positive,
    PowerFactor,
    Series,
    least_of,
    most_of,
)
from acprice.common.arrays import (
    MVA,
    MW,
    ByPeriod,
    Dollars,
    DollarsPerHour,
    Flag,
    Mvar,
    MWh,
    MWPerHour,
    Price,
    PriceSlope,
)

Efficiency = Annotated[float, Field(gt=0, le=1)]


class CostPoint(Frozen):
    """A corner of a convex piecewise-linear cost curve."""

    mw: MW[float]
    cost_per_h: DollarsPerHour[float]


class OfferBlock(Frozen):
    """So many MW at one price. A negative `mw` is a bid to consume, whose price is its value."""

    mw: MW[Series]
    cost_per_mwh: Price[Series]


class ReactiveCostPoint(Frozen):
    """A corner of a convex piecewise-linear cost of reactive output."""

    mvar: Mvar[float]
    cost_per_h: DollarsPerHour[float]


class CapabilityPoint(Frozen):
    """A unit's reactive range at one real output. Straight lines join the points."""

    mw: MW[float]
    q_min_mvar: Mvar[float]
    q_max_mvar: Mvar[float]


class CapabilityLine(Frozen):
    """Reactive output stays at or under, at or over, or exactly at `q_mvar` + `slope` x real output."""

    bound: Literal["upper", "lower", "exact"]
    q_mvar: Mvar[float] = 0.0
    slope: float = 0.0


class StartLimit(Frozen):
    """The most starts in some periods, counted from 1."""

    first_period: int
    last_period: int
    most_starts: Annotated[int, Field(ge=0)]


class EnergyWindow(Frozen):
    """Limits on a unit's energy over some periods, counted from 1. With a cost, they may be missed."""

    first_period: int
    last_period: int
    min_mwh: MWh[float | None] = None
    max_mwh: MWh[float | None] = None
    violation_cost_per_mwh: Price[NonNegative | None] = None

    @property
    def calls_for_output(self) -> bool:
        return (self.min_mwh or 0) > 0 or (self.max_mwh or 0) < 0


class ColdStart(Frozen):
    """The start cost that applies once the unit has been off for `after_h` hours or more."""

    after_h: Positive
    cost: Dollars[float]


class InitialState(Frozen):
    """The unit just before the first period.

    Without `for_h` it has been so for long enough to change state, and a start is cold.
    Without `p_mw` no ramp or shut-down limit applies in the first period.
    `stays_on_h` is how much longer it must stay on, in place of what is left of its minimum up time.

    `trajectory` is the one that it is on, which goes on from `p_mw`. After a "startup" one the unit comes on
    in the period in which `start_due_h` runs out. Without the key, any start-up trajectory that `p_mw` can
    reach may have begun.
    """

    on: bool
    for_h: NonNegative | None = None
    p_mw: MW[float | None] = None
    stays_on_h: NonNegative | None = None
    trajectory: Literal["none", "startup", "shutdown"] | None = None
    start_due_h: Positive | None = None


class ReserveOffer(Frozen):
    """A unit's price for, and cap on, a reserve product that it is eligible for."""

    product: Name
    cost_per_mwh: Price[Series] = 0.0
    max_mw: MW[NonNegative | None] = None


class ReserveLimit(Frozen):
    """A cap on the sum of several reserve products."""

    products: tuple[Name, ...] = Field(min_length=1)
    max_mw: MW[NonNegative]


class Storage(Frozen):
    """A store behind a unit. Negative output charges it and positive output drains it.

    Over a period of h hours the level goes from e to
    e (1 - loss_per_h)^h + h (inflow - spill + charge_efficiency charge - discharge / discharge_efficiency).
    Only inflow can be spilled. On a cyclic horizon, or if the store alone is `cyclic`, the last level
    precedes the first period.
    """

    capacity_mwh: MWh[Series]
    min_mwh: MWh[Series] = 0.0
    initial_mwh: MWh[NonNegative] = 0.0
    final_min_mwh: MWh[NonNegative | None] = None
    final_max_mwh: MWh[NonNegative | None] = None
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    loss_per_h: Annotated[float, Field(ge=0, lt=1)] = 0.0
    inflow_mw: MW[Series] = 0.0
    charge_cost_per_mwh: Price[Series] = 0.0
    discharge_cost_per_mwh: Price[Series] = 0.0
    cyclic: bool = False


class Label(Frozen):
    """A remark on a unit, such as its fuel. It changes no result."""

    name: Name
    text: str


class Unit(Frozen):
    """A participant with an on/off state. Output is positive and consumption negative.

    While on it costs, per hour, no_load_cost_per_h + cost_per_mwh p + cost_per_mw2h p^2 + cost_curve(p).
    Ramp rates bind between two periods in which it is on, over the length of the later one. In the first
    and last period of a run the start-up and shut-down limits bind instead. Up reserve counts as output
    in p_max_mw, both of those limits and the up ramp; down reserve counts in p_min_mw and the down ramp.
    A start after fewer than `early_start_h` hours off costs as much as the coldest. So does any but the
    hottest in a period with `no_warm_start`.
    In a period in which p_max_mw is below p_min_mw it is unavailable.

    `capability_curve`, `rating_mva` and `min_power_factor` each narrow the reactive range. With one of them,
    q_min_mvar and q_max_mvar may be left out. `power_factor` ties reactive to real output instead.

    With `startup_ramp_mw_per_h` and `shutdown_ramp_mw_per_h` it follows trajectories: while off, it climbs
    to its minimum before a start and falls from it after a stop. Its reserve then uses up no ramp.
    """

    name: Name
    bus: Name | None = None
    p_min_mw: MW[Series] = 0.0
    p_max_mw: MW[Series]
    q_min_mvar: Mvar[Series] = 0.0
    q_max_mvar: Mvar[Series] = 0.0
    cost_per_mwh: Price[Series] = 0.0
    cost_per_mw2h: PriceSlope[NonNegative] = 0.0
    cost_curve: tuple[CostPoint, ...] = ()
    no_load_cost_per_h: DollarsPerHour[float] = 0.0
    start_cost: Dollars[float] = 0.0
    cold_starts: tuple[ColdStart, ...] = ()
    early_start_h: NonNegative = 0.0
    shutdown_cost: Dollars[NonNegative] = 0.0
    ramp_up_mw_per_h: MWPerHour[NonNegative | None] = None
    ramp_down_mw_per_h: MWPerHour[NonNegative | None] = None
    startup_limit_mw: MW[NonNegative | None] = None
    shutdown_limit_mw: MW[NonNegative | None] = None
    shutdown_limit_counts_reserve: bool = True
    min_up_h: NonNegative = 0.0
    min_down_h: NonNegative = 0.0
    max_up_h: Positive | None = None
    initial: InitialState | None = None
    must_run: Flags = False
    unavailable: Flags = False
    fast_start: bool = False
    reserve_offers: tuple[ReserveOffer, ...] = ()
    storage: Storage | None = None
    capability_curve: tuple[CapabilityPoint, ...] = ()
    rating_mva: MVA[Positive | None] = None
    min_power_factor: Annotated[float, Field(gt=0, le=1)] | None = None
    power_factor: PowerFactor | None = None
    inject_cost_per_mvarh: Price[float] = 0.0
    absorb_cost_per_mvarh: Price[float] = 0.0
    cost_per_mvar2h: PriceSlope[NonNegative] = 0.0
    reactive_cost_curve: tuple[ReactiveCostPoint, ...] = ()
    capability_lines: tuple[CapabilityLine, ...] = ()
    offer_blocks: tuple[OfferBlock, ...] = ()
    startup_ramp_mw_per_h: MWPerHour[NonNegative | None] = None
    shutdown_ramp_mw_per_h: MWPerHour[NonNegative | None] = None
    start_limits: tuple[StartLimit, ...] = ()
    energy_windows: tuple[EnergyWindow, ...] = ()
    reserve_limits: tuple[ReserveLimit, ...] = ()
    labels: tuple[Label, ...] = ()
    no_warm_start: Flags = False

    @property
    def has_trajectories(self) -> bool:
        return self.startup_ramp_mw_per_h is not None

    @property
    def lacks_range(self) -> ByPeriod[Flag]:
        """Where its maximum is below its minimum, as when derated. Like a series, it may be one value."""
        return np.less(self.p_max_mw, self.p_min_mw)

    @property
    def cannot_run(self) -> ByPeriod[Flag]:
        return np.logical_or(self.unavailable, self.lacks_range)

    @property
    def size_mw(self) -> float:
        return float(max(max(most_of(each), -least_of(each)) for each in (self.p_min_mw, self.p_max_mw)))

    @property
    def coldest_start_cost(self) -> float:
        return self.cold_starts[-1].cost if self.cold_starts else self.start_cost

    @property
    def can_produce(self) -> bool:
        return most_of(self.p_max_mw) > 0

    @property
    def can_consume(self) -> bool:
        return least_of(self.p_min_mw) < 0

    @property
    def only_consumes(self) -> bool:
        was_consuming = self.initial is not None and (self.initial.p_mw or 0.0) < 0
        return (self.can_consume or was_consuming) and not self.can_produce

    @property
    def bids_in_blocks(self) -> bool:
        """Whether it is a consumer of a two-sided market."""
        return bool(self.offer_blocks) and self.only_consumes

    @property
    def has_capability_limit(self) -> bool:
        """Whether its reactive range depends on its real output."""
        shapes = self.capability_curve or self.capability_lines
        return bool(shapes or self.rating_mva or self.min_power_factor or self.power_factor)

    @property
    def states_reactive_range(self) -> bool:
        return bool(np.any(self.q_min_mvar) or np.any(self.q_max_mvar) or self.capability_lines)
