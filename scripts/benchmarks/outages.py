"""Outages and controls on AC: a day of RTS-GMLC."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

import acprice
from acprice.formats.synthetic import with_controls
from benchmarks.measuring import header, measured, row

DAY = "2020-07-06"
SHORTFALL_COST = 100.0  # $/MWh and $/Mvarh
VARIANTS = ("plain", "controls", "outages", "outages+controls")
RULES = ("lmp", "aic-limit")
GAPS = {"outages+controls": 0.005}  # controls tie every outage to the state before it, so each round is slow


def day_with(variant: str) -> acprice.Case:
    case = acprice.read_case(f"rts-gmlc:{DAY}")
    case = with_controls(case) if "controls" in variant else case
    if "outages" not in variant:
        return case
    emergency = {"emergency_v_min_pu": 0.9, "emergency_v_max_pu": 1.1}
    case = case.update(buses=dict.fromkeys(case.bus_names, emergency))
    assert case.network
    keys = {"outages": case.row_names["branches"], "outage_shortfall_cost_per_mwh": SHORTFALL_COST}
    return case.replace(network=dict(case.network) | keys)


def _solve(variant: str) -> dict[str, Any]:
    result = acprice.solve(day_with(variant), rules=RULES, gap=GAPS.get(variant))
    short = result.outages()[["shortfall_mw", "shortfall_mvar"]].abs().to_numpy().sum()
    by_rule = [
        [each.make_whole.sum(), each.reactive_revenue.sum(), each.outage_payment, each.load_payment]
        for each in result.rules.values()
    ]
    cost, bound = result.schedule.cost, result.schedule.lower_bound
    figures = {
        "cost": cost,
        "gap": "" if bound is None else f"{1 - bound / cost:.2%}",
        "short": SHORTFALL_COST * short,
    }
    return figures | {
        "rules": by_rule,
        "result": result,
        "remarks": (result.failures, result.schedule.notes, result.timings),
    }


def secure_days(variants: Sequence[str] = VARIANTS) -> None:
    """Pairs of figures are for the two rules."""
    header(
        "Case",
        "Cost",
        "of it shortfall",
        "Proven gap",
        "Make-whole",
        "Paid for Mvar",
        "Paid for support",
        "Load pays",
        "Time",
    )
    for variant in variants:
        run = measured(_solve, variant)
        pairs = ("; ".join(f"{dollars:z,.0f}" for dollars in pair) for pair in np.transpose(run["rules"]))
        row(
            variant,
            f"{run['cost']:,.0f}",
            f"{run['short']:,.0f}",
            run["gap"],
            *pairs,
            f"{run['seconds']:.0f} s",
        )
        print(*run["remarks"], file=sys.stderr, flush=True)
