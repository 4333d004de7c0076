"""The columns of a table that tell the time, brought to one text and one number for each row."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import pairwise

from acprice.errors import InputError
from acprice.formats.dates import is_clock_time, is_end_of_day, looks_like_time
from acprice.formats.messages import some
from acprice.formats.tables.cells import Table, folded, is_remark, plain_name
from acprice.formats.tables.headers import time_kind, words_of

_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?"
_SPACED_INTERVAL = re.compile(rf"(.*?{_CLOCK}.*?)(?: +- +| *\u2013 *| +to +)(.*{_CLOCK}.*)")
_TIGHT_INTERVAL = re.compile(rf"(.*?({_CLOCK}))-({_CLOCK})")
_COUNT = re.compile(r"(?:HE? ?)?([-+]?\d+(?:[.,]\d*)?) ?(?:X|\*|DST)?")  # those mark a repeated hour
_END = re.compile(r"\bend|end(ing)?\b|\bhe\b")


@dataclass
class TimeColumns:
    """`texts` are dates or times, and `numbers` count hours or periods. Either may be empty."""

    used: list[str] = field(default_factory=list)
    stamps: list[str] = field(default_factory=list)  # the headers of the texts
    texts: list[str] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)
    counts_hours: bool = False
    marks_end: bool = False  # each time is that at which its period ends
    marks_beginning: bool = False
    length: timedelta | None = None  # of the first interval, where a cell gives both its ends


def time_columns(table: Table, other_names: Collection[str] = ()) -> TimeColumns:
    """Dates and clock times are known by their cells, and counts by their header.

    A header among `other_names`, such as a bus's, tells no time.
    """
    used = [
        header
        for header, cell in zip(table.header, table.cells[0], strict=True)
        if header and header not in other_names and not is_remark(header)
        if time_kind(header) or looks_like_time(cell)
    ]
    if not table.header[0] and table.cells[0][0]:
        used.insert(0, "")  # the index, as pandas writes it
    found = TimeColumns(used)
    columns = {header: _cells(table, header) for header in used}
    _join_date_parts(table, columns)
    zone = next((columns.pop(h) for h in list(columns) if time_kind(h) == "zone"), None)
    counters = {h: cells for h, cells in columns.items() if _is_counter(h, cells[0])}
    found.stamps = _stamps([h for h in columns if h not in counters], columns)
    if found.stamps:
        parts = [_beginnings(columns[header], found) for header in found.stamps]
        if len(parts) > 1:  # a spreadsheet's date has a time of its own
            parts[0] = [re.sub(rf"[ T]{_CLOCK}.*", "", cell) for cell in parts[0]]
        found.texts = [" ".join(cells) for cells in zip(*parts, *[zone] if zone else [], strict=True)]
    # Dates often carry a time of their own, such as midnight. Only times that vary make a count needless.
    if len({clock[0] for text in found.texts if (clock := re.search(_CLOCK, text))}) < 2:
        _count(table, counters, found)
    telling = [words_of(header) for header in (counters if found.numbers else found.stamps)]
    # Where a settlement date has a time of day, as in Australia's market, that is the end of the interval.
    is_settled = list(map(folded, telling)) == ["settlementdate"] and any(
        re.search(r"[ T](?!0?0:00)\d\d?:", text) for text in found.texts
    )
    found.marks_end = not found.length and (
        is_settled or any(map(is_end_of_day, found.texts)) or any(map(_END.search, telling))
    )
    found.marks_beginning = bool(found.length or re.search("begin|start|snapshot", " ".join(telling)))
    found.marks_beginning |= not found.numbers and (
        table.values is not None or found.stamps == [""]
    )  # pandas
    return found


def _cells(table: Table, header: str) -> list[str]:
    at = table.column(header) if header else 0
    cells = [row[at] for row in table.cells]
    if not all(cells):
        raise InputError(f"{table.origin}, line {table.lines[cells.index('')]}: column {header!r} is empty")
    return cells


def _is_counter(header: str, cell: str) -> bool:
    return bool(_COUNT.fullmatch(cell)) and not (time_kind(header) == "day" and len(cell) == len("20200706"))


def _join_date_parts(table: Table, columns: dict[str, list[str]]) -> None:
    """Beside whole dates, the parts say nothing more."""
    dated = [header for header, cells in columns.items() if looks_like_time(cells[0])]
    parts = {time_kind(header): header for header in columns if header not in dated}
    if not parts.keys() & {"year", "month"}:
        return
    cells = [columns.pop(parts[part]) for part in ("year", "month", "day") if part in parts]
    if all(is_clock_time(columns[header][0]) for header in dated):
        if len(cells) < 3:
            raise InputError(f"{table.origin}: a date in parts needs the columns year, month and day")
        columns["date"] = ["-".join(map(plain_name, row)) for row in zip(*cells, strict=True)]


def _stamps(candidates: list[str], columns: dict[str, list[str]]) -> list[str]:
    """One column of whole timestamps, or one of dates and one of clock times."""

    def merit(header: str) -> tuple[int, bool, bool]:
        """UTC tells more rows apart than local time does. Then come beginnings, and known headers."""
        return len(set(columns[header])), not _END.search(words_of(header)), bool(time_kind(header))

    clocks = [header for header in candidates if is_clock_time(columns[header][0])]
    dated = [header for header in candidates if header not in clocks]
    dated = [header for header in dated if re.search(r"\d", columns[header][0])] or dated  # not weekdays
    best = [max(kind, key=merit) for kind in (dated, clocks) if kind]
    return best[:1] if dated and len({tuple(re.findall(_CLOCK, c)) for c in columns[best[0]]}) > 1 else best


def _beginnings(cells: list[str], found: TimeColumns) -> list[str]:
    """An interval stands for its beginning. "00:00-01:00" is one only if the next row goes on from there."""
    if all(spaced := [_SPACED_INTERVAL.fullmatch(cell) for cell in cells]):
        beginnings = [match[1] for match in spaced if match]
    else:
        tight = [match for cell in dict.fromkeys(cells) if (match := _TIGHT_INTERVAL.fullmatch(cell))]
        if not len(tight) == len(set(cells)) > 1 or not all(
            early[3].replace("24:", "00:").zfill(5) == late[2].zfill(5) for early, late in pairwise(tight)
        ):
            return cells
        beginnings = [cell.rpartition("-")[0] for cell in cells]
    first, last = (
        int(clock[1]) * 60 + int(clock[2])
        for part in (beginnings[0], cells[0].removeprefix(beginnings[0]))
        for clock in list(re.finditer(r"(\d\d?):(\d\d)", part))[:1]
    )
    day = 720 if re.search("[AP]M", cells[0], re.IGNORECASE) else 1440
    found.length = timedelta(minutes=(last - first) % day or 1440)
    return beginnings


def _count(table: Table, counters: dict[str, list[str]], found: TimeColumns) -> None:
    """Fills in `found.numbers`, from a day, an hour and a part of an hour, or from one count of periods."""
    # An index beside a better account of the time only counts the rows.
    indexes = [header for header in counters if not header or time_kind(header) == "index"]
    telling = [header for header in counters if header not in indexes] or indexes[: not found.texts]
    columns = {header: _counts(table, header, counters[header]) for header in telling}

    def take(kind: str) -> list[float]:
        return next((columns.pop(header) for header in list(columns) if time_kind(header) == kind), [])

    hours, minutes, days = take("hour"), take("minute"), take("day")
    others = list(columns.values())
    if not hours and len({*map(tuple, others)}) + bool(days or minutes) > 1:
        raise InputError(f"{table.origin}: {some(telling)} do not tell the time; give dates, or one count")
    if minutes:
        hours = [
            hour + minute / 60 for hour, minute in zip(hours or [0] * len(minutes), minutes, strict=True)
        ]
    elif hours and others:
        hours = _with_intervals(table, hours, others[0])
    if days and not found.texts:
        hours = [24 * day + hour for day, hour in zip(days, hours or [0.0] * len(days), strict=True)]
    found.numbers, found.counts_hours = hours or next(iter(others), []), bool(hours)


def _counts(table: Table, header: str, cells: list[str]) -> list[float]:
    counts = [_COUNT.fullmatch(cell) for cell in cells]
    if None in counts or (header and any("," in cell for cell in cells)):
        return table.numbers(header)
    return [float(count[1].replace(",", ".")) for count in counts if count]


def _with_intervals(table: Table, hours: list[float], intervals: list[float]) -> list[float]:
    """Hours with their fractions, if the other count divides the hour, as in hour 1, interval 1 to 4."""
    in_an_hour = max(intervals)
    if in_an_hour > 12 or len({*zip(hours, intervals, strict=True)}) == len(set(hours)):
        return hours
    if min(intervals) != 1 or in_an_hour not in (2, 4, 6, 12):
        raise InputError(f"{table.origin}: intervals should divide each hour into 2, 4, 6 or 12, from 1")
    ended = 1 if min(hours) else 0  # hours that count from 1 are hours ended
    return [hour - ended + (n - 1 + ended) / in_an_hour for hour, n in zip(hours, intervals, strict=True)]
