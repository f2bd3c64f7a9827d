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
from .time_choice import TIME_COLUMNS, choose_columns, refusal_of, retold_together
from .time_labels import DAY_MINUTES, TimeColumn, TimeHeading, is_label, time_column, time_heading
from .timestamps import Stamp, read_dates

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
            raise refusal_of(clock, problem, f"Say on which day, as in --set schedule_start={original:%Y-%m-%d}.")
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
        raise refusal_of(hours, problem, "Number the periods in a column `period`, or give times.")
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
            raise refusal_of(hours, f"{day:%Y-%m-%d} has no hour {hour}", "If the clock changes, set time_zone.", i)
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
        raise refusal_of(periods, problem, remedy)
    days, lag = [first] * len(dates) if runs_on else dates, step * (settings.schedule_stamps == "end")
    return [_at(day, _after_midnight(day, start + lag, settings)) for day, start in zip(days, starts, strict=True)]


def _require_one_form(column: TimeColumn) -> None:
    labels = [is_label(stamp.text) for stamp in column.stamps]
    if any(labels) and not all(labels):
        row = labels.index(False)
        problem = f"{column.stamps[row].text!r} is not a date and time, nor the number of a period"
        raise refusal_of(column, problem, "Correct it, or remove the row.", row)


def _with_zone(texts: Sequence[str], main: TimeColumn, zone: str, is_dated: bool, settings: Settings) -> list[str]:
    """A zone in a heading holds for every time under it."""
    if settings.start is None or zone == (settings.time_zone or "").upper():
        return list(texts)
    if is_dated:
        has_own = any(_OWN_ZONE.search(text) for text in texts)
        return list(texts) if has_own else [f"{text} {zone}" for text in texts]
    if settings.schedule_start is None or main.form == "clock":
        problem = f"it counts in {zone}, which need not be the case's time, and has no dates"
        raise refusal_of(main, problem, "Add a column of dates, or set time_zone to that zone.")
    return list(texts)


def _times(columns: Sequence[TimeColumn], settings: Settings, notes: list[str]) -> Times:
    date, main = choose_columns(columns, settings)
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
    return Times(
        retold_together(used, texts), name, [title for column in used for title in column.title.split("|")], is_open
    )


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
