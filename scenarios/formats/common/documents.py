"""JSON documents and Excel workbooks, as plain data. Nothing that they name is imported or run."""

import json
import zipfile
import zlib
from datetime import datetime
from io import BytesIO
from pathlib import Path

from pydantic import JsonValue

from ...errors import InputError
from .text import MAX_FILE_MB, read_bytes, read_text

#: Its rows of cells.
Sheet = list[tuple[object, ...]]
#: A spreadsheet counts its dates in days from this.
SPREADSHEET_EPOCH = datetime(1899, 12, 30)

_MOST_CELLS = 20_000_000
_MOST_ROWS = 2**20


class Unsaved(str):
    """Stands for a formula with no saved value, which matters only if its cell is read."""


def require_saved(cell: object, where: str, field: str) -> None:
    if isinstance(cell, Unsaved):
        raise InputError("a formula has no saved value", "Save it from a spreadsheet.", where=where, field=field)


def parse_json(text: str, where: str) -> JsonValue:
    def once_each(pairs: list[tuple[str, JsonValue]]) -> dict[str, JsonValue]:
        found: dict[str, JsonValue] = {}
        for key, value in pairs:
            if key in found:
                raise InputError("the key appears twice", "Rename or remove one.", where=where, field=key)
            found[key] = value
        return found

    try:
        return json.loads(text, object_pairs_hook=once_each)
    except json.JSONDecodeError as error:
        raise InputError(f"it is not JSON: {error.msg}", "Correct it.", where=f"{where}, line {error.lineno}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits", "Correct it.", where=where) from None
    except RecursionError:
        raise InputError("it is nested too deeply", "Check the file.", where=where) from None


def read_json(path: Path, notes: list[str]) -> dict[str, JsonValue]:
    document = parse_json(read_text(path, notes), str(path))
    if not isinstance(document, dict):
        raise InputError("it is not a JSON object", "Check the file.", where=str(path))
    return document


def read_workbook(path: Path) -> dict[str, Sheet]:
    """Each sheet's rows. A formula gives the value that was saved with it, or else `Unsaved`."""
    from openpyxl import load_workbook

    data = read_bytes(path)
    sheets: dict[str, Sheet] = {}
    cells = 0
    try:
        if sum(part.file_size for part in zipfile.ZipFile(BytesIO(data)).infolist()) > MAX_FILE_MB * 2**20:
            raise InputError(f"it unpacks to over {MAX_FILE_MB} MB", "Split it.", where=str(path))
        as_saved = load_workbook(BytesIO(data), read_only=True, data_only=True)
        as_written = load_workbook(BytesIO(data), read_only=True, data_only=False)
        for values, formulas in zip(as_saved.worksheets, as_written.worksheets, strict=True):
            rows = sheets[values.title] = []
            for sheet in (values, formulas):
                sheet.reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]
            for row, written in zip(values.iter_rows(), formulas.values, strict=True):
                where = f"{path}, sheet {values.title}, line {len(rows) + 1}"
                cells += len(row) + 1
                if cells > _MOST_CELLS:
                    raise InputError(f"it has over {_MOST_CELLS:,} cells", "Split it.", where=where)
                if len(rows) >= _MOST_ROWS:
                    raise InputError("the sheet has more rows than Excel allows", "Save it again.", where=where)
                # A formula whose value is the empty text has the type `str`.
                unsaved = [cell.value is None and cell.data_type != "str" for cell in row]
                triples = zip(row, written, unsaved, strict=True)
                rows.append(tuple(Unsaved("=") if lacks and formula else c.value for c, formula, lacks in triples))
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        ArithmeticError,
        AttributeError,
        LookupError,
        OSError,
        SyntaxError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"it is not an xlsx workbook: {error}", "Save it as one.", where=str(path)) from None
    return sheets
