"""Other tools' schedules: long or wide tables, in CSV or Excel, and PyPSA's netCDF."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..case import Case
from ..errors import InputError, listing, suggest
from ..files import read_text
from ..operating_point import OperatingPoint
from ..schedule import Schedule
from .documents import read_workbook, sheet_text
from .tables import Row, Table, heading, parse_table
from .timestamps import periods_of

TIME_COLUMNS = ("period", "time", "datetime", "timestamp", "date_time", "snapshot", "hour", "interval", "date")
_ELEMENT_COLUMNS = ("element", "unit", "generator", "name", "child_name")
_POWER_COLUMNS = ("p_mw", "generation", "mw", "power", "p", "value")
_STATUS_COLUMNS = ("on", "commitment", "status", "units_generating")
_POWER_FILES = re.compile("generation|dispatch", re.IGNORECASE)
_STATUS_FILES = re.compile("commitment|status|units.generating", re.IGNORECASE)


@dataclass(frozen=True)
class Cell:
    quantity: str
    element: str
    period: int
    value: float
    where: str


def _first(table: Table, names: tuple[str, ...]) -> str | None:
    columns = {heading(column) for column in table.columns}
    return next((name for name in names if name in columns), None)


class _Clock:
    """Every element and table of one schedule must have the same times, so that one origin serves them all."""

    def __init__(self, case: Case, notes: list[str]) -> None:
        self.case, self.notes = case, notes
        self._known: dict[tuple[str, ...], list[int]] = {}

    def periods(self, rows: Sequence[Row], column: str) -> list[int]:
        if (texts := tuple(row.text(column) for row in rows)) not in self._known:
            if odd := set(texts) ^ set(next(iter(self._known), texts)):
                problem = f"only some elements or tables have a row for {min(odd)}"
                where = rows[0].where if rows else ""
                raise InputError(problem, "Give them all the same times.", where=where, field=column)
            self._known[texts] = periods_of([(row.text(column), row.where) for row in rows], self.case, self.notes)
        return self._known[texts]


def _table_cells(table: Table, quantity: str, clock: _Clock) -> Iterator[Cell]:
    """A wide table holds one quantity; a long one may hold more."""
    time, element = _first(table, TIME_COLUMNS) or "", _first(table, _ELEMENT_COLUMNS)
    case, notes = clock.case, clock.notes
    if len(times := [column for column in table.columns if heading(column) in TIME_COLUMNS]) > 1:
        problem = f"{listing(times)} could each be the time"
        raise InputError(problem, "Keep one column, with the date and the time or the period.", where=str(table.path))
    if element is None:
        periods = clock.periods(table.rows, time)
        columns = [column for column in table.columns if heading(column) != time]
        for row, period in zip(table.rows, periods, strict=True):
            for column in columns if 1 <= period <= case.periods else ():
                yield Cell(
                    quantity, column, period, row.flag(column) if quantity == "on" else row.number(column), row.where
                )
        return
    if (power := _first(table, _POWER_COLUMNS)) is None:
        raise InputError("the header has no column of power", "Name it p_mw.", where=str(table.path), field="p_mw")
    status, by_element = _first(table, _STATUS_COLUMNS), defaultdict(list)
    for row in table.rows:
        if heading(row.get("property") or "generation") != "generation":
            notes.append(f"The property {row.text('property')} is not read.")
        else:
            by_element[row.text(element)].append(row)
    for name, rows in by_element.items():
        for row, period in zip(rows, clock.periods(rows, time), strict=True):
            yield Cell(quantity, name, period, row.number(power), row.where)
            if status is not None and quantity != "on":
                yield Cell("on", name, period, row.flag(status), row.where)


def _pypsa_cells(path: Path, case: Case, notes: list[str]) -> Iterator[Cell]:
    import xarray

    try:
        data = xarray.load_dataset(path, engine="h5netcdf")
        stamps = data["snapshots_snapshot" if "snapshots_snapshot" in data else "snapshots"].values.astype(str).tolist()
        data["generators_t_p"]
    except (OSError, KeyError, ValueError):
        raise InputError("it is not a solved PyPSA network", "Export it as netCDF-4.", where=str(path)) from None
    periods = periods_of([(stamp, str(path)) for stamp in stamps], case, notes)

    def series(component: str, quantity: str) -> dict[str, Any]:
        if (key := f"{component}_t_{quantity}") not in data:
            return {}
        return dict(zip(data[f"{key}_i"].values.astype(str).tolist(), data[key].values.T, strict=True))

    # PyPSA leaves out a series that is at its default throughout.
    listed = [
        data[key].values.astype(str).tolist() for key in ("generators_i", "storage_units_i", "links_i") if key in data
    ]
    powers = {name: np.zeros(len(periods)) for names in listed for name in names}
    powers |= series("generators", "p") | series("storage_units", "p")
    received = series("links", "p1")
    powers |= {name: np.where(mw >= 0, -received.get(name, -mw), mw) for name, mw in series("links", "p0").items()}
    flags = (
        zip(listed[0], data["generators_committable"].values, strict=True) if "generators_committable" in data else ()
    )
    statuses = {name: np.ones(len(periods)) for name, committable in flags if committable}
    statuses |= {name: values for name, values in series("generators", "status").items() if name in statuses}
    for quantity, table in (("p_mw", powers), ("on", statuses)):
        for name, values in table.items():
            for period, value in zip(periods, values.tolist(), strict=True):
                yield Cell(
                    quantity,
                    name,
                    period,
                    round(value) if quantity == "on" and abs(value - round(value)) < 1e-4 else value,
                    f"{path}, period {period}",
                )


def power_file(folder: Path) -> Path:
    """A folder's `schedule.csv`, or else its one file of generation."""
    found = [path for path in sorted(folder.glob("*.csv")) if _POWER_FILES.search(path.stem)]
    return found[0] if len(found) == 1 and not (folder / "schedule.csv").exists() else folder / "schedule.csv"


