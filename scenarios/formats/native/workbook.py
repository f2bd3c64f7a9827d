"""The native format as one workbook."""

from ...errors import InputError
from ...schema.limits import Limits
from ...schema.record import RawFields
from ...schema.settings import Settings
from ..common.draft import Draft
from ..common.grids import Page, heading
from ..common.margins import skip_comments, skip_side_columns
from ..common.numerals import Exact
from ..common.request import Request
from ..common.tables import Row, table_of, usual_mark
from ..schedules.time_labels import serial_time
from .csv_tables import NamedPage, typed_value
from .folder import read_document


def _value(key: str, row: Row) -> object:
    kind, field = (Limits, key.removeprefix("limits.")) if key.startswith("limits.") else (Settings, key)
    if key == "format_version":
        return row.number("value")
    if field.endswith("start") and isinstance(row.text("value"), Exact):
        return serial_time(row.number("value")) or row.text("value")
    return typed_value(kind, field, row, "value") if field in kind.model_fields else row.text("value")


def _setting_rows(page: Page, notes: list[str]) -> tuple[Row, ...]:
    grid = page.grid(["key", "value"])
    skip_comments(grid, notes)
    read = [i for i, title in enumerate(grid.header) if heading(title) in ("key", "value")]
    skip_side_columns(grid, read, notes)
    grid.skip_columns([i for i, title in enumerate(grid.header) if title and i not in (*read, *grid.skipped)], notes)
    return table_of(grid, notes, mark=usual_mark(grid)).rows


def _add_setting(document: RawFields, row: Row) -> None:
    key = heading(row.text("key"))
    value = _value(key, row)
    if key in ("notes", "infeeds"):
        document.setdefault(key, []).append(value)
        return
    block, _, field = key.partition(".")
    if field:
        target, name = document.setdefault(block, {}), field
    else:
        target, name = document, block
    if name in target:
        raise InputError("it is given twice", "Remove one.", where=row.where, field=key)
    target[name] = value


def read_workbook_layer(request: Request) -> Draft:
    """Each table is a sheet, and the sheet `settings` has a `key` and a `value` for each line of `case.toml`."""
    draft = Draft(str(request.path), {"name": request.path.stem})
    document: RawFields = {}
    pages = []
    for name, rows in request.sheets.items():
        where = f"{request.path}, sheet {name}"
        if heading(name) == "settings":
            for row in _setting_rows(Page(where, rows), draft.notes):
                _add_setting(document, row)
        else:
            pages.append(NamedPage(name, where, rows.copy))
    read_document(draft, request.path, document, pages)
    return draft
