"""Checks across the fields of a case. Every problem is reported, not just the first."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from acprice.case.case import Case


def problems_of(case: Case) -> list[str]:
    """One line per problem, each naming its place."""
    names = [unit.name for unit in case.units]
    return [f"unit {name!r}: the name is used twice" for name in set(names) if names.count(name) > 1]
