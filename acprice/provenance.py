"""How an answer is being made. Each step says what it used, and the result keeps the list."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

log = logging.getLogger(__name__)

Kind = Literal["solver", "method", "fallback"]


class Entry(NamedTuple):
    kind: Kind
    text: str


_entries: ContextVar[list[Entry] | None] = ContextVar("provenance", default=None)


@contextmanager
def recording() -> Iterator[list[Entry]]:
    """What is noted inside the block, each entry once."""
    entries: list[Entry] = []
    token = _entries.set(entries)
    try:
        yield entries
    finally:
        _entries.reset(token)


def note(kind: Kind, text: str) -> None:
    entries = _entries.get()
    if entries is not None and Entry(kind, text) not in entries:
        entries.append(Entry(kind, text))


def fall_back(text: str, *, slow: bool = False) -> None:
    """A method failed, and another takes over. The user is told at once if that may take long."""
    note("fallback", text)
    log.log(logging.WARNING if slow else logging.DEBUG, "%s", text)
