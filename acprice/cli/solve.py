"""acprice solve"""

from typing import Annotated

from typer import Option

from acprice.cli import options
from acprice.cli.running import deliver


def solve(
    case: options.Case,
    network: options.Network = None,
    rules: options.Rules = options.DEFAULT_RULES,
    epsilon: options.Epsilon = None,
    gap: Annotated[
        float | None, Option(metavar="G", help="Stop at this relative gap, such as 0.001.")
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(metavar="S", help="End the whole run in about S seconds, with the best schedule so far."),
    ] = None,
    periods: options.Periods = None,
    decommit: options.Decommit = False,
    method: Annotated[
        str, Option(metavar="auto|enumerate|iterate", help="How the commitment is searched for.")
    ] = "auto",
    bound: Annotated[bool, Option(help="On AC, prove a lower bound by the convex relaxation.")] = True,
    select: options.Select = None,
    any_start: options.AnyStart = False,
    allocation: options.Allocation = None,
    offline_fast_start: options.OfflineFastStart = False,
    solver: options.Solver = None,
    ipopt: options.IpoptOptions = None,
    as_json: options.Json = False,
    out: options.Out = None,
    quiet: options.Quiet = False,
) -> None:
    """Commit, dispatch, price and settle a case."""
    deliver("solve", dict(locals()))
