"""Which columns of a load table are load, and in what unit. Where that is in doubt, the user is asked."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from acprice.errors import InputError
from acprice.formats.messages import shown, some
from acprice.formats.tables.cells import Table, folded
from acprice.formats.tables.headers import measured
from acprice.formats.tables.numbers import PLAIN

_TOTAL = re.compile(r"(grand|system|sum)?(total|sum|system|all)(load|demand)?|(load|demand)(total|sum)?|")
_ZONE = re.compile(r"(bus|node|zone|area|region)?\d+")
_RIVAL_WORDS = "forecast|fcst|fc|actual|observed|measured|scheduled|net|gross|peak|min|max|mean|average|avg"
_OTHER_WORDS = (
    "temp|temperature|price|lmp|cost|wind|solar|pv|generation|gen|reserve|humidity|weekday|dow|week|holiday"
    "|id|no|number|row|flag|scenario|frequency|imports?|exports?|loss|losses|high|low|total|subtotal|sum"
)
_DOUBTFUL = re.compile(rf"(?<![a-z])({_RIVAL_WORDS}|{_OTHER_WORDS})(?![a-z])|forecast|actual|[$€£°]")
_LOAD_WORD = re.compile(r"load|demand")
_ROUNDING = 0.005  # of a total, which its parts may miss by rounding
_LOSSES = 0.03  # of a total, which may hold losses that its parts do not
_REMEDY = (
    "Put # before each header that is not load, or list the load in a case file: "
    'loads = {{ csv = "{}", columns = [...] }}'
)


@dataclass(frozen=True)
class Choice:
    """The user's answers: the `columns` that are load, and the MW that 1 in them stands for."""

    columns: tuple[str, ...] | None = None
    scale: float | None = None


def chosen(table: Table, labels: list[str], buses: list[str], choice: Choice, notes: list[str]) -> list[str]:
    """Of a table with a column for each place, the columns to add up."""
    if choice.columns is not None:
        kept = [table.header[table.column(name)] for name in choice.columns]
    else:
        kept = _without_total(table, labels, buses)
        if not buses:
            _ask_if_in_doubt(table, kept)
    if left := [label for label in labels if label not in kept]:
        notes.append(f"Columns of {_name(table)} that are not counted as load: {some(left)}.")
    return kept


def megawatts(
    table: Table, header: str, step_h: float | None, choice: Choice, notes: list[str]
) -> list[float]:
    """A column in MW or Mvar."""
    unit, size = measured(header), choice.scale
    if size is None:
        if (size := unit.size) is None:
            raise InputError(
                f"{table.origin}: the column {header!r} is in {unit.unit}, and the table does not say how "
                "many MW that is. Give it in MW, or give the MW for a value of 1 in a case file: "
                f'loads = {{ csv = "{_name(table)}", scale = ... }}'
            )
        size /= (step_h or 1.0) if unit.is_energy else 1.0
    if size != 1:
        notes.append(f"Values in {_name(table)} are multiplied by {size:g} to give MW or Mvar.")
    return [size * value for value in table.numbers(header)]


def require_header(table: Table, buses: list[str]) -> None:
    """A first row of numbers is a header only if they can be names of places."""
    cells = [cell for cell in table.header if cell]
    is_data = all(PLAIN.fullmatch(cell) or re.match(r"\d+[-/.:]\d", cell) for cell in cells)
    counts_places = len(cells) > 1 and cells == [str(number) for number in range(1, len(cells) + 1)]
    if is_data and not counts_places and not set(cells) <= set(buses):
        raise InputError(
            f"{table.origin}: the table has no header, as its first row is {some(cells)}; "
            "add one, such as 'load' or 'hour,load'"
        )


def _name(table: Table) -> str:
    return Path(table.origin.partition(", sheet ")[0]).name


def _ask(table: Table, doubt: str) -> InputError:
    return InputError(f"{table.origin}: {doubt}. {_REMEDY.format(_name(table))}")


def _values(table: Table, labels: list[str]) -> np.ndarray:
    return np.array([np.multiply(table.numbers(label), measured(label).size or 1.0) for label in labels])


def _without_total(table: Table, labels: list[str], buses: list[str]) -> list[str]:
    totals = [h for h in labels if h not in buses and _TOTAL.fullmatch(folded(measured(h).name))]
    parts = [label for label in labels if label not in totals]
    if not totals or len(labels) == 1:
        return labels
    if len(totals) == 1 and len(parts) > 1:
        total, summed = _values(table, totals)[0], _values(table, parts).sum(axis=0)
        if np.allclose(summed, total, rtol=_ROUNDING, atol=0):
            return parts
    others = some([label for label in labels if label != totals[0]])
    raise _ask(
        table, f"the column {shown(totals[0])} looks like the whole load, and is not the sum of {others}"
    )


def _ask_if_in_doubt(table: Table, labels: list[str]) -> None:
    """Without a network, no list of buses says what the columns are."""
    names = {label: re.sub(r"(?<=[a-z])(?=[A-Z])", " ", measured(label).name).lower() for label in labels}
    if len(labels) < 2:
        if (
            labels
            and not _LOAD_WORD.search(name := names[labels[0]])
            and re.search(rf"\b({_OTHER_WORDS})\b", name)
            and not _TOTAL.fullmatch(folded(name))
        ):
            raise _ask(table, f"the column {shown(labels[0])} does not look like load")
        return
    if doubtful := [label for label, name in names.items() if _DOUBTFUL.search(name)]:
        raise _ask(
            table, f"{some(doubtful)} may be rival series, or not load at all, so the columns are not added"
        )
    for says_load in (lambda label: _LOAD_WORD.search(names[label]), lambda label: measured(label).unit):
        if 0 < len(silent := [label for label in labels if not says_load(label)]) < len(labels):
            raise _ask(
                table, f"some headers say that they are load or give a unit, and {some(silent)} do not"
            )
    values = _values(table, labels)
    for at, label in enumerate(labels):
        if _ZONE.fullmatch(folded(names[label])):
            continue
        as_typed = table.numbers(label)
        if len(as_typed) > 1 and as_typed[0] in (0, 1) and (np.diff(as_typed) == 1).all():
            raise _ask(table, f"the column {shown(label)} looks like a count of the rows")
        if parts := _parts_of(at, values):
            raise _ask(
                table, f"the column {shown(label)} looks like the total of {some([labels[p] for p in parts])}"
            )


def _parts_of(total: int, values: np.ndarray) -> list[int]:
    """The columns that add up to this one: all the others, or a stretch beside it."""
    before, after = list(range(total))[::-1], list(range(total + 1, len(values)))
    rest = values.sum(axis=0) - values[total]
    if len(values) > 2 and values[total].any() and np.allclose(rest, values[total], rtol=_LOSSES, atol=0):
        return sorted(before + after)
    for side in (before, after):
        fits = np.isclose(values[side].cumsum(axis=0), values[total], rtol=_ROUNDING / 10, atol=0).all(axis=1)
        if values[total].any() and fits[1:].any():
            return sorted(side[: 2 + int(fits[1:].argmax())])
    return []
