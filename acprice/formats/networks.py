"""Files that can be a case's network, and files of tools that are not read."""

import re
from pathlib import Path

from acprice.errors import InputError
from acprice.formats.matpower.mat_file import is_mat_file, read_mat_file
from acprice.formats.matpower.reader import MatpowerFile, is_matpower, parse_matpower
from acprice.formats.pandapower_net import is_pandapower_json, read_pandapower_json
from acprice.formats.psse.reader import is_raw, read_raw
from acprice.formats.text import decode

READ = (
    "acprice's own TOML and JSON, MATPOWER (.m, .mat), PSS/E RAW 32 to 35, folders of CSV or xlsx tables, "
    "RTS-GMLC folders, PyPSA networks, and the JSON of pglib-uc, UnitCommitment.jl, Egret and pandapower"
)
_BY_BEGINNING = {
    rb"(\xef\xbb\xbf)?\s*<": "an XML file, such as CIM or PLEXOS data",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"SQLite format": "a database",
}
_BY_SUFFIX = {
    ".sav": "a binary PSS/E case",
    ".rawx": "a PSS/E RAWX file",
    ".epc": "a PSLF file",
    ".dss": "an OpenDSS file",
    ".pwb": "a PowerWorld case",
    ".aux": "a PowerWorld file",
    ".dgs": "a PowerFactory file",
    ".uct": "a UCTE file",
    ".cdf": "an IEEE common format file",
    ".gms": "a GAMS model",
    ".dat": "a solver's data file",
}


def network_file(content: bytes, path: Path) -> MatpowerFile | None:
    """None if it is text of another kind."""
    if is_mat_file(content):
        return MatpowerFile(read_mat_file(content, path), path)
    _refuse_foreign(content, path)
    text = decode(content, path)
    if is_pandapower_json(text):
        return read_pandapower_json(text, path)
    if is_matpower(text):
        return parse_matpower(text, path)
    return read_raw(text, path) if is_raw(text, path) else None


def _refuse_foreign(content: bytes, path: Path) -> None:
    kind = next((kind for start, kind in _BY_BEGINNING.items() if re.match(start, content[:200])), None)
    if not re.search(rb"format\W*[=:]|mpc\.|\A\s*\{", content):  # a file is told by its content first
        kind = kind or _BY_SUFFIX.get(path.suffix.lower())
    if kind:
        raise InputError(f"{path}: this format is not read: it is {kind}. Those that are: {READ}")
