"""What the network earns between the prices of its buses."""

from __future__ import annotations

import numpy as np

from acprice.case import Array, Case
from acprice.commitment import Schedule
from acprice.network.topology import Topology, column
from acprice.pricing import Prices


def network_rent(case: Case, schedule: Schedule, prices: Prices) -> Array:
    """$ by period, from flows and voltages alone: congestion rent, plus the surplus of marginal losses on AC."""
    if schedule.p_from_mw is None or schedule.link_mw is None:
        return np.zeros(case.periods)
    topology, price = Topology(case), prices.p_price
    buses, links = topology.network.buses, topology.network.links
    p_to = -schedule.p_from_mw if schedule.p_to_mw is None else schedule.p_to_mw
    squared = 1.0 if schedule.vm_pu is None else schedule.vm_pu**2
    delivered = schedule.link_mw * (1 - column(links, "loss_fraction")) - column(links, "loss_mw")
    bought = [
        price[topology.from_bus] * schedule.p_from_mw + price[topology.to_bus] * p_to,
        price[topology.link_from] * schedule.link_mw - price[topology.link_to] * delivered,
        price * column(buses, "shunt_mw") * squared,
    ]
    if (price := prices.q_price) is not None:
        bought.append(
            price[topology.from_bus] * schedule.q_from_mvar + price[topology.to_bus] * schedule.q_to_mvar
        )
        bought.append(-price * column(buses, "shunt_mvar") * squared)
    return -np.vstack(bought).sum(axis=0) * np.array(case.hours)
