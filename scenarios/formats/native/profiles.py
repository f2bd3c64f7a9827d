"""The native format's profiles: a column for each series, and a row for each period or time."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import UTC, timedelta

from ...errors import InputError, listing
from ...schema.record import parse
from ...schema.settings import Settings
from ...schema.time_zones import instant, zone_named
from ..common.draft import Draft
from ..common.grids import Grid, Page, heading
from ..common.margins import is_remarks, is_unnamed, skip_comments, skip_side_columns, skip_untimed, take_units
from ..common.measures import conversion, is_no_unit, split_heading
from ..common.numerals import is_number
from ..common.tables import Row, Table
from ..schedules.layouts import labels_across
from ..schedules.periods import MARKED_COLUMNS
from ..schedules.time_columns import Times, calendar_columns, filled_down, read_time_columns
from ..schedules.time_labels import is_label, time_heading
from ..schedules.timestamps import in_zone, is_midnight, read_times, zone_that_fits


def _grid_with_times(page: Page, notes: list[str]) -> Grid:
    leading = {i: cells[0] for i, cells in enumerate(page.top) if any(cells)}
    across = [i for i in list(leading)[:-1] if len(labels_across(page.top[i])) > 1]
    if across and not any(map(is_label, leading.values())) and all(leading[i] for i in leading if i > across[0]):
        grid = page.grid_from(across[0]).transposed(notes)
        grid.header[0] = grid.header[0] if time_heading(grid.header[0]) else "period"
        return grid
    titles = {heading(split_heading(cell)[0]) for cells in page.top for cell in cells}
    timed = [i for i, cells in enumerate(page.top) if any(map(time_heading, cells))]
    if "period" not in titles and timed:
        return page.grid_from(max(timed, key=lambda i: sum(bool(c) and not is_label(c) for c in page.top[i])))
    first = next(iter(leading), None)
    if "period" not in titles and first is not None and is_unnamed(page.top[first][0]):
        # pandas writes no heading over its index.
        grid = page.grid_from(first)
        if grid.column(0) and all(map(is_label, grid.column(0))):
            grid.header[0] = "period"
            return grid
    return page.grid(["period"])


def _time_positions(titles: Sequence[str], cells: Sequence[Sequence[str]]) -> list[int]:
    """Beside a column `period`, any other of numbers is a profile, even if it is called `hour`."""
    timed = [i for i, title in enumerate(titles) if time_heading(title)]
    counts = [i for i in timed if heading(titles[i]) == "period"]
    if counts and len(set(cells[counts[0]])) == len(cells[counts[0]]):
        return [i for i in timed if i in counts or not all(map(is_number, cells[i]))]
    return timed


def profile_grid(page: Page, notes: list[str]) -> Grid:
    grid = _grid_with_times(page, notes)
    skip_comments(grid, notes)
    timed = [i for i, title in enumerate(grid.header) if time_heading(title)]
    times = [i for i in timed if heading(grid.header[i]) == "period"] or timed
    take_units(grid, times, (), notes)
    skip_untimed(grid, times, (), notes)
    # A profile may have any name, so numbers under a heading are never skipped.
    full = [i for i in range(len(grid.header)) if sum(map(is_number, grid.column(i))) == len(grid.lines)]
    skip_side_columns(grid, [*timed, *(i for i in full if not is_unnamed(grid.header[i]))], notes)
    others = [i for i, title in enumerate(grid.header) if title and i not in (*timed, *grid.skipped)]
    has_words = [i for i in others if grid.column(i) and not any(map(is_number, grid.column(i)))]
    grid.skip_columns([i for i in has_words if is_remarks(grid.header[i]) or len(others) > len(has_words)], notes)
    return grid


def _refusal(times: Times, problem: str, remedy: str, row: int = 0) -> InputError:
    return InputError(problem, remedy, where=times.stamps[row].where, field=times.titles[-1])


def _require_counted(times: Times, settings: Settings, notes: list[str]) -> None:
    numbers, is_hours = [int(stamp.text) for stamp in times.stamps], times.column.startswith("hour")
    first, start = min(numbers[0], 1), settings.start
    if is_hours and settings.period_minutes != 60:
        problem = f"its rows count hours, but the case's periods last {settings.period_minutes:g} minutes"
        raise _refusal(times, problem, "Number the periods in a column `period`, or give times.")
    if is_hours and start is not None and times.column != "hour":
        first = start.hour + (times.column == "hour_ending")
    elif is_hours and start is not None and start.hour and len(numbers) >= 24:
        problem = f"its hours could count from midnight or from the case's start, {start}"
        raise _refusal(times, problem, "Head the column `period`, `hour_ending` or `hour_beginning`.")
    for row, number in enumerate(numbers):
        if number != first + row and not (is_hours and number <= 24 and (number - first - row) % 24 == 0):
            problem = f"period {times.stamps[row].shown} stands where {first + row} should"
            raise _refusal(times, problem, f"Number the rows from {first}, in order.", row)
    if first == 0:
        notes.append("The profiles count their periods from 0, so their first row is period 1.")


def _require_in_step(times: Times, settings: Settings, notes: list[str]) -> None:
    step, zone = timedelta(minutes=settings.period_minutes), zone_named(settings.time_zone or "")
    local, ends_day = read_times(times.stamps, settings.start, step, zone)
    if local[0].tzinfo is None:
        zone = zone or zone_that_fits(local, step)
        instants = in_zone(local, zone, step) or [time.replace(tzinfo=UTC) for time in local]
    else:
        zone, instants = zone or local[0].tzinfo, local
    for row, time in enumerate(instants):
        if time - instants[0] != row * step:
            problem = f"{times.stamps[row].shown} is not {settings.period_minutes:g} minutes after the row before"
            raise _refusal(times, problem, "Give a row for each period, in order, or set period_minutes.", row)
    marks = MARKED_COLUMNS.get(times.column) or ("end" if any(ends_day) else None)
    if settings.start is not None:
        late = instants[0] - instant(settings.start, zone)
        is_ending = marks == "end" or (marks is None and is_midnight(settings.start) and is_midnight(local[-1]))
        if late != step * is_ending and (late or marks is not None):
            problem = f"its first time is {times.stamps[0].shown}, but the case starts at {settings.start}"
            remedy = "Set start to when the first row begins. If each time ends its period, head it `interval_ending`."
            raise _refusal(times, problem, remedy)
    notes.append(f"Period 1 of the profiles is their {times.stamps[0].shown}.")


def _require_order(table: Table, columns: Sequence[str], draft: Draft) -> None:
    """The rows must be the case's periods from its start."""
    timing = {key: draft.settings[key] for key in ("start", "period_minutes", "time_zone") if key in draft.settings}
    settings = parse(Settings, timing, draft.where)
    rows = filled_down(table, calendar_columns(columns), draft.notes)
    try:
        times = read_time_columns(rows, columns, settings, [])
    except InputError as error:
        # The settings that such a remedy names are for schedules only.
        remedy = "Number the rows from 1 under `period`." if "schedule_" in error.remedy else error.remedy
        raise InputError(error.problem, remedy, where=error.where, field=error.field) from None
    is_counted = all(stamp.text.isdecimal() for stamp in times.stamps)
    is_plain = is_counted and times.column == "period"
    if draft.base is not None and not is_plain and not {"start", "period_minutes"} <= timing.keys():
        problem = "its times cannot be checked against the periods of the base"
        raise _refusal(times, problem, "Give the layer a start and period_minutes, or number the rows under `period`.")
    if is_counted:
        _require_counted(times, settings, draft.notes)
    else:
        _require_in_step(times, settings, draft.notes)
    if unused := [column for column in columns if column not in times.titles]:
        draft.notes.append(f"The profiles' times are from {listing(times.titles)}, and not from {listing(unused)}.")


