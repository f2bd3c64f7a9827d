"""Which of several columns that speak of time say when a row is."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from math import ceil

from ...errors import InputError, listing
from ...schema.settings import Settings
from ..common.grids import heading
from .periods import MARKED_COLUMNS
from .time_labels import TimeColumn
from .timestamps import Stamp, read_times

#: A column under one of these headings is never left unread if it contradicts the one that is read.
TIME_COLUMNS = ("period", "time", "datetime", "timestamp", "date_time", "snapshot", "hour", "interval", "date")
TIME_COLUMNS += tuple(MARKED_COLUMNS)


def refusal_of(column: TimeColumn, problem: str, remedy: str, row: int = 0) -> InputError:
    return InputError(problem, remedy, where=column.stamps[row].where, field=column.title)


def retold_together(columns: Sequence[TimeColumn], texts: Sequence[str]) -> list[Stamp]:
    rows = zip(*(column.stamps for column in columns), strict=True)
    shown = [(row[0].where, " ".join(stamp.shown for stamp in row)) for row in rows]
    return [Stamp(text, where, written) for text, (where, written) in zip(texts, shown, strict=True)]


def _is_usual(column: TimeColumn) -> bool:
    return heading(column.title) in TIME_COLUMNS


def _numbers_by_kind(columns: Sequence[TimeColumn]) -> dict[str, TimeColumn]:
    return {column.heading.kind: column for column in columns if column.form == "number"}


def _with_one_date(columns: Sequence[TimeColumn]) -> list[TimeColumn]:
    """With year, month and day as one column."""
    numbers = _numbers_by_kind(columns)
    if not {"year", "month", "day"} <= numbers.keys():
        return list(columns)
    parts = [numbers[kind] for kind in ("year", "month", "day")]
    texts = ["{}-{:02}-{:02}".format(*each) for each in zip(*(part.values for part in parts), strict=True)]
    date = TimeColumn("|".join(part.title for part in parts), parts[2].heading, "date", retold_together(parts, texts))
    return [date, *(column for column in columns if column not in parts)]


def _hours_end(hour: TimeColumn, settings: Settings) -> bool:
    """Whether hour 1 is the day's first."""
    shown = "start" if 0 in hour.values else "end" if 24 in hour.values else None
    if (marks := hour.heading.marks or shown or settings.schedule_stamps) is None:
        problem = "its hours could be numbered by their start or by their end"
        raise refusal_of(hour, problem, "Add --set schedule_stamps=end, or =start.")
    return marks == "end"


def _with_one_clock(columns: Sequence[TimeColumn], settings: Settings) -> list[TimeColumn]:
    """With an hour and its minute, or an hour and the number of a period within it, as one column."""
    numbers, step = _numbers_by_kind(columns), settings.period_minutes
    hour, part = numbers.get("hour"), numbers.get("minute") or numbers.get("period")
    if hour is None or part is None or any(column.form in ("stamp", "clock") for column in columns):
        return list(columns)
    # Minutes that never change are more likely the periods' length.
    if part.heading.kind == "minute" and max(part.values) <= 60 and len(set(part.values)) > 1:
        within = part.values
        ends = hour.heading.marks == "end" or (0 not in hour.values and hour.values.count(24) > 1)
        marks = ("end" if 60 in within else "start") if ends else hour.heading.marks
    elif part.heading.kind == "period" and step < 60 and set(part.values) <= set(range(1, round(60 / step) + 1)):
        ends, marks = _hours_end(hour, settings), settings.schedule_stamps or "start"
        within = [round(step * (number - (marks == "start"))) for number in part.values]
    else:
        return list(columns)
    minutes = [60 * (number - ends) + rest for number, rest in zip(hour.values, within, strict=True)]
    stamps = retold_together([hour, part], [str(each) for each in minutes])
    said = hour.heading._replace(kind="time", marks=marks)
    clock = TimeColumn(f"{hour.title}|{part.title}", said, "clock", stamps, minutes)
    return [clock, *(column for column in columns if column not in (hour, part))]


