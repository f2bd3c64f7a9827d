"""Tables: read as spreadsheets and people write them, and written so that text stays text."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path

from ...errors import InputError
from .documents import require_saved
from .grids import FORMULA, Grid, Line, Page, Wanted, heading
from .margins import skip_comments, skip_totals, take_units
from .measures import conversion, unit_of_field
from .numerals import PLAIN, DecimalMark, Notation, could_be_either, is_number, mark_shown, split_cell
from .text import read_text

#: A spreadsheet writes TRUE and FALSE in its own language.
FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "on", "online", "wahr", "vrai", "verdadero", "ja", "是"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "off", "offline", "falsch", "faux", "falso", "nein", "否"), 0.0),
}
#: Fields that never reach a thousand.
_SMALL = re.compile(r".*_(pu|hz|s|deg)|tap")


@dataclass(frozen=True)
class Row:
    """A row's non-empty cells by `heading`, or by `=` and a name that is kept apart; and its place for messages."""

    cells: dict[str, str]
    where: str
    notation: Notation = field(default_factory=Notation)
    #: What the table states for its columns, by the keys of `cells`.
    units: Mapping[str, str] = field(default_factory=dict)

    def key(self, column: str) -> str:
        return f"={column}" if f"={column}" in self.cells else heading(column)

    def get(self, column: str) -> str | None:
        cell = self.cells.get(self.key(column))
        require_saved(cell, self.where, column)
        return cell

    def text(self, column: str) -> str:
        if (value := self.get(column)) is None:
            raise InputError("a value is required", "Fill the cell.", where=self.where, field=column)
        return value

    def unit(self, column: str) -> str:
        """The one that is stated in the cell, or else for its column. Empty if there is none."""
        return split_cell(self.get(column) or "")[1] or self.units.get(self.key(column), "")

    def number(self, column: str, unit: str | None = None, hours: float | None = None) -> float:
        """In `unit`, by default the one in the column's name. For a power, an energy is spread over `hours`."""
        cell = self.text(column)
        if PLAIN.fullmatch(cell) and self.notation.mark == "point" and not self.units:
            return float(cell)
        if (value := self.notation.number(cell)) is None:
            problem, remedy = f"{cell!r} is not a finite number", "Write a plain number."
            if is_number(cell):
                problem = f"{cell!r} does not fit the file's decimal {self.notation.mark}s"
                remedy = "Write all numbers with the same decimal mark."
            raise InputError(problem, remedy, where=self.where, field=column)
        if not (stated := self.unit(column)) or (unit is None and heading(column).endswith(f"_{heading(stated)}")):
            return value
        wanted = unit_of_field(heading(column)) if unit is None else unit
        if (factor := conversion(stated, wanted, hours)) is None or not isfinite(value * factor):
            problem = f"it is in {stated}, which cannot be converted to {wanted or 'a pure number'}"
            raise InputError(problem, "Correct the unit, or convert the numbers.", where=self.where, field=column)
        return value if factor == 1 else float(f"{value * factor:.15g}")

    def flag(self, column: str) -> float:
        word = self.text(column).lower()
        value = FLAGS[word] if word in FLAGS else self.notation.number(word)
        if value is None or value not in (0, 1) or split_cell(word)[1]:
            raise InputError(f"{word!r} is not 0 or 1", "Write 1 for on and 0 for off.", where=self.where, field=column)
        return value


@dataclass(frozen=True)
class Table:
    path: Path | str
    columns: tuple[str, ...]
    rows: tuple[Row, ...]


class UnclearMark(InputError):
    """Nothing in a table shows whether 1,320 is above or below a thousand. Its delimiter suggests `likelier`."""

    likelier: DecimalMark = "point"


def _marked_cells(grid: Grid, texts: Collection[int], mark: str) -> Iterator[tuple[Line, int, str]]:
    """Those that have a point or a comma, outside the columns of `texts`."""
    left_out = {*texts, *grid.skipped}
    for line in grid.lines:
        if mark in "".join(line.cells):
            yield from ((line, i, cell) for i, cell in enumerate(line.cells) if mark in cell and i not in left_out)


def _doubtful(grid: Grid, texts: Collection[int], mark: str) -> tuple[Line, str] | None:
    """The first cell in which it could be a decimal mark or a thousands separator."""
    return next(((line, cell) for line, _, cell in _marked_cells(grid, texts, mark) if could_be_either(cell)), None)


def marks_shown(grid: Grid, texts: Collection[int] = ()) -> set[DecimalMark]:
    """The decimal marks that its numbers prove. `texts` are the columns that hold none."""
    small = {i for i, title in enumerate(grid.header) if _SMALL.fullmatch(heading(title))}
    shown: set[DecimalMark] = set()
    for character, own in ((".", "point"), (",", "comma")):
        for _, i, cell in _marked_cells(grid, texts, character):
            if mark := mark_shown(cell, i in small):
                shown.add(mark)
            if mark == own:
                break
    return shown


