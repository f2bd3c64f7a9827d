"""The native format: a folder of CSV tables and a versioned `case.toml`."""

import re
import tomllib
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ...case import TABLES
from ...errors import InputError, suggest
from ...schema.record import RawFields
from ...schema.settings import Settings
from ...versions import CASE, check_version
from ..common.draft import Draft, Entry
from ..common.numerals import DecimalMark
from ..common.references import profiles_named
from ..common.request import Request
from ..common.text import read_text
from .csv_tables import NamedPage, read_rows
from .profiles import add_profiles

_BEFORE_VALUE = re.compile(r"^[ \t\xa0]*[\w.-]+[ \t\xa0]*=[ \t\xa0]*", re.MULTILINE)


def read_toml(path: Path, notes: list[str]) -> RawFields:
    # Text that was copied from a page has no-break spaces, which TOML allows only within a value.
    text = _BEFORE_VALUE.sub(lambda start: start[0].replace("\xa0", " "), read_text(path, notes))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = "Correct that line. Write a path with /, text in straight quotes, and numbers with a decimal point."
        raise InputError(f"it is not valid TOML: {error}", remedy, where=str(path)) from None


def _pop_text(document: RawFields, key: str, remedy: str, path: Path) -> str | None:
    text = document.pop(key, None)
    if not isinstance(text, str | None):
        raise InputError("it is not text", remedy, where=str(path), field=key)
    return text


def _pop_texts(document: RawFields, key: str, path: Path) -> list[str]:
    texts = document.pop(key, [])
    if not (isinstance(texts, list) and all(isinstance(text, str) for text in texts)):
        raise InputError("it is not a list of texts", f'Write {key} = ["…"].', where=str(path), field=key)
    return texts


def _pop_rows(document: RawFields, table: str, path: Path) -> list[Entry]:
    rows = document.pop(table, [])
    if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
        raise InputError("it is not a list of rows", f"Head each row [[{table}]].", where=str(path), field=table)
    return [Entry(row, f"{path}, [[{table}]] number {i + 1}") for i, row in enumerate(rows)]


def _pop_decimal_mark(document: RawFields, path: Path) -> DecimalMark | None:
    mark = document.pop("decimal_mark", None)
    if mark not in (None, "point", "comma"):
        raise InputError(f"{mark!r} is not allowed", 'Write "point" or "comma".', where=str(path), field="decimal_mark")
    return mark


def read_document(draft: Draft, path: Path, document: RawFields, pages: Sequence[NamedPage]) -> None:
    """Add what a `case.toml` says, and the tables among the `pages` that it owns."""
    check_version(CASE, document.pop("format_version", None), str(path))
    draft.base = _pop_text(document, "base", "Give a bundled name or a path, in quotes.", path)
    dyr = _pop_text(document, "dyr", "Give a path, in quotes.", path)
    draft.dyr = None if dyr is None else path.parent / dyr
    draft.notes += _pop_texts(document, "notes", path)
    draft.infeeds += _pop_texts(document, "infeeds", path)
    if draft.base is None and (dyr or draft.infeeds):
        raise InputError("dyr and infeeds change a base", "Name one.", where=str(path), field="base")
    mark = _pop_decimal_mark(document, path)
    written = {table: _pop_rows(document, table, path) for table in (*TABLES, "profiles")}
    for key in document:
        if key not in Settings.model_fields:
            remedy = suggest(key, [*Settings.model_fields, *written, "base", "dyr", "infeeds", "notes", "decimal_mark"])
            raise InputError("this key is unknown", remedy, where=str(path), field=key)
    draft.settings |= document
    profiles = read_rows(pages, mark, draft)
    for table in TABLES:
        draft.tables[table] += written[table]
    # A heading may be spelt otherwise than a name that the rows follow, unless that name has a profile already.
    wanted = profiles_named(draft.rows) - {str(entry.values.get("name")) for entry in written["profiles"]}
    for each in profiles:
        add_profiles(each, wanted, draft)
    draft.tables["profiles"] += written["profiles"]


def read_layer(request: Request) -> Draft:
    """What one `case.toml` and the tables beside it hold."""
    path = request.path
    # Only `case.toml` owns its folder, so that several variants can stand side by side.
    files = sorted(path.parent.iterdir()) if path.name.lower() == "case.toml" else []
    draft = Draft(str(path), {"name": path.resolve().parent.name if files else path.stem})
    tables = [file for file in files if file.suffix.lower() == ".csv" and not file.name.startswith((".", "~"))]
    pages = [NamedPage(file.stem, str(file), partial(read_text, file, draft.notes)) for file in tables]
    read_document(draft, path, read_toml(path, draft.notes), pages)
    return draft