def _value(row: Row, column: str) -> float:
    """Powers are in MW, and shares per unit. Anything else, such as a price, stays as it is."""
    stated = row.unit(column)
    wanted = next((unit for unit in ("mw", "pu", "$/mwh") if conversion(stated, unit) is not None), "mvar")
    return row.number(column, wanted)


def _names_meant(columns: Sequence[str], wanted: Collection[str]) -> dict[str, tuple[str, str]]:
    """By column: the wanted name that it alone stands for, as `Sun (GW)` does for `sun`, and the unit that it adds."""
    meant = {}
    free = [column for column in columns if column not in wanted]
    for name in sorted(set(wanted) - set(columns)):
        parts = [(column, *each) for column in free for each in ((column, ""), split_heading(column))]
        found = {column: unit for column, stem, unit in parts if heading(stem) == heading(name)}
        if len(found) == 1:
            ((column, unit),) = found.items()
            meant[column] = name, unit
    return meant


def add_profiles(table: Table, wanted: Collection[str], draft: Draft) -> None:
    """`wanted` are the names that the case's rows follow."""
    cells = [[row.cells.get(heading(column), "") for row in table.rows] for column in table.columns]
    times = [table.columns[i] for i in _time_positions(table.columns, cells)]
    if table.rows:
        _require_order(table, times, draft)
    columns = [column for column in table.columns if column not in times]
    meant = _names_meant(columns, wanted)
    for column in columns:
        name, unit = meant.get(column, (column, ""))
        rows = [replace(row, units={heading(column): unit}) for row in table.rows] if unit else table.rows
        draft.add("profiles", str(table.path), name=name, values=[_value(row, column) for row in rows])
        stated = rows[0].unit(column) if rows else ""
        if not is_no_unit(stated) and conversion(stated, "pu") is not None:
            draft.share_profiles.add(name)
    if pairs := [f"{column} as {name}" for column, (name, _) in meant.items()]:
        draft.notes.append(f"These profiles are read by the names that the rows give them: {listing(pairs, 12)}.")
