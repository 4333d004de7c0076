"""acprice export"""

from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

import acprice
from acprice.cli import options
from acprice.cli.delivery import tell
from acprice.errors import InputError


def export(
    source: Annotated[str, Argument(metavar="CASE", help="A case or, with --rule, a saved result.")],
    target: Annotated[Path, Argument(metavar="FILE", help="The file to write, ending in .lp, .mps or .nl.")],
    network: options.Network = None,
    periods: options.Periods = None,
    decommit: options.Decommit = False,
    start: options.Start = None,
    rule: Annotated[
        str | None, Option(metavar="lmp|aic", help="Write this rule's pricing problem of a saved result.")
    ] = None,
    epsilon: options.Epsilon = None,
) -> None:
    """Write a problem as an LP, MPS or NL file."""
    if epsilon is not None and rule != "aic":
        raise InputError("--epsilon applies only with --rule aic")
    if rule is None:
        model = acprice.to_pyomo(
            acprice.read_case(source, periods=periods, decommit=decommit, start=start),
            network=cast(Any, network),
        )
    elif network is not None or periods is not None or decommit or start is not None:
        raise InputError(
            "--network, --start, --periods and --decommit apply to a case, not to a saved result"
        )
    else:
        model = acprice.pricing_to_pyomo(source, cast(Any, rule), epsilon=epsilon)
    acprice.write_model(model, target)
    tell(f"Wrote {target}")
