"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

DEFAULT_RULES = "lmp,aic"

Network = Annotated[
    str | None,
    Option("--network", metavar="ac|dc|copperplate", help="Default: the richest that the input supports."),
]
Rules = Annotated[str, Option("--rules", metavar="RULE,...", help="The pricing rules to compare.")]
Epsilon = Annotated[
    float | None,
    Option("--epsilon", metavar="MW", help="The AIC band around each output. Default: 1e-5 of the MVA base."),
]
Periods = Annotated[int | None, Option("--periods", metavar="N", help="Keep only the first N periods.")]
Decommit = Annotated[bool, Option("--decommit", help="Let the generators of a MATPOWER file switch off.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="Write result.json and CSV tables here.")]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress.")]
