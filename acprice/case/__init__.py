"""Frozen, validated inputs."""

from acprice.case.case import Case
from acprice.case.constraints import Constraint, Term
from acprice.case.contents import NetworkModel
from acprice.case.demand import Bid, Load, Reserve, TransmissionRight
from acprice.case.fields import per_period
from acprice.case.network import Branch, Bus, Interface, InterfaceBranch, Link, Network
from acprice.case.unit import (
    CapabilityPoint,
    ColdStart,
    CostPoint,
    InitialState,
    ReactiveCostPoint,
    ReserveOffer,
    Storage,
    Unit,
)

__all__ = [
    "Bid",
    "Branch",
    "Bus",
    "CapabilityPoint",
    "Case",
    "ColdStart",
    "Constraint",
    "CostPoint",
    "InitialState",
    "Interface",
    "InterfaceBranch",
    "Link",
    "Load",
    "Network",
    "NetworkModel",
    "ReactiveCostPoint",
    "Reserve",
    "ReserveOffer",
    "Storage",
    "Term",
    "TransmissionRight",
    "Unit",
    "per_period",
]