def usual_mark(grid: Grid, texts: Collection[int] = ()) -> DecimalMark | None:
    """The mark that goes with its delimiter, unless its doubtful numbers speak against that."""
    has_point, has_comma = _doubtful(grid, texts, "."), _doubtful(grid, texts, ",")
    if has_point:
        return None if has_comma or grid.delimiter == ";" else "point"
    return "comma" if grid.delimiter == ";" else "point" if grid.delimiter in ("", ",") else None


def _notation(grid: Grid, texts: Collection[int], mark: DecimalMark | None, notes: list[str]) -> Notation:
    if shown := marks_shown(grid, texts):
        return Notation("comma" if "comma" in shown else "point", is_mixed=len(shown) > 1)
    with_comma = _doubtful(grid, texts, ",")
    doubtful = with_comma or _doubtful(grid, texts, ".")
    if doubtful is None or (grid.delimiter == "," and mark != "comma" and not with_comma):
        return Notation()
    line, cell = doubtful
    if mark is None:
        problem = f"{cell!r} could have a decimal {'comma' if ',' in cell else 'point'} or a thousands separator"
        error = UnclearMark(problem, "Write it with no separator.", where=f"{grid.where}, {line.place}")
        error.likelier = "comma" if grid.delimiter == ";" else "point"
        raise error
    notes.append(f"{grid.name} does not show its decimal mark, and {cell} is read as {Notation(mark).number(cell):g}.")
    return Notation(mark)


def require_whole(grid: Grid, line: Line) -> None:
    """A cell too many or too few would move the others into the wrong columns."""
    where, cells, header = f"{grid.where}, {line.place}", line.cells, grid.header
    if len(cells) == len(header) and all(header):
        return
    named = [i for i, title in enumerate(header) if title]
    has_stray = any(cell and i not in grid.skipped and not Line("", header).cell(i) for i, cell in enumerate(cells))
    # A cell that was pushed into a last column of remarks would be skipped with them.
    last = len(header) - 1
    is_pushed = len(cells) > len(header) and last in grid.skipped and bool(cells[last])
    if has_stray or (is_pushed and (not header[last] or is_number(cells[last]))):
        raise InputError("a cell has no column heading", "Check for a stray or decimal comma.", where=where)
    missing = [i for i in named if i >= len(cells)]
    if missing and not (cells[-1] and grid.skipped.issuperset(missing)):
        problem = f"the row has {len(cells)} cells and the header {named[-1] + 1}"
        raise InputError(problem, "Give every cell, even an empty one.", where=where)


def table_of(
    grid: Grid,
    notes: list[str],
    names: Collection[str] = (),
    texts: Collection[int] = (),
    mark: DecimalMark | None = None,
) -> Table:
    """A column that is exactly one of `names` is kept apart from others of the same `heading`.

    `texts` are the columns that hold no numbers, and `mark` applies if the others do not show theirs.
    """
    columns = {i: title for i, title in enumerate(grid.header) if title and i not in grid.skipped}
    keys = {i: f"={title}" if title in names else heading(title) for i, title in columns.items()}
    if len(set(keys.values())) < len(keys):
        twice = next(key for key in keys.values() if list(keys.values()).count(key) > 1)
        raise InputError("the column appears twice", "Remove one.", where=grid.where, field=twice.removeprefix("="))
    for title in columns.values():
        require_saved(title, grid.where, "")
    notation = _notation(grid, texts, mark, notes)
    units = {keys[i]: unit for i, unit in grid.units.items() if i in keys}
    rows = []
    for line in grid.lines:
        require_whole(grid, line)
        if cells := {key: cell for i, key in keys.items() if (cell := line.cell(i))}:
            rows.append(Row(cells, f"{grid.where}, {line.place}", notation, units))
    return Table(grid.where, tuple(columns.values()), tuple(rows))


def read_table(path: Path, required: Wanted, notes: list[str], names: Collection[str] = ()) -> Table:
    """A CSV file whose reader picks the columns that it needs. The first required one names the rows."""
    grid = Page(str(path), read_text(path, notes)).grid(required)
    first = next(iter(required))
    titles = [heading(name) for name in ([first] if isinstance(first, str) else first)]
    key = next((i for i, title in enumerate(grid.header) if heading(title) in titles), 0)
    skip_comments(grid, notes)
    take_units(grid, [key], (), notes)
    skip_totals(grid, key, (), names, notes)
    grid.skip_columns([i for i in range(key) if not grid.header[i] and grid.column(i)], notes)
    return table_of(grid, notes, names, mark=usual_mark(grid))


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and not isfinite(value)):
        return ""
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        return repr(float(value) + 0.0).removesuffix(".0")
    parts = value if isinstance(value, tuple) else [value]
    text = "|".join("=".join(map(str, part)) if isinstance(part, tuple) else str(part) for part in parts)
    # A spreadsheet would run text that starts like a formula; the reader removes the apostrophe again.
    return f"'{text}" if isinstance(value, str | tuple) and FORMULA.match(text) else text


def to_csv(columns: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in (columns, *rows))
    return text.getvalue()
