"""acprice's own format: the fields of a Case in TOML or JSON, plus references to other files."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from acprice.case import Case
from acprice.case.fields import Flags, Frozen
from acprice.case.limits import MAX_PERIODS
from acprice.case.validation import SINGULAR, place_of, series_fields
from acprice.errors import InputError
from acprice.formats.atomic import write_atomically
from acprice.formats.building import Record, build_case, record_type
from acprice.formats.matpower import MatpowerFile, is_matpower
from acprice.formats.messages import refuse, shown, suggestion
from acprice.formats.tables import Table, read_table
from acprice.formats.text import check_nesting, parse_document, read_text

FORMAT = 1
# When the format changes, entry N turns a document of version N into one of version N + 1.
_MIGRATIONS: dict[int, Callable[[Record], Record]] = {}


def case_to_dict(case: Case) -> Record:
    """The whole case as plain JSON values, without its defaults and with no reference to another file."""
    return {"format": FORMAT, **case.model_dump(mode="json", exclude_defaults=True)}


def write_case(case: Case, path: str | Path) -> None:
    """Write TOML or JSON, by the suffix."""
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_atomically(path, json.dumps(case_to_dict(case), indent=1, ensure_ascii=False) + "\n")
    elif suffix == ".toml":
        import tomli_w

        write_atomically(path, tomli_w.dumps(case_to_dict(case)))
    else:
        raise InputError(f"{path}: a case is written to a file that ends in .toml or .json")


def case_from_dict(data: Record, origin: str | Path) -> Case:
    """Read a document, leaving it unchanged. Messages name `origin`, and files are found beside it."""
    origin = Path(origin)
    document = _current(data, origin)
    sources: dict[str, str] = {}
    _expand_periods(document, origin)
    _include_network(document, origin, sources)
    resolver = _Resolver(origin)
    document = resolver.record(document, Case, "")
    refuse(resolver.problems)
    return build_case(document, origin, sources)


def _current(data: Record, path: Path) -> Record:
    """A shallow copy in today's version of the format, without the version."""
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(
            f"{path}: the key 'format' is missing; acprice's own files begin with format = {FORMAT}"
        )
    check_nesting(data, path)
    document = dict(data)
    version = document.pop("format")
    if type(version) not in (int, float) or not version >= 1 or version % 1:
        raise InputError(f"{path}: format should be a version number such as {FORMAT}, not {shown(version)}")
    if version > FORMAT:
        raise InputError(
            f"{path}: it has format {shown(version)}, and this acprice reads up to {FORMAT}; upgrade acprice"
        )
    for step in range(int(version), FORMAT):
        document = _MIGRATIONS[step](document)
    return document


def _expand_periods(document: Record, origin: Path) -> None:
    periods, hours = document.pop("periods", None), document.get("hours", 1.0)
    if periods is not None and (type(periods) not in (int, float) or periods % 1 or periods < 1):
        raise InputError(f"{origin}: periods should be a whole number above 0, not {shown(periods)}")
    if periods and periods > MAX_PERIODS:
        raise InputError(f"{origin}: the case has {periods:,} periods; the limit is {MAX_PERIODS:,}")
    if isinstance(hours, dict):
        resolver = _Resolver(origin)
        hours = resolver.column(hours, "hours", flags=False)
        refuse(resolver.problems)
    if not isinstance(hours, list | tuple):
        hours = [hours] * int(periods or 1)
    if periods and len(hours) != periods:
        raise InputError(f"{origin}: hours has {len(hours)} values, but periods is {periods}")
    document["hours"] = hours


def _include_network(document: Record, origin: Path, sources: dict[str, str]) -> None:
    """Replace `network.file` by that file's content. Lists in the case add to it; other keys replace."""
    network = document.get("network")
    if not isinstance(network, dict) or "file" not in network:
        return
    path = beside(origin, network["file"], "network file")
    text = read_text(path)
    if is_matpower(text):
        source = MatpowerFile(text, path)
        included = source.network()
        source.fill_in(document)
        sources |= source.sources
    else:
        included = _current(parse_document(text, path), path)
    for key, value in network.items():
        if isinstance(value, list) and isinstance(included.get(key), list):
            included[key] = included[key] + value
        elif key == "base_mva" and value != included.get(key, 100):
            raise InputError(
                f"{origin}: network base_mva differs from that of {path}, whose impedances use it"
            )
        elif key != "file":
            included[key] = value
    document["network"] = included


def beside(origin: Path, name: object, what: str) -> Path:
    """The file that a case refers to. Windows separators are accepted everywhere."""
    if not isinstance(name, str) or not name.isprintable():
        raise InputError(f"{origin}: {what} should be a file name, not {shown(name)}")
    return origin.parent / name.replace("\\", "/")


class _Resolver:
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
        keys = ("csv", "column", "scale", "sheet")
        refuse([f"unknown key {shown(k)}{suggestion(str(k), keys)}" for k in reference if k not in keys])
        column, scale, sheet = reference.get("column"), reference.get("scale", 1), reference.get("sheet")
        if "csv" not in reference or type(column) not in (str, int) or not isinstance(sheet, str | None):
            raise InputError('a series in a table is written {csv = "file", column = "name"}')
        if type(scale) not in (int, float) or not abs(scale) < 1e300:
            raise InputError(f"scale should be a number, not {shown(scale)}")
        path, column = beside(self.origin, reference["csv"], "csv"), str(column)
        if (table := self._tables.get((path, sheet))) is None or not table.has(column):
            table = self._tables[path, sheet] = read_table(path, [column], sheet)
        if flags:
            return [row.flag(column) for row in table]
        return [scale * value for value in table.numbers(column)]


def _place(part: str, row: int, record: Any) -> str:
    name = record.get("name") if isinstance(record, dict) else None
    return f"{place_of(part, row, name)}: " if part in SINGULAR else ""
