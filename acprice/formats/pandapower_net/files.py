"""pandapower's JSON, with the wrapper of today's versions or without it."""

import re
import warnings
from pathlib import Path

from acprice.errors import InputError
from acprice.formats.matpower.reader import MatpowerFile
from acprice.formats.optional import needed
from acprice.formats.pandapower_net.reader import from_pandapower

_TRUSTED_MODULES = ("pandapower", "pandas", "numpy", "geopandas", "shapely", "networkx")


def is_pandapower_json(text: str) -> bool:
    return bool(re.match(r"\s*\{", text) and re.search(r'"_module"\s*:\s*"panda(power|s)\b', text))


def read_pandapower_json(text: str, path: Path) -> MatpowerFile:
    pandapower = needed("pandapower", path)
    # Its reader imports the modules that a file names.
    named = set(re.findall(r'_module\\*"\s*:\s*\\*"(\w*)', text)) - {*_TRUSTED_MODULES, "builtins"}
    if named:
        raise InputError(
            f"{path}: it holds objects of the module {min(named)!r}; load it yourself, and pass the net"
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the file's age
            net = pandapower.from_json_string(text, convert=True)
    except Exception as error:  # pandapower passes on whatever pandas raises
        raise InputError(f"{path}: pandapower cannot read it: {error}") from None
    return from_pandapower(net, path)
