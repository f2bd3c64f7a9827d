"""The native format's tables, from CSV files or from sheets."""

from collections.abc import Callable
from pathlib import Path
from typing import get_args

from ...errors import InputError, suggest
from ...schema.record import RawFields, Record
from ...schema.tables import TABLES
from ..common.draft import Draft, Entry
from ..common.tables import Row, Table, heading, parse_table, refuse_unknown_columns


def _typed(kind: type[Record], row: Row) -> RawFields:
    """A row's cells, with numbers and keywords in the spelling that the schema expects."""
    values: RawFields = {}
    for field, cell in row.cells.items():
        annotation = kind.model_fields[field].annotation
        options = get_args(annotation) or (annotation,)
        if float in options or int in options:
            values[field] = row.number(field)
        else:
            values[field] = heading(cell) if isinstance(options[0], str) else cell
    return values


def _read_profiles(table: Table, draft: Draft) -> None:
    for expected, row in enumerate(table.rows, start=1):
        if row.number("period") != expected:
            problem = f"period {row.text('period')} stands where {expected} should"
            raise InputError(problem, "Number the rows from 1, in order.", where=row.where, field="period")
    for column in table.columns:
        if heading(column) != "period":
            draft.add("profiles", str(table.path), name=column, values=[row.number(column) for row in table.rows])


def read_rows(name: str, text: Callable[[], str], where: str, draft: Draft) -> None:
    """`text` is called only if the name is that of a table."""
    table = heading(name)
    if table == "profiles":
        _read_profiles(parse_table(text(), where, ["period"]), draft)
    elif kind := TABLES.get(table):
        content = parse_table(text(), where, [next(iter(kind.model_fields))])
        refuse_unknown_columns(content, kind.model_fields)
        draft.tables[table] += [Entry(_typed(kind, row), row.where) for row in content.rows]
    else:
        draft.notes.append(f"{Path(where).name} is no table of a case and was not read. {suggest(table, TABLES)}")
