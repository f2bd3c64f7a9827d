"""The native format: a folder of CSV tables and a versioned `case.toml`."""

import json
import tomllib
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, get_args

from ...case import TABLES, Case
from ...errors import InputError, listing, suggest
from ...files import write_folder
from ...schema.record import Record, parse
from ...schema.settings import Settings
from ...versions import CASE, check_version
from ..common.documents import sheet_text
from ..common.draft import Draft, Entry, Horizon
from ..common.tables import Row, Table, heading, parse_table, refuse_unknown_columns, to_csv
from ..common.text import read_text


def read_toml(path: Path, notes: list[str]) -> dict[str, Any]:
    text = read_text(path, notes)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}", "Correct that line.", where=str(path)) from None


def _typed(kind: type[Record], row: Row) -> dict[str, Any]:
    """A row's cells, with numbers and keywords in the spelling that the schema expects."""
    values: dict[str, Any] = {}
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


def _read_rows(name: str, text: Callable[[], str], where: str, draft: Draft) -> None:
    if (table := heading(name)) == "profiles":
        _read_profiles(parse_table(text(), where, ["period"]), draft)
    elif kind := TABLES.get(table):
        content = parse_table(text(), where, [next(iter(kind.model_fields))])
        refuse_unknown_columns(content, kind.model_fields)
        draft.tables[table] += [Entry(_typed(kind, row), row.where) for row in content.rows]
    else:
        draft.notes.append(f"{Path(where).name} is no table of a case and was not read. {suggest(table, TABLES)}")


def read_workbook_layer(path: Path, sheets: dict[str, list[tuple[Any, ...]]]) -> tuple[Draft, str | None]:
    """Each table is a sheet, and the sheet `settings` has a `key` and a `value` for each line of `case.toml`."""
    draft, document = Draft(str(path)), {}
    for name, rows in sheets.items():
        where = f"{path}, sheet {name}"
        if heading(name) != "settings":
            _read_rows(name, partial(sheet_text, rows), where, draft)
            continue
        for row in parse_table(sheet_text(rows), where, ["key", "value"]).rows:
            block, _, field = (key := row.text("key").lower()).partition(".")
            value = row.number("value") if key == "format_version" else row.text("value")
            if key in ("notes", "infeeds"):
                document.setdefault(key, []).append(value)
            elif (field or block) in (target := document.setdefault(block, {}) if field else document):
                raise InputError("it is given twice", "Remove one.", where=row.where, field=key)
            else:
                target[field or block] = value
    return _with_document(draft, path, document, [])


def read_layer(path: Path) -> tuple[Draft, str | None]:
    """What one `case.toml` and the tables beside it hold, and the base that it names."""
    draft = Draft(str(path))
    # Only `case.toml` owns its folder, so that several variants can stand side by side.
    files = sorted(path.parent.iterdir()) if path.name.lower() == "case.toml" else []
    return _with_document(draft, path, read_toml(path, draft.notes), files)


def _with_document(draft: Draft, path: Path, document: dict[str, Any], files: list[Path]) -> tuple[Draft, str | None]:
    check_version(CASE, document.pop("format_version", None), str(path))
    base = document.pop("base", None)
    if not isinstance(base, str | None):
        raise InputError("it is not text", "Give a bundled name or a path, in quotes.", where=str(path), field="base")
    if not isinstance(dyr := document.pop("dyr", None), str | None):
        raise InputError("it is not text", "Give a path, in quotes.", where=str(path), field="dyr")
    draft.dyr = None if dyr is None else path.parent / dyr
    for key, kept in (("notes", draft.notes), ("infeeds", draft.infeeds)):
        texts = document.pop(key, [])
        if not (isinstance(texts, list) and all(isinstance(text, str) for text in texts)):
            raise InputError("it is not a list of texts", f'Write {key} = ["…"].', where=str(path), field=key)
        kept += texts
    if base is None and (dyr or draft.infeeds):
        raise InputError("dyr and infeeds change a base", "Name one.", where=str(path), field="base")
    for file in (file for file in files if file.suffix.lower() == ".csv" and file.name[0] not in ".~"):
        _read_rows(file.stem, partial(read_text, file, draft.notes), str(file), draft)
    for table in (*TABLES, "profiles"):
        rows = document.pop(table, [])
        if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
            raise InputError("it is not a list of rows", f"Head each row [[{table}]].", where=str(path), field=table)
        draft.tables[table] += [Entry(row, f"{path}, [[{table}]] number {i + 1}") for i, row in enumerate(rows)]
    for key in document:
        if key not in Settings.model_fields:
            remedy = suggest(key, [*Settings.model_fields, *TABLES, "profiles", "base", "dyr", "infeeds", "notes"])
            raise InputError("this key is unknown", remedy, where=str(path), field=key)
    draft.settings = {"name": path.resolve().parent.name if files else path.stem} | document
    return draft, base


