"""acprice explain, ranges and sweep: the commands that question a saved result."""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer import Argument, Option

from acprice.cli import options
from acprice.cli.running import exit_status_of, progress
from acprice.errors import InputError, SolverError

if TYPE_CHECKING:
    from acprice.studies.study import Study

Item = TypeVar("Item")
Saved = Annotated[Path, Argument(metavar="RESULT", help="A result.json, or the folder that holds one.")]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="Write study.json and CSV tables here.")]
_MOST_ROWS = 100
_HEADINGS = {
    "parts": "Parts, $/MWh and $/Mvarh",
    "limits": "Limits",
    "units": "What each unit adds to the LMP, $/MWh, and its profits, $",
    "ranges": "Ranges, $/MWh and $/Mvarh",
    "sweep": "Distances, $/MWh and $/Mvarh, and payments, $",
}


def explain(
    result: Saved,
    bus: Annotated[str | None, Option(metavar="NAME", help="Explain this bus's price.")] = None,
    unit: Annotated[str | None, Option(metavar="NAME", help="Explain why this unit is on.")] = None,
    period: Annotated[
        int | None, Option(metavar="N", help="From 1. Default: 1 for a bus, and every run of a unit.")
    ] = None,
    rule: Annotated[
        str | None, Option("--rule", metavar="RULE", help="Default: the result's aic-limit, aic or lmp.")
    ] = None,
    recommit: Annotated[
        bool, Option("--recommit", help="Also let others start in the unit's place.")
    ] = False,
    time_limit: Annotated[float | None, Option(metavar="S", help="Seconds for --recommit.")] = None,
    as_json: options.Json = False,
    out: Out = None,
    quiet: options.Quiet = False,
) -> None:
    """Say why a bus has its price, or why a unit is on."""
    if bus is not None and unit is None and not recommit and time_limit is None:
        from acprice.studies.explain_price import explain_price

        _deliver(
            lambda: explain_price(result, bus, 1 if period is None else period, rule), as_json, out, quiet
        )
    elif unit is not None and bus is None and rule is None:
        from acprice.studies.explain_unit import explain_unit

        _deliver(
            lambda: explain_unit(result, unit, period, recommit=recommit, time_limit=time_limit),
            as_json,
            out,
            quiet,
        )
    else:
        raise InputError(
            "give either --bus, which takes --rule, or --unit, which takes --recommit and --time-limit"
        )


def ranges(
    result: Saved,
    rule: Annotated[str, Option("--rule", metavar="RULE", help="Whose valid prices to show.")] = "aic-limit",
    bus: Annotated[str | None, Option(metavar="NAME,...", help="Default: every bus.")] = None,
    period: Annotated[str | None, Option(metavar="N,...", help="From 1. Default: every period.")] = None,
    as_json: options.Json = False,
    out: Out = None,
    quiet: options.Quiet = False,
) -> None:
    """Show the lowest and highest price that a rule allows."""
    from acprice.studies.ranges import ranges as find

    buses, periods = _split("--bus", bus, str.strip), _split("--period", period, int)
    _deliver(lambda: find(result, rule, buses=buses, periods=periods), as_json, out, quiet)


def sweep(
    result: Saved,
    epsilon: Annotated[
        str | None, Option(metavar="MW,...", help="Default: 1e-2 to 1e-6 of the MVA base.")
    ] = None,
    as_json: options.Json = False,
    out: Out = None,
    quiet: options.Quiet = False,
) -> None:
    """Show the AIC prices approach their limit as epsilon falls."""
    from acprice.studies.epsilon_sweep import epsilon_sweep

    _deliver(lambda: epsilon_sweep(result, _split("--epsilon", epsilon, float)), as_json, out, quiet)


def _split(option: str, text: str | None, read: Callable[[str], Item]) -> list[Item] | None:
    try:
        return None if text is None else [read(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers with commas between them, not {text!r}") from None


def _deliver(compute: Callable[[], Study], as_json: bool, out: Path | None, quiet: bool) -> None:
    from acprice.result.files import require_writable

    if out is not None:
        require_writable(out)
    with progress(quiet):
        study = compute()
    try:
        if as_json:
            sys.stdout.write(study.to_json())
        else:
            _show(study)
    finally:
        if out is not None:
            study.save(out)
    if problems := [SolverError(f"{what}: {why}") for what, why in study.failures.items()]:
        raise typer.Exit(max(map(exit_status_of, problems)))


def _show(study: Study) -> None:
    from acprice.report.text import console, section, table

    screen = console()
    screen.print(section(study.title, *study.findings))
    for name, frame in study.tables.items():
        if name in _HEADINGS and len(frame):
            rows = [[_cell(value) for value in row] for row in frame.head(_MOST_ROWS).itertuples(index=False)]
            cut = f" (the first {_MOST_ROWS} of {len(frame):,} rows; --out writes all)" * (
                len(frame) > _MOST_ROWS
            )
            words = next((place for place, kind in enumerate(frame.dtypes) if kind.kind == "f"), 1)
            screen.print(section(_HEADINGS[name] + cut, table(list(frame.columns), rows, words)))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.1e}" if 1e-7 < abs(value) < 1e-3 else f"{value:z,.4f}"
    return {True: "yes", False: "no"}[value] if isinstance(value, bool) else str(value)
