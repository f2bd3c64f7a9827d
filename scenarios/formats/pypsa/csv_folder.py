"""A PyPSA network in a folder of CSV files: reading it, and copying it with other results."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Sequence
from datetime import timedelta
from math import isnan, nan
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..common.documents import SPREADSHEET_EPOCH
from ..common.grids import Page, heading
from ..common.margins import is_remarks, skip_totals
from ..common.tables import Row, Table, table_of, usual_mark
from ..common.text import read_bytes, read_text
from ..schedules.timestamps import Stamp
from .attributes import KINDS, SIZES, Value, default_of, is_result, is_wanted_series
from .network import WEIGHTINGS, Network, Results

#: Stands for the heading that pandas leaves empty above an index.
_INDEX = "row label"
_TIME_COLUMNS = ("snapshot", "timestep", "name", _INDEX)


def is_csv_folder(path: Path) -> bool:
    """Whether it holds a PyPSA network, and is neither a case nor a result of our own."""
    has_network = any((path / f"{name}.csv").is_file() for name in ("network", "snapshots", "loads"))
    is_ours = any((path / name).exists() for name in ("case.toml", "schedule.csv"))
    return (path / "buses.csv").is_file() and has_network and not is_ours


def _table(path: Path, first: Sequence[str], notes: list[str], names: Collection[str] = ()) -> Table:
    """The header is the first line with one of the columns `first`, or whose first cell alone is empty.

    `names` are the components that head the columns of a series.
    """
    lines = read_text(path, notes).split("\n")
    wanted = {heading(column) for column in first}
    for number, line in enumerate(lines):
        cells = [cell.strip(' "') for cell in re.split(r"[,;\t|]", line)]
        if len(cells) > 1 and not cells[0] and cells[1]:
            lines[number] = _INDEX + line.lstrip(' "')
            break
        if wanted & {heading(cell) for cell in cells}:
            break
    grid = Page(str(path), "\n".join(lines)).grid([(*first, _INDEX)])
    if names:
        remarks = [i for i, title in enumerate(grid.header) if is_remarks(title) and title not in names]
        grid.skip_columns(remarks, notes)
        skip_totals(grid, 0, (), (), notes)
    return table_of(grid, notes, names, [0], usual_mark(grid, [0]))


def _number(row: Row, column: str) -> float:
    """Unlike our own tables, PyPSA's have empty cells and infinities."""
    text = (row.get(column) or "nan").lower()
    return float(text) if text in ("nan", "inf", "+inf", "-inf") else row.number(column)


def _cell(row: Row, kind: str, column: str) -> Value:
    default = default_of(kind, heading(column))
    if isinstance(default, bool):
        return bool(row.flag(column))
    if isinstance(default, float):
        return _number(row, column)
    # A global constraint may name any column of the carriers.
    is_number = kind == "carriers" and re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", row.text(column), re.IGNORECASE)
    return row.number(column) if is_number else row.text(column)


def _stamps(table: Table, column: str, notes: list[str]) -> list[Stamp]:
    """A spreadsheet may save times as days since its epoch, with a fraction."""
    texts = [row.text(column) for row in table.rows]
    if all(re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text) for text in texts) and not all(map(str.isdigit, texts)):
        minutes = [round(1440 * float(text.replace(",", "."))) for text in texts]
        texts = [str(SPREADSHEET_EPOCH + timedelta(minutes=each)) for each in minutes]
        notes.append(f"The snapshots are read as a spreadsheet's serial dates, from {texts[0]}.")
    return [Stamp(text, row.where) for text, row in zip(texts, table.rows, strict=True)]


def _without_tables(folder: Path, notes: list[str]) -> Network:
    attributes = {}
    if (folder / "network.csv").is_file():
        table = _table(folder / "network.csv", ["name"], notes)
        attributes = {column: row.get(column) or "" for row in table.rows[:1] for column in table.columns}
    if not (folder / "snapshots.csv").is_file():
        return Network(folder, attributes, [Stamp("now", str(folder))], dict.fromkeys(WEIGHTINGS, np.ones(1)), False)
    table = _table(folder / "snapshots.csv", _TIME_COLUMNS, notes)
    columns = {heading(column) for column in table.columns}
    time = next(column for column in _TIME_COLUMNS if heading(column) in columns)
    weightings = {}
    for name in WEIGHTINGS:
        column = next((column for column in (name, "weightings") if column in columns), None)
        weightings[name] = np.array([1.0 if column is None else row.number(column) for row in table.rows])
    return Network(folder, attributes, _stamps(table, time, notes), weightings, "period" in columns)


def _static_table(folder: Path, kind: str, notes: list[str]) -> tuple[Table, str]:
    """The table, and its column of names."""
    table = _table(folder / f"{kind}.csv", ["name", KINDS[kind]], notes)
    return table, next((column for column in table.columns if heading(column) == "name"), table.columns[0])


