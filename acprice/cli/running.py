"""What commands share while they run: progress, output and exit statuses."""

from __future__ import annotations

import logging
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

import typer

from acprice.errors import AcpriceError, InputError, SolverError
from acprice.failures import PricingWarning, describe

if TYPE_CHECKING:
    from acprice.result import Result

INTERRUPTED = 130


def tell(message: str, style: str = "") -> None:
    """One message on standard error."""
    from acprice.report.text import console, literal

    console(stderr=True).print(literal(message, style), soft_wrap=True)


def exit_status_of(error: Exception) -> int:
    """Report an error, and return the status that it calls for."""
    tell(f"error: {describe(error)}", "red")
    return error.exit_status if isinstance(error, AcpriceError) else SolverError.exit_status


class _Progress(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.began = monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        tell(f"[{monotonic() - self.began:6.1f} s] {record.getMessage()}", "dim")


@contextmanager
def progress(quiet: bool) -> Iterator[None]:
    """Show the package's log on standard error."""
    log, handler = logging.getLogger("acprice"), _Progress()
    level = log.level
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    log.addHandler(handler)
    try:
        yield
    except KeyboardInterrupt:
        tell("interrupted before there was a result; nothing was written")
        raise typer.Exit(INTERRUPTED) from None
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def deliver(compute: Callable[[], Result], *, as_json: bool, out: Path | None, quiet: bool) -> None:
    """Compute a result, save it and show it. It is shown even if it cannot be saved."""
    from acprice.result.files import require_writable

    if out is not None:
        require_writable(out)
    with progress(quiet), warnings.catch_warnings():
        warnings.simplefilter("ignore", PricingWarning)  # reported below, as errors
        result = compute()
    problems: list[AcpriceError] = [
        SolverError(f"rule {rule!r} has no prices: {reason}") for rule, reason in result.failures.items()
    ]
    if out is not None:
        try:
            with _uninterrupted():
                result.save(out)
        except InputError as error:
            problems.append(error)
        else:
            if not quiet:
                tell(f"Saved in {out}", "dim")
    try:
        _show(result, as_json)
    except BrokenPipeError:
        raise  # the reader has seen enough; typer ends quietly
    except OSError as error:
        problems.append(InputError(f"standard output cannot be written: {error.strerror}"))
    if problems:
        raise typer.Exit(max(map(exit_status_of, problems)))


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """A late Ctrl-C must not leave half of this run's files beside half of the last one's."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _show(result: Result, as_json: bool) -> None:
    if as_json:
        sys.stdout.write(result.to_json())
        sys.stdout.flush()
    else:
        from acprice.report.terminal import report
        from acprice.report.text import console

        console().print(report(result))
