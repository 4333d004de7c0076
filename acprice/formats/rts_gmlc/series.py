"""The files of an RTS-GMLC folder, and its day-ahead series."""

from datetime import date, timedelta
from pathlib import Path

from acprice.errors import InputError
from acprice.formats.tables.cells import Row, Table, folded, read_table

_DAY_COLUMNS = ("Year", "Month", "Day")


def find(folder: Path, relative: str) -> Path:
    """A path whatever its letter case: the published pointers say HYDRO, and the folder is Hydro."""
    for step in relative.replace("\\", "/").split("/"):
        try:
            if not (folder / step).exists() and folder.is_dir():
                step = next(
                    (p.name for p in sorted(folder.iterdir()) if p.name.lower() == step.lower()), step
                )
        except OSError as error:
            raise InputError(f"{folder}: cannot be read: {error.strerror or error}") from None
        folder /= step
    return folder


class DayAhead:
    """Hourly series from the start of `day`, which defaults to the first day of the load."""

    def __init__(self, source: Path, day: date | None, periods: int) -> None:
        self._source, self.periods = source, periods
        self._files: dict[str, tuple[Table, dict[date, list[Row]]]] = {}
        table = read_table(find(source, "timeseries_pointers.csv"), ("Simulation", "Object", "Parameter"))
        self._pointers = {
            (folded(row.text("Category")), row.name("Object"), folded(row.text("Parameter"))): row
            for row in table
            if folded(row.text("Simulation")) == "dayahead"
        }
        self._unused = dict(self._pointers)
        loads = [row for key, row in self._pointers.items() if key[2] == "mwload"]
        if not loads:
            raise InputError(f"{table.origin}: no DAY_AHEAD row points to a 'MW Load' series")
        self.day = day or min(self._file(loads[0])[1])

    @property
    def unused(self) -> list[str]:
        return [f"{row.text('Object')} {row.text('Parameter')}" for row in self._unused.values()]

    @property
    def file_names(self) -> set[str]:
        return {Path(name.replace("\\", "/")).name.lower() for name in self._files}

    def get(self, category: str, name: str, parameter: str, column: str | None = None) -> list[float] | None:
        """The series in MW, or None if no pointer leads to one. The files are not normalised."""
        key = (folded(category), name, folded(parameter))
        if key not in self._pointers:
            return None
        self._unused.pop(key, None)
        table, days = self._file(self._pointers[key])
        column = column if column and not table.has(name) else name
        values: list[float] = []
        while len(values) < self.periods:
            day = self.day + timedelta(days=len(values) // 24)
            if day not in days:
                raise InputError(
                    f"{table.origin}: there is no data for {day}; it has {min(days)} to {max(days)}"
                )
            values += _hours(table, days[day], column, day)
        return values[: self.periods]

    def _file(self, pointer: Row) -> tuple[Table, dict[date, list[Row]]]:
        if (name := pointer.text("Data File")) not in self._files:
            if not name.isprintable():
                raise pointer.error("Data File", "is not a file name")
            table = read_table(find(self._source, name), _DAY_COLUMNS)
            columns = [table.column(column) for column in _DAY_COLUMNS]
            spelled: dict[tuple[str, ...], list[Row]] = {}
            for row, cells in zip(table, table.cells, strict=True):
                spelled.setdefault(tuple(cells[at] for at in columns), []).append(row)
            days: dict[date, list[Row]] = {}
            for rows in spelled.values():
                days.setdefault(_day(rows[0]), []).extend(rows)
            if not days:
                raise InputError(f"{table.origin}: the table has no rows")
            self._files[name] = table, days
        return self._files[name]


def _day(row: Row) -> date:
    try:
        return date(*(int(row.number(column)) for column in _DAY_COLUMNS))
    except (ValueError, OverflowError):
        raise InputError(f"{row.place}: Year, Month and Day do not make a date") from None


def _hours(table: Table, rows: list[Row], column: str, day: date) -> list[float]:
    """A day is 24 rows numbered by Period, or one row with the columns 1 to 24."""
    if not table.has("Period") and len(rows) == 1:
        return [rows[0].number(str(hour)) for hour in range(1, 25)]
    by_period = {row.number("Period"): row for row in rows}
    if len(rows) != 24 or set(by_period) != set(range(1, 25)):
        raise InputError(f"{rows[0].place}: {day} should have the periods 1 to 24, once each")
    return [by_period[hour].number(column) for hour in range(1, 25)]
