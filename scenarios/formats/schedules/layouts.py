"""Where a schedule's header is, and whether its times run down or across. Those across are turned into a long table."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise, takewhile

from ...errors import InputError, listing
from ..common.grids import Grid, Line, Page, heading
from ..common.margins import is_summary, is_unnamed, skip_comments, skip_side_columns, skip_untimed, take_units
from ..common.measures import is_unit, split_heading
from ..common.numerals import DecimalMark, Notation, is_number
from ..common.tables import Table, require_whole, table_of
from .series import ElementNames
from .time_choice import TIME_COLUMNS
from .time_labels import is_date, is_label, time_heading

ELEMENT_COLUMNS = ("element", "unit", "generator", "name", "child_name")
ELEMENT_COLUMNS += ("unit_name", "unit_id", "generator_name", "gen", "resource", "resource_name", "plant", "asset")
POWER_COLUMNS = ("p_mw", "generation", "mw", "power", "p", "value", "output", "dispatch", "kw", "gw", "mwh")
STATUS_COLUMNS = ("on", "commitment", "status", "units_generating", "on/off", "online", "committed")


def _under(cells: Sequence[str], titles: Sequence[str], names: ElementNames) -> list[int]:
    """The columns under any of these headings. An element may be called Hour or Generator."""
    found = [i for i, cell in enumerate(cells) if not names.is_exact(cell)]
    return [i for i in found if {heading(cells[i]), heading(split_heading(cells[i])[0])}.intersection(titles)]


def time_positions(cells: Sequence[str], names: ElementNames) -> list[int]:
    usual = [i for i, cell in enumerate(cells) if heading(cell) in TIME_COLUMNS]
    others = [i for i, cell in enumerate(cells) if time_heading(cell) and not names.in_heading(cell)]
    return sorted({*(i for i in usual if not names.is_exact(cells[i])), *others}) or usual[:1]


def labels_across(cells: Sequence[str]) -> list[int]:
    """The columns whose headings name periods. Plain numbers must count up, or they are a row of values."""
    found = [i for i, cell in enumerate(cells) if is_label(cell)]
    numbers = [number for i in found[:3] if (number := Notation().number(cells[i].replace(",", "."))) is not None]
    return found if len(numbers) < 2 or any(0 < b - a <= 1 for a, b in pairwise(numbers)) else []


def _header_across(top: Sequence[Sequence[str]], names: ElementNames) -> int | None:
    """The line with the most periods, above the first that begins with an element."""

    def has_element(cells: Sequence[str]) -> bool:
        # Elements may be named by numbers, as the periods are.
        leading = cells[:1] if cells and is_number(cells[0]) else takewhile(lambda c: not is_label(c), cells)
        return any(names.in_heading(cell) for cell in (*leading, *(cell for cell in cells if not is_label(cell))))

    if (first := next((i for i, cells in enumerate(top) if has_element(cells)), None)) is None:
        return None
    counts = [len({cells[i] for i in labels_across(cells)}) for cells in top[:first]]
    values = sum(map(is_number, top[first]))
    # A title may hold a date, and the header of a wide table has no values.
    return counts.index(max(counts)) if any(counts) and (values or max(counts) > 2) else None


def find_header(page: Page, names: ElementNames) -> tuple[int, bool] | None:
    """The header's line, and whether its periods run across. None if the page names no element in a table."""
    counts = [sum(bool(names.in_heading(cell)) for cell in cells) for cells in page.top]
    for i, cells in enumerate(page.top):
        has_elements = bool(_under(cells, ELEMENT_COLUMNS, names))
        is_long = has_elements and bool(_under(cells, POWER_COLUMNS + STATUS_COLUMNS, names))
        is_across = has_elements and len(labels_across(cells)) > 1
        if time_positions(cells, names) and (is_long or counts[i]) and not is_across:
            return i, False
    if (across := _header_across(page.top, names)) is not None:
        return across, True
    # The times are under no heading, or under one that is not known.
    for i, cells in enumerate(page.top):
        has_times = any(is_label(cell) for below in page.top[i + 1 : i + 5] for cell in below[:2])
        is_long = _under(cells, ELEMENT_COLUMNS, names) and _under(cells, POWER_COLUMNS, names)
        is_wide = counts[i] and counts[i] == max(counts) and not any(map(is_number, cells))
        if has_times and (is_long or is_wide) and _unheaded_times(page.grid_from(i), names) is not None:
            return i, False
    return None


