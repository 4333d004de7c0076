"""The cells of an xlsx workbook, as text."""

import contextlib
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from acprice.case.limits import MAX_FILE_BYTES, MAX_TABLE_CELLS
from acprice.errors import InputError
from acprice.formats.messages import some
from acprice.formats.text import too_large

_FIRST_DAY = date(1900, 1, 1)


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def sheet_names(content: bytes, path: Path) -> list[str]:
    with _opened(content, path, values=True) as book:
        return list(book.sheetnames)


def sheet_rows(content: bytes, path: Path, sheet: str | None) -> dict[str, list[tuple[int, list[str]]]]:
    """The numbered rows of the named sheet, or of every sheet, by title."""
    with _opened(content, path, values=True) as book, _opened(content, path, values=False) as formulas:
        titles = [page.title for page in book.worksheets]
        wanted = [
            title for title in titles if sheet is None or title.strip().lower() == sheet.strip().lower()
        ]
        if not wanted:
            raise InputError(f"{path}: there is no sheet {sheet!r}; the sheets are {some(titles)}")
        stale = _awaits_calculation(content)
        return {t: _texts(_rows(book, t), _rows(formulas, t), f"{path}, sheet {t!r}", stale) for t in wanted}


def _awaits_calculation(content: bytes) -> bool:
    """Programs that write formulas without working them out store 0, and ask for a calculation on opening."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)


def _texts(values: Any, formulas: Any, place: str, is_stale: bool) -> list[tuple[int, list[str]]]:
    rows, size = [], 0
    for line, (cells, typed_cells) in enumerate(zip(values, formulas, strict=True), 1):
        if (size := size + len(cells) + 1) > MAX_TABLE_CELLS:
            raise InputError(f"{place}: the table is over the limit of {MAX_TABLE_CELLS:,} cells")
        for cell, typed in zip(cells, typed_cells, strict=True):
            if (
                (cell.value is None or (is_stale and cell.value == 0))
                and typed.data_type == "f"
                and cell.data_type == "n"
            ):
                raise InputError(
                    f"{place}, cell {typed.coordinate}: the formula has no saved value; "
                    "open the workbook in a spreadsheet program and save it"
                )
        rows.append((line, [cell_text(cell.value) for cell in cells]))
    return rows


def _rows(book: Any, title: str) -> Any:
    sheet = book[title]
    sheet.reset_dimensions()  # some programs record a wrong extent, which would cut the table short
    return sheet.iter_rows()


def cell_text(value: object) -> str:
    if isinstance(value, float):  # a number cell must never look like text with a thousands mark
        return str(int(value)) if value.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", repr(value))
    if isinstance(value, datetime) and value.date() == _FIRST_DAY:  # how a time of 24:00 is stored
        value = value - datetime.combine(_FIRST_DAY, time()) + timedelta(days=1)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else unicodedata.normalize("NFC", str(value))


@contextlib.contextmanager
def _opened(content: bytes, path: Path, values: bool) -> Iterator[Any]:
    import openpyxl

    try:
        if (
            sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > MAX_FILE_BYTES
        ):
            raise too_large(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
        raise InputError(f"{path}: not a readable xlsx workbook: {error}") from None
