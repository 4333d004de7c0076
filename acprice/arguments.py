"""Checks of the arguments that the public functions share."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

from acprice.errors import InputError

Names = str | Iterable[str]  # a list, or a text with commas between them


def require(holds: bool, name: str, value: object, expected: str) -> None:
    if not holds:
        raise InputError(f"{name} must be {expected}, not {value!r}")


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def require_count(name: str, value: object, least: int = 1) -> None:
    whole = isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least
    require(whole, name, value, f"a whole number from {least}")


def require_fraction(name: str, value: float) -> None:
    require(is_number(value) and 0 <= value < 1, name, value, "a fraction from 0 to below 1")


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    require(value in choices, name, value, f"one of {', '.join(choices)}")


def require_time_limit(seconds: float | None) -> None:
    positive = seconds is None or (is_number(seconds) and seconds > 0)
    require(positive, "the time limit", seconds, "a positive number of seconds")


def names_in(names: Names) -> list[str]:
    """The distinct names, in their order."""
    require(isinstance(names, Iterable), "rules", names, "a list of names")
    listed = [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)
    return [name for place, name in enumerate(listed) if name not in listed[:place]]
