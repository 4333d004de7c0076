"""References from a native case to other files, and the series that they lead to."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from acprice.case.fields import Flags, Frozen, series_fields
from acprice.case.limits import MAX_MAGNITUDE
from acprice.case.validation import SINGULAR
from acprice.errors import InputError
from acprice.formats.building import Record, place_in_file, record_type
from acprice.formats.messages import refuse, shown, suggestion
from acprice.formats.tables.cells import Table, read_table
from acprice.formats.tables.headers import TIME_COLUMNS, measured
from acprice.formats.tables.periods import periods_of
from acprice.formats.tables.time_columns import time_columns


def beside(origin: Path, name: object) -> Path:
    """The file that a case refers to. Windows separators are accepted everywhere."""
    if not isinstance(name, str) or not name.isprintable():
        raise InputError(f"{origin}: {shown(name)} is not a file name")
    return (origin if origin.is_dir() else origin.parent) / name.replace("\\", "/")


def table_reference(reference: Record, origin: Path, *other_keys: str) -> tuple[Path, str | None]:
    """The file and the sheet of {csv = ..., sheet = ...}."""
    keys = ("csv", "sheet", *other_keys)
    refuse([f"unknown key {shown(key)}{suggestion(str(key), keys)}" for key in reference if key not in keys])
    if not isinstance(sheet := reference.get("sheet"), str | None):
        raise InputError(f"sheet should be a name, not {shown(sheet)}")
    return beside(origin, reference.get("csv", "")), sheet


class Resolver:
    """Copies a document, reading the series that lie in tables."""

    def __init__(self, origin: Path) -> None:
        self.origin = origin
        self.problems: list[str] = []
        self._tables: dict[tuple[Path, str | None], Table] = {}

    def record(self, record: Any, model: type[Frozen], place: str) -> Any:
        if not isinstance(record, dict):
            return record
        return {key: self._value(value, model, key, place) for key, value in record.items()}

    def _value(self, value: Any, model: type[Frozen], key: str, place: str) -> Any:
        if type(value) in (str, int, float) or key not in model.model_fields:
            return value
        is_flag = model.model_fields[key].annotation in (bool, Flags)
        if inner := record_type(model, key):
            if not isinstance(value, list):
                return self.record(value, inner, place)
            return [self.record(r, inner, place or _place(key, row, r)) for row, r in enumerate(value)]
        if isinstance(value, dict) and key in series_fields(model):
            return self.column(value, f"{place}{key}", is_flag)
        # Left alone, true and false would pass for 1 and 0.
        if not is_flag and bool in map(type, value if isinstance(value, list) else [value]):
            self.problems.append(f"{self.origin}: {place}{key} cannot be true or false")
        return value

    def column(self, reference: Record, place: str, flags: bool) -> Any:
        try:
            return self._read_column(reference, flags)
        except InputError as error:
            self.problems += (f"{self.origin}: {place}: {line}" for line in str(error).split("\n"))
            return 0.0

    def _read_column(self, reference: Record, flags: bool) -> list[Any]:
        path, sheet = table_reference(reference, self.origin, "column", "scale")
        column, scale = reference.get("column"), reference.get("scale", 1)
        if "csv" not in reference or type(column) not in (str, int):
            raise InputError('a series in a table is written {csv = "file", column = "name"}')
        if type(scale) not in (int, float) or not abs(scale) <= MAX_MAGNITUDE:
            raise InputError(f"scale should be a number, not {shown(scale)}")
        column = str(column)
        if (table := self._tables.get((path, sheet))) is None or not table.has(column):
            table = self._tables[path, sheet] = _in_order(
                read_table(path, [column, *TIME_COLUMNS], sheet), column
            )
        if flags:
            return [row.flag(column) for row in table]
        if "scale" not in reference and (unit := measured(column)).size != 1:
            raise InputError(f"the column {column!r} is in {unit.unit}; give the scale that converts it")
        return [scale * value for value in table.numbers(column)]


def _in_order(table: Table, column: str) -> Table:
    """Rows are taken as they come, so a table that its own periods show to be shuffled is sorted."""
    try:
        periods = periods_of(table, time_columns(table, [column])).of_row if table.cells else ()
    except InputError:
        return table  # its labels are free text, or its periods differ in length
    if len(set(periods)) < len(periods):
        return table
    order = sorted(range(len(periods)), key=periods.__getitem__)
    return replace(table, lines=[table.lines[at] for at in order], cells=[table.cells[at] for at in order])


def _place(part: str, row: int, record: Any) -> str:
    return f"{place_in_file(part, row, record)}: " if part in SINGULAR else ""
