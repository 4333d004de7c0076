"""A case whose units and loads lie in tables, beside a MATPOWER or native network."""

from pathlib import Path

from acprice.errors import InputError
from acprice.formats.building import Record
from acprice.formats.messages import some
from acprice.formats.native.references import table_reference
from acprice.formats.tables.loads import read_loads
from acprice.formats.tables.periods import Periods
from acprice.formats.tables.units import read_units
from acprice.formats.tables.workbook import sheet_names
from acprice.formats.text import read_bytes

_TABLES = ("units", "loads")


def join_tables(
    document: Record, origin: Path, base_loads: list[Record], sources: dict[str, str]
) -> list[str]:
    """Replace `units` and `loads` by the tables that they refer to, if they do. Returns notes."""
    notes: list[str] = []
    references = {part: document[part] for part in _TABLES if _is_reference(document.get(part))}
    try:
        located = {part: table_reference(reference, origin) for part, reference in references.items()}
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    if "units" in located:
        document["units"] = read_units(*located["units"], notes, sources)
    if "loads" in located:
        document["loads"], periods = read_loads(*located["loads"], _bus_names(document), base_loads, notes)
        _adopt(periods, document, origin, notes)
    return notes


def _is_reference(value: object) -> bool:
    return isinstance(value, dict) and "csv" in value


def _bus_names(document: Record) -> list[str]:
    buses = network.get("buses") if isinstance(network := document.get("network"), dict) else None
    return [str(bus.get("name")) for bus in buses if isinstance(bus, dict)] if isinstance(buses, list) else []


def _adopt(periods: Periods, document: Record, origin: Path, notes: list[str]) -> None:
    """The load table sets the horizon, where the case does not."""
    if not periods.is_series:
        return
    if document.setdefault("periods", periods.count) != periods.count:
        raise InputError(f"{origin}: periods differs from the {periods.count} periods of the load table")
    if periods.step_h is None:
        notes += ["The load table has no times, so each period lasts one hour."] * ("hours" not in document)
    elif document.setdefault("hours", periods.step_h) not in (
        periods.step_h,
        [periods.step_h] * periods.count,
    ):
        raise InputError(
            f"{origin}: hours differs from the {periods.step_h:g} h between the load table's times"
        )


def folder_document(folder: Path) -> Record:
    """The keys of a case for a folder that holds a MATPOWER file and tables named units and loads."""
    try:
        files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror or error}") from None
    found: dict[str, list[Record]] = {"network": [], "units": [], "loads": []}
    for path in files:
        stem, suffix = path.stem.lower(), path.suffix.lower()
        if suffix == ".m":
            found["network"].append({"file": path.name})
        elif suffix in (".csv", ".tsv", ".txt", ".xlsx") and stem in _TABLES and not _sheets(path):
            found[stem].append({"csv": path.name})
        else:
            for sheet in _sheets(path):
                found[sheet.strip().lower()].append({"csv": path.name, "sheet": sheet})
    for part, options in found.items():
        if len(options) > 1:
            names = some(option.get("file") or option["csv"] for option in options)
            raise InputError(f"{folder}: more than one file could hold the {part}: {names}")
    if not (found["units"] and found["loads"]) and not (
        found["network"] and (found["units"] or found["loads"])
    ):
        raise InputError(
            f"{folder}: a folder should hold RTS-GMLC's files, or a MATPOWER file with tables named units "
            "and loads (CSV files, or sheets of a workbook); to read a single file, give its name"
        )
    document: Record = {part: options[0] for part, options in found.items() if options}
    used = {option.get("file") or option["csv"] for option in document.values()}
    unread = [
        path.name for path in files if path.name not in used and path.suffix.lower() in (".csv", ".xlsx")
    ]
    notes = [f"Tables in the folder that are not read: {some(unread)}."] if unread else []
    notes += [] if found["network"] else ["The folder has no MATPOWER file, so there is no network."]
    return document | {"name": folder.resolve().name, "notes": notes}


def _sheets(path: Path) -> list[str]:
    names = sheet_names(read_bytes(path), path) if path.suffix.lower() == ".xlsx" else []
    return [name for name in names if name.strip().lower() in _TABLES]
