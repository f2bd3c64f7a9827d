"""The series in a schedule's wide or long tables."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import nan
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...case import Case
from ...errors import InputError, listing
from ...schedule import QUANTITIES
from ..common.grids import heading
from ..common.measures import is_no_unit, is_unit
from ..common.numerals import is_number
from ..common.tables import Row, Table
from .extras import Extra, extra_kind, require_harmless
from .layouts import POWER_COLUMNS, STATUS_COLUMNS, element_position, time_positions
from .own_layout import ONLY_OURS
from .series import ElementNames, ForeignSchedule, Series
from .time_columns import Times, calendar_columns, filled_down, read_time_columns

#: The texts of a row's times, and how often they have come so far, as when the clock goes back.
_Key = tuple[tuple[str, ...], int]
_ZERO_WORDS = ("-", "–", "—", "off")


def _first(columns: Sequence[str], names: tuple[str, ...]) -> str | None:
    by_heading = {heading(column): column for column in columns}
    return next((by_heading[name] for name in names if name in by_heading), None)


class _Clock:
    """Every element and table of one schedule must have the same times, so that one origin serves them all."""

    def __init__(self, case: Case, notes: list[str]) -> None:
        self.times = Times([], "", [])
        self._keys: list[_Key] = []
        self._settings, self._notes = case.settings, notes

    def keyed(self, rows: Sequence[Row], columns: Sequence[str]) -> dict[_Key, Row]:
        if not self._keys and rows:
            self.times = read_time_columns(rows, columns, self._settings, self._notes)
        used = [column for column in columns if column in self.times.titles]
        seen: Counter[tuple[str, ...]] = Counter()
        keyed = {}
        for row in rows:
            texts = tuple(map(row.text, used if len(used) == len(self.times.titles) else columns))
            seen[texts] += 1
            keyed[texts, seen[texts]] = row
        self._keys = self._keys or list(keyed)
        return keyed

    def in_order(self, rows: Sequence[Row], columns: Sequence[str]) -> list[Row]:
        """A row for each of the stamps."""
        keyed = self.keyed(rows, columns)
        if odd := keyed.keys() ^ set(self._keys):
            key = min(odd)
            texts, count = key
            problem = f"only some elements or tables have a {'second ' if count > 1 else ''}row for {' '.join(texts)}"
            where = keyed[key].where if key in keyed else self.times.stamps[self._keys.index(key)].where
            raise InputError(problem, "Give them all the same times.", where=where, field=heading(columns[0]))
        return [keyed[key] for key in self._keys]

    def where_given(self, rows: Sequence[Row], columns: Sequence[str]) -> list[Row | None]:
        """The same for something that need not have them all."""
        keyed = self.keyed([row for row in rows if all(map(row.get, columns))], columns) if self._keys else {}
        return [keyed.get(key) for key in self._keys]


def _is_blank(row: Row, column: str) -> bool:
    return (row.get(column) or "-").lower() in _ZERO_WORDS


class _Reader:
    def __init__(self, case: Case, names: ElementNames, notes: list[str]) -> None:
        self.case, self.names, self.notes = case, names, notes
        self.clock = _Clock(case, notes)
        self.series: list[Series] = []

    def _add(self, quantity: str, element: str, rows: Sequence[Row], column: str) -> None:
        def value(i: int) -> float:
            row = rows[i]
            if quantity == "p_mw":
                return 0.0 if _is_blank(row, column) else row.number(column, "mw", self.case.period_h)
            if is_no_unit(row.get(column) or ""):
                return nan
            return row.flag(column) if quantity in ("on", "regulating") else row.number(column)

        def is_blank(i: int) -> bool:
            return quantity == "p_mw" and _is_blank(rows[i], column)

        self.series.append(Series(quantity, element, value, lambda i: rows[i].where, is_blank))

    def _numbers(self, rows: Sequence[Row | None], column: str) -> Floats:
        """NaN stands for a cell that cannot be read, which is an error only if it is judged."""
        values = np.full(len(rows), nan)
        for i, row in enumerate(rows):
            try:
                values[i] = nan if row is None else row.number(column, "mw", self.case.period_h)
            except InputError:
                continue
        return values

    def _extra(self, name: str, given: Sequence[Row], rows: Sequence[Row | None], column: str) -> Extra:
        cells = [row.cells.get(row.key(column), "") for row in given]
        has_figures = any(is_number(cell) or cell.lower() in _ZERO_WORDS for cell in cells)
        places = [(row or given[0]).where for row in rows] or [given[0].where]
        return Extra(name, places, self._numbers(rows, column), has_figures)

    def _skip(self, table: Table, quantity: str, extras: Sequence[Extra], what: str) -> None:
        if not extras:
            return
        powers_mw = {}
        for each in self.series:
            if each.quantity == "p_mw":
                powers_mw[each.element] = np.array([_or_nan(each, i) for i in range(len(self.clock.times.stamps))])
        if quantity == "on":
            # A count of the units that are on is no power.
            extras = [replace(extra, mw=np.full_like(extra.mw, nan)) for extra in extras]
        require_harmless(extras, self.case, powers_mw)
        unread = listing((extra.name for extra in extras), len(extras))
        self.notes.append(f"These {what} of {Path(table.path).name} are no elements, and were not read: {unread}.")

    def _read_wide(self, table: Table, quantity: str, times: Sequence[str]) -> None:
        rows, extras = self.clock.in_order(filled_down(table, calendar_columns(times), self.notes), times), []
        for column in table.columns:
            if column in times or not rows:
                continue
            # Beside an element called Load, a column `load` is not that element again.
            alike = self.names.alike(column)
            is_twin = (
                len(alike) == 1 and alike != [column] and alike[0] in table.columns and extra_kind(column, self.case)
            )
            if (stem := self.names.of_status(column)) is not None:
                self._add("on", self.names.element(stem, rows[0].where), rows, column)
            elif self.names.in_heading(column) and not is_twin:
                self._add(quantity, self.names.element(column, rows[0].where), rows, column)
            else:
                extras.append(self._extra(column, rows, rows, column))
        self._skip(table, quantity, extras, "columns")

    def _long_columns(self, table: Table, quantity: str, taken: Sequence[str]) -> dict[str, str]:
        """By quantity."""
        columns = [column for column in table.columns if column not in taken]
        power, status = _first(columns, POWER_COLUMNS), _first(columns, STATUS_COLUMNS)
        if (main := (power or status) if quantity == "on" else power) is None:
            raise InputError("the header has no column of power", "Name it p_mw.", where=str(table.path), field="p_mw")
        found = {quantity: main}
        if status is not None:
            found.setdefault("on", status)
        if heading(main) == "p_mw":
            found |= {heading(column): column for column in columns if heading(column) in QUANTITIES}
        return found

    def _rows_of(self, quantity: str, rows: Sequence[Row]) -> Iterator[Row]:
        wanted = ("generation", *(STATUS_COLUMNS if quantity == "on" else ("dispatch", "output", "p_mw", "mw")))
        for row in rows:
            if heading(row.get("property") or "generation") in wanted:
                yield row
            else:
                self.notes.append(f"The property {row.text('property')} is not read.")

    def _read_long(self, table: Table, quantity: str, times: Sequence[str], element: str) -> None:
        measure = _measure_column(table, element)
        columns = self._long_columns(table, quantity, [*times, element])
        read = {*times, element, measure, *columns.values()}
        if unread := [column for column in table.columns if column not in read and heading(column) != "property"]:
            self.notes.append(f"These columns of {Path(table.path).name} were not read: {listing(unread, 12)}.")
        by_element, others = defaultdict(list), defaultdict(list)
        for row in self._rows_of(quantity, filled_down(table, [*times, element], self.notes)):
            if measure is not None and (unit := row.get(measure)):
                row = replace(row, units={**row.units, heading(columns[quantity]): unit})
            if self.names.alike(name := row.text(element)):
                by_element[self.names.element(name, row.where)].append(row)
            else:
                others[name].append(row)
        for name, given in by_element.items():
            rows = self.clock.in_order(given, times)
            for each, column in columns.items():
                self._add(each, name, rows, column)
        extras = [
            self._extra(name, given, self.clock.where_given(given, times), columns[quantity])
            for name, given in others.items()
        ]
        self._skip(table, quantity, extras, "rows")

    def read(self, table: Table, quantity: str) -> None:
        """A wide table holds one quantity; a long one may hold more."""
        times = [table.columns[i] for i in time_positions(table.columns, self.names)]
        if not times:
            raise InputError(
                "the header has no such column", "Add or rename it.", where=str(table.path), field="period"
            )
        columns = table.columns
        position = element_position(columns, lambda i: (row.get(columns[i]) or "" for row in table.rows), self.names)
        if position is None:
            self._read_wide(table, quantity, times)
        else:
            self._read_long(table, quantity, times, columns[position])
        if unused := [column for column in times if column not in self.clock.times.titles and len(times) > 1]:
            used = listing(self.clock.times.titles)
            self.notes.append(f"The times of {Path(table.path).name} are from {used}, and not from {listing(unused)}.")


def _or_nan(series: Series, row: int) -> float:
    try:
        return series.value(row)
    except InputError:
        return nan


def _measure_column(table: Table, element: str) -> str | None:
    """The one that says for each row whether it is in MW."""
    columns = [c for c in table.columns if c != element and heading(c) in ("unit", "units", "uom", "unit_of_measure")]
    return next((c for c in columns if any(is_unit(row.get(c) or "") for row in table.rows)), None)


def table_schedule(tables: Mapping[str, Table], case: Case, names: ElementNames, notes: list[str]) -> ForeignSchedule:
    """`tables` are by quantity."""
    reader = _Reader(case, names, notes)
    for quantity, table in tables.items():
        reader.read(table, quantity)
    stamps, column, _, is_open = reader.clock.times
    # What Ridethrough wrote has the case's signs already.
    is_ours = any(each.quantity in ONLY_OURS for each in reader.series)
    return ForeignSchedule(stamps, column, reader.series, case.position if is_ours else (), is_open)
