"""Which period each row of a table belongs to, when the periods begin, and how long they are."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from itertools import pairwise

from acprice.case.limits import MAX_PERIODS
from acprice.errors import InputError
from acprice.formats.dates import AMBIGUOUS, clock_changes, is_clock_time, readings
from acprice.formats.messages import shown
from acprice.formats.tables import clock
from acprice.formats.tables.cells import Table
from acprice.formats.tables.keys import TableKeys
from acprice.formats.tables.time_columns import TimeColumns

TIMES_NOT_KEPT = "The times are not kept"
_PERIODS_IN_A_DAY = (24, 48, 96, 144, 288)


@dataclass(frozen=True)
class Periods:
    """`step_h` and `start` are known only from dates or times. Without `is_series`, values hold throughout.

    `is_hourly_possible` is False where a day has over 24 periods of unknown length.
    """

    of_row: tuple[int, ...]
    step_h: float | None = None
    is_series: bool = True
    is_hourly_possible: bool = True
    start: datetime | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def count(self) -> int:
        return max(self.of_row) + 1


def periods_of(table: Table, told: TimeColumns, series: Sequence[Hashable] | None = None) -> Periods:
    """`series` says whose each row is. Without it, each row is a period."""
    rows = range(len(table.cells))
    if not told.texts and not told.numbers:
        return Periods(tuple(rows)) if series is None else Periods((0,) * len(rows), is_series=False)
    keys = zip(told.texts or [""] * len(rows), told.numbers or [0.0] * len(rows), strict=True)
    if (count := len(set(keys))) > MAX_PERIODS:
        raise InputError(f"{table.origin}: the table has {count:,} periods; the limit is {MAX_PERIODS:,}")
    try:
        series = series or [None] * len(rows)
        return _dated(told, series, table.keys) if told.texts else _numbered(told, series)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{table.origin}: {error}") from None


def _numbered(told: TimeColumns, series: Sequence[Hashable]) -> Periods:
    numbers, notes = [], []
    latest: dict[Hashable, tuple[float, int]] = {}
    for whose, number in zip(series, told.numbers, strict=True):
        before, days = latest.get(whose, (number, 0))
        if (before, number) in ((23, 0), (24, 1)):
            days, notes = days + 1, [f"The hour {number:g} that follows {before:g} is read as the next one."]
        latest[whose] = number, days
        numbers.append(number + 24 * days)
    order = sorted(set(numbers))
    gaps = [round(later - earlier, 6) for earlier, later in pairwise(order)]
    step = gaps[0] if told.counts_hours and gaps and (gaps[0] < 1 or gaps[0] == 24) else 1
    for earlier, later, gap in zip(order, order[1:], gaps, strict=False):
        if gap != step:
            raise ValueError(
                f"period {earlier:.10g} is followed by {later:.10g}; periods are numbered one by one"
                + ", and times are written as dates, not as a spreadsheet's numbers" * bool(gap % 1)
            )
    rank = {number: period for period, number in enumerate(order)}
    length = (order[-1] - order[0]) / len(gaps) if step != 1 else None
    return Periods(tuple(rank[number] for number in numbers), length, notes=tuple(notes))


def _dated(told: TimeColumns, series: Sequence[Hashable], keys: TableKeys) -> Periods:
    """Day and month may be in doubt, so long as only one order of evenly spaced periods results."""
    distinct, has_dates = list(dict.fromkeys(told.texts)), not is_clock_time(told.texts[0])
    found, faults = [], []
    for reading in readings(distinct, keys.day_first):
        known = dict(zip(distinct, reading if has_dates else clock.through_midnight(reading), strict=True))
        try:
            found.append(_placed([known[text] for text in told.texts], told, series))
        except ValueError as error:
            faults.append(error)
    if not found:
        raise faults[0]
    periods = found[0]
    doubt = f"{shown(told.texts[0])} {AMBIGUOUS}, or say which does{keys.answer('day_first', True)}"
    if len({replace(each, start=None) for each in found}) > 1:
        raise ValueError(doubt)
    if not has_dates:
        return replace(periods, start=None)
    if len(set(found)) == 1:
        if told.numbers or told.marks_end or told.marks_beginning or not _may_be_ends(periods):
            return periods
        doubt = (
            f"{shown(told.texts[0])} may be the end or the start of a period; head its column 'end' or "
            f"'start'{keys.answer('rename', {told.stamps[-1]: 'end'})}"
        )
    return replace(periods, start=None, notes=(*periods.notes, f"{TIMES_NOT_KEPT}, because {doubt}."))


def _may_be_ends(periods: Periods) -> bool:
    """Ends begin one period after midnight. So may a few hours that were cut out of a day."""
    if periods.start is None or periods.step_h is None:
        return False
    is_whole_days = periods.count * periods.step_h % 24 == 0 and periods.step_h < 24
    return (periods.start - periods.step_h * clock.HOUR).time() == time() and (
        periods.step_h < 1 or is_whole_days
    )


def _placed(moments: list[datetime], told: TimeColumns, series: Sequence[Hashable]) -> Periods:
    step, marks_end = None, told.marks_end
    if told.numbers:
        if not told.counts_hours and not (step := _length_of_numbered_periods(moments, told.numbers)):
            return _counted(list(zip(moments, told.numbers, strict=True)))
        unit = step or clock.HOUR
        moments = [
            day + timedelta(seconds=round(number * unit.total_seconds()))
            for day, number in zip(moments, told.numbers, strict=True)
        ]
        # A count that has no 0, or whose 0 comes last, is of periods ended.
        marks_end = not told.marks_beginning and (told.numbers[0] > 0 or marks_end)
    notes: list[str] = []
    mended = clock.on_one_clock(moments, series, bool(told.numbers), notes)
    if told.numbers and 0 in told.numbers and not any("24:00" in note for note in notes):
        marks_end = told.marks_end
    if fault := clock.unevenness(mended):
        raise ValueError(fault)
    step = clock.step_of(mended) or step or (clock.HOUR if told.numbers else told.length)
    rank = {moment: period for period, moment in enumerate(sorted(set(mended)))}
    start = min(mended) if not marks_end else min(mended) - step if step else None
    of_row = tuple(rank[moment] for moment in mended)
    return Periods(
        of_row, step / clock.HOUR if step else None, start=start, notes=tuple(dict.fromkeys(notes))
    )


def _length_of_numbered_periods(days: list[datetime], numbers: list[float]) -> timedelta | None:
    """Known where a day ends on a usual count, such as 48."""
    last: dict[datetime, float] = {}
    for day, number in zip(days, numbers, strict=True):
        last[day] = max(number + (0 in numbers[:1]), last.get(day, 0))
    ended = {day: count for day, count in last.items() if day != max(last) or len(last) == 1}
    for usual in _PERIODS_IN_A_DAY:
        fits = (
            count == usual or clock.DAY * (count - usual) / usual in clock_changes(day, day + clock.DAY)
            for day, count in ended.items()
        )
        if all(fits) and last[max(last)] <= usual * 25 // 24:
            return clock.DAY / usual
    return None


def _counted(keys: list[tuple[datetime, float]]) -> Periods:
    """Periods numbered within each date, or straight through."""
    order = sorted(set(keys))
    first, last = min(number for _, number in order), max(number for _, number in order)
    for (day, number), (next_day, next_number) in pairwise(order):
        starts_next_day = (number, next_number) == (last, first) and next_day - day == clock.DAY
        if next_number != number + 1 and not starts_next_day:
            raise ValueError(
                f"period {number:g} of {day:%Y-%m-%d} is followed by {next_number:g} of {next_day:%Y-%m-%d}"
            )
    rank = {key: period for period, key in enumerate(order)}
    in_a_day = Counter(day for day, _ in order)
    whole_days = set(list(in_a_day.values())[: -1 or None])
    is_whole = len(in_a_day) > 1 and len(whole_days) == 1 and min(whole_days) in _PERIODS_IN_A_DAY
    step_h = 24 / min(whole_days) if is_whole else None
    return Periods(tuple(rank[key] for key in keys), step_h, is_hourly_possible=max(in_a_day.values()) <= 24)
