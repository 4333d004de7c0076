"""Recomputes the worked examples of the four papers, and compares them with what the papers print."""

from __future__ import annotations

import logging
from collections.abc import Iterable

from acprice.errors import AcpriceError, InputError
from acprice.studies.papers import chen, eldridge, garcia, wang
from acprice.studies.papers.figures import Example, Figure

__all__ = ["PAPERS", "Example", "Figure", "reproduce"]

log = logging.getLogger(__name__)

PAPERS = {
    "garcia": garcia.EXAMPLES,
    "chen": chen.EXAMPLES,
    "eldridge": eldridge.EXAMPLES,
    "wang": wang.EXAMPLES,
}


def reproduce(papers: Iterable[str] = ()) -> list[Example]:
    """Every example of these papers, or of all. One that cannot be solved says why, and the rest go on."""
    chosen = list(dict.fromkeys(papers)) or list(PAPERS)
    if unknown := [paper for paper in chosen if paper not in PAPERS]:
        raise InputError(f"unknown paper {unknown[0]!r}: choose from {', '.join(PAPERS)}")
    examples = []
    for paper in chosen:
        for title, recompute in PAPERS[paper].items():
            log.info("%s", title)
            examples.append(example := Example(paper, title))
            try:
                recompute(example)
            except AcpriceError as error:
                example.failure = str(error)
    return examples
