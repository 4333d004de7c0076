"""CSV and xlsx tables as people save and type them."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from acprice.case.limits import MAX_TABLE_CELLS
from acprice.errors import InputError
from acprice.formats.messages import refuse, shown, some, suggestion
from acprice.formats.tables.numbers import PLAIN, NumberReader
from acprice.formats.tables.workbook import is_workbook, sheet_rows
from acprice.formats.text import decode, read_bytes

Rows = list[tuple[int, list[str]]]  # each with its line in the file
RowLimit = Callable[[list[str]], int | None]

_HEADER_SEARCH_ROWS = 30
_BLANKS = {"", "na", "n/a"}
_FLAGS = dict.fromkeys(("1", "true", "yes", "y", "on"), True) | dict.fromkeys(
    ("0", "false", "no", "n", "off"), False
)
_TOTALS = ("total", "totals", "sum", "subtotal", "grandtotal")


@lru_cache(maxsize=4096)
def folded(header: str) -> str:
    """A header without its letter case, accents, spaces and punctuation. A % is a unit, and stays."""
    plain = unicodedata.normalize("NFKD", header).casefold().replace("%", "pct")
    return "".join(filter(str.isalnum, plain))


def is_remark(header: str) -> bool:
    """A header that asks for its column to be passed over. A spreadsheet's #REF! does not."""
    is_marked = header.startswith("#") and not re.fullmatch(r"#([A-Z/0]+[!?]|N/A)", header)
    return is_marked or folded(header).removesuffix("s") in ("note", "comment", "remark")


