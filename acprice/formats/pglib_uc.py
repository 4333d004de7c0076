"""The IEEE PES pglib-uc benchmark cases (Knueven, Ostrowski and Watson, 2020), following its MODEL.tex."""

from pathlib import Path

import numpy as np

from acprice.case import Case
from acprice.formats.building import Record, build_case, hourly
from acprice.formats.json_sections import Section
from acprice.formats.messages import refuse, some
from acprice.formats.start_costs import start_fields
from acprice.formats.tool_rows import Part, ramp_notes, ramp_rows

_RESERVE = "spinning"


def is_pglib_uc(document: Record) -> bool:
    return "format" not in document and bool({"thermal_generators", "time_periods"} & set(document))


def read_pglib_uc(document: Record, path: Path) -> Case:
    top = Section(document, str(path), [])
    hours = hourly(top.number("time_periods"), 1.0, path)
    requirement = top.series("reserves", 0.0)
    thermal, constraints, restarts = [], [], {}
    for name, section in top.named("thermal_generators", required=True):
        thermal.append(unit := {"name": name, **_thermal(section)})
        if np.any(requirement):
            constraints += _free_reserve_before_a_stop(unit, section, len(hours))
        if last := _last_early_restart(section, len(hours)):
            restarts[name] = last
    renewable = [{"name": name, **_renewable(section)} for name, section in top.named("renewable_generators")]
    reserve = {"name": _RESERVE, "requirement_mw": requirement, "units": [unit["name"] for unit in thermal]}
    data = {
        "name": path.name.partition(".")[0],
        "hours": hours,
        "units": thermal + renewable,
        "loads": [{"p_mw": top.series("demand")}],
        "reserves": [reserve] if np.any(requirement) else [],
        "constraints": constraints,
        "notes": ramp_notes(constraints, "pglib-uc") + _restart_notes(restarts),
    }
    top.finish()
    refuse(top.problems)
    return build_case(data, path)


def _renewable(unit: Section) -> Record:
    unit.skip("name")
    least = unit.series("power_output_minimum")
    most = unit.series("power_output_maximum")
    return {"p_min_mw": least, "p_max_mw": most, "must_run": bool(np.any(np.greater(least, 0)))}


def _categories(unit: Section) -> list[tuple[float, float]]:
    return [(start.number("lag"), start.number("cost")) for start in unit.listed("startup")]


def _thermal(unit: Section) -> Record:
    unit.skip("name")
    p_min, min_down = unit.number("power_output_minimum"), unit.number("time_down_minimum")
    up, down = unit.number("ramp_up_limit"), unit.number("ramp_down_limit")
    on, output = unit.flag("unit_on_t0"), unit.number("power_output_t0")
    up_h, down_h = unit.number("time_up_t0"), unit.number("time_down_t0")
    categories = _categories(unit)
    if len(categories) > 1 and categories[0][0] > max(min_down, 1):
        unit.fault("a first 'lag' above 'time_down_minimum' is not supported; make them equal")
    points = [
        {"mw": p.number("mw"), "cost_per_h": p.number("cost")} for p in unit.listed("piecewise_production")
    ]
    if not points:
        unit.fault("'piecewise_production' needs at least one point")
    return {
        "p_min_mw": p_min,
        "p_max_mw": unit.number("power_output_maximum"),
        "cost_curve": points,
        "ramp_up_mw_per_h": up,
        "ramp_down_mw_per_h": down,
        # The model ramps output above the minimum, so its ramp rows bind at a start and a stop too.
        "startup_limit_mw": min(unit.number("ramp_startup_limit"), p_min + up),
        "shutdown_limit_mw": min(unit.number("ramp_shutdown_limit"), p_min + down),
        "min_up_h": unit.number("time_up_minimum"),
        "min_down_h": min_down,
        "must_run": unit.flag("must_run"),
        "initial": {"on": True, "for_h": up_h, "p_mw": output} if on else {"on": False, "for_h": down_h},
        **start_fields(categories, max(min_down, 1)),
    }


def _free_reserve_before_a_stop(unit: Record, section: Section, periods: int) -> list[Record]:
    """The down ramp holds output alone, and only the shut-down limit holds reserve too."""
    name, most = unit["name"], unit["p_max_mw"]
    ceiling = min(section.number("ramp_shutdown_limit"), most)
    if unit["shutdown_limit_mw"] >= ceiling:
        return []
    unit["shutdown_limit_counts_reserve"] = False
    held = [Part(1, "p", name, 1), Part(1, "reserve", name, 1, _RESERVE), Part(-most, "on", name, 1)]
    return ramp_rows("stop", [*held, Part(most - ceiling, "stop", name)], periods) if ceiling < most else []


def _last_early_restart(unit: Section, periods: int) -> int:
    """The last period in which the model would price a restart by the time off before the horizon, or 0."""
    up, down = max(unit.number("time_up_minimum"), 1), max(unit.number("time_down_minimum"), 1)
    off_h = unit.number("time_down_t0")
    soonest = down + 1 if unit.flag("unit_on_t0") else max(down - off_h, 0) + 1 + up + down
    spans = [(max(soonest, lag - off_h + 1), min(lag - 1, periods)) for lag, _ in _categories(unit)[1:]]
    if spans and spans[0][0] <= spans[0][1]:
        unit.fault(
            f"pglib-uc would deny it a hot restart by period {spans[0][1]:g}, for its 'time_down_t0' before "
            "the horizon; start costs that differ by period are not supported"
        )
    return int(max((last for first, last in spans if first <= last), default=0))


def _restart_notes(restarts: dict[str, int]) -> list[str]:
    note = (
        "A warm restart is priced by the time since the unit stopped, as in Egret; early in the horizon, "
        "pglib-uc prices it as if the unit had never run. The optimum is pglib-uc's unless one of these "
        f"units stops and starts again by period {max(restarts.values(), default=0)}: {some(restarts)}."
    )
    return [note] * bool(restarts)
