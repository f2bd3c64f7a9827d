"""ANDES cases, as xlsx or JSON. They are read as tables, since ANDES's own loader acts on what a file says."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ...errors import InputError
from ..common.documents import require_saved
from ..common.draft import Draft, SourceFlow
from ..common.imported import note_left_out
from ..common.islands import drop_dead_islands
from ..common.request import Request
from ..common.user_dynamics import attach_models
from .models import read_load_models, read_unit_models
from .network import BASE_MVA, read_network
from .rows import DeviceRow, Devices, label_of

_NO_EFFECT = {"Area", "BusFreq", "BusROCOF", "PMU", "COI", "Summary", "Output", "_config"}


def _sets_another_base(row: DeviceRow) -> bool:
    return row.cells.get("key") == "mva" and label_of(row.cells.get("value")) != "100"


def _read_devices(path: Path, document: Mapping[str, Sequence[object]], notes: list[str]) -> Draft:
    draft = Draft(str(path), {"name": path.stem, "base_mva": BASE_MVA}, notes=notes)
    tables: Devices = {}
    idle = []
    for model, listed in document.items():
        rows = [DeviceRow(cells, f"{path}, {model} number {i + 1}") for i, cells in enumerate(listed)]
        tables[model] = [row for row in rows if row.number("u", 1)]
        idle += [f"{model} {label_of(row.cells.get('idx'))}" for row in rows if not row.number("u", 1)]
        if model == "_config" and any(map(_sets_another_base, rows)):
            raise InputError("only a base of 100 MVA is read", "Convert the case.", where=str(path), field="mva")
    bus_kv = read_network(tables, draft)
    sources = read_unit_models(tables, bus_kv, draft)
    read_load_models(tables, draft)
    note_left_out(draft, "devices out of service", idle)
    unread = sorted(model for model, rows in tables.items() if rows and model not in _NO_EFFECT)
    note_left_out(draft, "models and events that are not read", unread)
    if sources:
        attach_models(draft, sources)
    drop_dead_islands(draft)
    draft.solve_as(SourceFlow())
    return draft


def _read(request: Request, document: Mapping[str, Sequence[object]]) -> Draft:
    """`document` holds each model's rows."""
    try:
        return _read_devices(request.path, document, request.notes)
    except ArithmeticError:
        problem = "a rating, voltage or tap is too large or too small to compute with"
        raise InputError(problem, "Check Sn, Vn and tap.", where=str(request.path)) from None


def is_andes_json(request: Request) -> bool:
    return "Bus" in request.json and all(isinstance(rows, list) for rows in request.json.values())


def read_andes_json(request: Request) -> Draft:
    return _read(request, {model: rows for model, rows in request.json.items() if isinstance(rows, list)})


def is_andes_workbook(request: Request) -> bool:
    return "Bus" in request.sheets


def read_andes_workbook(request: Request) -> Draft:
    document = {}
    for model, sheet in request.sheets.items():
        for number, row in enumerate(sheet, start=1):
            for cell in row:
                require_saved(cell, f"{request.path}, sheet {model}, line {number}", "")
        titles = [[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in sheet]
        first = next((i for i, row in enumerate(titles) if "idx" in row), 0)
        if any(map(any, sheet[:first])):
            request.notes.append(f"The lines above the header of the sheet {model} were not read.")
        header, rows = titles[first] if sheet else [], sheet[first + 1 :]
        document[model] = [dict(zip(header, row, strict=False)) for row in rows if any(row)]
    return _read(request, document)
