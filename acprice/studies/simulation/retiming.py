"""A case on other periods: its series averaged or repeated, and its limits over several periods moved."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from acprice.case import Case, Unit, per_period
from acprice.case.constraints import Constraint
from acprice.case.fields import series_fields
from acprice.case.parts import fields_of, nested
from acprice.common.arrays import ByPeriod, Hours
from acprice.errors import InputError
from acprice.studies.rolling.past import EVENTS, edges_of

Place = tuple[str | int, ...]  # of a series in a case, such as ("units", 3, "storage", "inflow_mw")
FLAGS = ("must_run", "unavailable", "no_warm_start")


def series_in(record: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Every series that is given, whether as one value or as one for each period."""
    kind: Any = type(record)
    for name in series_fields(kind):
        if (value := getattr(record, name)) is not None:
            yield (*place, name), value
    for name, (_, is_list) in nested(kind).items():
        if is_list:
            for row, inner in enumerate(getattr(record, name)):
                yield from series_in(inner, (*place, name, row))
        elif (inner := getattr(record, name)) is not None:
            yield from series_in(inner, (*place, name))


def with_series(record: Any, series: Mapping[Place, Any]) -> Any:
    """A copy with these in their places. It is not validated."""
    if () in series:
        return series[()]
    below: dict[Any, dict[Place, Any]] = defaultdict(dict)
    for place, value in series.items():
        below[place[0]][place[1:]] = value
    if isinstance(record, tuple):
        return tuple(
            with_series(each, below[row]) if row in below else each for row, each in enumerate(record)
        )
    changes = {name: with_series(getattr(record, name), inner) for name, inner in below.items()}
    return changed(record, **changes) if isinstance(record, Case) else record.model_copy(update=changes)


def changed(case: Case, **fields: Any) -> Case:
    """Like `Case.replace`, but for changes that are known to be valid. That takes a hundredth of the time."""
    return type(case).model_construct(**fields_of(case) | fields)


def as_series(place: Place, values: Sequence[float]) -> tuple[Any, ...]:
    return tuple(map(bool, values)) if place[-1] in FLAGS else tuple(values)


def retimed(case: Case, hours: Sequence[float]) -> Case:
    """On these periods. A unit must run in one if it must all through, and is out if it is in any part."""
    if len(hours) == case.periods and np.array_equal(edges_of(hours), edges_of(case.hours)):
        return case
    overlap = Overlap(case.hours, hours)
    varying = {place: value for place, value in series_in(case) if isinstance(value, tuple)}
    means = per_period(list(varying.values()), case.periods) @ overlap.share_of_new
    series = {
        place: as_series(place, (np.isclose(row, 1.0) if place[-1] == "must_run" else row).tolist())
        for place, row in zip(varying, means, strict=True)
    }
    case = with_series(case, series)
    return changed(
        case,
        hours=tuple(hours),
        units=tuple(overlap.with_limits_moved(unit) for unit in case.units),
        constraints=tuple(overlap.constraints(case.constraints)),
        go3=None,
    )


class Overlap:
    """Of old periods and new ones that begin at the same time and cover as many hours."""

    def __init__(self, old_hours: Sequence[float], new_hours: Sequence[float]) -> None:
        self.old, self.new = edges_of(old_hours), edges_of(new_hours)
        edges = np.union1d(self.old, self.new)
        self._hours: ByPeriod[Hours] = np.diff(edges)
        self._in_old, self._in_new = (
            np.searchsorted(each[:-1], edges[:-1], "right") - 1 for each in (self.old, self.new)
        )

    @property
    def share_of_new(self) -> sparse.csr_array:
        """By old and new period."""
        share = self._hours / np.bincount(self._in_new, self._hours)[self._in_new]
        return sparse.csr_array((share, (self._in_old, self._in_new)))

    def with_limits_moved(self, unit: Unit) -> Unit:
        def moved(limit: Any) -> Any:
            ends = self.old[[limit.first_period - 1, limit.last_period]]
            if not np.isin(ends, self.new).all():
                raise InputError(
                    f"unit {unit.name!r} has a limit from hour {ends[0]:g} to hour {ends[1]:g}, "
                    "which must begin and end with a real-time interval"
                )
            first, last = np.searchsorted(self.new, ends).tolist()
            return limit.model_copy(update={"first_period": first + 1, "last_period": last})

        if not (unit.start_limits or unit.energy_windows):
            return unit
        limits = {key: tuple(map(moved, getattr(unit, key))) for key in ("start_limits", "energy_windows")}
        return unit.model_copy(update=limits)

    def constraints(self, constraints: Sequence[Constraint]) -> Iterator[Constraint]:
        """A term counts the starts or stops within its old period, or else the mean over that."""
        for constraint in constraints:
            if constraint.each_period:
                yield constraint
                continue
            (row,) = constraint.spelled_out(len(self.old) - 1)
            sums: dict[Any, float] = defaultdict(float)
            for term in row.terms:
                for period, weight in self._weights((term.period or 0) - 1, term.variable in EVENTS):
                    key = term.model_copy(update={"period": period + 1, "coefficient": 1.0})
                    sums[key] += weight * term.coefficient
            if terms := tuple(key.model_copy(update={"coefficient": value}) for key, value in sums.items()):
                yield row.model_copy(update={"terms": terms})

    def _weights(self, old: int, is_event: bool) -> Iterator[tuple[int, float]]:
        pieces = slice(*np.searchsorted(self._in_old, [old, old + 1]))
        shares = self._hours[pieces] / self._hours[pieces].sum()
        for new, share in zip(self._in_new[pieces].tolist(), shares.tolist(), strict=True):
            if not is_event:
                yield new, share
            elif self.new[new] >= self.old[old]:
                yield new, 1.0
