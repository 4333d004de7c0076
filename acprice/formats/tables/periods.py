"""Which period each row of a table belongs to, and how long the periods are."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from acprice.case.limits import MAX_PERIODS
from acprice.errors import InputError
from acprice.formats.dates import AMBIGUOUS, is_clock_time, readings
from acprice.formats.messages import shown
from acprice.formats.tables.cells import Table

_COUNTERS = ("period", "hour", "hour ending")
_MOMENTS = ("date", "time", "timestamp", "datetime")
TIME_COLUMNS = (*_COUNTERS, *_MOMENTS)


@dataclass(frozen=True)
class Periods:
    """`step_h` is known only from dates or times. Without `is_series`, the values hold in every period."""

    of_row: tuple[int, ...]
    step_h: float | None = None
    is_series: bool = True

    @property
    def count(self) -> int:
        return max(self.of_row) + 1


def periods_of(table: Table, rows_are_periods: bool) -> Periods:
    counter = table.first_of(_COUNTERS)
    stamps = [column for column in _MOMENTS if table.has(column)]
    if counter and is_clock_time(table.cells[0][table.column(counter)]):
        stamps.append(counter)
        counter = None
    elif not counter and stamps == ["time"] and table.cells[0][table.column("time")].isdigit():
        counter, stamps = "time", []
    if not counter and not stamps:
        rows = range(len(table.cells))
        return Periods(tuple(rows)) if rows_are_periods else Periods((0,) * len(rows), is_series=False)
    texts = [" ".join(row.text(column) for column in stamps) for row in table]
    for row, text in zip(table, texts, strict=True):
        if stamps and not text.strip():
            raise row.error(stamps[0], "is empty")
    numbers = table.numbers(counter) if counter else [0.0] * len(texts)
    if (count := len(set(zip(texts, numbers, strict=True)))) > MAX_PERIODS:
        raise InputError(f"{table.origin}: the table has {count:,} periods; the limit is {MAX_PERIODS:,}")
    try:
        if not stamps:
            return _numbered(numbers)
        return _dated(texts, numbers, in_hours=counter != "period")
    except (ValueError, OverflowError) as error:
        raise InputError(f"{table.origin}: {error}") from None


def _numbered(numbers: list[float]) -> Periods:
    order = sorted(set(numbers))
    for earlier, later in pairwise(order):
        if later != earlier + 1:
            raise ValueError(f"period {earlier:g} is followed by {later:g}; periods are numbered one by one")
    return Periods(tuple(round(number - order[0]) for number in numbers))


def _dated(texts: list[str], numbers: list[float], in_hours: bool) -> Periods:
    """Day and month may be in doubt, so long as only one order of evenly spaced periods results."""
    distinct = list(dict.fromkeys(texts))
    found, faults = set(), []
    for reading in readings(distinct):
        moments = dict(
            zip(distinct, _through_midnight(reading) if is_clock_time(texts[0]) else reading, strict=True)
        )
        try:
            if in_hours:
                found.add(
                    _spaced([moments[t] + timedelta(hours=n) for t, n in zip(texts, numbers, strict=True)])
                )
            else:
                found.add(_counted([(moments[t], n) for t, n in zip(texts, numbers, strict=True)]))
        except ValueError as error:
            faults.append(error)
    if len(found) > 1:
        raise ValueError(f"{shown(texts[0])} {AMBIGUOUS}")
    if not found:
        raise faults[0]
    return found.pop()


def _through_midnight(clock_times: list[datetime]) -> list[datetime]:
    """Times without a date run forward in the order given."""
    moments = clock_times[:1]
    for earlier, later in pairwise(clock_times):
        moments.append(moments[-1] + ((later - earlier) % timedelta(days=1) or later - earlier))
    if moments[-1] - moments[0] > timedelta(days=1):
        raise ValueError("times without a date must be in order and span at most a day")
    return moments


def _spaced(moments: list[datetime]) -> Periods:
    order = sorted(set(moments))
    step = min((later - earlier for earlier, later in pairwise(order)), default=None)
    for earlier, later in pairwise(order):
        if later - earlier != step:
            raise ValueError(
                f"the times are not evenly spaced: {earlier} is followed by {later}; "
                "for periods of different lengths, number them and give the case its hours"
            )
    rank = {moment: period for period, moment in enumerate(order)}
    return Periods(tuple(rank[moment] for moment in moments), step / timedelta(hours=1) if step else None)


def _counted(keys: list[tuple[datetime, float]]) -> Periods:
    """Periods numbered within each date, or straight through."""
    order = sorted(set(keys))
    first, last = min(number for _, number in order), max(number for _, number in order)
    for (day, number), (next_day, next_number) in pairwise(order):
        starts_next_day = (number, next_number) == (last, first) and next_day - day == timedelta(days=1)
        if next_number != number + 1 and not starts_next_day:
            raise ValueError(
                f"period {number:g} of {day:%Y-%m-%d} is followed by {next_number:g} of {next_day:%Y-%m-%d}"
            )
    rank = {key: period for period, key in enumerate(order)}
    return Periods(tuple(rank[key] for key in keys))
