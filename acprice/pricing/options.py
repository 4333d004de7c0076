"""How a rule declares an option. Python, the command line and batches all take it from the declaration."""

import math
from dataclasses import dataclass
from numbers import Real


@dataclass(frozen=True)
class Option:
    """`name` is a keyword of the rule's `price`. It is a switch, one of some `choices`, or else a number."""

    name: str
    default: bool | str | float | None
    help: str
    choices: tuple[str, ...] = ()

    def fault(self, value: object) -> str | None:
        if self.choices and not (isinstance(value, str) and value in self.choices):
            return f"{self.name} must be one of {', '.join(self.choices)}, not {value!r}"
        if isinstance(self.default, bool) and value not in (True, False):
            return f"{self.name} must be true or false, not {value!r}"
        is_number = isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf
        if self.default is None and not (value is None or is_number):
            return f"{self.name} must be a number that is not negative, not {value!r}"
        return None
