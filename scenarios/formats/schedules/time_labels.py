"""What a heading says about the times under it, and which form those have: numbers, times of day or dates."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Literal, NamedTuple

from ...errors import InputError
from ..common.documents import SPREADSHEET_EPOCH
from ..common.grids import words_of
from ..common.numerals import whole_as_plain
from .timestamps import Stamp

#: By word: what it counts. Of several in one heading the first here applies, so `hour of day` counts hours.
_KINDS = {
    **dict.fromkeys(("minute", "minutes"), "minute"),
    **dict.fromkeys(("period", "periods", "interval", "step", "timestep", "slot", "sp", "quarter", "t"), "period"),
    **dict.fromkeys(("hour", "hours", "hr", "h", "he", "hb", "stunde", "heure", "hora"), "hour"),
    **dict.fromkeys(("time", "datetime", "timestamp", "snapshot", "snapshots", "mtu", "zeit", "时间", "时刻"), "time"),
    **dict.fromkeys(("date", "datum", "fecha", "日期"), "date"),
    **{word: word for word in ("day", "month", "year")},
}
_MARKS = {
    **dict.fromkeys(("he", "ending", "end", "ended", "to", "until"), "end"),
    **dict.fromkeys(("hb", "beginning", "begin", "starting", "start", "from"), "start"),
}
_FILLERS = {"delivery", "trade", "trading", "operating", "settlement", "market", "local", "stamp"}
_FILLERS |= {"of", "and", "the", "no", "number", "index", "id"}
_ZONE = re.compile(r"(?<![A-Za-z])(?:(?i:UTC|GMT)(?: ?[+-]\d[\d:]*)?|(?:[CEW]ES?|A?[ECMPW][SD]|[BCIJ]S)T)(?![A-Za-z])")

_NUMBERED = re.compile(r"([^\W\d_][^\d]{0,20}?)?[ _#.-]*(\d{1,6})(?:[.,]0*)?(h|时)?([*abx]?)", re.IGNORECASE)
_CLOCK = r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d)(?:\.\d+)?)?| ?(?=[ap]\.?m))(?: ?([ap])\.?m\.?)?"
_TIME_OF_DAY = re.compile(rf"(?:(h[eb]) ?)?{_CLOCK}", re.IGNORECASE)
_RANGE = re.compile(r"(.*?(\d{1,2}):(\d\d))(?::00)?( ?[-–—~] ?| to )(.*?)(\d{1,2}):(\d\d)(?::\d\d)?")
_HOUR_RANGE = re.compile(r"(\d{1,2}) ?[-–] ?(\d{1,2})h?")
_DATE = re.compile(r"\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}|\d[ -]?[A-Za-z]{3,9}[ ,-]*\d\d|[A-Za-z]{3} .*\d{4}|^\d{8}\b")
_MIDNIGHT = re.compile(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)$", re.IGNORECASE)
_DECIMAL = re.compile(r"\d{1,6}(?:[.,](\d{1,20}))?")
#: Excel counts days from here. The range is that of the years 1954 to 2119.
_SERIALS = range(20_000, 80_000)
DAY_MINUTES = 1440


class TimeHeading(NamedTuple):
    kind: str
    #: Whether a time is the `start` or the `end` of its period, if it says so.
    marks: str | None = None
    zone: str | None = None


def time_heading(title: str, unit: str = "") -> TimeHeading | None:
    """None if it is no heading of times. `unit` is what stands under it in a row of units."""
    title = unicodedata.normalize("NFKC", title)
    zones = _ZONE.findall(f"{title} {unit}")
    name, *notes = re.split(r"[(\[]", _ZONE.sub(" ", title))
    words = set(words_of(name))
    if not words <= {*_KINDS, *_MARKS, *_FILLERS} or not (zones or words - _FILLERS):
        return None
    kind = next((kind for word, kind in _KINDS.items() if word in words), "time")
    marks = {_MARKS[word] for word in words_of(" ".join([name, *notes, unit])) if word in _MARKS}
    # `CET/CEST` is local time all year.
    return TimeHeading(kind, marks.pop() if len(marks) == 1 else None, zones[0].upper() if len(zones) == 1 else None)


@dataclass(frozen=True)
class TimeColumn:
    """A column's `stamps` in one form. `values` are its numbers, or the minutes since midnight of its clock times."""

    title: str
    heading: TimeHeading
    form: Literal["number", "clock", "date", "stamp", "other"]
    stamps: Sequence[Stamp]
    values: Sequence[int] = ()


def _numbered(text: str) -> tuple[int, TimeHeading | None] | None:
    """The number in `7`, `HE07` or `Hour 7`, and what its prefix says. A last `*` marks an hour that comes twice."""
    if not (parts := _NUMBERED.fullmatch(whole_as_plain(text))):
        return None
    prefix = (parts[1] or parts[3] or "").strip(" _#.-").replace("时", "h")
    said = TimeHeading("period") if prefix.lower() in ("p", "q") else time_heading(prefix)
    if (prefix and (said is None or said.kind in ("date", "day", "month", "year"))) or (parts[4] and int(parts[2]) > 3):
        return None
    return int(parts[2]), said


def _time_of_day(text: str) -> tuple[int, TimeHeading | None] | None:
    # A sheet's 24:00 is the first instant of Excel's calendar.
    if text in ("1900-01-01T00:00:00", "1899-12-31T00:00:00"):
        return DAY_MINUTES, None
    if not (parts := _TIME_OF_DAY.fullmatch(text)):
        return None
    hour, minute, second = (int(part or 0) for part in parts.group(2, 3, 4))
    if parts[5]:
        hour = hour % 12 + 12 * (parts[5].lower() == "p")
    minutes = 60 * hour + minute + (second == 59)
    if minute > 59 or second not in (0, 59) or minutes > DAY_MINUTES:
        return None
    return minutes, time_heading(parts[1] or "")


