"""The cells of a CSV file or of a sheet, before it is known what they mean."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from functools import cached_property, lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, listing
from .documents import Sheet, Unsaved
from .measures import split_heading
from .numerals import Exact

#: A column's name, or several of which any will do.
Wanted = Collection[str | tuple[str, ...]]

#: A spreadsheet would run text that starts so.
FORMULA = re.compile(r"'*[=+\-@\t\r]")
_TITLE_LINES = 40


@lru_cache(maxsize=4096)
def heading(text: str) -> str:
    """A column name in the form in which names are compared."""
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """In lower case, with `HourEnding` as two."""
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    return tuple(re.findall(r"[^\W_]+", apart.lower()))


class Line(NamedTuple):
    """`place` is within the file, as in `line 7`."""

    place: str
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Grid:
    """A header and the lines below it that are not empty. What is no data is taken out step by step, with a note."""

    where: str
    #: Empty for a sheet.
    delimiter: str
    header: list[str]
    lines: list[Line]
    #: The lines above the header.
    above: list[list[str]] = field(default_factory=list)
    #: By column: the unit that is stated for it.
    units: dict[int, str] = field(default_factory=dict)
    #: The columns that are not read.
    skipped: set[int] = field(default_factory=set)

    @property
    def name(self) -> str:
        return Path(self.where).name

    def column(self, position: int) -> list[str]:
        """Its cells that are not empty."""
        return [cell for line in self.lines if (cell := line.cell(position))]

    def skip_columns(self, positions: Collection[int], notes: list[str]) -> None:
        if names := [self.header[i] or f"column {i + 1}, which has no heading" for i in sorted(positions)]:
            notes.append(f"These columns of {self.name} were not read: {listing(names, len(names))}.")
        self.skipped.update(positions)

    def skip_lines(self, positions: Collection[int], what: str, notes: list[str]) -> None:
        lines = (self.lines[i] for i in sorted(positions))
        if named := [f"{line.place} ({next(filter(None, line.cells))[:40]})" for line in lines]:
            notes.append(f"These rows of {self.name} are {what}, and were not read: {listing(named, 12)}.")
        dropped = set(positions)
        self.lines = [line for i, line in enumerate(self.lines) if i not in dropped]

    def transposed(self, notes: list[str]) -> "Grid":
        for line in self.lines:
            if sum(map(bool, line.cells)) > 1 and len(line.cells) < max(i for i, c in enumerate(self.header) if c) + 1:
                problem = f"the row has {len(line.cells)} cells and the header {len(self.header)}"
                raise InputError(problem, "Give every cell, even an empty one.", where=f"{self.where}, {line.place}")
        columns = enumerate(zip_longest(self.header, *(line.cells for line in self.lines), fillvalue=""), start=1)
        header, *lines = [Line(f"column {number}", list(cells)) for number, cells in columns if any(cells)]
        notes.append(f"{self.name} has its headings in the first column, so each further column is read as a row.")
        return Grid(self.where, self.delimiter, header.cells, lines, self.above)


def _text_cell(cell: str) -> str:
    cell = cell.strip().strip("\u200b").strip()
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def _sheet_cell(value: object) -> str:
    match value:
        case None:
            return ""
        case Unsaved():
            return value
        case bool():
            return str(int(value))
        case int() | float():
            return Exact(repr(value + 0).removesuffix(".0"))
        case date() | time():
            return value.isoformat()
        case timedelta():
            return "{:02}:{:02}".format(*divmod(round(value / timedelta(minutes=1)), 60))
    return str(value).strip().strip("\u200b").strip()


@dataclass(frozen=True)
class Page:
    """A file's text or a sheet's rows. Which delimiter a text has depends on which line is its header."""

    where: str
    content: str | Sheet

    @cached_property
    def _text_lines(self) -> list[str]:
        return self.content.split("\n") if isinstance(self.content, str) else []

    def _delimiter(self, number: int) -> str:
        # A comma within quotes, or in a heading such as `Alder, MW`, is no delimiter.
        line = self._text_lines[number]
        bare = re.sub(r'"[^"]*"', "", line.rstrip() if "," in line else line)
        return max(",;\t|", key=lambda mark: bare.count(mark) - (mark == ",") * self._other_commas(bare))

    @staticmethod
    def _other_commas(line: str) -> int:
        return len(re.findall(r"(?<=\d),(?=\d+[;\t])|, (?=[^,]*[;\t])", f"{line};")) if re.search("[;\t]", line) else 0

    def _split(self, lines: Sequence[str], first: int, delimiter: str) -> list[Line]:
        reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
        found, number = [], first
        try:
            for written in reader:
                number = first + reader.line_num
                found.append(Line(f"line {number}", [_text_cell(cell) for cell in written]))
        except csv.Error as error:
            where = f"{self.where}, line {number + 1}"
            raise InputError(f"it is not CSV: {error}", "Check the quotes.", where=where) from None
        return found

    @cached_property
    def top(self) -> list[list[str]]:
        """The cells of the first lines, any of which may be the header."""
        if not isinstance(self.content, str):
            return [[_sheet_cell(value) for value in row] for row in self.content[:_TITLE_LINES]]
        lines = enumerate(self._text_lines[:_TITLE_LINES])
        return [[cell for row in self._split([line], i, self._delimiter(i)) for cell in row.cells] for i, line in lines]

    def grid_from(self, number: int) -> Grid:
        """With the header in this line of `top`."""
        if isinstance(self.content, str):
            delimiter = self._delimiter(number)
            lines = self._split(self._text_lines[number:], number, delimiter)
        else:
            delimiter, width = "", max(map(len, self.content))
            lines = [
                Line(f"line {i}", [_sheet_cell(value) for value in row] + [""] * (width - len(row)))
                for i, row in enumerate(self.content[number:], start=number + 1)
            ]
        above = [cells for cells in self.top[:number] if any(cells)]
        return Grid(self.where, delimiter, lines[0].cells, [line for line in lines[1:] if any(line.cells)], above)

    def grid(self, required: Wanted, known: Collection[str] = ()) -> Grid:
        """The header is the first line that has every required column, and the most of the `known` ones."""
        choices = [[column] if isinstance(column, str) else column for column in required]
        lines = [{heading(name) for cell in cells for name in (cell, split_heading(cell)[0])} for cells in self.top]
        found = [sum(any(heading(name) in line for name in names) for names in choices) for line in lines]
        if complete := [i for i, count in enumerate(found) if count == len(choices)]:
            return self.grid_from(max(complete, key=lambda i: len(lines[i].intersection(known))))
        likeliest = max(range(len(lines)), key=lambda i: (found[i], len(self.top[i])), default=None)
        cells = [] if likeliest is None else [heading(cell) for cell in self.top[likeliest]]
        missing = next(names[0] for names in choices if not any(heading(name) in cells for name in names))
        seen = f"The header has {listing(cells, 12)}. " if cells else ""
        raise InputError("the header has no such column", f"{seen}Add or rename it.", where=self.where, field=missing)
