"""The native format: a folder of CSV tables and a versioned `case.toml`."""

import tomllib
from functools import partial
from pathlib import Path

from ...case import TABLES
from ...errors import InputError, suggest
from ...schema.record import RawFields
from ...schema.settings import Settings
from ...versions import CASE, check_version
from ..common.draft import Draft, Entry
from ..common.request import Request
from ..common.text import read_text
from .csv_tables import read_rows


def read_toml(path: Path, notes: list[str]) -> RawFields:
    text = read_text(path, notes)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}", "Correct that line.", where=str(path)) from None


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


def read_document(draft: Draft, path: Path, document: RawFields, files: list[Path]) -> None:
    """Add what a `case.toml` says, and the tables among the `files` that it owns."""
    check_version(CASE, document.pop("format_version", None), str(path))
    draft.base = _pop_text(document, "base", "Give a bundled name or a path, in quotes.", path)
    dyr = _pop_text(document, "dyr", "Give a path, in quotes.", path)
    draft.dyr = None if dyr is None else path.parent / dyr
    draft.notes += _pop_texts(document, "notes", path)
    draft.infeeds += _pop_texts(document, "infeeds", path)
    if draft.base is None and (dyr or draft.infeeds):
        raise InputError("dyr and infeeds change a base", "Name one.", where=str(path), field="base")
    for file in files:
        if file.suffix.lower() == ".csv" and not file.name.startswith((".", "~")):
            read_rows(file.stem, partial(read_text, file, draft.notes), str(file), draft)
    for table in (*TABLES, "profiles"):
        draft.tables[table] += _pop_rows(document, table, path)
    for key in document:
        if key not in Settings.model_fields:
            remedy = suggest(key, [*Settings.model_fields, *TABLES, "profiles", "base", "dyr", "infeeds", "notes"])
            raise InputError("this key is unknown", remedy, where=str(path), field=key)
    draft.settings = {"name": path.resolve().parent.name if files else path.stem} | document


def read_layer(request: Request) -> Draft:
    """What one `case.toml` and the tables beside it hold."""
    path = request.path
    draft = Draft(str(path))
    # Only `case.toml` owns its folder, so that several variants can stand side by side.
    files = sorted(path.parent.iterdir()) if path.name.lower() == "case.toml" else []
    read_document(draft, path, read_toml(path, draft.notes), files)
    return draft
