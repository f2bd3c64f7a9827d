"""Reads a measured frequency from a CSV file: seconds or clock times, and Hz."""

import re
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from dateutil import parser

from ..arrays import Floats
from ..errors import InputError, listing, suggest
from .common.documents import SPREADSHEET_EPOCH
from .common.grids import Grid, Line, Page, heading, words_of
from .common.margins import is_summary, skip_comments, take_units
from .common.measures import split_heading
from .common.numerals import Notation, is_number
from .common.tables import Row, Table, table_of
from .common.text import read_text

_TIME_WORDS = {"t", "time", "timestamp", "datetime", "dtm", "date", "elapsed", "utc"}
_TIME_UNITS = {"ms", "s", "sec", "seconds", "min", "minutes"}
_FREQUENCY_WORDS = {"f", "freq", "frequency", "hz"}
_CLOCK = re.compile(r"\d{1,2}:\d\d")
_NO_DAY = datetime(2000, 1, 1)
#: Recorders write these where they have no sample.
_NO_SAMPLE = {"nan", "na", "n/a", "#n/a", "null", "-"}


class MeasuredTrace(NamedTuple):
    """In order of time, which counts from the event."""

    time_s: Floats
    frequency_hz: Floats


def _named(titles: list[str] | tuple[str, ...], words: set[str]) -> list[str]:
    return [title for title in titles if words.intersection(words_of(title))]


def _grid(path: Path, notes: list[str]) -> Grid:
    """The header is the line above the first sample. A file of two columns may have none."""
    page = Page(str(path), read_text(path, notes))
    is_sample = [sum(is_number(cell) or bool(_CLOCK.search(cell)) for cell in cells) > 1 for cells in page.top]
    if True not in is_sample:
        raise InputError("it has no samples", "Give a column of times and one of frequencies.", where=str(path))
    first = is_sample.index(True)
    headers = [i for i in range(first) if sum(map(bool, page.top[i])) > 1]
    if headers:
        return page.grid_from(max(headers, key=lambda i: (bool(_named(page.top[i], _TIME_WORDS)), len(page.top[i]), i)))
    grid = page.grid_from(first)
    if sum(map(bool, grid.header)) != 2:
        raise InputError("it has no header", "Head the columns time and frequency.", where=str(path))
    notes.append(f"{grid.name} has no header, so its columns are read as the time and the frequency.")
    return Grid(grid.where, grid.delimiter, ["time", "f"], [Line(f"line {first + 1}", grid.header), *grid.lines])


def _table(path: Path, notes: list[str]) -> Table:
    grid = _grid(path, notes)
    skip_comments(grid, notes)
    take_units(grid, [], (), notes)
    grid.units |= {i: unit for i, title in enumerate(grid.header) if (unit := split_heading(title)[1])}
    grid.units |= {i: "s" for i, title in enumerate(grid.header) if heading(title).endswith("_s")}
    grid.units |= {i: title for i, title in enumerate(grid.header) if heading(title) in _TIME_UNITS}
    grid.skip_columns([i for i, title in enumerate(grid.header) if not title and grid.column(i)], notes)
    clocks = [i for i in range(len(grid.header)) if grid.lines and not is_number(grid.lines[0].cell(i))]
    grid.skip_lines([i for i, line in enumerate(grid.lines) if is_summary(line.cells[0])], "totals", notes)
    # Unless the file shows otherwise, 50.010 and 50,010 have decimals.
    numbers = "".join(cell for line in grid.lines[:100] for i, cell in enumerate(line.cells) if i not in clocks)
    return table_of(grid, [], texts=clocks, mark="comma" if "," in numbers and "." not in numbers else "point")


def _columns(table: Table, column: str | None, notes: list[str]) -> tuple[list[str], str]:
    """Those that together give the time, and that of the frequency."""
    times = _named(table.columns, _TIME_WORDS) or [title for title in table.columns if heading(title) in _TIME_UNITS]
    if not times:
        times = [table.columns[0]]
        notes.append(f"The first column, {times[0]}, is read as the time.")
    if not (len(times) == 2 and _named(times[:1], {"date"}) and not _CLOCK.search(table.rows[0].text(times[0]))):
        times = times[:1]
    others = [title for title in table.columns if title not in times]
    if column is not None:
        chosen = [title for title in others if heading(title) == heading(column)]
        if not chosen:
            raise InputError(f"it has no column {column!r}", suggest(column, others), where=str(table.path))
    else:
        chosen = _named(others, _FREQUENCY_WORDS) or others
    if len(chosen) != 1:
        problem = f"the frequency could be in any of {listing(chosen)}"
        raise InputError(problem, "Name one with --column.", where=str(table.path))
    if unread := [title for title in others if title not in chosen]:
        notes.append(f"These columns of {Path(table.path).name} were not read: {listing(unread)}.")
    return times, chosen[0]


