"""The period and the place of each row of a load table."""

from contextlib import suppress
from dataclasses import dataclass

from acprice.errors import InputError
from acprice.formats.messages import shown, some
from acprice.formats.tables.cells import Table, plain_name
from acprice.formats.tables.load_columns import keys_of, names_buses, place_columns, what_is
from acprice.formats.tables.periods import Periods, periods_of
from acprice.formats.tables.time_columns import time_columns


@dataclass(frozen=True)
class LoadRows:
    """`table` has only the rows that count. `labels` are its headers that tell neither time nor place."""

    table: Table
    labels: list[str]
    place: str | None
    periods: Periods
    has_times: bool

    def by_place(self, unread: list[str]) -> dict[str | None, list[int]]:
        """The row of each period, which each place must have once."""
        table, rows = self.table, dict[str | None, dict[int, int]]()
        for row, period in zip(table, self.periods.of_row, strict=True):
            name = row.name(self.place) if self.place else None
            if (first := rows.setdefault(name, {}).setdefault(period, row.index)) != row.index:
                what = f"{self.place} {name!r} and this period" if self.place else "this period"
                hint = "; if daylight saving is the cause, add the offsets from UTC" * self.has_times
                if others := [h for h in unread if row.text(h) != table.cells[first][table.column(h)]]:
                    hint = f"; {what_is(table, max(others, key=table.holds_words))}"
                raise InputError(
                    f"{row.place}: there is already a row for {what}, at {table.lines[first]}{hint}"
                )
        for name, found in rows.items():
            if missing := set(range(self.periods.count)) - set(found):
                raise InputError(
                    f"{table.origin}: {self.place} {name!r} has no row for period {min(missing) + 1}"
                )
        return {name: [found[period] for period in sorted(found)] for name, found in rows.items()}


def load_rows(table: Table, buses: list[str], notes: list[str]) -> LoadRows:
    if not table.cells:
        raise InputError(f"{table.origin}: the table has no rows")
    keys, told = keys_of(table), time_columns(table, [*buses, *(keys_of(table).columns or ())])
    labels = [header for header in table.labels(notes, has_index="" in told.used) if header not in told.used]
    places = place_columns(table, labels, buses)
    labels = [label for label in labels if label not in places]
    names = [plain_name(text) for text in table.texts(places[0])] if places else []
    if absent := [name for name in keys.places or () if name not in names]:
        found = f"its places are {some(dict.fromkeys(names))}" if names else "no column is headed like 'area'"
        raise InputError(f"{table.origin}: no row is for the place {shown(absent[0])}; {found}")
    place = places[0] if places else None
    if place and not names_buses(place):
        kept = set(keys.places or names)
        if len(kept) == 1 and not any(name in buses and not name.isdigit() for name in kept):
            place = None  # it is the whole system
        elif any(name in buses and name.isdigit() for name in kept):
            raise InputError(
                f"{table.origin}: the numbers under {shown(place)} need not be those of the buses. "
                f"If they are, head the column 'bus'{keys.answer('rename', {place: 'bus'})}"
            )
    if keys.places:
        table = table.only([at for at, name in enumerate(names) if name in keys.places])
        told = time_columns(table, [*labels, *places])
    periods = periods_of(table, told, [row.name(place) for row in table] if place else None)
    if told.stamps and not told.numbers and (spare := [h for h in told.used if h and h not in told.stamps]):
        notes.append(f"The times of the load are read from {some(told.stamps)}, and not from {some(spare)}.")
    rows = LoadRows(table, labels, place, periods, bool(told.texts))
    return _without_skipped_hours(rows, [*labels, *places])


def _without_skipped_hours(rows: LoadRows, others: list[str]) -> LoadRows:
    """Some tables keep empty rows for the hour that clocks skip. Without them, the periods stay even."""
    table, periods = rows.table, rows.periods
    columns = [table.column(header) for header in keys_of(table).columns or rows.labels]
    is_filled = [any(char.isdigit() for at in columns for char in cells[at]) for cells in table.cells]
    empty = {period for period, filled in zip(periods.of_row, is_filled, strict=True) if not filled}
    if empty and rows.has_times and not empty & {0, periods.count - 1}:
        rest = table.only([at for at, filled in enumerate(is_filled) if filled])
        with suppress(InputError):  # then the empty cells are the fault, and are named later
            places = [row.name(rows.place) for row in rest] if rows.place else None
            if (left := periods_of(rest, time_columns(rest, others), places)).step_h == periods.step_h:
                return LoadRows(rest, rows.labels, rows.place, left, True)
    return rows
