"""Which columns and places of a load table are added up. Only what is shown to be a part is."""

import re
from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np

from acprice.errors import InputError
from acprice.formats.messages import shown, some
from acprice.formats.tables.cells import Table, folded, plain_name
from acprice.formats.tables.headers import measured, words_of
from acprice.formats.tables.keys import LoadKeys
from acprice.formats.tables.numbers import PLAIN

BUS = ("bus", "bus id", "node")
PLACE = re.compile(r"(.*?)(?:bus|node|area|zone|region|location|country|^name)(?:id|no|number|name|code)?")
_TOTAL = re.compile(r"(grand|system|sum)?(total|sum|system|all)(load|demand)?|(load|demand)(total|sum)?|")
_LOAD = re.compile(r"load|demand|\b[kmg]wh?\b")
_NOT_LOAD = re.compile(r"\b(temp|temperature|price|lmp|cost|wind|solar|pv|generation|reserve|\w+ports?)\b")
_OF_TIME = re.compile(r"\b(time|hour|minute|day|date|period|interval|duration|resolution|weight(ing)?)s?\b")
_ROUNDING = 0.005  # of a total, which its parts may miss by rounding


def keys_of(table: Table) -> LoadKeys:
    return table.keys if isinstance(table.keys, LoadKeys) else LoadKeys()


def names_buses(header: str) -> bool:
    return bool(re.search("bus|node", folded(header)))


def place_columns(table: Table, labels: list[str], buses: list[str]) -> list[str]:
    """Those that say where a row's load is, the most telling first. "North zone" with numbers is load."""

    def is_place(header: str) -> bool:
        found = PLACE.fullmatch(folded(header))
        return found is not None and (found[1] in ("", "load") or table.holds_words(header))

    def merit(header: str) -> tuple[bool, bool, int]:
        names = set(map(plain_name, table.texts(header)))
        return names_buses(header), names >= set(keys_of(table).places or ()), len(names)

    listed = {*map(folded, keys_of(table).columns or ())}
    places = [h for h in labels if h not in buses and folded(h) not in listed and is_place(h)]
    return sorted(places, key=merit, reverse=True)


def parts(
    table: Table, key: str, names: list[str], buses: Collection[str], values: Callable[[str], list[float]]
) -> list[str]:
    """Of the `names` of "columns" or "places", those to add: buses, or all but the total that they sum to."""
    strangers = [name for name in names if name not in buses]
    if len(names) == 1 or not strangers:
        return names
    if len(names) > 2 and not (key == "columns" and any(map(table.holds_words, names))):
        series = np.array([values(name) for name in names])
        for at in np.flatnonzero(np.isclose(series.sum(axis=0) - series, series, _ROUNDING, 0).all(axis=1)):
            # Zones that share one shape may sum to another by chance, as 20% and 30% do to 50%.
            shares = series[:, series[at] != 0] / series[at, series[at] != 0]
            is_no_chance = shares.size and np.ptp(shares, axis=1).max() > 2 * _ROUNDING
            if names[at] in strangers and (is_total(names[at]) or is_no_chance or len(strangers) == 1):
                return [name for name in names if name != names[at]]
    cause = f"bus {shown(strangers[0])} does not exist, and " * bool(buses)
    if total := next(filter(is_total, strangers), None):
        cause = f"{shown(total)} is not the sum of {some(name for name in names if name != total)}, so "
    raise InputError(
        f"{table.origin}: {cause}nothing shows that the {key} {some(map(shown, names), 12)} are parts of one "
        f"load. Keep only those that are load, or say which to add up{table.keys.answer(key, ['A', 'B'])}"
        + ("" if table.keys.csv else " by giving their sum")
    )


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(folded(measured(name).name)))


def require_load(table: Table, header: str) -> None:
    """A lone column is the load, unless it says that it is something else."""
    if _NOT_LOAD.search(words := words_of(header)) and not re.search("load|demand", words):
        raise InputError(
            f"{table.origin}: the column {shown(header)} does not look like load. If it is, say so"
            f"{table.keys.answer('rename', {header: 'load'})}"
        )


def require_no_labels(table: Table, unread: list[str]) -> None:
    """Where no times tell the rows apart, a column that might do so cannot be passed over."""
    for header in unread:
        cells = set(table.texts(header))
        if table.holds_words(header):
            is_label = len(cells) > 1
        else:
            values = sorted(
                {float(cell) for text in cells if PLAIN.fullmatch(cell := text.replace(",", "."))}
            )
            gaps = np.diff(values)
            is_label = len(gaps) > (values[:1] not in ([0], [1])) and np.allclose(gaps, gaps[0], rtol=0.02)
        if is_label or (_OF_TIME.search(words := words_of(header)) and not _LOAD.search(words)):
            raise InputError(f"{table.origin}: {what_is(table, header)}")


def what_is(table: Table, header: str) -> str:
    return (
        f"the column {shown(header)} may tell the time or the place of a row. Head it 'hour', 'minute', "
        f"'period' or 'area', or '#' to have it passed over{table.keys.answer('rename', {header: 'hour'})}"
    )


def megawatts(table: Table, header: str, step_h: float | None, notes: list[str]) -> list[float]:
    """A column in MW or Mvar."""
    unit, size = measured(header), keys_of(table).scale
    if size is None:
        if (size := unit.size) is None:
            raise InputError(
                f"{table.origin}: the column {header!r} is in {unit.unit}, and the table does not say how "
                "many MW that is. Give it in MW, or give the MW for a value of 1"
                f"{table.keys.answer('scale', 0.8)}"
            )
        size /= (step_h or 1.0) if unit.is_energy else 1.0
    if size != 1:
        name = Path(table.origin.partition(", sheet ")[0]).name
        notes.append(f"Values in {name} are multiplied by {size:g} to give MW or Mvar.")
    return [size * value for value in table.numbers(header)]


def require_header(table: Table, buses: list[str]) -> None:
    """A first row of numbers is a header only if they can be names of places."""
    cells = [cell for cell in table.header if cell]
    is_data = all(PLAIN.fullmatch(cell) or re.match(r"\d+[-/.:]\d", cell) for cell in cells)
    counts_places = len(cells) > 1 and cells == [str(number) for number in range(1, len(cells) + 1)]
    if is_data and not counts_places and not set(cells) <= {*buses, *(keys_of(table).columns or ())}:
        raise InputError(
            f"{table.origin}: the table has no header, as its first row is {some(cells)}; "
            "add one, such as 'load' or 'hour,load'"
        )
