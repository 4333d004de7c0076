"""Dates and times as people spell them. dateutil reads them, and zoneinfo knows the zones."""

import re
import zoneinfo
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone
from functools import cache

from dateutil import parser

from acprice.formats.messages import shown

AMBIGUOUS = "is ambiguous: the day or the month may come first; write it as YYYY-MM-DD"

_CLOCK = re.compile(r"\d{1,2}(:\d\d| ?[AP]M$)", re.IGNORECASE)
_DATE = re.compile(
    r"([a-z]+,? )?(\d{1,4}[-/., ]+(\d\d?|[a-z]{3,9})[-/., ]+\d{1,4}|[a-z]{3,9}[-/. ]+\d\d?[-/, ]+\d{4})",
    re.IGNORECASE,
)
# dateutil finds a meaning in nearly anything, so only a date and a clock time are handed to it.
_STAMP = re.compile(rf"({_DATE.pattern}|\d{{8}})($|[ T,]+{_CLOCK.pattern}|T\d+Z?$)", re.IGNORECASE)
_DAY_OR_MONTH = re.compile(r"(?:[A-Za-z]+,? )?(\d\d?)([-/., ]) ?\d\d?[-/., ]+\d")
_END_OF_DAY = re.compile(r"(?<![^ T])24(?=:00)")
_NO_DATE = datetime(1900, 1, 1)
_BOTH_SEASONS = (datetime(2024, 1, 15), datetime(2024, 7, 15))


def is_clock_time(text: str) -> bool:
    return bool(_CLOCK.match(text))


def looks_like_time(text: str) -> bool:
    return bool(_CLOCK.match(text) or _DATE.match(text))


def is_end_of_day(text: str) -> bool:
    return bool(_END_OF_DAY.search(text))


def parse_moment(text: str) -> datetime:
    """Raises ValueError if the spelling is unknown or ambiguous."""
    moments = {moment for (moment,) in readings([text])}
    if len(moments) > 1:
        raise ValueError(f"{shown(text)} {AMBIGUOUS}")
    return moments.pop()


def parse_day(text: str) -> date:
    return parse_moment(text).date()


def readings(texts: Sequence[str], day_first: bool | None = None) -> list[list[datetime]]:
    """Each way to read texts that share one order of day and month. Raises ValueError if there is none.

    Offsets from UTC are kept only if every text has one. Otherwise all are times on the local clock.
    """
    if not (start := _DAY_OR_MONTH.match(texts[0])):
        orders = [False]
    elif day_first is not None:
        orders = [day_first]
    else:
        orders = [True] if start[2] == "." else [True, False]  # where dots separate, the day comes first
    found, faults = [], []
    for order in orders:
        try:
            moments = [_parse(text, order, is_clock_time(texts[0])) for text in texts]
        except ValueError as error:
            faults.append(error)
        else:
            is_local = any(moment.tzinfo is None for moment in moments)
            found.append([moment.replace(tzinfo=None) for moment in moments] if is_local else moments)
    if not found:
        raise faults[-1]
    return found


def _parse(text: str, day_first: bool, is_clock: bool) -> datetime:
    fault = ValueError(f"{shown(text)} is not a date such as 2020-07-06, or is spelled unlike the rest")
    # A star marks a repeated hour, and dateutil would take UTC+1 for an hour behind, as POSIX does.
    plain = _END_OF_DAY.sub("00", re.sub(r"[()*]|(UTC|GMT)(?=[-+])", " ", text))
    start = _DAY_OR_MONTH.match(text)
    if not (is_clock_time(text) if is_clock else _STAMP.match(text)):
        raise fault
    try:
        moment = parser.parse(plain, default=_NO_DATE, dayfirst=day_first and bool(start), tzinfos=_zone)
        if start and int(start[1]) != (moment.day if day_first else moment.month):
            raise fault  # dateutil swaps the two where it must
        return moment + timedelta(days=is_end_of_day(text))
    except (ValueError, ArithmeticError):
        raise fault from None


@cache
def _zones() -> list[zoneinfo.ZoneInfo]:
    return [zoneinfo.ZoneInfo(key) for key in zoneinfo.available_timezones()]


@cache
def _zone(name: str | None, seconds: int | None) -> timezone | None:
    """None for a name that has no one offset. CST is that of the zone which is named for it, CST6CDT."""
    if seconds is not None or name is None:
        return None if seconds is None else timezone(timedelta(seconds=seconds))
    users = [(zone, day) for zone in _zones() for day in _BOTH_SEASONS if zone.tzname(day) == name]
    offsets = {zone.utcoffset(day) for zone, day in [use for use in users if name in use[0].key] or users}
    return timezone(offsets.pop() or timedelta(0)) if len(offsets) == 1 else None


@cache
def clock_changes(first: datetime, last: datetime) -> set[timedelta]:
    """By how much clocks are put back, anywhere, from one local time to another. Forward is negative."""
    pairs = ((zone.utcoffset(first), zone.utcoffset(last.replace(fold=1))) for zone in _zones())
    return {before - after for before, after in pairs if before is not None and after is not None}