def _unheaded_times(grid: Grid, names: ElementNames) -> int | None:
    """The column that holds the times although its heading does not say so. It stands before the elements."""
    known = {*_under(grid.header, ELEMENT_COLUMNS + POWER_COLUMNS, names)} - {0}
    leading = takewhile(lambda i: i not in known and not names.in_heading(grid.header[i]), range(len(grid.header)))
    found = [i for i in leading if (cells := grid.column(i)) and sum(map(is_label, cells)) > len(cells) / 2]
    return next((i for i in found if not is_number(grid.column(i)[-1])), found[-1] if found else None)


def _complete_header(grid: Grid, names: ElementNames, notes: list[str]) -> None:
    """The heading of the times may stand a line higher or lower than the elements' names, or nowhere."""
    has_times = bool(time_positions(grid.header, names))
    for cells in [*grid.above[-1:], *(line.cells for line in grid.lines[:1])]:
        for i, cell in enumerate(cells[: len(grid.header)]):
            is_free = is_unnamed(grid.header[i]) or (i == 0 and not has_times and not names.in_heading(grid.header[i]))
            if not is_free or (said := time_heading(cell)) is None:
                continue
            # A title such as `Date` may happen to stand over an index.
            if any(map(is_date, grid.column(i))) or not (has_times or said.kind == "date"):
                grid.header[i] = cell
    if not time_positions(grid.header, names) and (i := _unheaded_times(grid, names)) is not None:
        notes.append(f"The times of {grid.name} are taken from {grid.header[i] or f'its column {i + 1}'}.")
        grid.header[i] = "period"


def element_position(header: Sequence[str], cells: Callable[[int], Iterable[str]], names: ElementNames) -> int | None:
    """The column of a long table that names the elements, given each one's `cells`. One headed `unit` may hold MW."""
    found = [i for title in ELEMENT_COLUMNS for i in _under(header, [title], names)]
    naming = next((i for i in found if any(map(names.alike, cells(i)))), None)
    is_wide = any(names.in_heading(title) for i, title in enumerate(header) if i not in found)
    return found[0] if naming is None and found and not (is_wide or names.in_heading(header[found[0]])) else naming


def _dates_above(grid: Grid, labels: Sequence[int]) -> dict[int, str]:
    """By column: the date that stands above its hour, or above an earlier hour of that day."""
    for cells in reversed(grid.above):
        above = Line("", cells)
        # A line such as `Exported, 14 July` does not date the periods.
        is_theirs = all(not cell or time_heading(cell) for cell in cells[: labels[0]])
        if is_theirs and is_date(above.cell(labels[0])) and not is_date(grid.header[labels[0]]):
            dates, date = {}, ""
            for i in labels:
                dates[i] = date = above.cell(i) or date
            grid.above.remove(cells)
            return dates
    return {}