def plain_name(text: str) -> str:
    """Without the ".0" that a numeric column gives to a bus number."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", text)


@dataclass(frozen=True)
class Table:
    """Cells as text under a header. Only a CSV file has a `delimiter`, and only a pandas table `values`."""

    origin: str
    header: list[str]
    lines: list[Any]
    cells: list[list[str]]
    delimiter: str
    values: list[list[Any]] | None = None

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, index) for index in range(len(self.cells)))

    @cached_property
    def _columns(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, name in enumerate(self.header):
            columns.setdefault("#" if name.startswith("#") and is_remark(name) else folded(name), []).append(
                column
            )
        return columns

    def has(self, name: str) -> bool:
        return folded(name) in self._columns

    def first_of(self, names: Iterable[str]) -> str | None:
        return next((name for name in names if self.has(name)), None)

    def labels(self, notes: list[str], has_index: bool = False) -> list[str]:
        """The headers, less remarks, which go to `notes`. A column without one may only count the rows."""
        if remarks := list(filter(is_remark, self.header)):
            notes.append(f"Columns of {Path(self.origin).name} that are not read: {some(remarks)}.")
        for at in (at for at, header in enumerate(self.header) if not header and (at or not has_index)):
            cells = [row[at] for row in self.cells]
            if any(cells) and (at or cells != [str(number) for number in range(len(cells))]):
                raise InputError(f"{self.origin}: column {at + 1} holds values and has no header")
        return [header for header in self.header if header and not is_remark(header)]

    def column(self, name: str) -> int:
        found = self._columns.get(folded(name), [])
        if not found:
            hint = suggestion(name, self.header) or f"; the columns are {some(self.header, 12)}"
            raise InputError(f"{self.origin}: there is no column {name!r}{hint}")
        if len(found) > 1 and len(found := [at for at in found if self.header[at] == name]) != 1:
            raise InputError(f"{self.origin}: more than one column is headed {name!r}")
        return found[0]

    def numbers(self, name: str) -> list[float]:
        """A whole column, with every bad cell reported at once."""
        self.column(name)
        values, problems = [], []
        for row in self:
            try:
                values.append(row.number(name))
            except InputError as error:
                problems.append(str(error))
        refuse(problems)
        return values

    @cached_property
    def number_reader(self) -> NumberReader:
        return NumberReader(self.cells, semicolons=self.delimiter == ";")


@dataclass(frozen=True)
class Row:
    """One row of a table, read by column name."""

    table: Table
    index: int

    @property
    def place(self) -> str:
        return (
            f"{self.table.origin}, {'line' if self.table.delimiter else 'row'} {self.table.lines[self.index]}"
        )

    def text(self, column: str) -> str:
        return self.table.cells[self.index][self.table.column(column)]

    def value(self, column: str) -> Any:
        """The cell as a pandas table holds it. A file holds only text."""
        values = self.table.values
        return self.text(column) if values is None else values[self.index][self.table.column(column)]

    def given(self, column: str) -> bool:
        return self.table.has(column) and self.text(column).casefold() not in _BLANKS

    def name(self, column: str) -> str:
        if not (text := self.text(column)):
            raise self.error(column, "is empty")
        return plain_name(text)

    def number(self, column: str, default: float | None = None) -> float:
        if default is not None and not self.given(column):
            return default
        try:
            value = self.table.number_reader.read(self.text(column))
        except ValueError as error:
            raise self.error(column, str(error)) from None
        if not math.isfinite(value):
            raise self.error(column, "is too large")
        return value

    def flag(self, column: str) -> bool:
        if (flag := _FLAGS.get(plain_name(self.text(column).casefold()))) is None:
            raise self.error(column, "is not true or false")
        return flag

    def error(self, column: str, cause: str) -> InputError:
        return InputError(f"{self.place}, column {column!r}: {shown(self.text(column))} {cause}")


def read_table(
    path: Path, expected: Iterable[str], sheet: str | None = None, most_rows: RowLimit = lambda _: None
) -> Table:
    """The table whose header is the early row with the most `expected` names. Rows above it are a title.

    `most_rows` says from the header how many rows are too many, so that a CSV file is not read beyond them.
    """
    content, wanted = read_bytes(path), {folded(name) for name in expected}
    if is_workbook(content):
        sheets = {title: _filled(rows, path) for title, rows in sheet_rows(content, path, sheet).items()}
        likely = [title for title, rows in sheets.items() if len(sheets) == 1 or _fit(rows, wanted)[0]]
        if len(likely) != 1:
            raise InputError(f"{path}: say which sheet to read; the sheets are {some(sheets)}")
        return _table(f"{path}, sheet {likely[0]!r}", sheets[likely[0]], wanted, "")
    text = decode(content, path)
    try:
        # On a tie the comma loses: in a table of one column it is a decimal or thousands mark.
        delimiter = max("\t;|,", key=lambda mark: _fit(_first_rows(text, mark, path), wanted)[:2])
        first = _first_rows(text, delimiter, path)
        limit = most_rows(first[-_fit(first, wanted)[2]][1]) if first else None
        rows = _filled(_csv_rows(text, delimiter, strict=True), path, limit)
        return _table(str(path), rows, wanted, delimiter)
    except csv.Error as error:
        raise InputError(f"{path}: not a readable CSV table: {error}") from None


def _csv_rows(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    unpadded = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(unpadded), delimiter=delimiter, skipinitialspace=True, strict=strict)
    return ((reader.line_num, row) for row in reader)


def _first_rows(text: str, delimiter: str, path: Path) -> Rows:
    try:
        return _filled(itertools.islice(_csv_rows(text[:4_000_000], delimiter, strict=False), 100), path)
    except csv.Error:
        return []  # a long line is one oversized cell under the wrong delimiter


def _filled(rows: Iterable[tuple[int, list[str]]], path: Path, limit: int | None = None) -> Rows:
    """The rows that hold something, trimmed."""
    kept, size = [], 0
    for line, row in rows:
        if (size := size + len(row) + 1) > MAX_TABLE_CELLS:
            raise InputError(f"{path}: the table is over the limit of {MAX_TABLE_CELLS:,} cells")
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append((line, cells))
        if limit is not None and len(kept) > limit + _HEADER_SEARCH_ROWS:
            raise InputError(f"{path}: the table has too many rows; the limit is {limit:,}")
    return kept


def _fit(rows: Rows, wanted: set[str]) -> tuple[int, int, int]:
    """For the likeliest header: how many wanted names it has, its width, and its position negated."""
    fits: list[tuple[int, int, int]] = []
    for at, (_, cells) in enumerate(rows[:_HEADER_SEARCH_ROWS]):
        if fits and max(fits)[0] and all(PLAIN.fullmatch(cell) for cell in cells if cell):
            break  # the data have begun, and their numbers could pass for bus names
        fits.append((len(wanted & {folded(cell) for cell in cells}), len(cells), -at))
    return max(fits, default=(0, 0, 0))


def _table(origin: str, rows: Rows, wanted: set[str], delimiter: str) -> Table:
    if not rows:
        raise InputError(f"{origin}: the table is empty")
    start = -_fit(rows, wanted)[2]
    header, body = rows[start][1], rows[start + 1 :]
    if len(header) * len(body) > MAX_TABLE_CELLS:
        raise InputError(f"{origin}: the table is over the limit of {MAX_TABLE_CELLS:,} cells")
    _refuse_odd_rows(origin, len(header), body)
    padded = [cells + [""] * (len(header) - len(cells)) for _, cells in body]
    return Table(origin, header, [line for line, _ in body], padded, delimiter)


def _refuse_odd_rows(origin: str, width: int, body: Sequence[tuple[int, list[str]]]) -> None:
    for line, cells in body:
        if (label := next(filter(None, cells))).casefold().replace(" ", "").rstrip(":") in _TOTALS:
            raise InputError(
                f"{origin}, line {line}: the row {label!r} looks like a sum of the others; remove it"
            )
        if len(cells) > width:
            raise InputError(
                f"{origin}, line {line}: {len(cells)} cells under a header of {width}; "
                "a name or number that holds the separator needs quotes"
            )