def _texts(path: Path, notes: list[str]) -> dict[str, tuple[str, str]]:
    """By quantity: (CSV text, its place). The commitment is a sheet or a file that is named like the generation."""
    if path.suffix.lower() == ".xlsx":
        sheets = {
            name: (sheet_text(rows), f"{path}, sheet {name}") for name, rows in read_workbook(path).items() if rows
        }
        status = [name for name in sheets if _STATUS_FILES.search(name)]
        power = [name for name in sheets if _POWER_FILES.search(name)] or [
            name for name in sheets if name not in status
        ]
        if len(power) != 1 or len(status) > 1:
            raise InputError(
                "it is unclear which sheet holds what", "Name them generation and commitment.", where=str(path)
            )
        return {"p_mw": sheets[power[0]]} | ({"on": sheets[status[0]]} if status else {})
    texts, pattern = {"p_mw": (read_text(path, notes), str(path))}, _POWER_FILES.sub("*", path.name)
    for other in sorted(path.parent.iterdir()) if pattern != path.name else ():
        if _STATUS_FILES.sub("*", other.name) == pattern:
            notes.append(f"The commitment is from {other.name}.")
            return texts | {"on": (read_text(other, notes), str(other))}
    return texts


def _cells(path: Path, case: Case, notes: list[str]) -> Iterator[Cell]:
    if path.suffix.lower() == ".nc":
        yield from _pypsa_cells(path, case, notes)
        return
    clock = _Clock(case, notes)
    for quantity, (text, where) in _texts(path, notes).items():
        yield from _table_cells(parse_table(text, where, [TIME_COLUMNS]), quantity, clock)


def _require_balance(case: Case, plan: Schedule, absent: list[str], path: Path) -> None:
    """An element may be missing only if no power is, or its loss would never be simulated."""
    for period in range(1, case.periods + 1):
        point = OperatingPoint.of(case, plan, period)
        lacking_mw = -case.network.by_area(point.injection_mw)
        if (lacking_mw > 1e-3 * case.network.by_area(abs(point.load_mw)) + 0.1).any():
            problem = f"it does not name {listing(absent)}, and period {period} lacks {lacking_mw.max():.1f} MW"
            raise InputError(problem, "Add them.", where=str(path), field="element")


def read_other(path: Path, case: Case, notes: list[str]) -> tuple[dict[str, Any], dict[tuple[int, int], str]]:
    """`on` and `p_mw` by element and period, with NaN for what is missing, and the place of each power."""
    arrays = {name: np.full((len(case.elements), case.periods), np.nan) for name in ("on", "p_mw")}
    rows, origin = {name.lower(): row for name, row in case.position.items()} | dict(case.position), {}
    for cell in _cells(path, case, notes):
        if (row := rows.get(cell.element, rows.get(cell.element.lower()))) is None:
            problem = f"the case has no element {cell.element!r}"
            raise InputError(problem, suggest(cell.element, case.position), where=cell.where, field="element")
        if 1 <= cell.period <= case.periods:
            if not np.isnan(arrays[cell.quantity][at := (row, cell.period - 1)]):
                problem = f"{cell.element} has a second value for period {cell.period}"
                raise InputError(problem, "Remove one.", where=cell.where)
            arrays[cell.quantity][at], origin[at] = cell.value, origin.get(at, cell.where)
    on, p_mw, count = arrays["on"], arrays["p_mw"], len(case.units)
    if np.isnan(p_mw).all():
        remedy = "Give the schedule's horizon with --start and --periods."
        raise InputError("none of its rows lies within the case's horizon", remedy, where=str(path))
    notes.append(f"Only the rows of {path.name} within the case's {case.periods} periods are read.")
    absent = [i for i in range(count, len(case.elements)) if np.isnan(p_mw[i]).all()]
    if names := [case.elements[i].name for i in absent if case.elements[i] not in case.controls]:
        notes.append(f"The schedule does not name {listing(names)}, so they are at 0 MW.")
    if inferred := [case.units[i].name for i in range(count) if np.isnan(on[i]).any()]:
        notes.append(f"These units have no commitment, so they are on only while they give power: {listing(inferred)}.")
    p_mw[absent], on[count:] = 0, 1
    arrays["on"] = np.where(np.isnan(on), abs(p_mw) > 1e-3, on)
    if names and not np.isnan(p_mw).any():
        _require_balance(case, Schedule.of(case, **arrays), names, path)
    return arrays, origin
