"""The keys that only some rules, studies and shortcuts allow for. The others refuse them by name."""

from acprice.case.contents import CaseContents

_OF_UNITS = ("offer_blocks", "start_limits", "energy_windows", "reserve_limits")
_OF_RESERVES = ("offline", "share_of_load", "share_of_largest_output")
_OF_NETWORKS = ("mismatch_cost_per_mwh", "overload_cost_per_mvah", "contingencies")


def market_features(case: CaseContents) -> list[str]:
    """Those of its units and reserves."""
    keys = [key for key in _OF_UNITS if any(getattr(unit, key) for unit in case.units)]
    keys += ["startup_ramp_mw_per_h"] * any(unit.has_trajectories for unit in case.units)
    return keys + [key for key in _OF_RESERVES if any(getattr(each, key) for each in case.reserves)]


def network_features(case: CaseContents) -> list[str]:
    """Those that the AC model has, and that its hull prices and its outages lack."""
    if (network := case.network) is None:
        return []
    keys = [key for key in _OF_NETWORKS if getattr(network, key)]
    return keys + ["step_mw"] * any(bus.switched_mw_per_mvar for bus in network.buses)


def barred_by_ac_outages(case: CaseContents) -> list[str]:
    """Those that the AC model cannot combine with the case's outages."""
    if case.network is None or not case.network.outages:
        return []
    has_trajectories = any(unit.has_trajectories for unit in case.units)
    return network_features(case) + (["startup_ramp_mw_per_h"] if has_trajectories else [])