def cut_to_horizon(draft: Draft, horizon: Horizon) -> None:
    """Keep the periods that were asked for."""
    series = [entry.values for entry in draft.tables["profiles"] if isinstance(entry.values.get("values"), list)]
    settings = parse(Settings, draft.settings, draft.where)
    held = max((len(profile["values"]) for profile in series), default=None)
    skipped = 0
    if horizon.start is not None and horizon.start != settings.start:
        if settings.start is None:
            remedy = "Add `start` to case.toml, or leave out --start."
            raise InputError("the case has no dates", remedy, where=draft.where, field="start")
        skipped, rest = divmod(settings.since_start(horizon.start), timedelta(minutes=settings.period_minutes))
        if rest or (held is not None and not 0 <= skipped < held):
            problem = f"no period of the case begins at {horizon.start}"
            raise InputError(problem, f"It starts at {settings.start}.", where=draft.where, field="start")
        draft.settings.setdefault("original_start", settings.start)
        draft.settings["start"] = horizon.start
        for table, fields in (("units", ("initial_status_h", "initial_p_mw")), ("links", ("initial_p_mw",))):
            for entry in draft.tables[table]:
                for field in fields:
                    entry.values.pop(field, None)
        draft.notes.append("The horizon starts later than the case, so its initial state does not apply.")
        if stores := [entry.values.get("name") for entry in draft.tables["stores"]]:
            draft.notes.append(
                f"The stores {listing(stores)} still begin at initial_energy_mwh, whatever a schedule did before. "
                "Set it to their energy at this start."
            )
    stated = settings.periods if "periods" in draft.settings else held or 1
    periods = horizon.periods or max(stated - skipped, 1)
    if held is not None and skipped + periods > held:
        problem = f"{periods} periods were asked for, but the profiles hold {held - skipped}"
        raise InputError(problem, "Ask for fewer, or extend the profiles.", where=draft.where, field="periods")
    draft.settings["periods"] = periods
    for profile in series:
        profile["values"] = profile["values"][skipped : skipped + periods]


def _toml_lines(values: dict[str, Any]) -> list[str]:
    return [
        f"{key} = {value.isoformat() if isinstance(value, datetime) else json.dumps(value, ensure_ascii=False)}"
        for key, value in values.items()
        if value is not None
    ]


def write_case(case: Case, folder: str | Path) -> None:
    """Write a case as a new folder. What was left to defaults stays unwritten, and so stays an assumption."""
    settings = case.settings.given()
    limits = settings.pop("limits", {})
    lines = _toml_lines({"format_version": CASE.version, **settings, "notes": list(case.notes) or None})
    files = {"case.toml": "\n".join([*lines, "", "[limits]", *_toml_lines(limits), ""])}
    for table, kind in TABLES.items():
        if rows := [record.given() for record in getattr(case, table)]:
            first = next(iter(kind.model_fields))
            columns = [f for f in kind.model_fields if f == first or any(row.get(f) is not None for row in rows)]
            files[f"{table}.csv"] = to_csv(columns, ([row.get(column) for column in columns] for row in rows))
    if case.profiles:
        rows = zip(range(1, case.periods + 1), *(profile.values for profile in case.profiles), strict=True)
        files["profiles.csv"] = to_csv(["period", *(profile.name for profile in case.profiles)], rows)
    write_folder(Path(folder), files)
