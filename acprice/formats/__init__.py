"""Readers for each format, all returning a Case, and the writer of acprice's own."""

from acprice.formats.native.document import case_from_dict, case_to_dict, write_case
from acprice.formats.sources import bundled_cases, read_case

__all__ = ["bundled_cases", "case_from_dict", "case_to_dict", "read_case", "write_case"]
