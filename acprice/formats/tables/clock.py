"""From the times on a table's rows to evenly spaced moments, through midnight and changes of the clock."""

from collections import Counter
from collections.abc import Hashable, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise

from acprice.formats.dates import clock_changes

HOUR, DAY = timedelta(hours=1), timedelta(days=1)


def step_of(moments: Sequence[datetime]) -> timedelta | None:
    """The commonest gap, and of those the shortest."""
    gaps = Counter(later - earlier for earlier, later in pairwise(sorted(set(moments))))
    return min(gaps, key=lambda gap: (-gaps[gap], gap), default=None)


def unevenness(moments: Sequence[datetime]) -> str:
    step = step_of(moments)
    for earlier, later in pairwise(sorted(set(moments))):
        if later - earlier != step:
            return (
                f"the times are not evenly spaced: {earlier} is followed by {later}. If daylight saving is "
                "the cause, add the offsets from UTC; for periods of different lengths, number them and "
                "give the case its hours"
            )
    return ""


def on_one_clock(
    moments: list[datetime], series: Sequence[Hashable], numbered: bool, notes: list[str]
) -> list[datetime]:
    """The moments on the clock of the first. `series` says whose each row is, such as a bus's.

    Where periods are `numbered` within days, a short or long day shows only as the next one begins.
    """
    if (step := step_of(moments)) is None:
        return moments
    is_sound = not unevenness(moments) and len({*zip(series, moments, strict=True)}) == len(moments)
    latest: dict[Hashable, tuple[datetime, timedelta]] = {}
    mended = []
    for whose, moment in zip(series, moments, strict=True):
        before, shift = latest.get(whose, (moment - step, timedelta(0)))
        if moment.time() == time(0) and step < DAY / 2 and moment + DAY == before + step:
            moment += DAY
            notes.append("A time of 0 that follows the last of its day is read as 24:00.")
        gain = before + step - moment
        if not is_sound and moment.tzinfo is None and step <= abs(gain) == HOUR:
            last = min(moment, before + step)
            is_day_after = numbered and moment.time() <= time(1)
            first = datetime.combine(moment - DAY, time()) if is_day_after else last - step
            if gain in clock_changes(first, last):
                shift, day = shift + gain, (first if is_day_after else last).date()
                notes.append(
                    f"{day} is read as having {24 + gain // HOUR} hours, "
                    "for daylight saving. The case's times stay on the clock of its first period."
                )
        latest[whose] = moment, shift
        mended.append(moment + shift)
    return mended


def through_midnight(clock_times: list[datetime]) -> list[datetime]:
    """Times without a date run forward in the order given."""
    moments = clock_times[:1]
    for earlier, later in pairwise(clock_times):
        moments.append(moments[-1] + ((later - earlier) % DAY or later - earlier))
    if moments[-1] - moments[0] > DAY:
        raise ValueError("times without a date must be in order and span at most a day")
    return moments
