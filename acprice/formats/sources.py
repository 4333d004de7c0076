"""Finding a case from what the user typed, and telling its format from its content."""

import os
import re
from datetime import date
from pathlib import Path

from acprice.case import Case
from acprice.case.limits import MAX_PERIODS
from acprice.case.window import window
from acprice.errors import InputError
from acprice.formats.dates import parse_day
from acprice.formats.matpower.reader import is_matpower, read_matpower
from acprice.formats.messages import suggestion
from acprice.formats.native.document import FORMAT, case_from_dict
from acprice.formats.pglib_uc import is_pglib_uc, read_pglib_uc
from acprice.formats.rts_gmlc import reader as rts_gmlc
from acprice.formats.tables.folder import folder_document
from acprice.formats.tables.workbook import is_workbook
from acprice.formats.text import decode, parse_document, read_bytes
from acprice.formats.ucjl.reader import is_ucjl, read_ucjl

_RTS = "rts-gmlc"
_DATED = re.compile(r"(.+):([^:]+)")


def bundled_cases() -> dict[str, Path]:
    """The cases that come with acprice, by name."""
    package = Path(__file__).resolve().parents[1]
    root = package / "_bundled" if (package / "_bundled").is_dir() else package.parent
    return {path.stem: path for path in sorted((root / "cases").glob("*.toml"))}


def read_case(source: str | Path, *, periods: int | None = None, decommit: bool = False) -> Case:
    """Read a file, a folder, a bundled name, `rts-gmlc:DATE` or `FOLDER:DATE`.

    `periods` keeps the first so many; RTS-GMLC data run on into the following days.
    `decommit` frees the generators of a MATPOWER file, which are otherwise held on.
    """
    if periods is not None and not 1 <= periods <= MAX_PERIODS:
        raise InputError(f"the number of periods should be from 1 to {MAX_PERIODS:,}, not {periods}")
    path, day = _locate(str(source))
    if not path.is_dir():
        case = _read_file(path, decommit)
    elif tables := rts_gmlc.source_folder(path):
        case = rts_gmlc.read_rts_gmlc(tables, day, periods or 24)
    elif day:
        raise InputError(
            f"{path}: only an RTS-GMLC folder takes a date, and this has no timeseries_pointers.csv"
        )
    else:
        case = case_from_dict({"format": FORMAT, **folder_document(path)}, path)
    if periods is not None and periods > case.periods:
        raise InputError(f"{source}: {periods} periods were asked for, but the case has {case.periods}")
    return window(case, 0, periods or case.periods)


def _locate(source: str) -> tuple[Path, date | None]:
    # os.path answers False for names that no file can have, where pathlib raises.
    exists, is_folder = os.path.exists, os.path.isdir
    typed, bundled = os.path.expanduser(source), bundled_cases()  # noqa: PTH111
    if source in bundled and (
        is_folder(typed) or not exists(typed)
    ):  # results are often saved under its name
        return bundled[source], None
    if exists(typed):
        return Path(typed), None
    if source.lower() == _RTS:
        return rts_gmlc.packaged_folder(), None
    if (dated := _DATED.fullmatch(typed)) and (dated[1].lower() == _RTS or is_folder(dated[1])):
        try:
            day = parse_day(dated[2])
        except ValueError as error:
            raise InputError(f"{source}: {error}") from None
        return rts_gmlc.packaged_folder() if dated[1].lower() == _RTS else Path(dated[1]), day
    hint = suggestion(source, [*bundled, f"{_RTS}:2020-07-06"])
    raise InputError(f"{source}: no such file, folder or bundled case{hint}")


def _read_file(path: Path, decommit: bool) -> Case:
    content = read_bytes(path)
    if is_workbook(content) or (
        path.suffix.lower() == ".csv" and b"=" not in content and b"{" not in content
    ):
        raise InputError(
            f"{path}: a table or archive is not a case; give the folder that holds the case's files"
        )
    if content.startswith(b"MATLAB "):
        raise InputError(f"{path}: binary MAT-files are not read; save the case as a .m file with savecase")
    text = decode(content, path)
    if is_matpower(text):
        return read_matpower(text, path, decommit)
    document = parse_document(text, path)
    if is_pglib_uc(document):
        return read_pglib_uc(document, path)
    if is_ucjl(document):
        return read_ucjl(document, path)
    is_result = "rules" in document and isinstance(document.get("case"), dict)
    return case_from_dict(document["case"] if is_result else document, path)
