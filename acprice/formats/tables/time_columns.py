"""The columns of a table that tell the time, brought to one text and one number for each row."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise

from acprice.errors import InputError
from acprice.formats.dates import is_clock_time
from acprice.formats.messages import some
from acprice.formats.tables import headers
from acprice.formats.tables.cells import Table, folded, plain_name
from acprice.formats.tables.headers import is_one_of

_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?"
_SPACED_INTERVAL = re.compile(rf"(.*?{_CLOCK}.*?)(?: +- +| *\u2013 *| +to +)(.*{_CLOCK}.*)")
_TIGHT_INTERVAL = re.compile(rf"(.*?({_CLOCK}))-({_CLOCK})")
_YEAR_AND_MONTH = ("year", "month")


@dataclass
class TimeColumns:
    """`texts` are dates or times, and `numbers` count hours or periods. Either may be empty."""

    used: list[str] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)
    counts_hours: bool = False
    marks_end: bool = False  # each time is that at which its period ends
    marks_beginning: bool = False


def time_columns(table: Table, other_names: Collection[str] = ()) -> TimeColumns:
    """A header among `other_names`, such as a bus's, tells no time."""
    used = [h for h in table.header if is_one_of(h, headers.TIME_COLUMNS) and h not in other_names]
    if not table.header[0] and table.cells[0][0]:
        used.insert(0, "")  # the index, as pandas writes it
    found = TimeColumns(used)
    columns = {header: _cells(table, header) for header in used}
    _join_date_parts(table, columns)
    zone = next((columns.pop(h) for h in list(columns) if is_one_of(h, headers.ZONES)), None)
    counters = [h for h, cells in columns.items() if _is_counter(h, cells[0])]
    stamps = _stamps([h for h in columns if h not in counters], columns)
    if stamps:
        parts = [_beginnings(columns[header]) for header in stamps] + ([zone] if zone else [])
        found.texts = [" ".join(cells) for cells in zip(*parts, strict=True)]
    # Dates often carry a time of their own, such as midnight. Only times that vary make a count needless.
    if len({clock[0] for text in found.texts if (clock := re.search(_CLOCK, text))}) < 2:
        _count(table, counters, found)
    telling = " ".join(folded(header) for header in (stamps if not found.numbers else counters))
    ends_at_24 = any(re.search(r"(^|[ T])24:00", text) for text in found.texts)
    found.marks_end = ends_at_24 or bool(re.search(r"end(ing|time)?\b|\bhe\b", telling))
    found.marks_beginning = "beginning" in telling
    return found


def _cells(table: Table, header: str) -> list[str]:
    at = table.column(header) if header else 0
    cells = [row[at] for row in table.cells]
    if not all(cells):
        raise InputError(f"{table.origin}, line {table.lines[cells.index('')]}: column {header!r} is empty")
    return cells


def _is_counter(header: str, cell: str) -> bool:
    is_number = bool(re.fullmatch(r"[-+]?\d+([.,]\d*)?", cell))
    return is_number and not (is_one_of(header, headers.DAYS) and len(cell) == len("20200706"))


def _join_date_parts(table: Table, columns: dict[str, list[str]]) -> None:
    parts = {folded(header): header for header in columns}
    if not any(part in parts for part in _YEAR_AND_MONTH):
        return
    if not all(part in parts for part in (*_YEAR_AND_MONTH, "day")):
        raise InputError(f"{table.origin}: a date in parts needs the columns year, month and day")
    cells = [columns.pop(parts[part]) for part in (*_YEAR_AND_MONTH, "day")]
    columns.setdefault(
        parts.get("date", "date"), ["-".join(map(plain_name, row)) for row in zip(*cells, strict=True)]
    )


def _stamps(candidates: list[str], columns: dict[str, list[str]]) -> list[str]:
    """One column of whole timestamps, or one of dates and one of clock times. Beginnings beat ends."""
    candidates = sorted(candidates, key=lambda header: is_one_of(header, headers.ENDS))
    clocks = [header for header in candidates if is_clock_time(columns[header][0])]
    dated = [header for header in candidates if header not in clocks]
    # The column that tells most rows apart, as UTC does beside local time.
    return [max(kind, key=lambda header: len(set(columns[header]))) for kind in (dated, clocks) if kind][
        : 1 if dated and len({cell[-8:] for cell in columns[dated[0]] if ":" in cell}) > 1 else 2
    ]


def _beginnings(cells: list[str]) -> list[str]:
    """An interval stands for its beginning. "00:00-01:00" is one only if the next row goes on from there."""
    if all(spaced := [_SPACED_INTERVAL.fullmatch(cell) for cell in cells]):
        return [match[1] for match in spaced if match]
    tight = [match for cell in dict.fromkeys(cells) if (match := _TIGHT_INTERVAL.fullmatch(cell))]
    if len(tight) == len(set(cells)) > 1 and all(
        earlier[3].replace("24:", "00:").zfill(5) == later[2].zfill(5) for earlier, later in pairwise(tight)
    ):
        return [cell.rpartition("-")[0] for cell in cells]
    return cells


def _count(table: Table, counters: list[str], found: TimeColumns) -> None:
    """Fills in `found.numbers`, from a day, an hour and a part of an hour, or from one count of periods."""
    # An index beside a better account of the time only counts the rows.
    indexes = [header for header in counters if is_one_of(header, ("", "index", "unnamed 0"))]
    telling = [header for header in counters if header not in indexes] or indexes[: not found.texts]
    columns = {
        header: table.numbers(header) if header else [float(row[0].replace(",", ".")) for row in table.cells]
        for header in telling
    }

    def take(*names: str) -> list[float]:
        return next((columns.pop(header) for header in list(columns) if is_one_of(header, names)), [])

    hours, minutes, days = take(*headers.HOURS), take("minute"), take("day")
    others = list(columns.values())
    if not hours and (minutes or len({*map(tuple, others)}) + bool(days) > 1):
        raise InputError(f"{table.origin}: {some(telling)} do not tell the time; give dates, or one count")
    if minutes:
        hours = [hour + minute / 60 for hour, minute in zip(hours, minutes, strict=True)]
    elif hours and others:
        hours = _with_intervals(table, hours, others[0])
    if days:
        hours = [24 * day + hour for day, hour in zip(days, hours or [0.0] * len(days), strict=True)]
    found.numbers, found.counts_hours = hours or next(iter(others), []), bool(hours)


def _with_intervals(table: Table, hours: list[float], intervals: list[float]) -> list[float]:
    """Hours with their fractions, if the other count divides the hour, as in hour 1, interval 1 to 4."""
    in_an_hour = max(intervals)
    if in_an_hour > 12 or len({*zip(hours, intervals, strict=True)}) == len(set(hours)):
        return hours
    if min(intervals) != 1 or in_an_hour not in (2, 4, 6, 12):
        raise InputError(f"{table.origin}: intervals should divide each hour into 2, 4, 6 or 12, from 1")
    ended = 1 if min(hours) else 0  # hours that count from 1 are hours ended
    return [hour - ended + (n - 1 + ended) / in_an_hour for hour, n in zip(hours, intervals, strict=True)]
