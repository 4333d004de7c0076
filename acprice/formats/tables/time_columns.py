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
_HALF = ("year", "month")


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
    stamps = _stamps([h for h in columns if h not in counters], columns, table)
    if stamps:
        parts = [_beginnings(columns[header]) for header in stamps] + ([zone] if zone else [])
        found.texts = [" ".join(cells) for cells in zip(*parts, strict=True)]
    if not (found.texts and any(":" in text and " 00:00:00" not in text for text in found.texts)):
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
    if not any(part in parts for part in _HALF):
        return
    if not all(part in parts for part in (*_HALF, "day")):
        raise InputError(f"{table.origin}: a date in parts needs the columns year, month and day")
    cells = [columns.pop(parts[part]) for part in (*_HALF, "day")]
    columns.setdefault(
        parts.get("date", "date"), ["-".join(map(plain_name, row)) for row in zip(*cells, strict=True)]
    )


def _stamps(candidates: list[str], columns: dict[str, list[str]], table: Table) -> list[str]:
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
    def numbers(header: str) -> list[float]:
        return table.numbers(header) if header else [float(row[0].replace(",", ".")) for row in table.cells]

    def take(*names: str) -> str | None:
        header = next((h for h in counters if is_one_of(h, names)), None)
        return header if header is None else rest.pop(rest.index(header))

    # An index beside a better account of the time only counts the rows.
    indexes = [h for h in counters if is_one_of(h, ("", "index", "unnamed 0"))]
    rest = [h for h in counters if h not in indexes] or indexes[: not found.texts]
    counters = list(rest)
    hour, minute, day = take(*headers.HOURS), take("minute"), take("day")
    if minute is not None and hour is None:
        raise InputError(f"{table.origin}: the column {minute!r} needs a column of hours beside it")
    if hour is None:
        if len({tuple(numbers(header)) for header in rest}) > 1 or (rest and day is not None):
            raise InputError(
                f"{table.origin}: say which of {some(counters)} counts the periods; remove the rest"
            )
        found.numbers = numbers(rest[0]) if rest else numbers(day) if day is not None else []
        if day is not None:
            found.numbers, found.counts_hours = [24 * number for number in found.numbers], True
        return
    found.numbers, found.counts_hours = numbers(hour), True
    if minute is not None:
        found.numbers = [h + m / 60 for h, m in zip(found.numbers, numbers(minute), strict=True)]
    elif (
        rest
        and len(set(parts := numbers(rest[0]))) > 1
        and len({*zip(found.numbers, parts, strict=True)}) > len(set(found.numbers))
        and max(parts) <= 12
    ):
        # Intervals within the hour, as in hour 1, interval 1 to 4.
        if min(parts) != 1 or max(parts) not in (2, 4, 6, 12):
            raise InputError(
                f"{table.origin}: {rest[0]!r} should divide each hour into 2, 4, 6 or 12, from 1"
            )
        past = 1 if min(found.numbers) else 0
        found.numbers = [
            h + (n - 1 + past) / max(parts) - past for h, n in zip(found.numbers, parts, strict=True)
        ]
    if day is not None:
        found.numbers = [24 * d + h for d, h in zip(numbers(day), found.numbers, strict=True)]
