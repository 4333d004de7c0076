"""The keywords of `Case(...)` and `replace`: a case file's keys, with tables and a graph for its lists."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from acprice.case import Case
from acprice.case.parts import NETWORK_PARTS, PARTS
from acprice.errors import CaseError, InputError
from acprice.formats.building import Record
from acprice.formats.graphs import is_graph, network_of_graph
from acprice.formats.native.document import FORMAT, case_from_dict
from acprice.formats.native.references import table_reference
from acprice.formats.tables.cells import Table
from acprice.formats.tables.folder import bus_names, names_table
from acprice.formats.tables.frames import is_frame, plain_data, table_of
from acprice.formats.tables.keys import LoadKeys
from acprice.formats.tables.load_rows import load_rows
from acprice.formats.tables.loads import load_table
from acprice.formats.tables.records import columns_of, records_in

_HERE = Path()  # files that the keys refer to are found from the working folder


def case_from_keywords(keys: Record, original: Case | None = None) -> Case:
    """What is not in `keys` is taken from `original`."""
    try:
        return case_from_dict({"format": FORMAT, **_document(keys, original)}, _HERE)
    except InputError as error:
        lines = (line.removeprefix(f"{_HERE}: ") for line in str(error).split("\n"))
        raise CaseError("\n".join(lines)) from None


def _document(keys: Record, original: Case | None) -> Record:
    if hasattr(keys.get("loads"), "to_frame"):  # a pandas series
        keys = keys | {"loads": keys["loads"].to_frame("p_mw")}
    given = {
        key: network_of_graph(value) if is_graph(value) else plain_data(value) for key, value in keys.items()
    }
    kept = {name: getattr(original, name) for name in Case.model_fields} if original else {}
    document, notes = kept | given, list[str]()
    if isinstance(network := document.get("network"), dict):
        document["network"] = network | {
            part: _records(network[part], part, notes)
            for part in NETWORK_PARTS
            if is_frame(network.get(part))
        }
    for part in (part for part in PARTS if is_frame(given.get(part))):
        if part == "units":
            document[part] = table_of(_with_names(given[part]), part)
        elif part == "loads":
            document[part] = _loads(given[part], bus_names(document), notes)
        else:
            document[part] = _records(given[part], part, notes)
    if original:
        _keep_horizon(document, given, original)
    if isinstance(own := document.get("notes", []), list | tuple):
        document["notes"] = [*own, *notes]
    return document


def _with_names(frame: Any) -> Any:
    """An index of texts names the rows, where no column does."""
    is_named = (
        frame.index.names == [None] and len(frame) and all(isinstance(label, str) for label in frame.index)
    )
    return frame.rename_axis("name") if is_named and "name" not in frame.columns else frame


def _records(frame: Any, part: str, notes: list[str]) -> list[Record]:
    table = table_of(_with_names(frame) if "name" in PARTS[part].model_fields else frame, part)
    return records_in(table, PARTS[part], columns_of(table, PARTS[part], notes, {})) if table.cells else []


def _loads(frame: Any, buses: list[str], notes: list[str]) -> Table | list[Record]:
    from acprice.formats.tables.load_frames import table_of_load_frame

    table = table_of_load_frame(frame, buses)
    holds_series = any(isinstance(value, list) for row in table.values or () for value in row)
    return _records(frame, "loads", notes) if holds_series or not table.cells else table


def _keep_horizon(document: Record, given: Record, original: Case) -> None:
    """The original's periods stay, but for what the changes or a new table of load say of them."""
    loads, even = document["loads"], len(set(original.hours)) == 1
    if names_table(document, "loads"):
        loads = load_table(*table_reference(loads, _HERE, LoadKeys), bus_names(document))
    told = load_rows(loads, bus_names(document), []).periods if isinstance(loads, Table) else None
    count = told.count if told and told.is_series else given.get("periods", original.periods)
    if "hours" in given:
        if not isinstance(given["hours"], list | dict):
            document.setdefault("periods", count)
    elif told and told.step_h:
        del document["hours"]
    elif even and count != original.periods:
        document["hours"] = original.hours[0]
    if told and told.start and "start_time" not in given:
        del document["start_time"]