def _read_static(network: Network, kind: str, notes: list[str]) -> None:
    table, key = _static_table(network.path, kind, notes)
    for row in table.rows:
        component = network.add(kind, row.text(key), row.where)
        for column in table.columns:
            if column not in (key, _INDEX) and row.get(column) is not None:
                value = _cell(row, kind, column)
                if not (isinstance(value, float) and isnan(value)):
                    component.static[heading(column)] = value


def _require_order(network: Network, table: Table) -> None:
    """PyPSA takes the rows by their position, whatever their labels say."""
    if len(table.rows) != len(network.snapshots):
        problem = f"it has {len(table.rows)} rows for {len(network.snapshots)} snapshots"
        raise InputError(problem, "Give a row for each line of snapshots.csv.", where=str(table.path))
    labels = [row.text(table.columns[0]) for row in table.rows]
    for expected in ([stamp.text for stamp in network.snapshots], list(map(str, range(len(labels))))):
        if labels == expected:
            return
        if sorted(labels) == sorted(expected):
            raise InputError("its rows are not in the order of snapshots.csv", "Sort them.", where=str(table.path))


def _read_series(network: Network, kind: str, attribute: str, path: Path, notes: list[str]) -> None:
    table = _table(path, _TIME_COLUMNS, notes, names=network.tables[kind])
    _require_order(network, table)
    for column in table.columns[1:]:
        name = column
        if name not in network.tables[kind]:
            alike = [each for each in network.tables[kind] if each.lower() == column.lower()]
            if len(alike) == 1 and alike[0] not in table.columns:
                name = alike[0]
                notes.append(f"The headings of {path.name} are read in another letter case.")
        component = network.named(kind, name, str(path), column)
        component.series[attribute] = np.array([_number(row, column) for row in table.rows])


def _read_curves(network: Network, kind: str, attribute: str, path: Path, notes: list[str]) -> None:
    """Two header rows give each column's component and axis."""
    try:
        names, axes, *rows = csv.reader(read_text(path, notes).strip().split("\n"))
        columns = {
            (name, axis == attribute): [float(row[i] or nan) for row in rows]
            for i, (name, axis) in enumerate(zip(names, axes, strict=True))
            if i > 0
        }
        curves = {name: list(zip(columns[name, False], columns[name, True], strict=True)) for name in names[1:]}
    except (csv.Error, ValueError, LookupError):
        raise InputError("it is no table of breakpoints", "Export it from PyPSA again.", where=str(path)) from None
    for name, points in curves.items():
        network.named(kind, name, str(path), name).curves[attribute] = [p for p in points if not np.isnan(p).any()]


def read_csv_folder(folder: Path, notes: list[str]) -> Network:
    network = _without_tables(folder, notes)
    for kind in KINDS:
        if (folder / f"{kind}.csv").is_file():
            _read_static(network, kind, notes)
        for path in sorted(folder.glob(f"{kind}-*.csv")):
            attribute = path.stem.removeprefix(f"{kind}-")
            if attribute.endswith("-pw"):
                _read_curves(network, kind, attribute.removesuffix("-pw"), path, notes)
                continue
            network.series_held.append((kind, attribute))
            if is_wanted_series(kind, attribute):
                _read_series(network, kind, attribute, path, notes)
    return network


def _csv(rows: Iterable[Sequence[object]]) -> str:
    """Names stay exactly as they are, since PyPSA matches them between files."""
    text = io.StringIO()
    cells = (["" if isinstance(cell, float) and isnan(cell) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()


def _with_sizes(network: Network, kind: str, sizes: list[float]) -> str:
    table, key = _static_table(network.path, kind, [])
    optimal = f"{SIZES[kind]}_opt"
    columns = [column for column in table.columns if column not in (key, _INDEX) and heading(column) != optimal]
    rows = [
        [component.name, *(component.static.get(heading(column), "") for column in columns), size]
        for component, size in zip(network.every(kind), sizes, strict=True)
    ]
    return _csv([["name", *columns, optimal], *rows])


def csv_files_with(
    network: Network, results: Results, sizes: dict[str, list[float]], objective: float
) -> dict[str, str | bytes]:
    """The network's files with these results in place of all that it had. `sizes` are the optimal ones, by table."""
    stale = {f"{kind}-{attribute}.csv" for kind, attribute in network.series_held if is_result(attribute)}
    kept = [path for path in network.path.iterdir() if path.suffix in (".csv", ".json") and path.name not in stale]
    files: dict[str, str | bytes] = {path.name: read_bytes(path) for path in kept}
    for (kind, attribute), columns in results.items():
        rows = np.column_stack(list(columns.values())).tolist()
        files[f"{kind}-{attribute}.csv"] = _csv([["", *columns], *([t, *row] for t, row in enumerate(rows))])
    for kind, values in sizes.items():
        files[f"{kind}.csv"] = _with_sizes(network, kind, values)
    attributes = {key: value for key, value in network.attributes.items() if "objective" not in key}
    attributes = {"name": ""} | attributes | {"_objective": objective}
    files["network.csv"] = _csv([list(attributes), list(attributes.values())])
    return files