def _marks_by(hours: TimeColumn, times: TimeColumn, settings: Settings) -> str | None:
    """What times mark that stand beside hours ending or beginning. None if the two do not agree."""
    minutes = times.values
    if times.form == "stamp":
        found, _ = read_times(times.stamps, settings.start, timedelta(minutes=settings.period_minutes), None)
        minutes = [60 * time.hour + time.minute for time in found]
    begun = [(hour - (hours.heading.marks == "end")) % 24 for hour in hours.values]
    readings = {"start": [each // 60 % 24 for each in minutes], "end": [(ceil(each / 60) - 1) % 24 for each in minutes]}
    agreeing = (marks for marks, each in readings.items() if each == begun and times.heading.marks in (None, marks))
    return next(agreeing, None)


def _counts_along(column: TimeColumn, settings: Settings) -> bool:
    """Whether it only numbers the rows: in turn, or anew each day."""
    steps = {1, 0} if column.heading.kind == "hour" and settings.period_minutes < 60 else {1}
    pairs = list(pairwise(column.values))
    return all(b - a in steps or b <= 1 for a, b in pairs) or all(a - b in steps or a <= 1 for a, b in pairs)


def _by_form(columns: Sequence[TimeColumn], settings: Settings) -> dict[str, list[TimeColumn]]:
    """Those that could give the time, the likeliest first. Of a start and an end, the start is enough."""
    by_form = defaultdict(list)
    for column in columns:
        # A column `start` of numbers counts start-ups, and `day` alone does not say which date it is.
        is_count = column.heading.kind in ("hour", "period") or (column.heading[:2] == ("time", None))
        if _is_usual(column) or column.form in ("stamp", "clock", "date") or (column.form == "number" and is_count):
            by_form[column.form].append(column)
    for form, found in by_form.items():
        if sorted(str(column.heading.marks) for column in found) == ["end", "start"]:
            by_form[form] = [column for column in found if column.heading.marks == "start"]

    def unlikeliness(column: TimeColumn) -> tuple[bool, bool]:
        is_plain = _is_usual(column) or column.heading.marks is not None or bool(by_form["date"])
        return not is_plain, (column.heading.kind == "hour") != (settings.period_minutes == 60)

    by_form["number"] = sorted(by_form["number"], key=unlikeliness)
    return by_form


def choose_columns(columns: Sequence[TimeColumn], settings: Settings) -> tuple[TimeColumn | None, TimeColumn]:
    """The column of dates, if one is needed, and that of the times or numbers."""
    by_form = _by_form(_with_one_clock(_with_one_date(columns), settings), settings)
    dates, numbers = by_form["date"], by_form["number"]
    main, *rivals = by_form["other"] or by_form["stamp"] or by_form["clock"] or numbers[:1] or dates or columns
    if main.form == "other":
        return None, main
    for column in [column for column in numbers if column is not main]:
        if column.heading.kind == "hour" and column.heading.marks is not None and main.form in ("stamp", "clock"):
            marks = _marks_by(column, main, settings)
            main = replace(main, heading=main.heading._replace(marks=marks))
            rivals += [column] if marks is None else []
        elif _is_usual(column) and column.values != main.values:
            # With no clock to tell, two counts of periods that differ would mean other hours.
            has_clock = main.form != "number" or "hour" in (main.heading.kind, column.heading.kind)
            rivals += [] if has_clock and _counts_along(column, settings) else [column]
    needs_date = main.form in ("clock", "number") and bool(dates)
    if rivals := rivals + (dates[1:] if needs_date else []):
        problem = f"{listing(column.title for column in (main, *rivals))} could each be the time"
        raise refusal_of(main, problem, f"Name what is not to be read, as in --set 'schedule_skip={rivals[0].title}'.")
    return dates[0] if needs_date else None, main
