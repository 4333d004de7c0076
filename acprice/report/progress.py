"""A progress bar, fed by the package's log."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

_COUNTED = "{percentage:3.0f}%|{bar:20}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}] {desc}"
_UNCOUNTED = "[{elapsed}] {desc}"
_LONGEST = 70


class _Bar(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.bar = tqdm(bar_format=_UNCOUNTED, desc="Starting")

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self.bar.write(record.getMessage(), file=self.bar.fp)
            return
        if count := getattr(record, "count", None):  # (finished, of all), from the loops that know it
            self.bar.n, self.bar.total = count
            self.bar.bar_format = _COUNTED
        self.bar.set_description_str(record.getMessage().partition("\n")[0][:_LONGEST])


@contextmanager
def progress() -> Iterator[None]:
    """Show a progress bar on standard error for whatever acprice does inside the block.

    Sweeps, batches and studies count their items. A single solve shows its current step.

    >>> with acprice.progress():
    ...     acprice.solve("synthetic-14")
    """
    log, handler = logging.getLogger("acprice"), _Bar()
    level, propagate = log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False  # the bar takes the place of the lines
    try:
        yield
        handler.bar.n = handler.bar.total or 0
        handler.bar.set_description_str("Done")
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate
        handler.bar.close()
