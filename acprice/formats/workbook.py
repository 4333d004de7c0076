"""The cells of an xlsx workbook, as text."""

import contextlib
import io
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from acprice.case.limits import MAX_FILE_BYTES, MAX_TABLE_CELLS
from acprice.errors import InputError
from acprice.formats.messages import some
from acprice.formats.text import too_large


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def sheet_names(content: bytes, path: Path) -> list[str]:
    with _opened(content, path, values=True) as book:
        return list(book.sheetnames)


def sheet_rows(content: bytes, path: Path, sheet: str | None) -> tuple[str, list[tuple[int, list[str]]]]:
    """The title and numbered rows of the named sheet, or of the only one."""
    with _opened(content, path, values=True) as book, _opened(content, path, values=False) as formulas:
        titles = [t for t in book.sheetnames if sheet is None or t.strip().casefold() == sheet.casefold()]
        if len(titles) != 1:
            cause = "say which sheet to read" if sheet is None else f"there is no sheet {sheet!r}"
            raise InputError(f"{path}: {cause}; the sheets are {some(book.sheetnames)}")
        rows, size = [], 0
        for line, pair in enumerate(zip(_rows(book, titles[0]), _rows(formulas, titles[0]), strict=True), 1):
            if (size := size + len(pair[0]) + 1) > MAX_TABLE_CELLS:
                raise InputError(f"{path}: the table is over the limit of {MAX_TABLE_CELLS:,} cells")
            for cell, typed in zip(*pair, strict=True):
                if cell.value is None and typed.data_type == "f" and cell.data_type == "n":
                    raise InputError(
                        f"{path}, sheet {titles[0]!r}, cell {typed.coordinate}: the formula has no saved "
                        "value; open the workbook in a spreadsheet program and save it"
                    )
            rows.append((line, [_text(cell.value) for cell in pair[0]]))
        return titles[0], rows


def _rows(book: Any, title: str) -> Any:
    sheet = book[title]
    sheet.reset_dimensions()  # some programs record a wrong extent, which would cut the table short
    return sheet.iter_rows()


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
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
