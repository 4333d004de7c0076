"""acprice reproduce"""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acprice.cli import options
from acprice.errors import SolverError

if TYPE_CHECKING:
    from acprice.studies.papers import Example

Papers = Annotated[
    list[str] | None,
    typer.Argument(metavar="[PAPER]...", help="Any of garcia, chen, eldridge and wang. Default: all four."),
]


def reproduce(papers: Papers = None, as_json: options.Json = False) -> None:
    """Recompute the papers' examples and check them."""
    from acprice.studies.papers import reproduce as recompute

    examples = recompute(papers or ())
    if as_json:
        print(json.dumps({"agrees": all(e.agrees for e in examples), "examples": [*map(_as_dict, examples)]}))
    else:
        _show(examples)
    if wrong := [example.title for example in examples if not example.agrees]:
        raise SolverError(f"not reproduced: {'; '.join(wrong)}")


def _as_dict(example: Example) -> dict[str, Any]:
    figures = [asdict(figure) | {"verdict": figure.verdict} for figure in example.figures]
    return asdict(example) | {"figures": figures, "agrees": example.agrees}


def _show(examples: list[Example]) -> None:
    from acprice.report.text import console, section, table

    screen, headers = console(), ("Quantity", "Printed", "Corrected", "Computed", "Verdict")
    for example in examples:
        rows = [
            (each.quantity, each.printed, each.corrected, " ".join(map(_digits, each.computed)), each.verdict)
            for each in example.figures
        ]
        failure = [f"FAILED: {example.failure}"] if example.failure else []
        screen.print(section(example.title, table(headers, rows, text_columns=len(headers)), *failure))
    verdicts = Counter(figure.verdict for example in examples for figure in example.figures)
    agreeing = sum(example.agrees for example in examples)
    counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
    screen.print(f"{agreeing} of {len(examples)} examples reproduced. Figures: {counts}.")


def _digits(value: float) -> str:
    return f"{value:z.5f}".rstrip("0").rstrip(".")
