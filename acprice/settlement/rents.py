"""What the network earns between the prices of its buses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from acprice import tolerances
from acprice.case import Case, per_period
from acprice.case.network import Branch
from acprice.common.arrays import ByPeriod, Dollars
from acprice.market.products.requirements import bought_by_load, required_mw
from acprice.market.schedule import Schedule
from acprice.network import DcGrid
from acprice.network.losses import MarginalLosses
from acprice.network.topology import Topology, column, topology_of
from acprice.pricing import Prices
from acprice.program import Program
from acprice.program.solvers.highs import solve_lp


@dataclass(frozen=True, eq=False)
class Rent:
    """The worth of what one element of the network delivers, less that of what it takes."""

    kind: str
    name: str  # a shunt's, or a mismatch's, is that of its bus
    bus: str  # the from bus of a branch or a link
    real: ByPeriod[Dollars]
    reactive: ByPeriod[Dollars]

    @property
    def in_words(self) -> str:
        if self.kind == "mismatch":
            return "the mismatch"
        if self.kind == "shunt":
            return f"the shunt at bus {self.name}"
        return f"link {self.name}" if self.kind == "link" else f"branch {self.name}"


def network_rent(case: Case, schedule: Schedule, prices: Prices) -> ByPeriod[Dollars]:
    """$ by period, from flows and voltages: congestion rent, plus the surplus of marginal losses on AC."""
    rents = rent_by_element(case, schedule, prices)
    return sum((rents[name] for name in sorted(rents)), np.zeros(case.periods))


def rent_by_element(case: Case, schedule: Schedule, prices: Prices) -> dict[str, ByPeriod[Dollars]]:
    """$ by period, under the words that a warning uses."""
    rents: dict[str, ByPeriod[Dollars]] = {}
    for each in element_rents(case, schedule, prices):
        rents[each.in_words] = rents.get(each.in_words, 0.0) + each.real + each.reactive
    return rents


def element_rents(case: Case, schedule: Schedule, prices: Prices) -> list[Rent]:
    """Of each branch, link and shunt, and of each bus that is out of balance."""
    if schedule.p_from_mw is None or schedule.link_mw is None:
        return []
    topology = topology_of(case)
    network, (real, reactive) = topology.network, _taken(topology, schedule)
    q_price = 0.0 * prices.p_price if prices.q_price is None else prices.q_price
    buses, hours = np.arange(len(network.buses)), np.array(case.hours)
    ends = {
        "branch": (topology.from_bus, topology.to_bus),
        "link": (topology.link_from, topology.link_to),
        "shunt": (buses,),
        "mismatch": (buses,),
    }
    names = {"branch": topology.branch_names, "link": topology.link_names}
    rents = []
    for kind, rows in ends.items():
        earned = [
            -sum(price[bus] * amount for bus, amount in zip(rows, taken[kind], strict=True)) * hours
            for price, taken in ((prices.p_price, real), (q_price, reactive))
        ]
        for row, name in enumerate(names.get(kind, case.bus_names)):
            if kind == "shunt" and not network.buses[row].has_shunt:
                continue
            if kind == "mismatch" and not (earned[0][row].any() or earned[1][row].any()):
                continue
            own_kind = _kind_of(network.branches[row]) if kind == "branch" else kind
            rents.append(Rent(own_kind, name, case.bus_names[rows[0][row]], earned[0][row], earned[1][row]))
    return rents


def _taken(topology: Topology, schedule: Schedule) -> tuple[dict[str, tuple[Any, ...]], ...]:
    """MW, and then Mvar: by kind of element, what each takes from the bus at each of its ends."""
    buses, links = topology.network.buses, topology.network.links
    known: dict[str, Any] = {name: 0.0 if value is None else value for name, value in vars(schedule).items()}
    p_from, p_to = known["p_from_mw"], known["p_to_mw"]
    if schedule.p_to_mw is None:
        half_loss = MarginalLosses(topology.case).at(p_from) / 2
        p_from, p_to = half_loss + p_from, half_loss - p_from
    squared, switched = 1.0 if schedule.vm_pu is None else schedule.vm_pu**2, known["switched_mvar"]
    delivered = known["link_mw"] * (1 - column(links, "loss_fraction")) - column(links, "loss_mw")
    shunt_mw = topology.of_live_buses("fixed_shunt_mw") + column(buses, "switched_mw_per_mvar") * switched
    real = {
        "branch": (p_from, p_to),
        "link": (known["link_mw"], -delivered),
        "shunt": (shunt_mw * squared,),
        "mismatch": (-known["mismatch_mw"],),
    }
    reactive = {
        "branch": (known["q_from_mvar"], known["q_to_mvar"]),
        "link": (-known["link_from_mvar"], -known["link_to_mvar"]),
        "shunt": (-(column(buses, "fixed_shunt_mvar") + switched) * squared,),
        "mismatch": (-known["mismatch_mvar"],),
    }
    return real, reactive


def _kind_of(branch: Branch) -> str:
    if branch.tap_min != branch.tap_max:
        return "tap changer"
    return "phase shifter" if branch.shift_min_deg != branch.shift_max_deg else "branch"


def ftr_payout(case: Case, prices: Prices) -> ByPeriod[Dollars] | None:
    """$ by period, or None if the case has no transmission rights."""
    if not (rights := case.transmission_rights):
        return None
    ends = np.array([(case.bus_index(right.from_bus), case.bus_index(right.to_bus)) for right in rights])
    spread = prices.p_price[ends[:, 1]] - prices.p_price[ends[:, 0]]
    return (spread * per_period([right.mw for right in rights], case.periods)).sum(axis=0) * case.hours


def network_uplift(
    case: Case, schedule: Schedule, prices: Prices, rent: ByPeriod[Dollars]
) -> ByPeriod[Dollars] | None:
    """$ by period that the network would gain by choosing its flows at these prices. None on AC."""
    if schedule.network == "ac":
        return None
    if case.network is None or schedule.network == "copperplate":
        return np.zeros(case.periods)
    if (
        not (case.network.links or MarginalLosses(case).factor.any())
        and np.ptp(prices.p_price, axis=0).max() <= tolerances.EXACT * np.abs(prices.p_price).max()
    ):
        return np.zeros(case.periods)
    return np.maximum(_most_rent(case, schedule, prices) - rent, 0.0)


def _most_rent(case: Case, schedule: Schedule, prices: Prices) -> ByPeriod[Dollars]:
    """The network buys any amount at each bus at that bus's price."""
    program = Program(case.periods)
    grid, (load_mw, _), value = DcGrid(program, case), case.bus_loads(), prices.p_price * case.hours
    bought = program.add_variables("bought", case.bus_names, lower=-np.inf, cost=value)
    program.add_entries(grid.real_balance, 1.0, bought)
    # Rounding in the prices would make a branch without a limit look infinitely profitable.
    capacity = sum(np.abs(unit.p_max_mw).max() + np.abs(unit.p_min_mw).max() for unit in case.participants)
    reach = capacity + np.abs(load_mw).sum(axis=0) + np.abs(schedule.p_from_mw).max(initial=0.0)  # type: ignore[arg-type]
    limit = np.minimum(program.field("upper")[grid.flow], reach)
    program.set_columns(grid.flow, lower=-limit, upper=limit)
    while True:
        flows = solve_lp(program.problem()).require_optimal("the network's best rent").values
        if not grid.add_lazy_rows(flows):
            return (value * (load_mw - flows[bought])).sum(axis=0)


def reserve_uplift(
    case: Case, schedule: Schedule, prices: Prices, reserve_rent: ByPeriod[Dollars]
) -> ByPeriod[Dollars]:
    """$ by period: what is paid for reserve beyond the requirements, and for being short at another price."""
    required, short = required_mw(case, schedule), schedule.reserve_shortage_mw
    margin = np.nan_to_num(prices.requirement_price - column(case.reserves, "shortage_cost_per_mwh"))
    forgone = np.maximum(margin, 0.0) * required - margin * short
    # The rent holds what participants pay for the part of their requirements that is short.
    fixed = case.reserve_requirements(reactive=schedule.network == "ac")
    forgone += prices.requirement_price * (bought_by_load(case, schedule) - fixed + short)
    return forgone.sum(axis=0) * case.hours - reserve_rent
