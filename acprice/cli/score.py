"""acprice score"""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import acprice
from acprice.cli import options

_PARTS = {
    "value": "Consumers' value",
    "cost": "less costs",
    "pen_p_balance": "less real mismatch",
    "pen_q_balance": "less reactive mismatch",
    "pen_overload": "less overloads",
    "pen_p_reserve": "less real reserve shortfall",
    "pen_q_reserve": "less reactive reserve shortfall",
    "pen_energy": "less missed energy windows",
    "ctg_worst": "less the worst contingencies",
    "ctg_average": "less the mean contingency",
    "z": "z",
}


def score(
    problem: Annotated[Path, Argument(metavar="PROBLEM", help="A GO3 problem, as .json or .json.gz.")],
    solution: Annotated[Path, Argument(metavar="SOLUTION", help="Anyone's solution of it.")],
    switching: Annotated[
        bool, Option("--switching/--no-switching", help="Whether branches may switch.")
    ] = True,
    as_json: options.Json = False,
) -> None:
    """Score a solution of a GO Competition Challenge 3 problem."""
    found = acprice.score(problem, solution, switching=switching)
    if as_json:
        print(json.dumps(found))
        return
    from acprice.report.text import console, section, table

    rows = [(label, "none" if found[key] is None else f"{found[key]:z,.2f}") for key, label in _PARTS.items()]
    verdicts = (
        f"feas {found['feas']}, phys_feas {found['phys_feas']}. "
        f"The largest mismatch at a bus is {found['max_mismatch_pu']:.2g} per unit."
    )
    screen = console()
    screen.print(section("Score", table(("Part", "$"), rows), verdicts))
    if broken := found["hard_violations"]:
        lines = [
            (each["rule"], str(each["times"]), each["uid"], str(each["period"]), f"{each['by']:.3g}")
            for each in broken
        ]
        screen.print(
            section("Hard rules that are broken", table(("Rule", "Times", "Worst at", "Period", "By"), lines))
        )
