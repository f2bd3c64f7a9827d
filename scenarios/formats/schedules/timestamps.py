"""A schedule's dates and times: what the text says, and which instants those are."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from dateutil import parser

from ...errors import InputError
from ...schema.time_zones import exists, instant, zone_named

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_END_OF_DAY = re.compile(r"(?<=[ T])24:00")
#: Between them they change their clocks whenever most grids do. They are tried where the case names no zone.
_USUAL_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "Asia/Jerusalem", "Africa/Cairo", "America/New_York"),
    *("America/Mexico_City", "America/Santiago", "America/Sao_Paulo", "Australia/Sydney", "Pacific/Auckland"),
)


class Stamp(NamedTuple):
    """A time or a period's number as the file has it, and its place for messages."""

    text: str
    where: str
    #: What the file has, if `text` was worked out from that.
    written: str = ""

    @property
    def shown(self) -> str:
        return self.written or self.text


def is_midnight(time: datetime) -> bool:
    return (time.hour, time.minute, time.second) == (0, 0, 0)


def _not_a_time(stamp: Stamp) -> InputError:
    return InputError(f"{stamp.text!r} is not a date and time", "Write it like 2020-07-15 13:00.", where=stamp.where)


def _parse(stamp: Stamp, day_first: bool, zone: tzinfo | None) -> datetime | None:
    """None where the text cannot be read in this order."""
    text, late = _END_OF_DAY.subn("00:00", re.sub("[年月]", "-", stamp.text).replace("日", " "))
    # dateutil would read UTC+2 as POSIX does, with the opposite sign.
    text = re.sub(r"(?:UTC|GMT)\s*(?=[+-]\d)", "", text)
    named = re.search(r"(?<=[\dMm] )(?!UTC|GMT)[A-Z]{3,4}$", text)
    numbers = re.match(r"(\d{1,2})[./-](\d{1,2})[./-]\d", text)
    if numbers and int(numbers[2 if day_first else 1]) > 12:
        return None

    def parsed(default: datetime) -> datetime:
        return parser.parse(text, default=default, dayfirst=day_first and bool(numbers), ignoretz=bool(named))

    try:
        # Two defaults reveal a part that the text leaves out.
        first, second = parsed(datetime(2000, 1, 1)), parsed(datetime(2004, 3, 3))
        # An offset of a day or more fails only here.
        complete = first - second == timedelta() and first.utcoffset() == second.utcoffset()
    except (ValueError, OverflowError):
        raise _not_a_time(stamp) from None
    if not complete or not 1800 < first.year < 3000:
        raise _not_a_time(stamp)
    # A spreadsheet's times can be a few microseconds off.
    time = (first + timedelta(days=late, microseconds=500_000)).replace(microsecond=0)
    if named and zone is not None:
        # Such a name stands for several offsets around the world. A stamp that ends an hour may have that hour's name.
        known = {
            (time - lag).replace(tzinfo=zone, fold=fold).tzname() for fold in (0, 1) for lag in (timedelta(), _HOUR)
        }
        if named[0] not in known:
            problem = f"the zone {zone} is not on {named[0]} at {stamp.text!r}"
            raise InputError(problem, "Write the offset, like 2020-07-15 13:00+02:00.", where=stamp.where)
    return time


def _one_reading(stamps: Sequence[Stamp], start: datetime | None, zone: tzinfo | None) -> list[datetime]:
    """Dates that could be day or month first must come near the case's start in one way only, or have no gaps."""
    readings: list[list[datetime]] = []
    for day_first in (False, True):
        times = [time for stamp in stamps if (time := _parse(stamp, day_first, zone))]
        if len(times) == len(stamps) and len({time.tzinfo is None for time in times}) == 1 and times not in readings:
            readings.append(times)
    if len(readings) == 2 and start is not None:
        readings = [times for times in readings if any(abs(t.replace(tzinfo=None) - start) < _DAY for t in times)]
    if len(readings) == 2:
        readings = [times for times in readings if all(b - a <= _DAY for a, b in pairwise(sorted(times)))]
        readings = readings[:1] if start is None else readings
    if len(readings) != 1:
        problem = f"the dates, such as {stamps[0].text!r}, could be day or month first, or are not all alike"
        raise InputError(problem, "Write them like 2020-07-15 13:00.", where=stamps[0].where)
    return readings[0]


def read_times(
    stamps: Sequence[Stamp], start: datetime | None, step: timedelta, zone: tzinfo | None
) -> tuple[list[datetime], list[bool]]:
    """The times, and for each whether it is written as the end of a day: 24:00, or 00:00 after that day's last time."""
    times = _one_reading(stamps, start, zone)
    ends_day = [bool(_END_OF_DAY.search(stamp.text)) for stamp in stamps]
    for i in range(2, len(times)):
        if is_midnight(times[i]) and times[i - 2] + 2 * step == times[i - 1] + step == times[i] + _DAY:
            times[i] += _DAY
            ends_day[i] = True
    return times, ends_day


def read_dates(stamps: Sequence[Stamp], start: datetime | None) -> list[datetime]:
    """Their midnights."""
    each = {stamp.text: stamp for stamp in reversed(stamps)}
    times = _one_reading([*reversed(each.values())], start, None)
    dates = {text: datetime(time.year, time.month, time.day) for text, time in zip(reversed(each), times, strict=True)}
    return [dates[stamp.text] for stamp in stamps]


def _instants(times: Sequence[datetime], zone: tzinfo, lag: timedelta) -> list[datetime] | None:
    """None unless the times follow the zone's clock changes. Each is `lag` after what the clock showed."""
    seen: set[datetime] = set()
    found = []
    for time in times:
        if not exists(time - lag, zone):
            return None
        found.append(instant((time - lag).replace(fold=time in seen), zone) + lag)
        seen.add(time)
    # In autumn, a clock that does not go back leaves an hour out.
    passed = zip(pairwise(times), pairwise(found), strict=True)
    return None if any(later - earlier > b - a > timedelta() for (a, b), (earlier, later) in passed) else found


def _uneven_steps(times: Sequence[datetime], step: timedelta) -> int:
    return sum(b - a != step for a, b in pairwise(sorted(times)))


def in_zone(times: Sequence[datetime], zone: tzinfo, step: timedelta) -> list[datetime] | None:
    """The instants of local times, in a file's order, or None if they do not follow the zone's clock changes.

    Around a change, some tools stamp an hour's end with the clock of its start.
    """
    order = -1 if times[0] - times[-1] > _HOUR else 1
    readings = [found for lag in (timedelta(), step) if (found := _instants(times[::order], zone, lag))]
    return min(readings, key=lambda found: _uneven_steps(found, step))[::order] if readings else None


def zone_that_fits(times: Sequence[datetime], step: timedelta) -> tzinfo:
    """A zone whose clock changes explain the jumps in these local times, or else UTC, which has none."""
    best, uneven = UTC, _uneven_steps(times, step)
    if not uneven:
        return best
    for name in _USUAL_ZONES:
        zone = zone_named(name) or UTC
        found = in_zone(times, zone, step)
        left = _uneven_steps(found, step) if found else uneven
        if left < uneven:
            best, uneven = zone, left
    return best
