"""A pandas table of load, whose index may tell the periods, the times or the buses."""

from __future__ import annotations

from pandas import DataFrame, DatetimeIndex, PeriodIndex, RangeIndex

from acprice.errors import InputError
from acprice.formats.tables.cells import Table
from acprice.formats.tables.frames import table_of
from acprice.formats.tables.headers import is_one_of, time_kind
from acprice.formats.tables.load_columns import BUS
from acprice.formats.tables.loads import REACTIVE
from acprice.formats.tables.time_columns import time_columns


def table_of_load_frame(frame: DataFrame, buses: list[str]) -> Table:
    """A blank cell is 0, but a gap in a series of real load is refused: it is more likely a missing value."""
    if isinstance(frame.index, PeriodIndex):
        frame = frame.to_timestamp()
    if frame.index.nlevels == 1:
        frame = frame.rename_axis(_meaning_of_index(frame, buses))
    table = table_of(frame, "loads")
    if table.cells and len(buses) > 1 and table.has("p_mw") and not table.first_of(BUS):
        raise InputError("loads: the network has several buses, so give a column bus, or name the index bus")
    by_bus_alone = table.first_of(BUS) and not (table.cells and time_columns(table).used)
    for column, header in enumerate(table.header):
        if header not in buses and (is_one_of(header, REACTIVE) or (by_bus_alone and header == "p_mw")):
            for cells in table.cells:
                cells[column] = cells[column] or "0"
    return table


def _meaning_of_index(frame: DataFrame, buses: list[str]) -> str | None:
    """The header that the index stands for, or None if it only counts the rows."""
    index, headers = frame.index, [str(header) for header in frame.columns if str(header) not in buses]
    if index.name is not None and not (isinstance(index, DatetimeIndex) and not time_kind(str(index.name))):
        return index.name
    if any(map(time_kind, headers)) or index.equals(RangeIndex(len(index))):
        return None
    bus = next((header for header in headers if is_one_of(header, BUS)), None)
    if index.dtype.kind in "iuf":
        return None if bus and frame[bus].is_unique and index.is_unique else "period"
    return "bus" if not bus and set(index) <= set(buses) else "time"
