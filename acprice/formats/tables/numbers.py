"""Numbers in table cells, with decimal points or decimal commas."""

import re
from functools import cached_property

PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}([ '\u2019]\d{3})+([.,]\d*)?")
_WITH_DECIMAL_MARK = {
    mark: re.compile(rf"[-+]?([1-9]\d{{0,2}}(\{other}\d{{3}})+|\d*)(\{mark}\d*)?([eE][-+]?\d+)?")
    for mark, other in (".,", ",.")
}
# Full-width forms, the minus sign and no-break spaces.
_PLAIN_CHARACTERS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {
    0x2212: 45,
    0xA0: 32,
    0x202F: 32,
}


class AmbiguousMarkError(ValueError):
    """The table does not show whether a point or a comma is its decimal mark."""


class NumberReader:
    """Reads 1.234 and 1,234 by what the other cells of the table show, and refuses to guess."""

    def __init__(self, cells: list[list[str]], semicolons: bool, decimal: str | None) -> None:
        self._cells, self._semicolons, self._decimal = cells, semicolons, decimal

    @cached_property
    def _points_only(self) -> bool:
        if self._decimal == ",":
            return False
        return not self._semicolons and not any("," in "".join(row) for row in self._cells)

    @cached_property
    def _marks(self) -> tuple[set[str], set[str]]:
        """The decimal marks and the thousands marks of the cells that can be read in only one way."""
        decimal, thousands = set(), set()
        for cell in {_bare(cell) for row in self._cells for cell in row if "," in cell or "." in cell}:
            if len(marks := _fitting_marks(cell)) == 1:
                decimal.add(marks[0])
                thousands |= set(cell) & set(".,") - set(marks)
        return decimal, thousands

    def read(self, cell: str) -> float:
        """Raises ValueError with the cause."""
        if self._points_only and PLAIN.fullmatch(cell):
            return float(cell)
        cell = _bare(cell)
        if _SPACED_THOUSANDS.fullmatch(cell):
            return float(re.sub(r"[^-+\d.,]", "", cell).replace(",", "."))
        marks = (
            [self._decimal or self._decimal_mark(cell)]
            if _EITHER_MARK.fullmatch(cell)
            else _fitting_marks(cell)
        )
        if marks and PLAIN.fullmatch(plain := cell.replace(",."[marks[0] == ","], "").replace(",", ".")):
            return float(plain)
        raise ValueError("is not a number")

    def _decimal_mark(self, cell: str) -> str:
        decimal, thousands = self._marks
        if not decimal and "." in cell and not self._semicolons:
            return "."
        # Beside decimal commas, 1.015 is as likely a slip as a thousand, unless other cells group too.
        if len(decimal) != 1 or (decimal == {","} and "." in cell and "." not in thousands):
            raise AmbiguousMarkError
        return min(decimal)


def _bare(cell: str) -> str:
    """Without a dollar sign, and with plain digits, spaces and minus."""
    return re.sub(r"^(-?)\$ ?| ?\$$", r"\1", cell.translate(_PLAIN_CHARACTERS))


def _fitting_marks(cell: str) -> list[str]:
    return [
        mark for mark, form in _WITH_DECIMAL_MARK.items() if re.search(r"\d", cell) and form.fullmatch(cell)
    ]
