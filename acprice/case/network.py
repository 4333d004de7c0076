"""The transmission data of a case. Impedances are per unit on the network's MVA base."""

from typing import Annotated

from pydantic import Field

from acprice.case.fields import Frozen, Name, NonNegative, Positive


class Bus(Frozen):
    """A node. At 1 per unit its shunt consumes `shunt_mw` and injects `shunt_mvar`."""

    name: Name
    v_min_pu: NonNegative | None = None
    v_max_pu: Positive | None = None
    shunt_mw: float = 0.0
    shunt_mvar: float = 0.0
    reference: bool = False
    longitude_deg: float | None = None
    latitude_deg: float | None = None


class Branch(Frozen):
    """A line or transformer: a pi section behind an ideal transformer at the from end.

    `limit_mva` binds at both ends on AC, and as MW on DC. After an outage `emergency_limit_mva` binds,
    or `limit_mva` without it. The angle limits bind the from bus's angle less the to bus's.
    """

    name: Name
    from_bus: Name
    to_bus: Name
    r_pu: float = 0.0
    x_pu: float
    b_pu: float = 0.0
    tap: Positive = 1.0
    shift_deg: float = 0.0
    limit_mva: Positive | None = None
    emergency_limit_mva: Positive | None = None
    angle_min_deg: float | None = None
    angle_max_deg: float | None = None


class Link(Frozen):
    """An HVDC link. It takes p at the from bus and delivers p - loss_mw - loss_fraction p."""

    name: Name
    from_bus: Name
    to_bus: Name
    p_min_mw: float
    p_max_mw: float
    loss_mw: NonNegative = 0.0
    loss_fraction: Annotated[float, Field(ge=0, lt=1)] = 0.0


class InterfaceBranch(Frozen):
    """A member of an interface. Weight -1 counts the branch against its own direction."""

    branch: Name
    weight: float = 1.0


class Interface(Frozen):
    """A limit on a weighted sum of branch flows. DC only."""

    name: Name
    branches: tuple[InterfaceBranch, ...] = Field(min_length=1)
    min_mw: float | None = None
    max_mw: float | None = None


class Network(Frozen):
    """Buses and what joins them. `outages` lists the branches whose single loss DC flows must survive."""

    base_mva: Positive = 100.0
    buses: tuple[Bus, ...] = Field(min_length=1)
    branches: tuple[Branch, ...] = ()
    links: tuple[Link, ...] = ()
    interfaces: tuple[Interface, ...] = ()
    outages: tuple[Name, ...] = ()
