"""Dates and times as people spell them."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from acprice.formats.messages import shown

AMBIGUOUS = "is ambiguous: the day or the month may come first; write it as YYYY-MM-DD"

_DAYS = (
    "%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y",
    "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d",
)  # fmt: skip
_TIMES = (
    "%H:%M",
    "%H:%M:%S",
    "%I:%M %p",
    "%I:%M:%S %p",
    "%I:%M %p%z",
    "%I:%M:%S %p%z",
    "%H:%M %z",
    "%H:%M:%S %z",
    "%H:%M%z",
    "%H:%M:%S%z",
    "%H:%M:%S.%f",
    "%H:%M:%S.%f%z",
)
# Hours ahead of UTC. CST is North America's.
_ZONES = {
    "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
    "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "JST": 9,
}  # fmt: skip
_ZONE = re.compile(rf" ?\(?({'|'.join(_ZONES)})\)?$")
_CLOCK = re.compile(r"(?:^|[ T])(\d{1,2}:\d\d.*)")


def is_clock_time(text: str) -> bool:
    return bool(_CLOCK.match(text))


def parse_moment(text: str) -> datetime:
    """Raises ValueError if the spelling is unknown or ambiguous."""
    moments = {moment for (moment,) in readings([text])}
    if len(moments) > 1:
        raise ValueError(f"{shown(text)} {AMBIGUOUS}")
    return moments.pop()


def parse_day(text: str) -> date:
    return parse_moment(text).date()


def readings(texts: Sequence[str]) -> list[list[datetime]]:
    """Each way to read texts that share one spelling of the date. Raises ValueError if there is none."""
    # Where dots separate, the day comes first.
    forms = [form for form in _DAYS if not (form.startswith("%m") and "." in texts[0][:6])]
    found, furthest = [], 0
    for form in [""] if is_clock_time(texts[0]) else forms:
        moments: list[datetime] = []
        while len(moments) < len(texts) and (moment := _parse(texts[len(moments)], form)):
            moments.append(moment)
        furthest = max(furthest, len(moments))
        if len(moments) == len(texts):
            found.append(moments)
    if not found:
        raise ValueError(
            f"{shown(texts[furthest])} is not a date such as 2020-07-06, or is spelled unlike the rest"
        )
    if len({moment.tzinfo is None for moment in found[0]}) > 1:
        raise ValueError("some times have a time zone and others have none")
    return found


def _parse(text: str, day_form: str) -> datetime | None:
    # A spreadsheet's date cell has a time of its own, before that of a separate column.
    text = re.sub(r" 00:00:00(?= \d)", "", " ".join(text.split()))
    text = _ZONE.sub(lambda zone: f"{_ZONES[zone[1]]:+03}:00", text)
    day, clock, *_ = *_CLOCK.split(text, maxsplit=1), "0:00"
    day, end_of_day = re.sub(r"[-/., ]+", " ", day).strip(), clock.startswith("24:00")
    for time_form in _TIMES:
        try:
            moment = datetime.strptime(
                f"{day}|{clock.replace('24:', '00:', end_of_day)}", f"{day_form}|{time_form}"
            )
            return moment + timedelta(days=end_of_day)
        except (ValueError, OverflowError):
            continue
    return None
