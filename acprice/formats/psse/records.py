"""The lines of a RAW file as records of fields, section by section."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from acprice.errors import InputError
from acprice.formats.messages import shown

# A name may hold an apostrophe, so a quote closes it only where another field could follow.
_TOKEN = re.compile(r"""'.*?'(?=\s*(?:[,/]|$)|\s+[-+.\d'"])|"[^"]*"|/.*|,|[^\s,/]+""")


@dataclass(frozen=True)
class Line:
    """Fields are counted from 0. One that is blank or left off takes its default."""

    path: Path
    number: int
    fields: tuple[str, ...]
    comment: str

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}")

    def text(self, at: int) -> str:
        """Without its quotes and padding."""
        return "".join(self.fields[at : at + 1]).strip("'\" ")

    def value(self, at: int, default: float | None = None) -> float:
        text = self.fields[at] if at < len(self.fields) else ""
        if not text and default is not None:
            return default
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise self.error(f"field {at + 1} should be a number, not {shown(text)}")


class Lines:
    def __init__(self, text: str, path: Path) -> None:
        numbered = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not line.startswith("@!")]
        kept = (_split(path, *each) for each in reversed(numbered[:1] + numbered[3:]))  # two lines are titles
        self._left = [line for line in kept if line.fields]
        self._path = path
        self.last_comment = ""

    @property
    def upcoming(self) -> Line:
        if not self._left:
            raise InputError(f"{self._path}: the file ends inside a section; it may be cut short")
        return self._left[-1]

    def take(self) -> Line:
        line = self.upcoming
        self._left.pop()
        return line

    def require_end(self) -> None:
        """Only the ends of empty sections may be left before the Q."""
        while self._left and self.upcoming.text(0).upper() != "Q":
            if (line := self.take()).text(0) != "0":
                raise line.error("this record lies after the last section that the file's version has")

    def section(self, optional: bool = False) -> Iterator[Line]:
        """The first line of each record, up to the 0 that ends the section or the Q that ends the data."""
        if optional and not self._left:
            return
        while self.upcoming.fields[:1] not in (("Q",), ("q",)):
            if (line := self.take()).fields[:1] == ("0",):
                self.last_comment = line.comment.upper()
                return
            yield line


def _split(path: Path, number: int, text: str) -> Line:
    fields, comment, expects_field = [], "", True
    for token in _TOKEN.findall(text):
        if token.startswith("/"):
            comment = token
        elif token != ",":
            fields.append(token)
        elif expects_field:
            fields.append("")
        expects_field = token == ","
    return Line(path, number, tuple(fields), comment)
