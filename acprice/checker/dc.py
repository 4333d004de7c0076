"""DC flows, interfaces, and the flows after each outage."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from acprice.arrays import MW, BranchesByPeriods, BusesByPeriods, ByBranch, ByBus, Flag, Index, Radians
from acprice.case import Network
from acprice.checker.controls import setting
from acprice.checker.findings import Findings, column, labels_of
from acprice.checker.topology import ends_of
from acprice.market.schedule import Schedule


class _Branches:
    """The linear flow law of a network's branches."""

    def __init__(self, network: Network, schedule: Schedule) -> None:
        branches = network.branches
        self.mw_per_radian = network.base_mva / (column(branches, "x_pu") * column(branches, "tap"))
        self.shift = np.radians(setting(branches, schedule, "shift_deg"))
        source, sink = ends_of(network, branches)
        buses = sparse.eye_array(len(network.buses), format="csr")
        self.incidence = buses[source] - buses[sink]

    def flows(self, angle: BusesByPeriods[Radians]) -> BranchesByPeriods[MW]:
        return self.mw_per_radian * (self.incidence @ angle - self.shift)

    def islands(self, in_service: ByBranch[Flag]) -> ByBus[Index]:
        """The island of each bus."""
        joined = abs(self.incidence[in_service])
        return connected_components(joined.T @ joined, directed=False)[1]

    def power_flow(
        self, in_service: ByBranch[Flag], islands: ByBus[Index], injected: BusesByPeriods[MW]
    ) -> BranchesByPeriods[MW]:
        """Flows with only some branches in service, from a new factorisation."""
        incidence, gain = self.incidence[in_service], self.mw_per_radian[in_service]
        laplacian = (incidence.T @ incidence.multiply(gain)).tocsc()
        pushed = injected + incidence.T @ (gain * self.shift[in_service])
        free = np.delete(np.arange(len(islands)), np.unique(islands, return_index=True)[1])
        angle = np.zeros(injected.shape)
        angle[free] = splu(laplacian[free][:, free], "MMD_AT_PLUS_A", options={"SymmetricMode": True}).solve(
            pushed[free]
        )
        return self.flows(angle) * in_service[:, None]


def check_dc(found: Findings, network: Network, schedule: Schedule, injected: BusesByPeriods[MW]) -> None:
    """`injected` is the MW that units, loads and links put into each bus."""
    assert schedule.va_deg is not None
    law = _Branches(network, schedule)
    labels = labels_of("branch", network.branches)
    flow = law.flows(np.radians(schedule.va_deg))
    found.excess(labels, abs(flow - schedule.p_from_mw), "flow differs from what the angles give", "MW")
    found.excess(labels, abs(flow) - column(network.branches, "limit_mva"), "flow is above its limit", "MW")
    injected = (
        injected - column(network.buses, "fixed_shunt_mw") - abs(law.incidence).T @ _losses(network, flow) / 2
    )
    left = injected - law.incidence.T @ flow
    found.excess(labels_of("bus", network.buses), abs(left), "real power is out of balance", "MW")

    rows = {branch.name: row for row, branch in enumerate(network.branches)}
    _check_interfaces(found, network, rows, flow)
    _check_outages(found, network, rows, law, injected)


def _losses(network: Network, flow: BranchesByPeriods[MW]) -> BranchesByPeriods[MW]:
    """Those at the base flow, and their slope times the difference from it."""
    losses = np.zeros(flow.shape)
    for row, branch in enumerate(network.branches):
        if branch.loss_base_mw is not None:
            base = np.asarray(branch.loss_base_mw)
            losses[row] = branch.r_pu / network.base_mva * (base**2 + 2 * base * (flow[row] - base))
    return losses


def _check_interfaces(
    found: Findings, network: Network, rows: dict[str, int], flow: BranchesByPeriods[MW]
) -> None:
    interfaces = network.interfaces
    labels = labels_of("interface", interfaces)
    totals = [sum(part.weight * flow[rows[part.branch]] for part in each.branches) for each in interfaces]
    total = np.reshape(totals, (len(interfaces), flow.shape[1]))
    found.excess(labels, total - column(interfaces, "max_mw"), "flow is above its maximum", "MW")
    found.excess(labels, column(interfaces, "min_mw", -np.inf) - total, "flow is below its minimum", "MW")


def _check_outages(
    found: Findings, network: Network, rows: dict[str, int], law: _Branches, injected: BusesByPeriods[MW]
) -> None:
    labels = labels_of("branch", network.branches)
    emergency = column(network.branches, "emergency_limit_mva")
    limit = np.where(np.isinf(emergency), column(network.branches, "limit_mva"), emergency)
    intact = law.islands(np.ones(len(rows), bool))
    for lost in network.outages:
        in_service = np.arange(len(rows)) != rows[lost]
        if law.islands(in_service).max() == intact.max():
            overload = abs(law.power_flow(in_service, intact, injected)) - limit
            found.excess(labels, overload, f"flow after losing {lost!r} is above its emergency limit", "MW")