def _made_long(grid: Grid, names: ElementNames, notes: list[str]) -> Grid:
    """A line for each element and period."""
    labels = labels_across(grid.header)
    others = [i for i in range(len(grid.header)) if i not in labels and (grid.header[i] or grid.column(i))]
    naming = {i: sum(bool(names.in_heading(cell)) for cell in grid.column(i)) for i in others}
    element = max(others, key=lambda i: (i in _under(grid.header, ELEMENT_COLUMNS, names) and naming[i] > 0, naming[i]))
    skip_comments(grid, notes)
    take_units(grid, [element], others, notes)
    kept = [i for i in others if i != element and _says_more(grid, i)]
    for i in others:
        if labels[0] < i < labels[-1] and not is_summary(grid.header[i]) and any(map(is_number, grid.column(i))):
            problem = f"{grid.header[i]!r} is not a date and time, nor the number of a period"
            raise InputError(problem, "Correct the heading.", where=f"{grid.where}, column {i + 1}")
    grid.skip_columns([i for i in others if i != element and i not in kept], notes)
    corners = [grid.header[element], *(Line("", cells).cell(i) for cells in grid.above for i in (labels[0], element))]
    corners = [part for corner in corners for part in (corner, *corner.replace("\\", "/").split("/")[1:])]
    said = [(corner, each.kind) for corner in corners if (each := time_heading(corner))]
    title = next((corner for corner, kind in said if kind in ("hour", "period", "time")), "period")
    dates = _dates_above(grid, labels)
    grid.header = [title or "units" if i in kept else title for i, title in enumerate(grid.header)]
    grid.header[element] = "element"
    header = ["element", title, "value", *(grid.header[i] for i in kept)]
    header += ["date", "uom"] if dates else ["uom"]
    lines = []
    for line in grid.lines:
        if any(line.cell(i) for i in labels) or names.in_heading(line.cell(element)):
            require_whole(grid, line)
        # A row with no name can only be a total, which is checked as one.
        name, unit = names.without_unit(line.cell(element) or "Total")
        for i in labels:
            cells = [name, grid.header[i], line.cell(i), *(line.cell(each) for each in kept)]
            cells += [dates[i]] if dates else []
            cells += [unit or grid.units.get(i, "")]
            lines.append(Line(f"{line.place}, column {i + 1}", cells))
    long = Grid(grid.where, grid.delimiter, header, lines, grid.above)
    long.skipped = set() if long.column(len(header) - 1) else {len(header) - 1}
    return long


def _says_more(grid: Grid, column: int) -> bool:
    """Whether a column beside the periods holds each row's date, property or unit of measure."""
    title, cells = grid.header[column], grid.column(column)
    is_dated = (said := time_heading(title)) is not None and said.kind in ("date", "day", "month", "year")
    is_measure = heading(title) in ("", "unit", "units") and bool(cells) and all(map(is_unit, cells))
    return is_dated or is_measure or heading(title) == "property"


def schedule_table(
    page: Page, names: ElementNames, skip: Sequence[str], mark: DecimalMark | None, notes: list[str]
) -> Table:
    """A wide or long table with nothing around it. `skip` are the headings, in lower case, that are not to be read."""
    if (found := find_header(page, names)) is None:
        # Its times lead to the names that do not fit, or else the lack of them is the error.
        timed = [i for i, cells in enumerate(page.top) if time_positions(cells, names)]
        grid = page.grid_from(max(timed, key=lambda i: len(page.top[i]))) if timed else page.grid([TIME_COLUMNS])
    else:
        grid = page.grid_from(found[0])
    unwanted = [i for i, title in enumerate(grid.header) if title.lower() in skip and not names.in_heading(title)]
    grid.skip_columns(unwanted, notes)
    if found is not None and found[1]:
        grid = _made_long(grid, names, notes)
    skip_comments(grid, notes)
    _complete_header(grid, names, notes)
    if titles := [" ".join(filter(None, cells))[:80] for cells in grid.above]:
        notes.append(f"These lines above the header of {grid.name} were not read: {listing(titles)}.")
    times = [i for i in time_positions(grid.header, names) if i not in grid.skipped]
    element = element_position(grid.header, grid.column, names)
    texts = [] if element is None else [element]
    take_units(grid, times + texts, (), notes)
    skip_untimed(grid, times, names.exact, notes)
    data = [i for i, title in enumerate(grid.header) if i in times or names.in_heading(title)]
    skip_side_columns(grid, data, notes)
    for i, title in enumerate(grid.header):
        if i in times or i in grid.skipped:
            continue
        grid.header[i], unit = names.without_unit(title) if element is None else _long_heading(title)
        if unit:
            grid.units[i] = unit
    return table_of(grid, notes, names.exact if element is None else (), texts, mark)


def _long_heading(title: str) -> tuple[str, str]:
    """Without the unit in `Output (kW)`. A heading such as `kW` is its own unit."""
    name, unit = split_heading(title)
    if heading(title) in POWER_COLUMNS:
        return title, title if is_unit(title) else ""
    return (name, unit) if heading(name) in POWER_COLUMNS or title.endswith((")", "]")) else (title, "")
