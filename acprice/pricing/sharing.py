"""Work on one schedule that several rules need, done once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np

from acprice.case import Case
from acprice.case.working import WorkingCase
from acprice.common import provenance
from acprice.market.schedule import Schedule

Answer = TypeVar("Answer")
_DISPATCH = ("on", "p_mw", "q_mvar", "reserve_mw", "vm_pu")


class _Done(NamedTuple):
    work: Callable[..., Any]
    case: Case
    schedule: Schedule
    answer: Any
    entries: list[provenance.Entry]


_done: ContextVar[list[_Done] | None] = ContextVar("shared work", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    token = _done.set([])
    try:
        yield
    finally:
        _done.reset(token)


def shared(work: Callable[[Case, Schedule], Answer]) -> Callable[[Case, Schedule], Answer]:
    """Within `sharing`, all who ask get the same answer, so none may change it. Each records how it came."""

    @wraps(work)
    def once(case: Case, schedule: Schedule) -> Answer:
        if (known := _done.get()) is None:
            return work(case, schedule)
        done = next((each for each in known if each.work is work and _is_of(each, case, schedule)), None)
        entries = [] if done is None else done.entries
        try:
            if done is None:
                with provenance.recording() as entries:
                    known.append(done := _Done(work, case, schedule, work(case, schedule), entries))
        finally:
            for entry in entries:
                provenance.note(*entry)
        return done.answer

    return once


def _is_of(done: _Done, case: Case, schedule: Schedule) -> bool:
    is_same = (np.array_equal(getattr(done.schedule, name), getattr(schedule, name)) for name in _DISPATCH)
    return _source(done.case) is _source(case) and all(is_same)


def _source(case: Case) -> Case:
    return case.source if isinstance(case, WorkingCase) else case
