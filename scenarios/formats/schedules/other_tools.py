"""Other tools' schedules: long or wide tables, in CSV or Excel, and PyPSA's netCDF."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...case import Case
from ...errors import InputError, listing
from ...grid.operating_point import OperatingPoint
from ...schedule import Schedule
from ..common.documents import read_workbook, sheet_text
from ..common.tables import Row, Table, heading, parse_table
from ..common.text import read_text
from .balance import share_supplied
from .periods import MARKED_COLUMNS, Placement
from .pypsa import read_pypsa
from .series import ElementNames, ForeignSchedule, PlacedValues, Series
from .signs import require_signs, stated_signs
from .timestamps import Stamp

TIME_COLUMNS = ("period", "time", "datetime", "timestamp", "date_time", "snapshot", "hour", "interval", "date")
TIME_COLUMNS += tuple(MARKED_COLUMNS)
_ELEMENT_COLUMNS = ("element", "unit", "generator", "name", "child_name")
_POWER_COLUMNS = ("p_mw", "generation", "mw", "power", "p", "value")
_STATUS_COLUMNS = ("on", "commitment", "status", "units_generating")
_POWER_FILES = re.compile("generation|dispatch", re.IGNORECASE)
_STATUS_FILES = re.compile("commitment|status|units.generating", re.IGNORECASE)


def _first(columns: Sequence[str], names: tuple[str, ...]) -> str | None:
    by_heading = {heading(column): column for column in columns}
    return next((by_heading[name] for name in names if name in by_heading), None)


class _Clock:
    """Every element and table of one schedule must have the same times, so that one origin serves them all."""

    def __init__(self) -> None:
        self.stamps: list[Stamp] = []
        self.column = ""
        self._keys: list[tuple[str, int]] = []

    def in_order(self, rows: Sequence[Row], column: str) -> list[Row]:
        """A row for each of the stamps. A time that comes twice, as when the clock goes back, keeps its order."""
        seen: Counter[str] = Counter()
        keyed = {}
        for row in rows:
            text = row.text(column)
            seen[text] += 1
            keyed[text, seen[text]] = row
        if not self.column:
            self.column, self._keys = heading(column), list(keyed)
            self.stamps = [Stamp(text, row.where) for (text, _), row in keyed.items()]
        if odd := keyed.keys() ^ set(self._keys):
            key = min(odd)
            text, count = key
            problem = f"only some elements or tables have a {'second ' if count > 1 else ''}row for {text}"
            where = keyed[key].where if key in keyed else self.stamps[self._keys.index(key)].where
            raise InputError(problem, "Give them all the same times.", where=where, field=column)
        return [keyed[key] for key in self._keys]


def _series(quantity: str, element: str, rows: Sequence[Row], column: str) -> Series:
    read = Row.flag if quantity == "on" else Row.number
    return Series(quantity, element, lambda i: read(rows[i], column), lambda i: rows[i].where)


def _table_series(
    table: Table, quantity: str, case: Case, clock: _Clock, names: ElementNames, notes: list[str]
) -> Iterator[Series]:
    """A wide table holds one quantity; a long one may hold more."""
    # An element may be called Hour or Generator.
    others = [column for column in table.columns if column not in case.position]
    time = _first(others, TIME_COLUMNS) or _first(table.columns, TIME_COLUMNS) or ""
    times = [column for column in others if heading(column) in TIME_COLUMNS]
    if len(times) > 1:
        problem = f"{listing(times)} could each be the time"
        raise InputError(problem, "Keep one column, with the date and the time or the period.", where=str(table.path))
    if (element := _first(others, _ELEMENT_COLUMNS)) is None:
        rows = clock.in_order(table.rows, time)
        for column in table.columns:
            if column != time and rows:
                yield _series(quantity, names.element(column, rows[0].where), rows, column)
        return
    if (power := _first(table.columns, _POWER_COLUMNS)) is None:
        raise InputError("the header has no column of power", "Name it p_mw.", where=str(table.path), field="p_mw")
    status, by_element = _first(table.columns, _STATUS_COLUMNS), defaultdict(list)
    for row in table.rows:
        if heading(row.get("property") or "generation") != "generation":
            notes.append(f"The property {row.text('property')} is not read.")
        else:
            by_element[names.element(row.text(element), row.where)].append(row)
    for name, rows in by_element.items():
        rows = clock.in_order(rows, time)
        yield _series(quantity, name, rows, power)
        if status is not None and quantity != "on":
            yield _series("on", name, rows, status)


def power_file(folder: Path) -> Path:
    """A folder's `schedule.csv`, or else its one file of generation."""
    found = [path for path in sorted(folder.glob("*.csv")) if _POWER_FILES.search(path.stem)]
    return found[0] if len(found) == 1 and not (folder / "schedule.csv").exists() else folder / "schedule.csv"


class _Text(NamedTuple):
    csv: str
    where: str


