"""Price saved schedules under every rule, and print the tables of docs/benchmarks-rules.md.

    python scripts/benchmark_rules.py FOLDER [--rules lmp,chp] [--time-limit SECONDS]

FOLDER holds a result.json, or folders that each hold one, as written by `acprice solve CASE --out DIR`.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from time import perf_counter

import acprice
from acprice.errors import AcpriceError
from acprice.pricing import RULES, price
from acprice.program import clock
from acprice.settlement import settle

COLUMNS = ("Rule", "Make-whole $", "Uplift $", "Load payment $", "Pricing s", "Settling s")


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def measure(result: acprice.Result, rule: str, time_limit: float | None) -> tuple[str, str]:
    """A row of the table, and a sentence to put below it."""
    began = perf_counter()
    try:
        with clock.time_limit(time_limit):
            prices = price(rule, result.case, result.schedule)
        priced = perf_counter()
        settled = settle(result.case, result.schedule, prices)
    except AcpriceError as error:
        return row(f"`{rule}`", "failed", "", "", f"{perf_counter() - began:.1f}", ""), f"`{rule}`: {error}."
    money = (f"{amount:z,.2f}" for amount in (settled.make_whole.sum(), settled.uplift.sum()))
    seconds = (f"{span:.1f}" for span in (priced - began, perf_counter() - priced))
    remark = ""
    if rule == "chp":
        remark = "The `chp` bound is ${lagrangian_value:,.2f}, with a gap of {gap:.1g} after {rounds} rounds."
    return row(f"`{rule}`", *money, f"{settled.load_payment:,.0f}", *seconds), remark.format(**prices.details)


def report(path: Path, rules: list[str], time_limit: float | None) -> None:
    result = acprice.load_result(path)
    case, schedule = result.case, result.schedule
    print(f"## {path.parent.name}: {case.name}\n")
    print(
        f"{len(case.units)} units, {case.periods} periods. Cost ${schedule.cost:,.2f}, {schedule.status}.\n"
    )
    print(row(*COLUMNS), row("---", *["---:"] * (len(COLUMNS) - 1)), sep="\n")
    remarks = []
    for rule in rules:
        line, remark = measure(result, rule, time_limit)
        print(line, flush=True)
        remarks += [remark] if remark else []
    print("", *remarks, "", sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rules", default=",".join(RULES))
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each rule")
    arguments = parser.parse_args()
    if not (paths := sorted(arguments.folder.rglob("result.json"), key=lambda path: path.stat().st_size)):
        parser.error(f"{arguments.folder} holds no result.json")
    for path in paths:
        report(path, arguments.rules.split(","), arguments.time_limit)


if __name__ == "__main__":
    main()
