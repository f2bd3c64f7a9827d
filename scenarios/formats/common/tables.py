"""CSV tables: read as spreadsheets and people write them, and written so that text stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import isfinite
from pathlib import Path

from ...errors import InputError, listing, suggest
from .text import read_text

#: A column's name, or several of which any will do.
Wanted = Collection[str | tuple[str, ...]]

_TITLE_LINES = 20
_FLAGS = {"true": 1.0, "yes": 1.0, "on": 1.0, "false": 0.0, "no": 0.0, "off": 0.0}
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_COMMA_DECIMAL = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_POINT_DECIMAL = re.compile(r"[+-]?\d*\.\d+([eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@lru_cache(maxsize=4096)
def heading(text: str) -> str:
    """A column name in the form in which names are compared."""
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


@dataclass(frozen=True)
class Row:
    """A row's non-empty cells by `heading`, or by `=` and a name that is kept apart; and its place for messages."""

    cells: dict[str, str]
    where: str
    decimal_comma: bool = False

    def get(self, column: str) -> str | None:
        return self.cells.get(f"={column}") or self.cells.get(heading(column))

    def text(self, column: str) -> str:
        if (value := self.get(column)) is None:
            raise InputError("a value is required", "Fill the cell.", where=self.where, field=column)
        return value

    def numeral(self, column: str) -> str:
        """A cell's number with a decimal point, still as text."""
        value = unicodedata.normalize("NFKC", self.text(column)).replace("\u2212", "-")
        if self.decimal_comma and "." in value:
            problem = f"{value!r} has a point, but the file has decimal commas"
            raise InputError(problem, "Write numbers without thousands separators.", where=self.where, field=column)
        return value.replace(",", ".") if self.decimal_comma else value

    def number(self, column: str) -> float:
        numeral = self.numeral(column)
        try:
            value = float(numeral)
            if isfinite(value) and "_" not in numeral:
                return value
        except ValueError:
            pass
        remedy = "Write a plain number, with no unit or thousands separator."
        raise InputError(f"{self.text(column)!r} is not a finite number", remedy, where=self.where, field=column)

    def flag(self, column: str) -> float:
        word = self.text(column).lower()
        value = _FLAGS[word] if word in _FLAGS else self.number(column)
        if value not in (0, 1):
            raise InputError(f"{word!r} is not 0 or 1", "Write 1 for on and 0 for off.", where=self.where, field=column)
        return value


@dataclass(frozen=True)
class Table:
    path: Path | str
    columns: tuple[str, ...]
    rows: tuple[Row, ...]


def _clean(cell: str) -> str:
    cell = cell.strip().strip("\u200b").strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _find_header(lines: list[str], required: Wanted, path: Path | str) -> tuple[int, str]:
    """The first line, and its delimiter, that has every required column. Titles may stand above it."""
    most_found, likeliest = -1, []
    choices = [[column] if isinstance(column, str) else column for column in required]
    for number, line in enumerate(lines[:_TITLE_LINES]):
        delimiter = max(",;\t|", key=line.count)
        cells = [heading(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
        found = sum(any(heading(name) in cells for name in names) for names in choices)
        if found == len(required):
            return number, delimiter
        if (found, len(cells)) > (most_found, len(likeliest)):
            most_found, likeliest = found, cells
    missing = next(names[0] for names in choices if not any(heading(name) in likeliest for name in names))
    seen = f"The header has {listing(likeliest, 12)}. " if likeliest else ""
    raise InputError("the header has no such column", f"{seen}Add or rename it.", where=str(path), field=missing)


def _decimal_comma(rows: list[tuple[int, list[str]]], delimiter: str, path: Path | str) -> bool:
    cells = [(line, cell) for line, row in rows for cell in row]
    commas = [(line, cell) for line, cell in cells if _COMMA_DECIMAL.fullmatch(cell)]
    if any(not _THOUSANDS.fullmatch(cell) for _, cell in commas):
        return True
    if commas and delimiter != "," and not any(_POINT_DECIMAL.fullmatch(cell) for _, cell in cells):
        if delimiter == ";":
            return True
        line, cell = commas[0]
        problem = f"{cell!r} could have a decimal comma or a thousands separator"
        raise InputError(problem, "Write it with a decimal point.", where=f"{path}, line {line}")
    return False


def read_table(path: Path, required: Wanted, notes: list[str], names: Collection[str] = ()) -> Table:
    return parse_table(read_text(path, notes), path, required, names)


def parse_table(text: str, path: Path | str, required: Wanted, names: Collection[str] = ()) -> Table:
    """A column that is exactly one of `names` is kept apart from others of the same `heading`."""
    lines = text.split("\n")
    rows: list[tuple[int, list[str]]] = []
    line = 0
    try:
        first, delimiter = _find_header(lines, required, path)
        reader = csv.reader(io.StringIO("\n".join(lines[first:])), delimiter=delimiter, skipinitialspace=True)
        for written in reader:
            line = first + reader.line_num
            cells = [_clean(cell) for cell in written]
            if any(cells):
                rows.append((line, cells))
    except csv.Error as error:
        raise InputError(f"it is not CSV: {error}", "Check the quotes.", where=f"{path}, line {line + 1}") from None
    _, columns = rows.pop(0)
    keys = [f"={column}" if column in names else heading(column) for column in columns]
    named = [key for key in keys if key]
    if len(named) != len(set(named)):
        twice = next(key for key in named if named.count(key) > 1)
        raise InputError("the column appears twice", "Remove one.", where=str(path), field=twice.removeprefix("="))
    width = max(i for i, key in enumerate(keys) if key) + 1
    decimal_comma = _decimal_comma(rows, delimiter, path)
    result = []
    for line, cells in rows:
        where = f"{path}, line {line}"
        values = {key: cell for key, cell in zip(keys, cells, strict=False) if cell}
        if "" in values or any(cells[len(keys) :]):
            raise InputError("a cell has no column heading", "Check for a stray or decimal comma.", where=where)
        if len(cells) < width:
            problem = f"the row has {len(cells)} cells and the header {width}"
            raise InputError(problem, "Give every cell, even an empty one.", where=where)
        result.append(Row(values, where, decimal_comma))
    return Table(path, tuple(column for column in columns if column), tuple(result))


def refuse_unknown_columns(table: Table, known: Collection[str]) -> None:
    for column in table.columns:
        if heading(column) not in known:
            raise InputError("this column is unknown", suggest(column, known), where=str(table.path), field=column)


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
    return f"'{text}" if isinstance(value, str | tuple) and _FORMULA.match(text) else text


def to_csv(columns: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in (columns, *rows))
    return text.getvalue()
