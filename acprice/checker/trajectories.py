"""The trajectories of starts and stops, the ramps of the units that follow them, and limits over windows."""

import numpy as np

from acprice.case import Case, Unit
from acprice.case.unit import EnergyWindow
from acprice.checker.findings import TIME_TOLERANCE_H, Findings, column, labels_of, table
from acprice.checker.runs import Runs
from acprice.common.arrays import MW, ByPeriod, Dollars, UnitsByPeriods


def off_output(case: Case, runs: Runs) -> UnitsByPeriods[MW]:
    """What starts and stops make each unit produce, or consume, in other periods."""
    output, end = np.zeros(runs.on.shape), np.cumsum(case.hours)
    for row, unit in enumerate(case.participants):
        if unit.startup_ramp_mw_per_h is None or unit.shutdown_ramp_mw_per_h is None or unit.initial is None:
            continue
        least, first = _least(case, unit), abs(unit.initial.p_mw or 0.0)
        starts = np.flatnonzero(runs.starts[row])
        if unit.initial.trajectory == "shutdown":
            output[row] = np.maximum(first - unit.shutdown_ramp_mw_per_h * end, 0.0)
        elif unit.initial.start_due_h is not None:
            due = _period_of(case, unit.initial.start_due_h)
            output[row, :due], starts = first + unit.startup_ramp_mw_per_h * end[:due], starts[starts != due]
        climbed, fallen = unit.startup_ramp_mw_per_h * end, unit.shutdown_ramp_mw_per_h * end
        for t in starts:
            since = np.searchsorted(climbed, climbed[t] - least[t])
            output[row, since:t] += np.maximum(least[t] - (climbed[t] - climbed[since:t]), 0.0)
        for t in np.flatnonzero(runs.stops[row]):
            gone_at = least[t - 1] + fallen[t - 1] if t else first
            until = np.searchsorted(fallen, gone_at)
            output[row, t:until] += gone_at - fallen[t:until]
        output[row] *= -1 if unit.only_consumes else 1
    return output


def _least(case: Case, unit: Unit) -> ByPeriod[MW]:
    return np.full(case.periods, np.abs(unit.p_max_mw if unit.only_consumes else unit.p_min_mw))


def _period_of(case: Case, hours: float) -> int:
    """That in which so many hours run out. It may lie beyond the horizon."""
    return int(np.searchsorted(np.cumsum(case.hours), hours - TIME_TOLERANCE_H))


def _check_initial_trajectories(found: Findings, case: Case, runs: Runs) -> None:
    missed, early_mw = np.zeros(runs.on.shape, bool), np.zeros(runs.on.shape)
    for row, unit in enumerate(case.participants):
        if unit.initial and unit.initial.start_due_h is not None:
            missed[row] = np.arange(case.periods) == _period_of(case, unit.initial.start_due_h)
        elif unit.initial and unit.initial.trajectory and unit.startup_ramp_mw_per_h is not None:
            early_mw[row] = _least(case, unit) - unit.startup_ramp_mw_per_h * np.cumsum(case.hours)
    labels = labels_of("unit", case.participants)
    found.flag(labels, missed & ~runs.starts, "does not start, though its initial trajectory ends here")
    found.excess(labels, early_mw, "starts before its trajectory can reach its minimum,", "MW", runs.starts)


def check_trajectories(found: Findings, case: Case, runs: Runs, p: UnitsByPeriods[MW]) -> None:
    units = case.participants
    if not (follows := column(units, "has_trajectories") > 0).any():
        return
    _check_initial_trajectories(found, case, runs)
    labels, consumes = labels_of("unit", units), column(units, "only_consumes") > 0
    most = np.where(consumes, -table(units, "p_min_mw", case.periods), table(units, "p_max_mw", case.periods))
    beyond = abs(off_output(case, runs)) - np.maximum(most, 0.0) * ~runs.on
    found.excess(labels, beyond, "a trajectory overlaps a run, or exceeds its maximum,", "MW", follows)
    initial = [[(unit.initial and unit.initial.p_mw) or 0.0] for unit in units]
    growth = np.where(consumes, -1, 1) * np.diff(p, axis=1, prepend=initial)
    up, down, starting, stopping = (
        column(units, f"{name}_mw_per_h") * case.hours
        for name in ("ramp_up", "ramp_down", "startup_ramp", "shutdown_ramp")
    )
    grows = np.where(runs.on & runs.was_on, np.where(consumes, down, up), starting)
    shrinks = np.where(runs.on, np.where(consumes, up, down), stopping)
    found.excess(labels, np.maximum(growth - grows, -growth - shrinks), "exceeds its ramp", "MW", follows)


def check_windows(found: Findings, case: Case, runs: Runs, p: UnitsByPeriods[MW]) -> None:
    for row, unit in enumerate(case.participants):
        for limit in unit.start_limits:
            if (
                starts := runs.starts[row, limit.first_period - 1 : limit.last_period].sum()
            ) > limit.most_starts:
                found.lines.append(
                    f"unit {unit.name!r}, periods {limit.first_period} to {limit.last_period}: "
                    f"starts {starts} times, and may only {limit.most_starts}"
                )
        for window in unit.energy_windows:
            if (
                window.violation_cost_per_mwh is None
                and (mwh := _missed(case, window, p[row])) > found.tolerances["MWh"]
            ):
                found.lines.append(
                    f"unit {unit.name!r}, periods {window.first_period} to {window.last_period}: "
                    f"misses its energy window by {mwh:.6g} MWh"
                )


def window_costs(case: Case, unit: Unit, p: ByPeriod[MW]) -> ByPeriod[Dollars]:
    costs = np.zeros(case.periods)
    for window in unit.energy_windows:
        costs[window.last_period - 1] += (window.violation_cost_per_mwh or 0.0) * _missed(case, window, p)
    return costs


def _missed(case: Case, window: EnergyWindow, p: ByPeriod[MW]) -> float:
    energy = float((p * case.hours)[window.first_period - 1 : window.last_period].sum())
    below = 0.0 if window.min_mwh is None else window.min_mwh - energy
    return max(below, 0.0 if window.max_mwh is None else energy - window.max_mwh, 0.0)
