"""One deadline that every solver call inside a `with time_limit(...)` block obeys."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """An inner limit never outlasts an outer one."""
    end = math.inf if seconds is None else time.monotonic() + seconds
    token = _deadline.set(min(end, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


@contextmanager
def share(fraction: float) -> Iterator[None]:
    """A step that may use this much of the time left. An interrupt inside it ends the outer limit too."""
    with time_limit(fraction * seconds_left()):
        yield
        interrupted = _deadline.get() == -math.inf
    if interrupted:
        expire()


def seconds_left() -> float:
    return max(_deadline.get() - time.monotonic(), 0.0)


def expire() -> None:
    """End the innermost limit now: an interrupted search then winds up as if its time had run out."""
    _deadline.set(-math.inf)


@contextmanager
def overtime() -> Iterator[None]:
    """Lift the limit for a short step without which the work so far would be lost."""
    token = _deadline.set(math.inf)
    try:
        yield
    finally:
        _deadline.reset(token)
