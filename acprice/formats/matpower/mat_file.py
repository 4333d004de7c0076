"""A MATPOWER case that MATLAB saved as a binary MAT-file."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from acprice.errors import InputError
from acprice.formats.matpower.matlab import Workspace


def is_mat_file(content: bytes) -> bool:
    return content.startswith(b"MATLAB ")


def read_mat_file(content: bytes, path: Path) -> Workspace:
    from scipy.io import loadmat

    if content.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: MAT-files of version 7.3 are not read; save it with the option -v7")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # scipy only warns of a variable that it could not read
            variables = loadmat(io.BytesIO(content))
    except Exception as error:  # scipy passes on whatever its zlib and array layers raise
        raise InputError(f"{path}: not a readable MAT-file: {error}") from None
    cases = [
        v for v in variables.values() if "bus" in (getattr(getattr(v, "dtype", None), "names", None) or ())
    ]
    if len(cases) != 1 or cases[0].size != 1:
        raise InputError(f"{path}: the MAT-file should hold one MATPOWER case, as a structure")
    space = Workspace()
    _add("mpc", cases[0], space)
    return space


def _add(name: str, value: Any, space: Workspace) -> None:
    if not isinstance(value, np.ndarray):  # a sparse matrix, such as mpc.A
        space.lines[name] = 1
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            _add(f"{name}.{field}", value[field].item(), space)
    else:
        space.lines[name] = 1
        if value.dtype.kind in "biuf" and value.ndim == 2:
            space.numbers[name] = value.astype(float)
        elif value.dtype.kind in "UO":
            space.texts[name] = ["".join(map(str, np.ravel(cell))).strip() for cell in value.ravel()]
