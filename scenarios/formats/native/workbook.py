"""The native format as one workbook."""

from functools import partial

from ...errors import InputError
from ...schema.record import RawFields
from ..common.documents import sheet_text
from ..common.draft import Draft
from ..common.request import Request
from ..common.tables import Row, heading, parse_table
from .csv_tables import read_rows
from .folder import read_document


def _add_setting(document: RawFields, row: Row) -> None:
    key = row.text("key").lower()
    value = row.number("value") if key == "format_version" else row.text("value")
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
    draft = Draft(str(request.path))
    document: RawFields = {}
    for name, rows in request.sheets.items():
        where = f"{request.path}, sheet {name}"
        if heading(name) == "settings":
            for row in parse_table(sheet_text(rows), where, ["key", "value"]).rows:
                _add_setting(document, row)
        else:
            read_rows(name, partial(sheet_text, rows), where, draft)
    read_document(draft, request.path, document, [])
    return draft
