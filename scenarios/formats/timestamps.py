"""From a schedule's timestamps to a case's periods."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from dateutil import parser

from ..case import Case
from ..errors import InputError

_HOUR = timedelta(hours=1)
_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)


def _parse(text: str, where: str, day_first: bool) -> datetime | None:
    """None where the text cannot be read in this order."""
    text, late = re.subn(r"(?<=[ T])24:00", "00:00", re.sub("[年月]", "-", text).replace("日", " "))
    numbers = re.match(r"(\d{1,2})[./-](\d{1,2})[./-]\d", text)
    if numbers and int(numbers[2 if day_first else 1]) > 12:
        return None
    try:
        # Two defaults reveal a part that the text leaves out.
        times = [
            parser.parse(text, default=datetime(*day), dayfirst=day_first and bool(numbers))
            for day in ((2000, 1, 1), (2004, 3, 3))
        ]
    except (ValueError, OverflowError):
        times = []
    if not times or times[0] != times[1]:
        raise InputError(f"{text!r} is not a date and time", "Write it like 2020-07-15 13:00.", where=where)
    return times[0] + timedelta(days=late)


def _times(stamps: Sequence[tuple[str, str]], case: Case) -> list[datetime]:
    readings: list[list[datetime]] = []
    for day_first in (False, True):
        times = [time for text, where in stamps if (time := _parse(text, where, day_first))]
        if len(times) == len(stamps) and times not in readings:
            readings.append(times)
    if len(readings) == 2:
        start = case.settings.start
        readings = (
            [times for times in readings if start in (time.replace(tzinfo=None) for time in times)]
            if start
            else [times for times in readings if all(abs(b - a) <= 2 * _HOUR for a, b in pairwise(times))][:1]
        )
    if len(readings) != 1 or len({time.tzinfo is None for time in readings[0]}) > 1:
        problem = f"the dates, such as {stamps[0][0]!r}, could be day or month first, or are not all alike"
        raise InputError(problem, "Write them like 2020-07-15 13:00.", where=stamps[0][1])
    return readings[0]


def _steady_clock(times: list[datetime], step: timedelta, notes: list[str]) -> list[datetime]:
    """Undo daylight saving: by the times' offsets, or where the clock jumps by an hour on a spring or autumn night."""
    if times[0].tzinfo is not None:
        return [
            times[0].replace(tzinfo=None) + timedelta(seconds=time.timestamp() - times[0].timestamp()) for time in times
        ]
    steady, shift = times[:1], timedelta()
    for before, time in pairwise(times):
        jump = time - before - step
        if abs(jump) == _HOUR and time.weekday() == 6 and time.hour <= 4 and time.month in _CLOCK_CHANGE_MONTHS:
            shift -= jump
            notes.append(f"The clock's jump at {time} is read as a change of daylight saving.")
        steady.append(time + shift)
    return steady


def periods_of(stamps: Sequence[tuple[str, str]], case: Case, notes: list[str]) -> list[int]:
    """For each (text, place), in file order: its period, which may lie outside the horizon. A time starts a period."""
    if all(re.fullmatch(r"\d{1,6}(?:[.,]0*)?", text) for text, _ in stamps):
        numbers = [int(re.split("[.,]", text)[0]) for text, _ in stamps]
        if from_zero := min(numbers, default=1) == 0:
            notes.append("The schedule counts its periods from 0.")
        return [number + from_zero for number in numbers]
    step = timedelta(minutes=case.settings.period_minutes)
    local = _times(stamps, case)
    times, start = _steady_clock(local, step, notes), case.settings.start
    if start is None:
        start = min(times)
        notes.append(f"The case has no dates, so its period 1 is the schedule's {start}.")
    else:
        start = next(
            (time for time, shown in zip(times, local, strict=True) if shown.replace(tzinfo=None) == start), start
        )
    for time, (text, where) in zip(times, stamps, strict=True):
        if (time - start) % step:
            problem = f"no period of {case.settings.period_minutes:g} minutes begins at {text}"
            raise InputError(problem, "Give the case the schedule's period_minutes.", where=where)
    return [(time - start) // step + 1 for time in times]
