"""Frozen, validated inputs."""

from acprice.case.case import Case, NetworkModel
from acprice.case.fields import Array, per_period
from acprice.case.grid import Branch, Bus, Interface, InterfaceBranch, Link, Network
from acprice.case.market import Bid, Load, Reserve, TransmissionRight
from acprice.case.side import Constraint, Term
from acprice.case.unit import ColdStart, CostPoint, InitialState, ReserveOffer, Storage, Unit

__all__ = [
    "Array",
    "Bid",
    "Branch",
    "Bus",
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
    "Reserve",
    "ReserveOffer",
    "Storage",
    "Term",
    "TransmissionRight",
    "Unit",
    "per_period",
]
