"""Dates and times as people spell them."""

import re
from collections.abc import Sequence
from datetime import datetime

from acprice.formats.messages import shown

_DAYS = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y")
_NAMED_DAYS = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d")
_TIMES = (" %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p", " %H:%M%z", " %H:%M:%S%z", "")
_CLOCK = re.compile(r"(?:^|[ T])(\d{1,2}:\d\d.*)")


def parse_moments(texts: Sequence[str]) -> list[datetime]:
    """Read texts that share one spelling of the date. Raises ValueError if that is unknown or ambiguous."""
    normal = [_normal(text) for text in texts]
    forms = [form for form in _DAYS + _NAMED_DAYS if not (form[:2] == "%m" and "." in texts[0][:6])]
    if all(_CLOCK.match(text) for text in texts):
        forms = [""]
    readings, furthest = set(), 0
    for form in forms:
        moments = []
        for text in normal:
            if (moment := _parse(text, form)) is None:
                break
            moments.append(moment)
        furthest = max(furthest, len(moments))
        if len(moments) == len(texts):
            readings.add(tuple(moments))
    if not readings:
        raise ValueError(f"{shown(texts[furthest])} is not a date such as 2020-07-06")
    if len(readings) > 1:
        raise ValueError(
            f"{shown(texts[0])} is ambiguous: day or month may come first; write it as YYYY-MM-DD"
        )
    return list(readings.pop())


def _normal(text: str) -> str:
    day, *clock = _CLOCK.split(text.strip(), maxsplit=1)
    return " ".join([re.sub(r"[-/.,\s]+", " ", day).strip(), *clock[:1]])


def _parse(text: str, day_form: str) -> datetime | None:
    for time_form in _TIMES if ":" in text else ("",):
        try:
            return datetime.strptime(text, day_form + time_form)
        except ValueError:
            continue
    return None