def _clock_time(text: str, where: str, day_first: bool) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    try:
        if _CLOCK.search(text):
            return parser.parse(text, default=_NO_DAY, dayfirst=day_first and not re.match(r"\d{4}", text))
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{text!r} is not a time", "Write it like 2019-08-09 15:52:33.", where=where)


def _is_day_first(first: str, last: str, at: str) -> bool:
    """Dates such as 09/08 are read in the order that puts the trace nearer the event, and keeps it short."""

    def span(day_first: bool) -> timedelta:
        times = [_clock_time(text, "--at" if text is at else "the trace", day_first) for text in (first, last, at)]
        dated = [time.replace(tzinfo=None) for time in times if time.date() != _NO_DAY.date()] or [_NO_DAY]
        return max(dated) - min(dated)

    return span(True) < span(False)


def _since_s(texts: list[str], rows: list[Row], at: str, is_utc: bool) -> Floats:
    """An `at` with no date or no offset takes the file's."""
    day_first = _is_day_first(texts[0], texts[-1], at)
    times = [_clock_time(text, row.where, day_first) for text, row in zip(texts, rows, strict=True)]
    if len({time.tzinfo is None for time in times}) > 1:
        raise InputError("only some times have an offset", "Write them all alike.", where=rows[0].where)
    given = _clock_time(at, "--at", day_first)
    if times[0].tzinfo is None and is_utc:
        times = [time.replace(tzinfo=UTC) for time in times]
    if given.tzinfo is None:
        given = given.replace(tzinfo=times[0].tzinfo)
    elif times[0].tzinfo is None:
        raise InputError("the trace does not state its time zone", "Give the time as the file has it.", where="--at")
    has_days = _NO_DAY.date() not in (given.date(), times[0].date())
    days: set[date] = {given.date()} if has_days else {time.date() for time in times}
    moments = [datetime.combine(day, given.timetz()) for day in days]
    first, last = min(times), max(times)
    if len(within := [moment for moment in moments if first <= moment <= last]) != 1:
        problem = f"{at} comes {len(within)} times in a trace from {texts[0]} to {texts[-1]}"
        raise InputError(problem, "Give the event's date and time, as the file writes them.", where="--at")
    return np.array([(time - within[0]).total_seconds() for time in times])


def _times_s(rows: list[Row], columns: list[str], at: str | float | None) -> Floats:
    texts = [" ".join(row.text(column) for column in columns) for row in rows]
    if is_number(texts[0]) and _CLOCK.search(str(at)) and 2e4 < rows[0].number(columns[0], "") < 8e4:
        # A spreadsheet's serial dates, which are good to a millisecond.
        texts = [str(SPREADSHEET_EPOCH + timedelta(seconds=round(86400 * row.number(columns[0]), 3))) for row in rows]
    if is_number(texts[0]):
        if at is not None and not is_number(str(at)):
            raise InputError("the trace's times are numbers", "Give the event's time as one.", where="--at")
        given = replace(rows[0], cells={rows[0].key(columns[0]): str(at or 0).replace(",", ".")}, notation=Notation())
        return np.array([row.number(columns[0], "s") for row in rows]) - given.number(columns[0], "s")
    if at is None:
        remedy = f"Say when the event began with --at, written like {texts[0]}."
        raise InputError("it has clock times", remedy, where=rows[0].where, field=columns[0])
    return _since_s(texts, rows, str(at), bool(_named(columns, {"utc", "gmt"})))


def read_trace(path: Path, at: str | float | None, column: str | None, notes: list[str]) -> MeasuredTrace:
    """`at` is the file's time at which the event began."""
    table = _table(path, notes)
    times, column = _columns(table, column, notes)
    rows = [row for row in table.rows if (row.get(column) or "-").lower() not in _NO_SAMPLE]
    if len(rows) < 2:
        raise InputError("it has fewer than two samples", "Check the file.", where=str(path), field=column)
    if missing := len(table.rows) - len(rows):
        notes.append(f"{path.name} has no frequency in {missing} of its rows.")
    time_s = _times_s(rows, times, at).round(9)
    frequency_hz = np.array([row.number(column, "hz") for row in rows])
    order = np.argsort(time_s, kind="stable")
    time_s, frequency_hz = time_s[order], frequency_hz[order]
    is_repeat = np.diff(time_s, prepend=-np.inf) == 0
    if (clashes := np.flatnonzero(is_repeat & (np.diff(frequency_hz, prepend=0) != 0))).size:
        remedy = "Write the times with their seconds and fractions of one."
        raise InputError("its time comes twice", remedy, where=rows[order[clashes[0]]].where, field=times[-1])
    return MeasuredTrace(time_s[~is_repeat], frequency_hz[~is_repeat])
