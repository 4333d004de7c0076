"""What a network's data say of its circuit: which parts are dead, and which branches have no impedance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from acprice.case.contents import CaseContents
from acprice.case.fields import per_period
from acprice.case.network import Branch, Network
from acprice.common.arrays import (
    BusesByPeriods,
    ByBranch,
    Degrees,
    ElementColumn,
    ElementsByPeriods,
    Flag,
    Number,
    PerUnit,
)
from acprice.common.memo import for_the_last_records

TURN_DEG = 360.0
# Of a typical impedance. It is no round number, so no typed figure lies on the edge.
_NEGLIGIBLE = 10**-6.5
_ROUNDING = 1e-10  # of the largest impedance: what is left when equal ones are subtracted


@for_the_last_records
def energised_buses(case: CaseContents) -> BusesByPeriods[Flag]:
    """An island is dead in a period in which it has no load, no link, no bid and no available unit."""
    is_energised = _joined_to_buses_in_use(case)
    is_energised.setflags(write=False)
    return is_energised


def _joined_to_buses_in_use(case: CaseContents) -> BusesByPeriods[Flag]:
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    assert case.network is not None
    branches, is_used = case.network.branches, _buses_in_use(case, case.network)
    if is_used.all():
        return is_used
    # The periods are separate copies of the network.
    node = np.arange(is_used.size).reshape(is_used.shape)
    is_closed = ~per_period([each.unavailable for each in branches], case.periods, bool)
    start = node[case.bus_indices([each.from_bus for each in branches])][is_closed]
    end = node[case.bus_indices([each.to_bus for each in branches])][is_closed]
    joined = sparse.coo_array((np.ones(len(start)), (start, end)), (node.size, node.size))
    island = connected_components(joined, directed=False)[1][node]
    return np.isin(island, island[is_used])


def _buses_in_use(case: CaseContents, network: Network) -> BusesByPeriods[Flag]:
    is_used = np.zeros((len(network.buses), case.periods), bool)

    def series(records: Sequence[Any], field: str) -> ElementsByPeriods[Number]:
        return per_period([getattr(each, field) for each in records], case.periods)

    units, loads = case.units, case.loads
    can_run = (series(units, "unavailable") == 0) & (series(units, "p_min_mw") <= series(units, "p_max_mw"))
    draws = np.logical_or(series(loads, "p_mw"), series(loads, "q_mvar"))
    buses = case.bus_indices([each.bus for records in (units, loads) for each in records])
    np.logical_or.at(is_used, buses, np.vstack([can_run, draws]))
    terminals = [bus for link in network.links for bus in (link.from_bus, link.to_bus)]
    is_used[[case.bus_index(bus) for bus in (*terminals, *(bid.bus for bid in case.bids))]] = True
    return is_used


@for_the_last_records
def typical_impedance(network: Network) -> float:
    sizes = np.array([abs(complex(each.r_pu, each.x_pu)) for each in network.branches])
    sizes = sizes[sizes > _ROUNDING * sizes.max(initial=0.0)]
    return float(np.median(sizes)) if len(sizes) else 1.0


def jumpers(network: Network, impedance: ByBranch[PerUnit]) -> ByBranch[Flag]:
    """The branches whose impedance is zero, or too small beside the others' to be told from zero."""
    return np.abs(impedance) <= _NEGLIGIBLE * typical_impedance(network)


def rated_by_current(network: Network) -> ByBranch[Flag]:
    """A branch without impedance, or whose tap is chosen, is rated in MVA whatever it says."""
    impedance = np.array([complex(each.r_pu, each.x_pu) for each in network.branches])
    says = np.array([each.limits_current and each.tap_min is None for each in network.branches], bool)
    return says & ~jumpers(network, impedance)


def resting_shift_deg(branch: Branch) -> float:
    """Its phase shift, or the setting nearest to that."""
    if branch.shift_min_deg is None or branch.shift_max_deg is None:
        return branch.shift_deg
    return min(max(branch.shift_deg, branch.shift_min_deg), branch.shift_max_deg)


@for_the_last_records
def angle_limits_deg(network: Network) -> tuple[ElementColumn[Degrees], ElementColumn[Degrees]]:
    """Each branch's least and most, moved by whole turns to lie about its shift as that is written."""
    limits = np.tile([-np.inf, np.inf], (len(network.branches), 1))
    for row, branch in enumerate(network.branches):
        least = -np.inf if branch.angle_min_deg is None else branch.angle_min_deg
        most = np.inf if branch.angle_max_deg is None else branch.angle_max_deg
        # A range of a turn or more has no middle of its own, and is taken about 0.
        reach = np.inf if most - least < TURN_DEG else TURN_DEG / 2
        middle = sum(min(max(limit, -reach), reach) for limit in (least, most)) / 2
        turns = TURN_DEG * round((resting_shift_deg(branch) - middle) / TURN_DEG)
        limits[row] = least + turns, most + turns
    limits.setflags(write=False)
    return limits[:, :1], limits[:, 1:]
