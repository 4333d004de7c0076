"""Whether a schedule has the arrays that its case and network model call for."""

import numpy as np

from acprice.case import Case
from acprice.checker.controls import adjustable_fields
from acprice.market.schedule import OutageStates, Schedule

Shape = tuple[int, ...]


def malformed_fields(case: Case, schedule: Schedule) -> list[str]:
    """Problems that make the other checks meaningless."""
    if schedule.network not in ("ac", "dc", "copperplate"):
        return [f"network: unknown model {schedule.network!r}"]
    if schedule.network != "copperplate" and case.network is None:
        return [f"network: the schedule is {schedule.network}, but the case has no network"]
    problems = [
        f"{name}: {problem}"
        for name, shape in _shapes(case, schedule.network).items()
        if (problem := _problem(name, getattr(schedule, name), shape))
    ]
    if schedule.outages is not None:
        problems += _malformed_outages(case, schedule, schedule.outages)
    if schedule.lower_bound is not None and not np.isfinite(schedule.lower_bound):
        problems.append("lower_bound: holds a value that is not finite")
    return problems


def _malformed_outages(case: Case, schedule: Schedule, states: OutageStates) -> list[str]:
    if schedule.network != "ac" or case.network is None:
        return ["outages: are given, but this network model has none"]
    count = np.size(states.branch)
    shapes: dict[str, Shape] = dict.fromkeys(("branch", "period", "loss_share"), (count,))
    shapes |= dict.fromkeys(
        ("vm_pu", "va_deg", "shortfall_mw", "shortfall_mvar"), (len(case.bus_names), count)
    )
    shapes["support_mvar"] = (len(case.participants), count)
    found = {name: _problem(name, getattr(states, name), shape) for name, shape in shapes.items()}
    if problems := [f"outages: {name} {problem}" for name, problem in found.items() if problem]:
        return problems
    rows = [row for row, branch in enumerate(case.network.branches) if branch.name in case.network.outages]
    known = np.isin(states.branch, rows) & np.isin(states.period, range(case.periods))
    if not known.all() or len(set(zip(states.branch, states.period, strict=True))) < count:
        return ["outages: each must be one of the network's in one of the periods, and be listed once"]
    return []


def _shapes(case: Case, model: str) -> dict[str, Shape | None]:
    periods, products = case.periods, len(case.reserves)
    by_unit = (len(case.participants), periods)
    by_bus = (len(case.bus_names), periods)
    by_branch = (len(case.network.branches) if case.network else 0, periods)
    by_link = (len(case.network.links) if case.network else 0, periods)
    with_flows = {"va_deg": by_bus, "p_from_mw": by_branch, "link_mw": by_link}
    with_voltages = {"q_mvar": by_unit, "vm_pu": by_bus}
    with_voltages |= dict.fromkeys(("q_from_mvar", "p_to_mw", "q_to_mvar"), by_branch)
    controls = adjustable_fields(case.network, model) if case.network else set()
    by_control = {"switched_mvar": by_bus, "tap": by_branch, "shift_deg": by_branch}
    by_control |= dict.fromkeys(("mismatch_mw", "mismatch_mvar"), by_bus)
    by_control |= dict.fromkeys(("link_from_mvar", "link_to_mvar"), by_link)
    return {
        **{name: shape if name in controls else None for name, shape in by_control.items()},
        **dict.fromkeys(("on", "p_mw", "unit_cost", "stored_mwh", "charging"), by_unit),
        "reserve_mw": (products, *by_unit),
        "reserve_shortage_mw": (products, periods),
        "cost": (),
        **{name: None if model == "copperplate" else shape for name, shape in with_flows.items()},
        **{name: shape if model == "ac" else None for name, shape in with_voltages.items()},
    }


def _problem(name: str, value: np.ndarray | None, shape: Shape | None) -> str | None:
    if shape is None:
        return None if value is None else "is given, but this network model has none"
    if value is None:
        return "is missing"
    if np.shape(value) != shape:
        return f"has shape {np.shape(value)}, not {shape}"
    if not np.isfinite(value).all():
        return "holds a value that is not finite"
    if name in ("on", "charging") and not np.isin(value, (0, 1)).all():
        return "holds a value other than 0 and 1"
    return None