def is_date(text: str) -> bool:
    return len(text) < 80 and bool(_DATE.search(text))


def is_label(text: str) -> bool:
    """Whether it could name a period."""
    forms = (_numbered, _time_of_day, _RANGE.fullmatch, _HOUR_RANGE.fullmatch, _DECIMAL.fullmatch, is_date)
    return len(text) < 80 and any(form(text) for form in forms)


def serial_time(days: float) -> datetime | None:
    """The time that Excel stores as this number, to the second. None if it is no likely one."""
    return SPREADSHEET_EPOCH + timedelta(seconds=round(days * 86_400)) if int(days) in _SERIALS else None


def _retold(stamps: Sequence[Stamp], texts: Sequence[str]) -> list[Stamp]:
    return [Stamp(text, stamp.where, stamp.shown) for stamp, text in zip(stamps, texts, strict=True)]


def _range_starts(column: TimeColumn, step_minutes: float) -> TimeColumn:
    """`01:00-02:00` stands for its start. After a date, such an end could also be an offset, which would not vary."""
    texts = [
        _HOUR_RANGE.sub(r"\1:00-\2:00", s.text) if _HOUR_RANGE.fullmatch(s.text) else s.text for s in column.stamps
    ]
    ranges = [parts for text in texts if len(text) < 80 and (parts := _RANGE.fullmatch(text))]
    if len(ranges) < len(texts):
        return column
    lengths = [(60 * (int(each[6]) - int(each[2])) + int(each[7]) - int(each[3])) % DAY_MINUTES for each in ranges]
    # A range may stop a minute short, and is an hour off where the clock changes.
    fitting = sum((step_minutes - length) % DAY_MINUTES in (0, 1) for length in lengths)
    could_be_offset = is_date(ranges[0][1]) and ranges[0][4] in ("-", " -") and not ranges[0][5]
    if could_be_offset and fitting <= max(len(ranges) / 2, 1) and (len(set(lengths)) > 1 or len(ranges) < 2):
        return column
    if could_be_offset and len({each.group(6, 7) for each in ranges}) == 1:
        return column
    if fitting < len(ranges) / 2:
        problem = f"{column.stamps[0].text} is no period of {step_minutes:g} minutes"
        remedy = "Give the case the file's period_minutes."
        raise InputError(problem, remedy, where=column.stamps[0].where, field=column.title)
    starts = _retold(column.stamps, [each[1] for each in ranges])
    return replace(column, heading=column.heading._replace(kind="time", marks="start"), stamps=starts)


def _from_decimals(column: TimeColumn, step_minutes: float) -> TimeColumn:
    """Excel's dates and times of day, which count days, and hours such as 0.25."""
    found = [parts for stamp in column.stamps if (parts := _DECIMAL.fullmatch(stamp.text))]
    if len(found) < len(column.stamps):
        return column
    numbers = [float(parts[0].replace(",", ".")) for parts in found]
    is_whole = not any(number % 1 for number in numbers)
    # Rounding the last digit moves a time off its period's start.
    rounding = DAY_MINUTES * 0.5 * 10.0 ** -max(len(parts[1] or "") for parts in found) + 0.02

    def minutes(days: float) -> int:
        nearest = round(days * DAY_MINUTES / step_minutes) * step_minutes
        snaps = abs(nearest - days * DAY_MINUTES) <= rounding < step_minutes / 2
        return round(nearest if snaps else days * DAY_MINUTES)

    if all(int(number) in _SERIALS for number in numbers) and not (
        is_whole and column.heading.kind in ("period", "hour")
    ):
        times = [str(SPREADSHEET_EPOCH + timedelta(minutes=minutes(number))) for number in numbers]
        return replace(column, stamps=_retold(column.stamps, times))
    gap = min((b - a for a, b in pairwise(sorted(set(numbers)))), default=0)
    if is_whole or max(numbers) > 24:
        return column
    if abs(gap * 60 - step_minutes) < 1:
        return replace(column, form="clock", values=[round(number * 60) for number in numbers])
    return replace(column, form="clock", values=list(map(minutes, numbers))) if max(numbers) <= 1 else column


def _with_prefixes(column: TimeColumn, prefixes: set[TimeHeading | None]) -> TimeHeading:
    said = [prefix for prefix in prefixes if prefix is not None]
    marks = {each.marks for each in (column.heading, *said)} - {None}
    if len(marks) > 1 or len({each.kind for each in said}) > 1:
        problem = "its heading and its labels do not all count in the same way"
        raise InputError(problem, "Correct them.", where=column.stamps[0].where, field=column.title)
    return TimeHeading(said[0].kind if said else column.heading.kind, next(iter(marks), None), column.heading.zone)


def time_column(title: str, heading: TimeHeading, stamps: Sequence[Stamp], step_minutes: float) -> TimeColumn:
    column = _from_decimals(_range_starts(TimeColumn(title, heading, "other", stamps), step_minutes), step_minutes)
    if column.form == "clock":
        return column
    texts = [stamp.text for stamp in column.stamps]
    for form, read in (("number", _numbered), ("clock", _time_of_day)):
        found = [each for text in texts if (each := read(text))]
        if len(found) == len(texts):
            said = _with_prefixes(column, {prefix for _, prefix in found})
            return replace(column, heading=said, form=form, values=[value for value, _ in found])
    if not all(map(is_date, texts)):
        return column
    has_clock = any(re.search(r"\d:\d|\dT\d|\d ?[AaPp][Mm]", _MIDNIGHT.sub("", text)) for text in texts)
    return replace(column, form="stamp" if has_clock else "date")
