"""One time or number for each row, from the columns that say when it is."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, listing
from ...schema.settings import Settings
from ...schema.time_zones import instant, zone_named
from ..common.grids import heading
from ..common.tables import Row, Table
from .periods import MARKED_COLUMNS
from .time_labels import DAY_MINUTES, TimeColumn, TimeHeading, is_label, time_column, time_heading
from .timestamps import Stamp, read_dates

#: A column under one of these headings is never left unread in favour of a doubtful one.
TIME_COLUMNS = ("period", "time", "datetime", "timestamp", "date_time", "snapshot", "hour", "interval", "date")
TIME_COLUMNS += tuple(MARKED_COLUMNS)
#: The day of clock times in a case with no dates.
_ANY_DAY = datetime(2001, 1, 1)
_OWN_ZONE = re.compile(r":\d\d.*(Z|[+-]\d\d:?\d\d|[A-Z]{3,4})$")


class Times(NamedTuple):
    """`column` is a heading that says what the stamps count and mark, in the words that `Placement` knows."""

    stamps: Sequence[Stamp]
    column: str
    #: The titles of the columns that were used.
    titles: Sequence[str]
    #: Whether they are hours of the day that could as well be ends as starts.
    is_open: bool = False


def _refusal(column: TimeColumn, problem: str, remedy: str, row: int = 0) -> InputError:
    return InputError(problem, remedy, where=column.stamps[row].where, field=column.title)


def _column_name(column: TimeColumn) -> str:
    kind, marks, _ = column.heading
    if marks is not None:
        return f"{'hour' if kind == 'hour' else 'interval'}_{'ending' if marks == 'end' else 'beginning'}"
    if kind != "hour" and heading(column.title) in TIME_COLUMNS and not heading(column.title).startswith("hour"):
        return heading(column.title)
    return kind if kind in ("hour", "period") else "time"


def _at(day: datetime, minutes: float) -> str:
    if minutes == DAY_MINUTES:
        return f"{day:%Y-%m-%d} 24:00"
    return f"{day + timedelta(minutes=minutes):%Y-%m-%d %H:%M}"


def _first_day(clock: TimeColumn, days: Sequence[int], settings: Settings) -> datetime:
    """The date of the first of some times of day, which run on over `days`."""
    if (start := settings.schedule_start or settings.start) is None:
        return _ANY_DAY
    original = settings.original_start
    if settings.schedule_start is None and original is not None and original.date() != start.date():
        original = original.replace(hour=0, minute=0)
        if original + timedelta(days=days[-1], minutes=clock.values[-1]) > start:
            problem = f"its times have no date, and could begin on {original:%Y-%m-%d} or on {start:%Y-%m-%d}"
            raise _refusal(clock, problem, f"Say on which day, as in --set schedule_start={original:%Y-%m-%d}.")
    return start.replace(hour=0, minute=0)


def _undated(clock: TimeColumn, settings: Settings, notes: list[str]) -> list[str]:
    days = [0]
    for before, after in pairwise(clock.values):
        days.append(days[-1] + (before - after > DAY_MINUTES / 2))
    first = _first_day(clock, days, settings)
    if first != _ANY_DAY:
        notes.append(f"The times under {clock.title} have no date, and are taken to begin on {first:%Y-%m-%d}.")
    return [_at(first + timedelta(days=day), minutes) for day, minutes in zip(days, clock.values, strict=True)]


def _after_midnight(day: datetime, minutes: float, settings: Settings) -> float:
    """What the clock shows once so many minutes have passed."""
    zone = zone_named(settings.schedule_time_zone or settings.time_zone or "UTC") or UTC
    shown = (instant(day, zone) + timedelta(minutes=minutes)).astimezone(zone).replace(tzinfo=None)
    return (shown - day) / timedelta(minutes=1)


def _dated_hours(dates: Sequence[datetime], hours: TimeColumn, settings: Settings) -> list[str]:
    if settings.period_minutes != 60:
        problem = f"its rows count hours, but the case's periods last {settings.period_minutes:g} minutes"
        raise _refusal(hours, problem, "Number the periods in a column `period`, or give times.")
    by_day = defaultdict(list)
    for day, hour in zip(dates, hours.values, strict=True):
        by_day[day].append(hour)
    # A day of 23 or 25 hours may be numbered straight through, and not by the clock.
    counted = {
        day
        for day, found in by_day.items()
        if sorted(found) == list(range(min(found), min(found) + len(found)))
        and _after_midnight(day, 60 * len(found), settings) == DAY_MINUTES
    }
    texts = []
    for i, (day, hour) in enumerate(zip(dates, hours.values, strict=True)):
        if hour > 24 and day not in counted:
            raise _refusal(hours, f"{day:%Y-%m-%d} has no hour {hour}", "If the clock changes, set time_zone.", i)
        texts.append(_at(day, _after_midnight(day, 60 * hour, settings) if day in counted else 60 * hour))
    return texts


def _dated_periods(dates: Sequence[datetime], periods: TimeColumn, settings: Settings) -> list[str]:
    """Periods count from each midnight, as settlement periods do, or run on from the first."""
    step, first = settings.period_minutes, min(dates)
    starts = [(number - (0 not in periods.values)) * step for number in periods.values]
    runs_on = all(first + timedelta(days=start // DAY_MINUTES) == day for day, start in zip(dates, starts, strict=True))
    last_of_day: dict[datetime, float] = defaultdict(float)
    for day, start in zip(dates, starts, strict=True):
        last_of_day[day] = max(last_of_day[day], _after_midnight(day, start + step, settings))
    is_short = any(end < DAY_MINUTES - 60 for day, end in last_of_day.items() if day != max(dates))
    if not runs_on and (is_short or max(last_of_day.values()) > DAY_MINUTES):
        problem = f"its numbers do not count each day's periods of {step:g} minutes from midnight"
        remedy = "Give the case the file's period_minutes and time_zone, or leave the dates out with schedule_skip."
        raise _refusal(periods, problem, remedy)
    days, lag = [first] * len(dates) if runs_on else dates, step * (settings.schedule_stamps == "end")
    return [_at(day, _after_midnight(day, start + lag, settings)) for day, start in zip(days, starts, strict=True)]


def _retold(columns: Sequence[TimeColumn], texts: Sequence[str]) -> list[Stamp]:
    rows = zip(*(column.stamps for column in columns), strict=True)
    shown = [(row[0].where, " ".join(stamp.shown for stamp in row)) for row in rows]
    return [Stamp(text, where, written) for text, (where, written) in zip(texts, shown, strict=True)]


def _joined(columns: Sequence[TimeColumn], settings: Settings) -> list[TimeColumn]:
    """With year, month and day as one column, and so too an hour and its minute or quarter."""
    numbers = {column.heading.kind: column for column in columns if column.form == "number"}
    if {"year", "month", "day"} <= numbers.keys():
        parts = [numbers[kind] for kind in ("year", "month", "day")]
        texts = ["{}-{:02}-{:02}".format(*each) for each in zip(*(part.values for part in parts), strict=True)]
        date = replace(parts[2], form="date", stamps=_retold(parts, texts), title="|".join(p.title for p in parts))
        columns = [date, *(column for column in columns if column not in parts)]
    hour, part, step = numbers.get("hour"), numbers.get("minute") or numbers.get("period"), settings.period_minutes
    if hour is None or part is None:
        return list(columns)
    said = hour.heading._replace(kind="time")
    if part.heading.kind == "minute":
        if hour.heading.marks == "end" or (24 in hour.values and 0 not in hour.values and hour.values.count(24) > 1):
            minutes = [60 * (h - 1) + m for h, m in zip(hour.values, part.values, strict=True)]
            said = said._replace(marks="end" if 60 in part.values else "start")
        else:
            minutes = [60 * h + m for h, m in zip(hour.values, part.values, strict=True)]
    elif step < 60 and set(part.values) <= set(range(1, round(60 / step) + 1)):
        shown = "start" if 0 in hour.values else "end" if 24 in hour.values else None
        if (marks := hour.heading.marks or shown or settings.schedule_stamps) is None:
            problem = "its hours could be numbered by their start or by their end"
            raise _refusal(hour, problem, "Add --set schedule_stamps=end, or =start.")
        said = said._replace(marks=settings.schedule_stamps or "start")
        pairs = zip(hour.values, part.values, strict=True)
        minutes = [round(60 * (h - (marks == "end")) + step * (n - (said.marks == "start"))) for h, n in pairs]
    else:
        return list(columns)
    stamps = _retold([hour, part], [str(each) for each in minutes])
    clock = TimeColumn(f"{hour.title}|{part.title}", said, "clock", stamps, minutes)
    return [clock, *(column for column in columns if column not in (hour, part))]


def _counts_along(column: TimeColumn, main: TimeColumn, settings: Settings) -> bool:
    """Whether it only numbers the rows: in turn, or anew each day. An hour that says what it marks must agree too."""
    if column.heading.marks is not None and column.heading.kind == "hour" and main.heading.marks is None:
        return False
    steps = [after - before for before, after in pairwise(column.values)]
    stays = column.heading.kind == "hour" and settings.period_minutes < 60
    anew = [after <= 1 for after in column.values[1:]]
    return all(step == 1 or new or (stays and not step) for step, new in zip(steps, anew, strict=True)) or (
        set(steps) == {-1}
    )


def _chosen(columns: Sequence[TimeColumn], settings: Settings) -> tuple[TimeColumn | None, TimeColumn]:
    """The column of dates, if one is needed, and that of the times or numbers."""
    by_form = defaultdict(list)
    for column in columns:
        is_calendar = column.form == "number" and column.heading.kind in ("day", "month", "year")
        is_other = column.form == "number" and column.heading.kind == "time" and column.heading.marks is not None
        if not (is_calendar or is_other or column.form == "other") or heading(column.title) in TIME_COLUMNS:
            by_form[column.form].append(column)
    for form in ("stamp", "clock", "date"):
        if sorted(str(column.heading.marks) for column in by_form[form]) == ["end", "start"]:
            by_form[form] = [column for column in by_form[form] if column.heading.marks == "start"]
    dates, numbers = by_form["date"], by_form["number"]
    if len(hours := [column for column in numbers if column.heading.kind == "hour"]) == 1:
        numbers = hours + [column for column in numbers if column not in hours]
    times = by_form["other"] or by_form["stamp"] or by_form["clock"] or numbers[:1] or dates or list(columns)
    main = times[0]
    others = [column for column in numbers if column is not main and heading(column.title) in TIME_COLUMNS]
    rivals = [column for column in others if not _counts_along(column, main, settings)]
    if main.form == "number" and not dates:
        # With no date to tell, numbers that differ would mean other periods.
        rivals = [each for each in numbers[1:] if heading(each.title) in TIME_COLUMNS and each.values != main.values]
        if rivals and heading(main.title) not in TIME_COLUMNS and len(rivals) == 1:
            return None, rivals[0]
        if len(rivals) == 1 and main in hours and _counts_along(rivals[0], main, settings):
            rivals = []
    rivals += times[1:] + (dates[1:] if main.form in ("clock", "number") else [])
    if rivals and main.form != "other":
        problem = f"{listing(column.title for column in (main, *rivals))} could each be the time"
        raise _refusal(main, problem, f"Name what is not to be read, as in --set 'schedule_skip={rivals[0].title}'.")
    return dates[0] if dates and main.form in ("clock", "number") else None, main


def _require_one_form(column: TimeColumn) -> None:
    labels = [is_label(stamp.text) for stamp in column.stamps]
    if any(labels) and not all(labels):
        row = labels.index(False)
        problem = f"{column.stamps[row].text!r} is not a date and time, nor the number of a period"
        raise _refusal(column, problem, "Correct it, or remove the row.", row)


def _with_zone(texts: Sequence[str], main: TimeColumn, zone: str, is_dated: bool, settings: Settings) -> list[str]:
    """A zone in a heading holds for every time under it."""
    if settings.start is None or zone == (settings.time_zone or "").upper():
        return list(texts)
    if is_dated:
        has_own = any(_OWN_ZONE.search(text) for text in texts)
        return list(texts) if has_own else [f"{text} {zone}" for text in texts]
    if settings.schedule_start is None or main.form == "clock":
        problem = f"it counts in {zone}, which need not be the case's time, and has no dates"
        raise _refusal(main, problem, "Add a column of dates, or set time_zone to that zone.")
    return list(texts)


def _times(columns: Sequence[TimeColumn], settings: Settings, notes: list[str]) -> Times:
    date, main = _chosen(_joined(columns, settings), settings)
    name, is_open, used = _column_name(main), False, [main] if date is None else [date, main]
    texts = [stamp.text for stamp in main.stamps]
    if main.form == "other":
        _require_one_form(main)
    elif date is None and main.form == "number":
        texts = [str(number) for number in main.values]
    elif date is None and main.form == "clock":
        texts = _undated(main, settings, notes)
    elif date is not None:
        dates = read_dates(date.stamps, settings.start)
        if main.form == "clock":
            texts = [_at(day, minutes) for day, minutes in zip(dates, main.values, strict=True)]
        elif main.heading.kind == "period":
            texts = _dated_periods(dates, main, settings)
            name = "interval_ending" if settings.schedule_stamps == "end" else "interval_beginning"
        else:
            texts = _dated_hours(dates, main, settings)
            if main.heading.marks is None and settings.schedule_stamps is None:
                from_0, to_24 = 0 in main.values, any(text.endswith("24:00") for text in texts)
                name, is_open = "hour_beginning" if from_0 and not to_24 else name, not from_0 and not to_24
    if zone := main.heading.zone or (date and date.heading.zone):
        texts = _with_zone(texts, main, zone, date is not None or main.form in ("stamp", "date"), settings)
    return Times(_retold(used, texts), name, [title for column in used for title in column.title.split("|")], is_open)


def read_time_columns(rows: Sequence[Row], titles: Sequence[str], settings: Settings, notes: list[str]) -> Times:
    """`titles` are those of the columns whose headings speak of time."""
    columns = []
    for title in titles:
        if len(titles) > 1 and heading(title) not in TIME_COLUMNS and not all(row.get(title) for row in rows):
            continue
        stamps = [Stamp(row.text(title), row.where) for row in rows]
        said = time_heading(title, rows[0].units.get(rows[0].key(title), "")) or TimeHeading("time")
        columns.append(time_column(title, said, stamps, settings.period_minutes))
    if not columns:
        raise InputError("some rows have no time", "Fill the cells.", where=rows[0].where, field=titles[0])
    return _times(columns, settings, notes)


def calendar_columns(titles: Sequence[str]) -> list[str]:
    """Those that hold the day, where another holds the time of day."""
    kinds = {title: said.kind for title in titles if (said := time_heading(title))}
    found = [title for title, kind in kinds.items() if kind in ("date", "day", "month", "year")]
    return found if len(found) < len(titles) else []


def filled_down(table: Table, titles: Sequence[str], notes: list[str]) -> list[Row]:
    """A label that holds for several rows is often written once, as in merged cells."""
    rows, last, filled = [], {}, []
    for row in table.rows:
        lacking = {heading(title): last[title] for title in titles if title in last and row.get(title) is None}
        filled += [title for title in titles if heading(title) in lacking and title not in filled]
        last |= {title: cell for title in titles if (cell := row.get(title))}
        rows.append(replace(row, cells=row.cells | lacking) if lacking else row)
    if filled:
        notes.append(f"An empty cell under {listing(filled)} of {Path(table.path).name} is read as the one above it.")
    return rows
