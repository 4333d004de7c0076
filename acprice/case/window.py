"""Some consecutive periods out of a case."""

from collections.abc import Iterable
from typing import Any

from acprice.case.case import Case
from acprice.case.constraints import Constraint
from acprice.case.fields import Frozen, series_fields
from acprice.case.unit import Unit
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
    cut["units"] = tuple(_limits_within(unit, start, stop) for unit in cut["units"])
    if network := case.network:
        cut["network"] = _cut(network, kept)
    return case.replace(
        start_time=case.times[start] if case.start_time else None,
        hours=case.hours[kept],
        constraints=tuple(_constraints_within(case, start, stop)),
        go3=None,  # its solutions would not be the problem's
        **cut,
    )


def _cut(record: Frozen, kept: slice) -> Frozen:
    changes: dict[str, Any] = {}
    for field, value in vars(record).items():
        if isinstance(value, Frozen):
            changes[field] = _cut(value, kept)
        elif isinstance(value, tuple) and value and isinstance(value[0], Frozen):
            changes[field] = tuple(_cut(each, kept) for each in value)
        elif isinstance(value, tuple) and field in series_fields(type(record)):
            changes[field] = value[kept]
    return record.model_copy(update=changes)


def _limits_within(unit: Unit, start: int, stop: int) -> Unit:
    """A limit on starts or energy that reaches beyond is cut short, unless it demands something."""
    changes: dict[str, Any] = {}
    for key in ("start_limits", "energy_windows"):
        changes[key] = ()
        for limit in getattr(unit, key):
            first, last = max(limit.first_period - start, 1), min(limit.last_period, stop) - start
            if first > last:
                continue
            demands = key == "energy_windows" and limit.calls_for_output
            if demands and last - first < limit.last_period - limit.first_period:
                raise InputError(
                    f"an energy window of unit {unit.name!r} ties periods {start + 1} to {stop} to others, "
                    "so they cannot be taken alone"
                )
            changes[key] += (limit.model_copy(update={"first_period": first, "last_period": last}),)
    return unit.model_copy(update=changes)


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
