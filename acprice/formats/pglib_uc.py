"""The IEEE PES pglib-uc benchmark cases (Knueven, Ostrowski and Watson, 2020), following its MODEL.tex."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from acprice.case import Case
from acprice.formats.building import Record, build_case, hourly
from acprice.formats.json_sections import Section
from acprice.formats.messages import refuse, some
from acprice.formats.start_costs import start_fields


def is_pglib_uc(document: Record) -> bool:
    return "format" not in document and bool({"thermal_generators", "time_periods"} & set(document))


def read_pglib_uc(document: Record, path: Path) -> Case:
    top = Section(document, str(path), [])
    hours = hourly(top.number("time_periods"), 1.0, path)
    requirement = top.series("reserves", 0.0)
    differences: dict[str, list[str]] = defaultdict(list)
    thermal = []
    for name, section in top.named("thermal_generators", required=True):
        thermal.append({"name": name, **_thermal(section)})
        for difference in _differences(section, len(hours), bool(np.any(requirement))):
            differences[difference].append(name)
    renewable = [{"name": name, **_renewable(section)} for name, section in top.named("renewable_generators")]
    reserve = {"name": "spinning", "requirement_mw": requirement, "units": [unit["name"] for unit in thermal]}
    data = {
        "name": path.name.partition(".")[0],
        "hours": hours,
        "units": thermal + renewable,
        "loads": [{"p_mw": top.series("demand")}],
        "reserves": [reserve] if np.any(requirement) else [],
        "notes": [f"{difference}: {some(names)}." for difference, names in differences.items()],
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
        **start_fields(_categories(unit), max(min_down, 1)),
    }


def _differences(unit: Section, periods: int, has_reserve: bool) -> Iterator[str]:
    """Where the unit's data reach a corner of the benchmark's model that a case cannot state."""
    last_output = unit.number("power_output_minimum") + unit.number("ramp_down_limit")
    if has_reserve and last_output < min(
        unit.number("ramp_shutdown_limit"), unit.number("power_output_maximum")
    ):
        yield (
            "Before a stop, output plus reserve is held to the minimum plus the down ramp; "
            "pglib-uc holds only output to that"
        )
    lags = [lag for lag, _ in _categories(unit)]
    up, down = max(unit.number("time_up_minimum"), 1), max(unit.number("time_down_minimum"), 1)
    if len(lags) > 1 and lags[0] > down:
        yield "A start sooner than the first lag is hot; pglib-uc charges it as the coldest"
    off_h = unit.number("time_down_t0")
    restart = down + 1 if unit.flag("unit_on_t0") else max(down - off_h, 0) + 1 + up + down
    if any(max(restart, lag - off_h + 1) <= min(lag - 1, periods) for lag in lags[1:]):
        yield (
            "A second start early in the horizon is priced by the time since the unit stopped; "
            "pglib-uc prices it as if the unit had never run"
        )
