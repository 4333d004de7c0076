"""A pandas table as the cells that the readers of CSV files take."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from acprice.case.fields import Frozen
from acprice.errors import InputError
from acprice.formats.tables.cells import Table
from acprice.formats.tables.workbook import cell_text

if TYPE_CHECKING:
    from pandas import DataFrame


def is_frame(value: object) -> bool:
    """pandas is not imported to find out."""
    return any(
        kind.__name__ == "DataFrame" and kind.__module__.startswith("pandas") for kind in type(value).__mro__
    )


def table_of(frame: DataFrame, origin: str) -> Table:
    """The named levels of the index count as columns. Messages point at a row by its label."""
    if frame.columns.nlevels > 1:
        raise InputError(f"{origin}: it has {frame.columns.nlevels} rows of headers; keep one")
    labels = list(frame.index)
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    blanks = frame.isna().to_numpy()
    values = [
        [None if blank else plain_data(value) for value, blank in zip(row, gaps, strict=True)]
        for row, gaps in zip(frame.astype(object).to_numpy(), blanks, strict=True)
    ]
    header = [cell_text(plain_data(name)).strip() for name in frame.columns]
    return Table(origin, header, labels, [[_text(value) for value in row] for row in values], "", values)


def _text(value: Any) -> str:
    if isinstance(value, list | dict | Frozen):
        return f"[{type(value).__name__}]"  # a series or a record is read from the table's values
    return value if isinstance(value, str) else cell_text(value)


def plain_data(value: Any) -> Any:
    """numpy's and pandas' numbers and arrays as Python's own, and other sequences as lists."""
    if (
        value is None
        or type(value) in (str, int, float, bool)
        or isinstance(value, Frozen)
        or is_frame(value)
    ):
        return value
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[us]").item()
    if isinstance(value, datetime):
        return value.to_pydatetime() if hasattr(value, "to_pydatetime") else value
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, Mapping):
        return {key: plain_data(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.dtype != object else plain_data(value.tolist())
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [plain_data(each) for each in value]
    return value
