"""The native format's tables, from CSV files or from sheets."""

import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple, get_args, get_origin

from ...errors import InputError, suggest
from ...schema.record import RawFields, Record
from ...schema.tables import TABLES
from ..common.documents import Sheet
from ..common.draft import Draft, Entry
from ..common.grids import Grid, Page, heading
from ..common.margins import skip_comments, skip_side_columns, skip_totals, take_units
from ..common.measures import conversion, split_heading, unit_of_field
from ..common.numerals import DecimalMark, is_number
from ..common.tables import FLAGS, Row, Table, UnclearMark, marks_shown, table_of, usual_mark
from .profiles import profile_grid


class NamedPage(NamedTuple):
    """A file or sheet. Its `content` is asked for only if its name is that of a table."""

    name: str
    where: str
    content: Callable[[], str | Sheet]


def _options(annotation: object) -> Iterator[object]:
    """The types and keywords that a field accepts."""
    if get_origin(annotation) is Literal or type(None) in get_args(annotation):
        for option in get_args(annotation):
            yield from _options(option)
    else:
        yield annotation


def _is_numeric(kind: type[Record], field: str) -> bool:
    return any(option in (float, int) for option in _options(kind.model_fields[field].annotation))


def typed_value(kind: type[Record], field: str, row: Row, column: str) -> object:
    """A cell, with numbers, flags and keywords in the spelling that the schema expects."""
    if _is_numeric(kind, field):
        return row.number(column, unit_of_field(field))
    cell, options = row.text(column), list(_options(kind.model_fields[field].annotation))
    if bool in options and (cell.lower() in FLAGS or is_number(cell)):
        return bool(row.flag(column))
    keywords = {heading(option): option for option in options if isinstance(option, str)}
    return keywords.get(heading(unicodedata.normalize("NFKC", cell)), heading(cell) if keywords else cell)


def _field_of(title: str, stated: str, fields: Collection[str]) -> tuple[str, str] | None:
    """The field that a heading names, and the unit that it adds. `P max (kW)` is `p_max_mw`, but `P max` is not."""
    name, unit = split_heading(title)
    for text, added in ((title, ""), (name, unit)):
        letters = heading(text).replace("_", "")
        if same := [field for field in fields if field.replace("_", "") == letters]:
            return same[0], added
    for field in fields if unit or stated else ():
        wanted = unit_of_field(field)
        stems = {field.removesuffix(f"_{wanted.replace('/', '_per_')}"), field.partition("_per_")[0]} - {field}
        if heading(name) in stems and conversion(unit or stated, wanted) is not None:
            return field, unit
    return None


def _texts(grid: Grid, kind: type[Record]) -> list[int]:
    titles = [heading(title) for title in grid.header]
    return [i for i, title in enumerate(titles) if title in kind.model_fields and not _is_numeric(kind, title)]


def _record_grid(page: Page, kind: type[Record], notes: list[str]) -> Grid:
    """With the fields' own names in its header. An unknown one may be a misspelling, so it is never just skipped."""
    fields = kind.model_fields
    key = next(iter(fields))
    grid = page.grid([key], fields)
    skip_comments(grid, notes)
    down = [heading(line.cell(0)) for line in grid.lines]
    across = [title for title in grid.header[1:] if title]
    if across and not any(_field_of(title, "", fields) for title in across) and any(name in fields for name in down):
        grid = grid.transposed(notes)
    named = [i for i, title in enumerate(grid.header) if _field_of(title, "", fields)]
    skip_side_columns(grid, named, notes)
    take_units(grid, [i for i in named if heading(grid.header[i]) == key], [*_texts(grid, kind), *grid.skipped], notes)
    for i, title in enumerate(grid.header):
        if not title or i in grid.skipped:
            continue
        if (found := _field_of(title, grid.units.get(i, ""), fields)) is None:
            remedy = f"{suggest(title, fields)} To leave a column unread, begin its heading with #."
            raise InputError("this column is unknown", remedy, where=page.where, field=title)
        grid.header[i], unit = found
        if unit:
            grid.units[i] = unit
    return grid


def _table(grid: Grid, texts: Collection[int], mark: DecimalMark | None, notes: list[str]) -> Table:
    try:
        return table_of(grid, notes, texts=texts, mark=mark or usual_mark(grid, texts))
    except UnclearMark as error:
        remedy = 'Add decimal_mark = "point" or "comma" to case.toml, or to the sheet `settings`.'
        raise InputError(error.problem, remedy, where=error.where) from None


def _named_elsewhere(grids: Iterable[tuple[str, Grid, list[int]]]) -> set[str]:
    """The names that some row refers to. A row called Total is no sum if it is one of these."""
    found = set()
    for table, grid, texts in grids:
        for line in grid.lines if texts else ():
            key = grid.header.index(next(iter(TABLES[table].model_fields)))
            found |= {line.cell(i) for i in texts if i != key and line.cell(key)}
    return found


def read_rows(pages: Iterable[NamedPage], mark: DecimalMark | None, draft: Draft) -> list[Table]:
    """Add the rows, and return the tables of profiles. `mark` applies to a table that does not show its own."""
    grids: list[tuple[str, Grid, list[int]]] = []
    for name, where, content in pages:
        table = heading(name)
        if table == "profiles":
            grids.append((table, profile_grid(Page(where, content()), draft.notes), []))
        elif kind := TABLES.get(table):
            grid = _record_grid(Page(where, content()), kind, draft.notes)
            grids.append((table, grid, _texts(grid, kind)))
        else:
            draft.notes.append(f"{Path(where).name} is no table of a case and was not read. {suggest(table, TABLES)}")
    named, profiles = _named_elsewhere(grids), []
    shown = [(grid.delimiter, marks_shown(grid, texts)) for _, grid, texts in grids]
    for table, grid, texts in grids:
        # Tables with one delimiter were most likely saved by one program.
        alike: set[DecimalMark] = {each for delimiter, marks in shown if delimiter == grid.delimiter for each in marks}
        own_mark = mark or (alike.pop() if len(alike) == 1 else None)
        if table == "profiles":
            profiles.append(_table(grid, texts, own_mark, draft.notes))
            continue
        kind = TABLES[table]
        key = grid.header.index(next(iter(kind.model_fields)))
        skip_totals(grid, key, texts, named, draft.notes)
        for row in _table(grid, texts, own_mark, draft.notes).rows:
            values: RawFields = {field: typed_value(kind, field, row, field) for field in row.cells}
            draft.tables[table].append(Entry(values, row.where))
    return profiles
