"""The little arithmetic that MATPOWER case files use to rescale their data.

Every value is a two-dimensional array, as in MATLAB. Whatever is not understood raises ValueError.
"""

import re
from collections.abc import Callable

import numpy as np

from acprice.arrays import Array
from acprice.case.limits import MAX_NESTING, MAX_TABLE_CELLS

_TOKEN = re.compile(r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eE][-+]?\d+)?|[A-Za-z]\w*(?:\.\w+)*|\.[*/^]|\S")
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1, "false": 0}
_FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "sqrt": np.sqrt, "abs": np.abs, "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
}  # fmt: skip
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


def evaluate(text: str, variables: dict[str, Array]) -> Array:
    parser = _Parser(text, variables)
    with np.errstate(all="ignore"):  # NaN and infinity are refused where the values are used
        value = parser.sum()
    parser.expect("")
    return value


def assign_part(name: str, subscripts: str, text: str, variables: dict[str, Array]) -> None:
    """Apply `name(rows, columns) = text`."""
    if name not in variables:
        raise ValueError(f"{name} is not a matrix of numbers")
    parser = _Parser(subscripts, variables)
    part = parser.subscripts(variables[name])
    parser.expect("")
    value = evaluate(text, variables)
    if value.size != 1 and value.shape != variables[name][part].shape:
        raise ValueError("the two sides differ in size")
    variables[name][part] = value


def _combine(operator: str, left: Array, right: Array) -> Array:
    by_element = {"*": 1 in (left.size, right.size), "/": right.size == 1, "^": left.size == right.size == 1}
    if not by_element.get(operator, True) or (left.shape != right.shape and 1 not in (left.size, right.size)):
        raise ValueError("matrix algebra is not understood")
    return _OPERATORS[operator[-1]](left, right)


class _Parser:
    """Recursive descent with MATLAB's precedence."""

    def __init__(self, text: str, variables: dict[str, Array]) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(text))]
        self._variables = variables
        self._depth = 0

    def _take(self, *choices: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in choices else None

    def expect(self, token: str) -> None:
        if self._take(token) is None:
            raise ValueError(
                f"{self._tokens[-1]!r} is not understood" if self._tokens[-1] else "it is cut short"
            )

    def sum(self) -> Array:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise ValueError(f"brackets are nested more than {MAX_NESTING} deep")
        value = self._product()
        while operator := self._take("+", "-"):
            value = _combine(operator, value, self._product())
        self._depth -= 1
        return value

    def _product(self) -> Array:
        value = self._sign() * self._power()
        while operator := self._take("*", "/", ".*", "./"):
            value = _combine(operator, value, self._sign() * self._power())
        return value

    def _sign(self) -> int:
        return -1 if self._take("+", "-") == "-" else 1

    def _power(self) -> Array:
        value = self._operand()
        while operator := self._take("^", ".^"):
            value = _combine(operator, value, self._sign() * self._operand())
        return value

    def _operand(self) -> Array:
        token = self._tokens[-1]
        if token in self._variables:
            matrix = self._variables[self._tokens.pop()]
            return matrix[self.subscripts(matrix)] if self._tokens[-1] == "(" else matrix
        if token in _CONSTANTS or re.match(r"\.?\d", token):
            return np.full((1, 1), float(_CONSTANTS.get(self._tokens.pop(), token)))
        function = _FUNCTIONS[self._tokens.pop()] if token in _FUNCTIONS else np.asarray
        self.expect("(")
        value = function(self.sum())
        self.expect(")")
        return value

    def subscripts(self, matrix: Array) -> tuple[Array, ...]:
        self.expect("(")
        rows = self._positions(matrix.shape[0])
        self.expect(",")
        columns = self._positions(matrix.shape[1])
        self.expect(")")
        if len(rows) * len(columns) > MAX_TABLE_CELLS:
            raise ValueError(f"it selects more than {MAX_TABLE_CELLS:,} values")
        return np.ix_(rows, columns)

    def _positions(self, size: int) -> Array:
        if self._take(":"):
            return np.arange(size)
        if self._take("["):
            listed = []
            while not self._take("]"):
                if self._tokens[-1] == "(":
                    raise ValueError("brackets inside a list of positions are not understood")
                listed.append(self._operand().item())
                self._take(",")
            return _from_one(np.array(listed), size)
        first = _from_one(self.sum().ravel(), size)
        if not self._take(":"):
            return first
        last = size - 1 if self._take("end") else _from_one(self.sum().ravel(), size).item()
        return np.arange(first.item(), last + 1)


def _from_one(positions: Array, size: int) -> Array:
    if not np.isin(positions, np.arange(1, size + 1)).all():
        raise ValueError("a row or column lies outside the matrix")
    return positions.astype(int) - 1
