"""acprice price"""

from typing import Annotated

from typer import Argument

from acprice.cli import options
from acprice.cli.running import deliver


def price(
    case: Annotated[str, Argument(metavar="RESULT|CASE", help="A saved result alone, or a case.")],
    schedule: Annotated[
        str | None,
        Argument(metavar="[SCHEDULE]", help="For a case: a result, or CSV of unit,period,on[,p_mw,q_mvar]."),
    ] = None,
    network: options.Network = None,
    rules: options.Rules = options.DEFAULT_RULES,
    epsilon: options.Epsilon = None,
    periods: options.Periods = None,
    decommit: options.Decommit = False,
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
    """Price a saved result again, or a schedule of your own."""
    deliver("price", dict(locals()))
