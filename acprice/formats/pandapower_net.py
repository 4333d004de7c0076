"""A pandapower network, through the matrices that pandapower builds for its own optimal power flow."""

import copy
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from acprice.errors import InputError
from acprice.formats.matpower.matlab import Workspace
from acprice.formats.matpower.reader import MatpowerFile
from acprice.formats.optional import needed

_UNSUPPORTED = ("dcline", "svc", "ssc", "tcsc", "vsc", "bus_dc", "asymmetric_load", "asymmetric_sgen")
_NO_LIMIT = 1e8  # pandapower writes 1e9 for a limit that is not given
_GS, _TAP, _UNUSED_OF_GEN = 4, 8, [1, 2, 5, 6]
_TRUSTED_MODULES = ("pandapower", "pandas", "numpy", "geopandas", "shapely", "networkx")


def is_pandapower_json(text: str) -> bool:
    return bool(re.match(r'\s*\{\s*"_module"\s*:\s*"pandapower', text))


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


def from_pandapower(net: Any, origin: Path) -> MatpowerFile:
    for table in _UNSUPPORTED:
        if table in net and len(net[table]) and net[table]["in_service"].any():
            raise InputError(f"{origin}: pandapower's {table} elements are not supported")
    net = copy.deepcopy(net)
    to_ppc = needed("pandapower.converter.pypower.to_ppc", origin).to_ppc
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ppc = to_ppc(net, init="flat", mode="opf", check_connectivity=False)
    except Exception as error:
        raise InputError(f"{origin}: pandapower cannot make an optimal power flow of it: {error}") from None
    bus, gen = ppc["bus"][:, :13].real.copy(), ppc["gen"][:, :10].real.copy()
    if any(key.endswith("_asym") for key in ppc):
        raise InputError(f"{origin}: branches that differ by direction are not supported")
    branch = ppc["branch"][:, :13].real.copy()
    branch[:, 6:8] = branch[:, 5:6]  # its one rating holds after an outage too
    conductance = np.real(
        ppc.get("branch_g", np.zeros(len(branch)))
    )  # iron losses, which a branch here lacks
    if len(conductance) != len(branch):
        conductance = conductance[ppc["internal"]["branch_is"]]
    half = conductance / 2 * ppc["baseMVA"]
    np.add.at(
        bus[:, _GS], branch[:, 0].astype(int), half / np.where(branch[:, _TAP], branch[:, _TAP], 1) ** 2
    )
    np.add.at(bus[:, _GS], branch[:, 1].astype(int), half)
    gen[:, _UNUSED_OF_GEN] = 0  # they may be NaN
    gen[np.abs(gen) >= _NO_LIMIT] *= np.inf
    numbers = _bus_numbers(net, len(bus))
    for matrix, columns in ((bus, [0]), (gen, [0]), (branch, [0, 1])):
        matrix[:, columns] = numbers[matrix[:, columns].astype(int)]
    matrices = {"baseMVA": np.full((1, 1), float(ppc["baseMVA"])), "bus": bus, "gen": gen, "branch": branch}
    if len(net.poly_cost) or len(net.pwl_cost):  # without them, pandapower makes up costs
        matrices["gencost"] = ppc["gencost"].real
    space = Workspace({f"mpc.{name}": matrix for name, matrix in matrices.items()})
    space.lines = dict.fromkeys(space.numbers, 1)
    notes = [
        "Buses keep pandapower's indexes. Those that a closed switch joins are one, with the lowest index.",
        "A limit on current (max_loading_percent) is taken as MVA at 1 per unit. Loads have constant power.",
    ]
    return MatpowerFile(space, origin, notes)


def _bus_numbers(net: Any, count: int) -> Any:
    """By row of the matrix: pandapower's index, or a new number for a bus that it added."""
    rows, indexes = net["_pd2ppc_lookups"]["bus"], sorted(net.bus.index, reverse=True)
    numbers = np.full(count, -1)
    for index in indexes:
        if net.bus.in_service[index] and 0 <= rows[index] < count:
            numbers[rows[index]] = index
    numbers[numbers < 0] = indexes[0] + 1 + np.arange((numbers < 0).sum())
    return numbers
