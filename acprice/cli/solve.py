"""acprice solve"""

from typing import Annotated

from typer import Argument, Option

import acprice
from acprice.cli import options
from acprice.cli.running import deliver


def solve(
    case: Annotated[str, Argument(metavar="CASE", help="A file, a folder, a bundled name or rts-gmlc:DATE.")],
    network: options.Network = None,
    rules: options.Rules = options.DEFAULT_RULES,
    epsilon: options.Epsilon = None,
    gap: Annotated[
        float | None, Option(metavar="G", help="Stop at this relative gap, such as 0.001.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Price the best schedule found within S seconds.")
    ] = None,
    periods: options.Periods = None,
    decommit: options.Decommit = False,
    method: Annotated[
        str, Option(metavar="auto|enumerate|iterate", help="How the commitment is searched for.")
    ] = "auto",
    as_json: options.Json = False,
    out: options.Out = None,
    quiet: options.Quiet = False,
) -> None:
    """Commit, dispatch, price and settle a case."""
    deliver(
        lambda: acprice.solve(
            case,
            network=network,
            rules=rules,
            epsilon=epsilon,
            gap=gap,
            time_limit=time_limit,
            periods=periods,
            decommit=decommit,
            method=method,
        ),
        as_json=as_json,
        out=out,
        quiet=quiet,
    )
