"""A priced schedule: its tables, and its stored form."""

from acprice.result.result import Result, load_result

__all__ = ["Result", "load_result"]
