"""Large networks and long horizons."""

import logging
import re
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import acprice
from acprice.commitment import commit, dispatch
from acprice.formats.synthetic import synthetic_day
from benchmarks.accuracy import OPF
from benchmarks.measuring import header, measured, row


def solve_synthetic(name: str) -> dict[str, Any]:
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("acprice").setLevel(logging.INFO)
    case = synthetic_day(acprice.read_case(OPF / f"pglib_opf_{name}.m", decommit=True))
    result = acprice.solve(case, rules="lmp,aic-limit")
    owed = {
        rule: f"${result.rules[rule].make_whole.sum():,.2f}" if rule in result.rules else "failed"
        for rule in ("lmp", "aic-limit")
    }
    bound, cost = result.schedule.lower_bound, result.schedule.cost
    print(result.timings, result.failures, file=sys.stderr)
    return {"cells": [f"${cost:,.0f}", f"{1 - bound / cost:.2%}" if bound else "no bound", *owed.values()]}


def synthetic_days(names: Sequence[str] = ("case118_ieee", "case500_goc")) -> None:
    header("Network", "Cost", "Gap to the bound", "Make-whole, `lmp`", "`aic-limit`", "Time", "Memory")
    for name in names:
        run = measured(solve_synthetic, name)
        row(name, *run["cells"], f"{run['seconds']:.0f} s", f"{run['mb']:,.0f} MB")


def our_optimum(path: Path) -> dict[str, Any]:
    case = acprice.read_case(path)
    began = time.perf_counter()
    return {"cost": commit(case, "ac", bound=False).cost, "seconds": time.perf_counter() - began}


def pypower_optimum(path: Path) -> dict[str, Any]:
    from pypower.api import opf, ppoption

    text = re.sub(r"%.*", "", path.read_text())
    tables = dict(re.findall(r"mpc\.(\w+) = \[(.*?)\];", text, re.DOTALL))
    case = {
        name: np.loadtxt(tables[name].replace(";", "").splitlines())
        for name in ("bus", "gen", "branch", "gencost")
    }
    case["gen"] = np.pad(case["gen"], ((0, 0), (0, 21 - case["gen"].shape[1])))
    began = time.perf_counter()
    solved = opf(
        case | {"version": "2", "baseMVA": acprice.read_case(path).base_mva}, ppoption(VERBOSE=0, OUT_ALL=0)
    )
    return {"cost": solved["f"] if solved["success"] else np.nan, "seconds": time.perf_counter() - began}


def against_pypower(names: Sequence[str] = ("case1354_pegase", "case2000_goc")) -> None:
    header("Network", "Cost", "Time", "PYPOWER: cost", "Time", "Speed-up")
    for name in names:
        runs = [measured(tool, OPF / f"pglib_opf_{name}.m") for tool in (our_optimum, pypower_optimum)]
        cells = [cell for run in runs for cell in (f"{run['cost']:,.0f}", f"{run['seconds']:.1f} s")]
        row(name, *cells, f"{runs[1]['seconds'] / runs[0]['seconds']:.1f}")


def price_days(on: np.ndarray, days: int, rule: str) -> dict[str, Any]:
    day = acprice.read_case("synthetic-14")

    def repeated(record: Any) -> dict[str, Any]:
        series = {
            key: value for key, value in record if isinstance(value, tuple) and len(value) == day.periods
        }
        return dict(record) | {key: value * days for key, value in series.items()}

    case = day.replace(
        hours=day.hours * days, units=[*map(repeated, day.units)], loads=[*map(repeated, day.loads)]
    )
    result = acprice.price(case, dispatch(case, "ac", np.tile(on, days)), rules=["lmp", rule])
    return {} if rule in result.rules else {"seconds": np.nan}


def fleet_under_daily_load(units: int, periods: int) -> acprice.Case:
    """Seeded units with minimum times and start costs. The load follows the day and the week."""
    rng, hour, fleet = np.random.default_rng(0), np.arange(periods), []
    sizes = rng.uniform(50, 300, units).round()
    for number, size in enumerate(sizes.tolist()):
        costs = {"cost_per_mwh": rng.uniform(15, 60), "no_load_cost_per_h": size * rng.uniform(1, 3)}
        times = {"min_up_h": int(rng.integers(1, 7)), "min_down_h": int(rng.integers(1, 7))}
        limits = {"p_min_mw": 0.3 * size, "p_max_mw": size}
        fleet.append(
            {"name": f"unit-{number}", "start_cost": size * rng.uniform(5, 30)} | costs | times | limits
        )
    share = 0.62 - 0.17 * np.cos(2 * np.pi * hour / 24) + 0.04 * np.sin(2 * np.pi * hour / 168)
    load = sizes.sum() * (share + rng.uniform(-0.02, 0.02, periods))
    return acprice.Case.from_fields(
        {"hours": [1] * periods, "units": fleet, "loads": [{"p_mw": load.tolist()}]}
    )


def solve_and_save(units: int, periods: int) -> dict[str, Any]:
    began = time.process_time()
    result = acprice.solve(fleet_under_daily_load(units, periods))
    if result.failures:
        raise RuntimeError(f"{units} units over {periods} periods: {result.failures}")
    with TemporaryDirectory() as folder:
        result.save(folder)
    return {"seconds": time.process_time() - began}


def more_periods(items: Sequence[str] = ("aic", "aic-limit", "1x800", "2x800", "10x240", "50x24")) -> None:
    """An item is a rule, or so many units x periods."""
    sizes = [item for item in items if re.fullmatch(r"\d+x\d+", item)]
    if rules := [item for item in items if item not in sizes]:
        _more_days_on_ac(rules)
        print()
    header(
        "Units", "Periods", "CPU time", "Memory", "Ten times as many", "Memory", "Time ratio", "Memory ratio"
    )
    for units, periods in (map(int, size.split("x")) for size in sizes):
        runs = [measured(solve_and_save, units, count) for count in (periods, 10 * periods)]
        cells = [cell for run in runs for cell in (f"{run['seconds']:.1f} s", f"{run['mb']:,.0f} MB")]
        row(units, periods, *cells, *(f"{runs[1][key] / runs[0][key]:.1f}" for key in ("seconds", "mb")))


def _more_days_on_ac(rules: Sequence[str]) -> None:
    """One and ten days of synthetic-14 with a commitment that can repeat: dispatch, lmp and an AIC rule."""
    day = acprice.read_case("synthetic-14")
    free = [dict(unit) | {"initial": None} for unit in day.units]
    on = commit(day.replace(cyclic=True, units=free), "ac", bound=False).on
    header("Rule", "24 periods", "240 periods", "Time ratio", "Memory ratio")
    for rule in rules:
        one, ten = (measured(price_days, on, days, rule) for days in (1, 10))
        ratios = (f"{ten[key] / one[key]:.1f}" for key in ("seconds", "mb"))
        row(rule, f"{one['seconds']:.1f} s", f"{ten['seconds']:.1f} s", *ratios)