def _sheet_texts(path: Path) -> dict[str, _Text]:
    """By quantity. The sheets are told apart by their names."""
    workbook = read_workbook(path)
    sheets = {name: _Text(sheet_text(rows), f"{path}, sheet {name}") for name, rows in workbook.items() if rows}
    status = [name for name in sheets if _STATUS_FILES.search(name)]
    power = [name for name in sheets if _POWER_FILES.search(name)]
    if not power:
        power = [name for name in sheets if name not in status]
    if len(power) != 1 or len(status) > 1:
        raise InputError(
            "it is unclear which sheet holds what", "Name them generation and commitment.", where=str(path)
        )
    texts = {"p_mw": sheets[power[0]]}
    if status:
        texts["on"] = sheets[status[0]]
    return texts


def _file_texts(path: Path, notes: list[str]) -> dict[str, _Text]:
    """By quantity. The commitment is a file that is named like the generation."""
    texts = {"p_mw": _Text(read_text(path, notes), str(path))}
    pattern = _POWER_FILES.sub("*", path.name)
    if pattern == path.name:
        return texts
    for other in sorted(path.parent.iterdir()):
        if _STATUS_FILES.sub("*", other.name) == pattern:
            notes.append(f"The commitment is from {other.name}.")
            texts["on"] = _Text(read_text(other, notes), str(other))
            break
    return texts


def _source(path: Path, case: Case, notes: list[str]) -> ForeignSchedule:
    names, clock, series = ElementNames(case, notes), _Clock(), []
    if path.suffix.lower() == ".nc" or path.is_dir():
        source = read_pypsa(path, case, names, notes)
    else:
        texts = _sheet_texts(path) if path.suffix.lower() == ".xlsx" else _file_texts(path, notes)
        for quantity, (text, where) in texts.items():
            table = parse_table(text, where, [TIME_COLUMNS], names=case.position)
            series += _table_series(table, quantity, case, clock, names, notes)
        source = ForeignSchedule(clock.stamps, clock.column, series)
    if not source.stamps:
        raise InputError("it has no rows", "Give a row for each period.", where=str(path))
    names.note()
    return source


def _placed(source: ForeignSchedule, case: Case, notes: list[str]) -> PlacedValues:
    signs = stated_signs(case, notes, source.directed)
    shares = [
        (each, signs[case.position[each.element]] * share_supplied(case, case.element(each.element)))
        for each in source.series
        if each.quantity == "p_mw"
    ]

    def total_mw(i: int) -> float:
        return sum(share * each.value(i) for each, share in shares)

    periods = Placement(case, source.stamps, source.column, total_mw, notes).periods()
    within = [(i, period) for i, period in enumerate(periods) if 1 <= period <= case.periods]
    arrays = {name: np.full((len(case.elements), case.periods), np.nan) for name in ("on", "p_mw")}
    origin: dict[tuple[int, int], str] = {}
    for each in source.series:
        row, array = case.position[each.element], arrays[each.quantity]
        for i, period in within:
            if not np.isnan(array[row, period - 1]):
                problem = f"{each.element} has a second value for period {period}"
                raise InputError(problem, "Remove one. For a clock change, set time_zone.", where=each.where(i))
            array[row, period - 1] = each.value(i)
            origin.setdefault((row, period - 1), each.where(i))
    arrays["p_mw"] *= signs[:, None]
    return PlacedValues(arrays, origin)


def _require_balance(case: Case, plan: Schedule, absent: list[str], path: Path) -> None:
    """An element may be missing only if no power is, or its loss would never be simulated."""
    for period in range(1, case.periods + 1):
        point = OperatingPoint.of(case, plan, period)
        lacking_mw = -case.network.by_area(point.injection_mw)
        if (lacking_mw > 1e-3 * case.network.by_area(abs(point.load_mw)) + 0.1).any():
            problem = f"it does not name {listing(absent)}, and period {period} lacks {lacking_mw.max():.1f} MW"
            raise InputError(problem, "Add them.", where=str(path), field="element")


def read_other(path: Path, case: Case, notes: list[str]) -> PlacedValues:
    """`on` and `p_mw` by element and period, with NaN for what is missing, and the place of each power."""
    source = _source(path, case, notes)
    arrays, origin = _placed(source, case, notes)
    on, p_mw, count = arrays["on"], arrays["p_mw"], len(case.units)
    if np.isnan(p_mw).all():
        remedy = "Give the schedule's horizon with --start and --periods."
        raise InputError("none of its rows lies within the case's horizon", remedy, where=str(path))
    absent = [i for i in range(count, len(case.elements)) if np.isnan(p_mw[i]).all()]
    if names := [case.elements[i].name for i in absent if case.elements[i] not in case.controls]:
        notes.append(f"The schedule does not name {listing(names)}, so they are at 0 MW.")
    if inferred := [case.units[i].name for i in range(count) if np.isnan(on[i]).any()]:
        notes.append(f"These units have no commitment, so they are on only while they give power: {listing(inferred)}.")
    p_mw[absent] = 0
    on[count:] = 1
    arrays["on"] = np.where(np.isnan(on), abs(p_mw) > 1e-3, on)
    if np.isnan(p_mw).any():
        return PlacedValues(arrays, origin)
    require_signs(case, p_mw, str(path), source.directed)
    if names:
        _require_balance(case, Schedule.of(case, **arrays), names, path)
    return PlacedValues(arrays, origin)
