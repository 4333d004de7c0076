"""A case whose units and loads lie in tables, beside a MATPOWER or native network."""

from pathlib import Path

from acprice.case import Bus
from acprice.errors import InputError
from acprice.formats.building import Record
from acprice.formats.messages import some
from acprice.formats.native.references import table_reference
from acprice.formats.tables.cells import Table
from acprice.formats.tables.keys import LoadKeys, UnitKeys
from acprice.formats.tables.loads import load_table, loads_in
from acprice.formats.tables.periods import Periods
from acprice.formats.tables.units import unit_table, units_in
from acprice.formats.tables.workbook import sheet_names
from acprice.formats.text import read_bytes

_TABLES = ("units", "loads")


def join_tables(
    document: Record, origin: Path, base_loads: list[Record], sources: dict[str, str]
) -> list[str]:
    """Replace `units` and `loads` by records, if they are tables or refer to any. Returns notes."""
    notes: list[str] = []
    try:
        units = (
            table_reference(document["units"], origin, UnitKeys) if names_table(document, "units") else None
        )
        loads = (
            table_reference(document["loads"], origin, LoadKeys) if names_table(document, "loads") else None
        )
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    tables = {
        part: (table, f"the table of {part}")
        for part in _TABLES
        if isinstance(table := document.get(part), Table)
    }
    if loads:
        tables["loads"] = load_table(*loads, bus_names(document)), loads[0].name
    if "loads" in tables:
        document["loads"], periods = loads_in(*tables["loads"], bus_names(document), base_loads, notes)
        _adopt(periods, document, origin, notes)
    if units:
        tables["units"] = unit_table(*units), units[0].name
    if "units" in tables:
        hours = document.get("hours", 1)
        is_hourly = all(length == 1 for length in (hours if isinstance(hours, list | tuple) else [hours]))
        document["units"] = units_in(*tables["units"], is_hourly, notes, sources)
    return list(dict.fromkeys(notes))


def names_table(document: Record, part: str) -> bool:
    return isinstance(document.get(part), dict) and "csv" in document[part]


def bus_names(document: Record) -> list[str]:
    """Of a network that need not be valid. From Python it may hold records that are."""
    network = document.get("network")
    buses = network.get("buses") if isinstance(network, dict) else getattr(network, "buses", None)
    listed = buses if isinstance(buses, list | tuple) else ()
    return [
        bus.name if isinstance(bus, Bus) else str(bus.get("name"))
        for bus in listed
        if isinstance(bus, Bus | dict)
    ]


def _adopt(periods: Periods, document: Record, origin: Path, notes: list[str]) -> None:
    """The load table sets the horizon, where the case does not."""
    if not periods.is_series:
        return
    if document.setdefault("periods", periods.count) != periods.count:
        raise InputError(f"{origin}: periods differs from the {periods.count} periods of the load table")
    if periods.start:
        document.setdefault("start_time", periods.start.isoformat())
    if periods.step_h is None:
        if not periods.is_hourly_possible and "hours" not in document:
            raise InputError(
                f"{origin}: a day of the load table has over 24 periods, and their length is not known; "
                "give the rows times, or give hours in a case file"
            )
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
    has_m_file = any(path.suffix.lower() == ".m" for path in files)
    for path in files:
        stem, suffix = path.stem.lower(), path.suffix.lower()
        if suffix == ".m" or (suffix in (".mat", ".raw") and not has_m_file):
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
    unread = [path.name for path in files if path.name not in used]
    notes = [f"Files in the folder that are not read: {some(unread, 20)}."] if unread else []
    notes += [] if found["network"] else ["The folder has no MATPOWER file, so there is no network."]
    return document | {"name": folder.resolve().name, "notes": notes}


def _sheets(path: Path) -> list[str]:
    names = sheet_names(read_bytes(path), path) if path.suffix.lower() == ".xlsx" else []
    return [name for name in names if name.strip().lower() in _TABLES]
