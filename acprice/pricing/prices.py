"""What a pricing rule takes and returns."""

from dataclasses import dataclass, field, replace
from typing import Any

from acprice.case import Array, Case
from acprice.case.working import WorkingCase


@dataclass(frozen=True)
class PricingOptions:
    """Settings of the rules. Each rule reads the ones that concern it."""

    epsilon_mw: float | None = None
    select: str = "nearest-lmp"  # aic-limit, among many valid prices: or "lowest-payment" or "peak"
    any_start: bool = False  # aic-hull: allow starts outside the schedule's, as Chen's (16) does
    allocation: str = "min-run"  # aelmp, of start costs: or "a" to "e"
    offline_fast_start: bool = False  # aelmp: let offline fast-start units set prices

    def epsilon(self, case: Case) -> float:
        """The AIC band in MW and Mvar: by default the paper's 1e-5 per unit.

        A base above the case's own size would make that band too wide, and one far below it too thin.
        """
        if self.epsilon_mw is not None:
            return self.epsilon_mw
        return 1e-5 * min(max(case.base_mva, case.scale.base_mva / 100), case.scale.base_mva)

    def for_working(self, working: WorkingCase) -> "PricingOptions":
        return replace(self, epsilon_mw=self.epsilon(working.source) / working.to_source.power)


@dataclass(frozen=True)
class BindingLimit:
    """A limit with a shadow price: the $ that one more unit of room would save, per hour of the period."""

    kind: str  # such as "ramp_up", "branch_limit" or "voltage"
    element: str  # the unit, bus, branch or link
    period: int  # from 1; 0 for a limit on the whole horizon, whose price is not per hour
    side: str  # "lower" or "upper"
    shadow_price: float


@dataclass(frozen=True, eq=False)
class Prices:
    """A rule's prices. Each is the cost of one more unit of demand; the last axis is the period."""

    rule: str
    p_price: Array  # $/MWh by bus
    q_price: Array | None  # $/Mvarh by bus, on AC
    reserve_price: Array  # $/MWh by product: what its providers earn, slower products' prices included
    requirement_price: Array  # $/MWh by product: the shadow price of its own requirement alone
    branch_price: Array | None = None  # $/MWh or $/MVAh by branch: the value of more capacity, never negative
    binding: tuple[BindingLimit, ...] = ()
    unprotected: dict[str, str] = field(default_factory=dict)  # unit: the AIC assumption that it fails
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)  # plain JSON values, such as the KKT residual
