"""The commands that run a study."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import acprice
from acprice.cli import options
from acprice.cli.running import deliver_study

Gap = Annotated[float | None, Option("--gap", metavar="G", help="Stop each commitment at this relative gap.")]
TimeLimit = Annotated[
    float | None, Option("--time-limit", metavar="S", help="Seconds for each solve or search.")
]
Seed = Annotated[int, Option("--seed", metavar="N", help="The same seed gives the same draws.")]
Workers = Annotated[
    int | None, Option("--workers", metavar="N", help="Local processes. Default: one per core.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Out = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Write study.json, CSV tables and report.html here.")
]


def _run(name: str, given: dict[str, Any]) -> None:
    """A study's public function takes the command's own options by their names."""
    output = {key: given.pop(key) for key in ("as_json", "out", "quiet")}
    deliver_study(lambda: getattr(acprice, name)(**given), **output)


def compare(
    case: options.Case,
    rules: options.Rules = options.DEFAULT_RULES,
    correction: Annotated[
        str, Option(metavar="ideal|add", help="Change any commitment, or only add to those made on DC.")
    ] = "ideal",
    ac_schedule: Annotated[
        Path | None, Option(metavar="FILE", help="A saved result or CSV schedule, in place of the AC search.")
    ] = None,
    epsilon: options.Epsilon = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    periods: options.Periods = None,
    decommit: options.Decommit = False,
    as_json: options.Json = False,
    out: Out = None,
    quiet: options.Quiet = False,
) -> None:
    """Commit on DC and on AC, and show what DC leaves out."""
    _run("compare", dict(locals()))


def pool(
    case: options.Case,
    size: Annotated[int, Option(metavar="N", help="How many distinct commitments to look for.")] = 20,
    within: Annotated[float, Option(metavar="G", help="The fraction by which they may cost more.")] = 0.001,
    seed: Seed = 0,
    network: options.Network = None,
    rules: options.Rules = "lmp,rchp,achp,aic",
    epsilon: options.Epsilon = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    periods: options.Periods = None,
    decommit: options.Decommit = False,
    as_json: options.Json = False,
    out: Out = None,
    quiet: options.Quiet = False,
) -> None:
    """Price near-optimal schedules, and show who gains."""
    _run("pool", dict(locals()))


def self_commitment(
    case: options.Case = "eldridge-1",
    replicas: Annotated[int, Option(metavar="N", help="How many copies of the market to join.")] = 5,
    unit: Annotated[
        str | None, Option(metavar="NAME", help="Who chooses. Default: the first unit with a minimum output.")
    ] = None,
    rules: options.Rules = "lmp,chp",
    epsilon: options.Epsilon = None,
    as_json: options.Json = False,
    out: Out = None,
    quiet: options.Quiet = False,
) -> None:
    """Find how often like units would commit themselves."""
    _run("self_commitment", dict(locals()))


def monte_carlo(
    case: options.Case = "wang-2",
    runs: Annotated[int, Option(metavar="N", help="How many loads to draw.")] = 100,
    spread: Annotated[
        float, Option(metavar="F", help="The width of each draw, as a fraction of load.")
    ] = 0.02,
    seed: Seed = 0,
    allocations: Annotated[str, Option(metavar="a,...", help="The aelmp allocations to compare.")] = "c,d,e",
    network: options.Network = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    periods: options.Periods = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: options.Json = False,
    out: Out = None,
    quiet: options.Quiet = False,
) -> None:
    """Compare allocations of start costs under random load."""
    _run("monte_carlo", dict(locals()))


def rolling(
    case: options.Case,
    step: Annotated[int, Option(metavar="N", help="The periods that each window settles.")] = 24,
    look_ahead: Annotated[int, Option(metavar="N", help="The further periods that it plans for.")] = 0,
    from_start: Annotated[
        bool, Option("--from-start", help="Also price back to the start of inherited commitments.")
    ] = False,
    network: options.Network = None,
    rules: options.Rules = options.DEFAULT_RULES,
    epsilon: options.Epsilon = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    periods: options.Periods = None,
    as_json: options.Json = False,
    out: Out = None,
    quiet: options.Quiet = False,
) -> None:
    """Commit and price window by window, carrying the state."""
    _run("rolling", dict(locals()))
