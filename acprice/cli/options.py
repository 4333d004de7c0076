"""The options that several commands share."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from acprice.errors import InputError

DEFAULT_RULES = "lmp,aic"

Case = Annotated[str, Argument(metavar="CASE", help="A file, a folder, a bundled name or rts-gmlc:DATE.")]
Network = Annotated[
    str | None,
    Option("--network", metavar="ac|dc|copperplate", help="Default: the richest that the input supports."),
]
Rules = Annotated[str, Option("--rules", metavar="RULE,...", help="The pricing rules to compare.")]
Epsilon = Annotated[
    float | None,
    Option("--epsilon", metavar="MW", help="The AIC band around each output. Default: 1e-5 per unit."),
]
Periods = Annotated[int | None, Option("--periods", metavar="N", help="Keep only the first N periods.")]
Decommit = Annotated[bool, Option("--decommit", help="Let the generators of a MATPOWER file switch off.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Out = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Write result.json, CSV tables and report.html here.")
]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress.")]
Solver = Annotated[
    str | None,
    Option("--solver", metavar="NAME", help="A Pyomo solver for the LP and MILP steps, such as gurobi."),
]
IpoptOptions = Annotated[
    list[str] | None, Option("--ipopt", metavar="NAME=VALUE", help="An Ipopt option. May be repeated.")
]
Select = Annotated[
    str | None,
    Option(
        "--select", metavar="nearest-lmp|lowest-payment|peak", help="aic-limit: which of many valid prices."
    ),
]
AnyStart = Annotated[bool, Option("--any-start", help="aic-hull: allow starts outside the schedule's.")]
Allocation = Annotated[
    str | None, Option("--allocation", metavar="min-run|a|b|c|d|e", help="aelmp: how start costs are spread.")
]
OfflineFastStart = Annotated[
    bool, Option("--offline-fast-start", help="aelmp: let offline fast-start units set prices.")
]


def ipopt_options(pairs: list[str] | None) -> dict[str, str | int | float]:
    options: dict[str, str | int | float] = {}
    for pair in pairs or ():
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise InputError(f"--ipopt takes NAME=VALUE, not {pair!r}")
        options[name] = text
        with suppress(ValueError):
            options[name] = float(text)
            options[name] = int(text)
    return options
