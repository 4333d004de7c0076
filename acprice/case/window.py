"""Some consecutive periods out of a case."""

from collections.abc import Iterable
from typing import Any

from acprice.case.case import Case
from acprice.case.constraints import Constraint
from acprice.case.fields import Frozen, series_fields
from acprice.errors import InputError


def window(case: Case, start: int, stop: int) -> Case:
    """The periods from `start` up to but not including `stop`, counted from 0.

    Only series are cut. Initial states, initial and final storage levels and `cyclic` stay as they are.
    """
    if not 0 <= start < stop <= case.periods:
        raise InputError(f"periods {start + 1} to {stop} were asked for, but the case has {case.periods}")
    if stop - start == case.periods:
        return case
    kept = slice(start, stop)
    parts = ("units", "loads", "bids", "reserves", "transmission_rights")
    cut: dict[str, Any] = {
        part: tuple(_cut(record, kept) for record in getattr(case, part)) for part in parts
    }
    if network := case.network:
        branches = tuple(_cut(branch, kept) for branch in network.branches)
        cut["network"] = network.model_copy(update={"branches": branches})
    return case.replace(
        start_time=case.times[start] if case.start_time else None,
        hours=case.hours[kept],
        constraints=tuple(_constraints_within(case, start, stop)),
        **cut,
    )


def _cut(record: Frozen, kept: slice) -> Frozen:
    changes: dict[str, Any] = {}
    for field, value in vars(record).items():
        if isinstance(value, Frozen):
            changes[field] = _cut(value, kept)
        elif isinstance(value, tuple) and field in series_fields(type(record)):
            changes[field] = value[kept]
    return record.model_copy(update=changes)


def _constraints_within(case: Case, start: int, stop: int) -> Iterable[Constraint]:
    """The constraints on periods `start` up to `stop`, counted from 0. One that reaches beyond is refused."""
    for constraint in case.constraints:
        if constraint.each_period:
            yield constraint
            continue
        (row,) = constraint.spelled_out(case.periods)
        shifted = [(term, (term.period or 0) - start) for term in row.terms]
        inside = [t.model_copy(update={"period": at}) for t, at in shifted if 1 <= at <= stop - start]
        if len(inside) == len(shifted):
            yield row.model_copy(update={"terms": tuple(inside)})
        elif inside:
            raise InputError(
                f"constraint {row.name!r} ties periods {start + 1} to {stop} to others, "
                "so they cannot be taken alone"
            )
