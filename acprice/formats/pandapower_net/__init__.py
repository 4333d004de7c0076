"""A pandapower network, through the matrices that pandapower builds for its own optimal power flow."""

from acprice.formats.pandapower_net.files import is_pandapower_json, read_pandapower_json
from acprice.formats.pandapower_net.reader import from_pandapower

__all__ = ["from_pandapower", "is_pandapower_json", "read_pandapower_json"]
