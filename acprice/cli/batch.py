"""acprice batch"""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import acprice
from acprice.cli import options, studies
from acprice.cli.running import deliver_study
from acprice.errors import InputError


def batch(
    cases: Annotated[list[str], Argument(metavar="CASE...", help="Files, folders, names or rts-gmlc:DATE.")],
    out: Annotated[Path, Option(metavar="DIR", help="Keep the items here. A rerun resumes from them.")],
    days: Annotated[int, Option(metavar="N", help="Solve N days from each case's date.")] = 1,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=A,B,...", help="Try each value of an option, or of load-scale. May be repeated."
        ),
    ] = None,
    workers: studies.Workers = None,
    scheduler: studies.Scheduler = None,
    network: options.Network = None,
    rules: options.Rules = options.DEFAULT_RULES,
    epsilon: options.Epsilon = None,
    gap: studies.Gap = None,
    time_limit: studies.TimeLimit = None,
    periods: options.Periods = None,
    decommit: options.Decommit = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Solve many days, cases or options; a rerun resumes."""
    deliver_study(
        lambda: acprice.batch(
            cases,
            out,
            days=days,
            vary=_varied(vary or []),
            workers=workers,
            scheduler=scheduler,
            network=network,
            rules=rules,
            epsilon=epsilon,
            gap=gap,
            time_limit=time_limit,
            periods=periods,
            decommit=decommit or None,
        ),
        as_json=as_json,
        out=out,
        quiet=quiet,
        if_interrupted="interrupted; the finished items are kept, and the same command resumes",
    )


def _varied(settings: list[str]) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    for setting in settings:
        name, _, values = setting.partition("=")
        name = name.strip().replace("-", "_")
        if not all(texts := [text.strip() for text in values.split(",")]):
            raise InputError(f"--vary {setting}: write NAME=A,B,... with no empty value")
        if name in varied:
            raise InputError(f"--vary names {name} twice")
        varied[name] = [_value(text) for text in texts]
    return varied


def _value(text: str) -> Any:
    """A number, true or false, or else the text itself."""
    for read in (int, float, json.loads):
        try:
            return read(text)
        except ValueError:
            continue
    return text
