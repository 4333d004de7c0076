"""Wang, Luh, Gribik, Peng and Zhang: approximate extended LMPs. Their ELMP is chp."""

from __future__ import annotations

import numpy as np

from acprice.commitment import dispatch
from acprice.settlement import Settlement
from acprice.studies.papers.figures import Example, prices, solved, with_units

_PEAK = slice(10, 15)
_TABLE_VI = {"U20-1": [10, 20, 10, 20, 20], "U20-2": [0, 15, 0, 15, 15], "U20-3": [0] * 5, "U20-4": [0] * 5}
_TABLE_VII = {
    "a": "32.5 0 0 0 0 0 32.5 0 32.5 0",
    "b": "6.5 6.5 6.5 6.5 6.5 0 32.5 0 16.25 16.25",
    "c": "0 10.83 0 10.83 10.83 0 32.5 0 16.25 16.25",
    "d": "4.06 8.13 4.06 8.13 8.13 0 32.5 0 16.25 16.25",
    "e": "3.25 8.67 3.25 8.67 8.67 0 32.5 0 16.25 16.25",
}
# Prices in hours 11 to 15, average price, uplift and total payment.
_TABLE_VIII = {
    "aelmp a": ("67.53 67.53 65.9 67.53 65.9", "55.12", "292.5", "3812349"),
    "aelmp b": ("66.23 67.53 66.23 66.71 66.71", "55.08", "220.9", "3809087"),
    "aelmp c": ("65.9 67.53 65.9 66.71 66.71", "55.05", "173.1", "3806913"),
    "aelmp d": ("66.10 67.53 66.10 66.71 66.71", "55.07", "203.0", "3808272"),
    "aelmp e": ("66.06 67.53 66.06 66.71 66.71", "55.07", "197.0", "3808000"),
    "chp": ("65.9 67.53 62.65 67.53 65.9", "54.92", "64.2", "3796172"),
    "lmp": ("57.42 65.9 57.42 65.9 65.9", "54.21", "267.1", "3740797"),
}
_VALID_PRICES = {"chp": "65.9 67.525 62.65 65.9..67.525 65.9..67.525"}
_CORRECTED_AVERAGE = {"aelmp c": "55.06"}


def _totals(settled: Settlement) -> list[float]:
    """The average price, the uplift, and what load pays with it."""
    return [settled.prices.p_price.mean(), settled.uplift.sum(), settled.load_payment + settled.uplift.sum()]


def five_units(example: Example) -> None:
    result, check = solved("wang-1", "lmp,chp,aelmp", allocation="c"), example.check
    check("G3 and G4 output", result.schedule.p_mw[2:4], "70 95 123 117 0 0 10 0")
    allocated = result.rules["aelmp"].prices.details["allocated_start_cost"]
    no_load = np.array([[unit.no_load_cost_per_h] for unit in result.case.units]) * result.schedule.on
    check(
        "G3 and G4 allocation",
        np.add(no_load[2:4], [allocated["G3"], allocated["G4"]]),
        "45 45 145 45 0 0 145 0",
    )
    check("lmp", prices(result, "lmp"), "35 35 35 35")
    check("lmp average, uplift, total", _totals(result.rules["lmp"]), "35 435 89160")
    for rule, name in (("chp", "chp"), ("aelmp", "aelmp c")):
        check(name, prices(result, rule), "35.35 35.35 37.45 35.35")
        totals = _totals(result.rules[rule])
        check(f"{name} average, uplift, total", totals, "35.88 185.45 91190", "35.872 185.03 91182.38")
    miso = solved(with_units(result.case, ["G3"], fast_start=False), "aelmp", result.schedule)
    check("aelmp min-run, G3 slow", prices(miso, "aelmp"), "35 35 37.45 35")
    check("aelmp min-run average, uplift, total", _totals(miso.rules["aelmp"]), "35.61 282.65 90632")


def reliability_test_system(example: Example) -> None:
    """Several schedules tie, and the allocations differ among them, so Table VI's is priced."""
    best, check = solved("wang-2", "lmp", gap=0.0), example.check
    case, on, held = best.case, best.schedule.on.copy(), np.full(best.schedule.on.shape, np.nan)
    rows = [[unit.name for unit in case.units].index(name) for name in _TABLE_VI]
    check("fast-start output, hours 11-15", best.schedule.p_mw[rows, _PEAK].sum(axis=0), "10 35 10 35 35")
    held[rows] = 0.0
    held[rows, _PEAK] = list(_TABLE_VI.values())
    on[rows] = held[rows] > 0
    schedule = dispatch(case, best.schedule.network, on, p_mw=held)
    check("least cost, and Table VI's", [best.schedule.cost, schedule.cost], "", "1926623.32 1926623.32")

    settled = dict(solved(case, "chp,lmp", schedule).rules)
    for method, printed in _TABLE_VII.items():
        rule = settled[f"aelmp {method}"] = solved(case, "aelmp", schedule, allocation=method).rules["aelmp"]
        allocated = rule.prices.details["allocated_start_cost"]
        check(f"allocation {method}", [allocated[name][_PEAK] for name in ("U20-1", "U20-2")], printed)
    for name, (peak, *printed_totals) in _TABLE_VIII.items():
        average, uplift, total = _totals(settled[name])
        check(
            f"{name}, hours 11-15", settled[name].prices.p_price[0, _PEAK], peak, _VALID_PRICES.get(name, "")
        )
        check(f"{name} average", average, printed_totals[0], _CORRECTED_AVERAGE.get(name, ""))
        check(f"{name} uplift", uplift, printed_totals[1], within=0.05)
        check(f"{name} total", total, printed_totals[2], within=0.5)
    check("chp, hours 14 + 15", settled["chp"].prices.p_price[0, 13:15].sum(), "133.43")
    cuts = [
        100 * (1 - settled[name].uplift.sum() / settled["lmp"].uplift.sum()) for name in ("aelmp c", "chp")
    ]
    check("cut in uplift, %: aelmp c, chp", cuts, "35.2 76.0", within=0.05)


EXAMPLES = {
    "Wang et al., example 1 (wang-1)": five_units,
    "Wang et al., example 2 (wang-2)": reliability_test_system,
}
