"""What people put around a table's data: an index, remarks, a row of units, totals and footnotes."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise, takewhile

from ...errors import listing
from .documents import Unsaved
from .grids import Grid, Line, heading, words_of
from .measures import is_no_unit, is_unit
from .numerals import Notation, is_number

TOTAL_WORDS = {"total", "totals", "subtotal", "sum", "summe", "gesamt", "totaal", "totale", "合计", "总计", "小计"}
STATISTICS: dict[str, Callable[[list[float]], float]] = {
    **dict.fromkeys(("average", "avg", "mean"), lambda numbers: sum(numbers) / len(numbers)),
    **dict.fromkeys(("max", "maximum", "peak"), max),
    **dict.fromkeys(("min", "minimum"), min),
}
_REMARKS = re.compile(
    r"#.+|([a-z]+_)?(remarks?|comments?|notes?)(_?\d+)?|description|memo|source|annotation"
    r"|bemerkung(en)?|kommentar|remarques?|commentaires?|observaciones|备注|说明"
)
_INDEX = re.compile(r"index|idx|level_0|#|№|id|n[or]\.?|number|row|s\.?[/_]?no?\.?|序号")
_UNNAMED = re.compile(r"(unnamed:_\d+)?")
_COMMENT = re.compile(r"(#+|\*+|//) |(sources?|notes?|remarks?|comments?|exported|generated|prepared)[\w ]*:", re.I)
_WHOLE = re.compile(r"\d{1,9}(?:[.,]0+)?")


def is_remarks(title: str) -> bool:
    return bool(_REMARKS.fullmatch(heading(title)))


def is_unnamed(title: str) -> bool:
    """pandas writes `Unnamed: 0` for a column that it read with no heading."""
    return bool(_UNNAMED.fullmatch(heading(title)))


def is_summary(cell: str) -> bool:
    """Whether it labels a total or a statistic."""
    words = set(words_of(cell))
    return bool(words & TOTAL_WORDS) or (bool(words & STATISTICS.keys()) and not re.search(r"\d", cell))


def _is_index(grid: Grid, column: int) -> bool:
    """Whole numbers that count up. In the first column they may have gaps, as after sorting or filtering."""
    title, cells = grid.header[column], grid.column(column)
    if not (is_unnamed(title) or _INDEX.fullmatch(heading(title))) or not all(map(_WHOLE.fullmatch, cells)):
        return False
    numbers = [int(re.split("[.,]", cell)[0]) for cell in cells]
    is_first = all(i in grid.skipped or not grid.column(i) for i in range(column))
    return is_first or (len(numbers) > 1 and all(after == before + 1 for before, after in pairwise(numbers)))


def skip_side_columns(grid: Grid, is_data: Collection[int], notes: list[str]) -> None:
    """Leave out indexes, remarks, and words to the right of the table, but no column that `is_data`."""
    last = max((i for i, title in enumerate(grid.header) if not is_unnamed(title)), default=0)
    found = []
    for i, title in enumerate(grid.header):
        if i in is_data or i in grid.skipped or not (title or grid.column(i)):
            continue
        is_margin = i > last and not any(map(is_number, grid.column(i)))
        if is_remarks(title) or is_margin or _is_index(grid, i):
            found.append(i)
            grid.skipped.add(i)
    grid.skip_columns(found, notes)


def skip_comments(grid: Grid, notes: list[str]) -> None:
    """Leave out lines such as `# checked` and `Source: …`, and the header where it comes again."""
    width, found = sum(map(bool, grid.header)), []
    for i, (_, cells) in enumerate(grid.lines):
        filled = list(filter(None, cells))
        is_short = len(cells) < width
        is_comment = _COMMENT.match(filled[0]) or (is_short and len(filled) == 1 and filled[0].startswith("#"))
        if width > 1 and (cells == grid.header or (is_comment and (is_short or len(filled) == 1))):
            found.append(i)
    grid.skip_lines(found, "comments or headings", notes)


def take_units(grid: Grid, keys: Collection[int], texts: Collection[int], notes: list[str]) -> None:
    """Take a row of units from under the header. `keys` say what a row is about, and `texts` hold no numbers."""
    for i, line in enumerate(takewhile(lambda line: not any(map(is_number, line.cells)), grid.lines[:3])):
        stated = [cell for column, cell in enumerate(line.cells) if cell and column not in (*keys, *texts)]
        names = [line.cell(column) for column in keys]
        if any(re.search(r"\d", name) and not re.search("UTC|GMT", name) for name in names):
            return
        # Dashes alone could be the zeros of a row that has a name or a time.
        if any(map(is_unit, stated)) or (stated and all(map(is_no_unit, stated + names))):
            grid.units |= {column: cell for column, cell in enumerate(line.cells) if not is_no_unit(cell)}
            units = listing(dict.fromkeys(filter(None, line.cells)), 12)
            notes.append(f"The units of {grid.name} are those of its {line.place}: {units}.")
            del grid.lines[i]
            return


def _sums_up(cell: str, above: Sequence[str], statistic: Callable[[list[float]], float]) -> bool:
    if isinstance(cell, Unsaved):
        return True
    for notation in (Notation("point"), Notation("comma")):
        value, values = notation.number(cell), [notation.number(each) for each in above if each]
        numbers = [number for number in values if number is not None]
        if value is None or len(numbers) < len(values):
            continue
        rounding = 0.5 * 10.0 ** -len(re.split("[.,]", cell)[-1]) if re.search("[.,]", cell) else 0.5
        if abs(value - statistic(numbers or [0.0])) <= rounding + 1e-9 * abs(value):
            return True
    return False


def _is_total_of(grid: Grid, line: Line, above: Sequence[Line]) -> bool:
    """Whether it has figures, each of which sums up the lines above as its label says, and nothing else."""
    header = Line("", grid.header)
    # pandas gives the row of totals the next number of its index.
    cells = {i: cell for i, cell in enumerate(line.cells) if cell and not is_unnamed(header.cell(i))}
    cells = {i: cell for i, cell in cells.items() if not is_remarks(header.cell(i))}
    labels = [cell for cell in cells.values() if is_summary(cell)]
    statistic = next((STATISTICS[word] for cell in labels for word in words_of(cell) if word in STATISTICS), sum)
    figures = {i: cell for i, cell in cells.items() if cell not in labels[:1] and not is_no_unit(cell)}
    columns = ((cell, [each.cell(i) for each in above]) for i, cell in figures.items())
    return bool(above and figures) and all(_sums_up(cell, column, statistic) for cell, column in columns)


def skip_totals(grid: Grid, key: int, texts: Collection[int], names: Collection[str], notes: list[str]) -> None:
    """Something may be called Total. So a total must add up, and be none of `names`. `texts` hold no quantities."""
    found, data, since = [], [], 0
    for i, line in enumerate(grid.lines):
        name, words = line.cell(key), set(words_of(line.cell(key)))
        if name:
            could_be = name not in names and (bool(words & TOTAL_WORDS) or (bool(words) and words <= STATISTICS.keys()))
        else:
            is_last = len(data) > 1 and i == len(grid.lines) - 1 and all(each.cell(key) for each in data)
            could_be = is_last or any(map(is_summary, line.cells))
        # A formula that is copied along the row sums the buses' numbers too, but one row alone proves nothing.
        has_texts = any(not is_no_unit(line.cell(each)) and not is_summary(line.cell(each)) for each in texts)
        could_be = could_be and not (has_texts and len(data) - since < 2)
        if could_be and (_is_total_of(grid, line, data) or _is_total_of(grid, line, data[since:])):
            found.append(i)
            since = len(data)
        else:
            data.append(line)
    grid.skip_lines(found, "totals", notes)


def skip_untimed(grid: Grid, times: Collection[int], names: Collection[str], notes: list[str]) -> None:
    """In a table of periods, leave out totals, descriptions above the first period and footnotes below the last."""
    found: list[int] = []
    timed = [i for i, line in enumerate(grid.lines) if any(re.search(r"\d", line.cell(each)) for each in times)]
    for i, line in enumerate(grid.lines):
        labels = [cell for each in times if (cell := line.cell(each))]
        others = [cell for each, cell in enumerate(line.cells) if cell and each not in times]
        if labels:
            is_total = any(map(is_summary, labels))
        else:
            is_total = any(map(is_summary, others)) and not any(cell in names for cell in others)
            is_total = is_total or (1 < i == len(grid.lines) - 1 and _is_total_of(grid, line, grid.lines[:i]))
        describes = bool(timed) and i < timed[0] and (bool(labels) or not any(map(is_number, others)))
        if is_total or describes:
            found.append(i)
    for i in reversed(range(timed[0] + 1 if timed else len(grid.lines), len(grid.lines))):
        first, *others = filter(None, grid.lines[i].cells)
        is_footnote = re.search(r"[^\W\d]{3}", first) and (first.endswith(":") or not any(map(is_number, others)))
        is_period = i in timed and (len(words_of(first)) < 3 or len(others) > 1)
        if i not in found and (is_period or not is_footnote or any(cell in names for cell in (first, *others))):
            break
        found.append(i)
    grid.skip_lines(set(found), "totals or remarks", notes)
