"""`schedule.csv`: a row for each period and element."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..case import Case, Floats
from ..errors import InputError, listing, suggest
from ..operating_point import impossible_set_points
from ..schedule import QUANTITIES, Schedule
from .other_schedules import TIME_COLUMNS, power_file, read_other
from .tables import Table, heading, read_table, to_csv

#: Written for the reader's benefit; they follow from the other columns.
DERIVED = ("energy_mwh",)


def _own_table(path: Path, notes: list[str]) -> Table | None:
    """None for a file in another layout."""
    if path.suffix.lower() in (".nc", ".xlsx"):
        return None
    table = read_table(path, [TIME_COLUMNS], notes)
    return table if {"period", "element", "on", "p_mw"} <= {heading(column) for column in table.columns} else None


def _read_own(table: Table, case: Case, notes: list[str]) -> tuple[dict[str, Floats], dict[tuple[int, int], str]]:
    if unread := [c for c in table.columns if heading(c) not in ("period", "element", *QUANTITIES, *DERIVED)]:
        notes.append(f"These columns of {Path(table.path).name} were not read: {listing(unread)}.")
    arrays = {name: np.full((len(case.elements), case.periods), np.nan) for name in QUANTITIES}
    origin: dict[tuple[int, int], str] = {}
    for row in table.rows:
        period, name = row.number("period"), row.text("element")
        if period not in range(1, case.periods + 1):
            remedy = f"Number periods 1 to {case.periods}, or give the case's horizon with --periods."
            raise InputError(f"the case has no period {period:g}", remedy, where=row.where, field="period")
        if name not in case.position:
            problem = f"the case has no element {name!r}"
            raise InputError(problem, suggest(name, case.position), where=row.where, field="element")
        cell = (case.position[name], int(period) - 1)
        if cell in origin:
            problem = f"{name} has a second row for period {period:g}"
            raise InputError(problem, "Remove one.", where=row.where, field="element")
        origin[cell] = row.where
        for quantity in QUANTITIES:
            if quantity in ("on", "p_mw") or row.get(quantity) is not None:
                is_flag = quantity in ("on", "regulating")
                arrays[quantity][cell] = row.flag(quantity) if is_flag else row.number(quantity)
    return arrays, origin


def read_schedule(path: str | Path, case: Case, notes: list[str] | None = None) -> Schedule:
    """Read our own or another tool's schedule. What had to be assumed or left unread is added to `notes`."""
    path, notes = power_file(Path(path)) if Path(path).is_dir() else Path(path), [] if notes is None else notes
    table = _own_table(path, notes)
    arrays, origin = read_other(path, case, notes) if table is None else _read_own(table, case, notes)
    notes[:] = dict.fromkeys(notes)
    if (gaps := np.isnan(arrays["p_mw"])).any():
        first = int(gaps.any(axis=1).argmax())
        names = listing(case.elements[i].name for i in np.flatnonzero(gaps.any(axis=1)))
        periods = listing(np.flatnonzero(gaps[first]) + 1)
        problem = f"rows are missing for {names} ({case.elements[first].name}: period {periods})"
        raise InputError(problem, "Give a row for each element and period.", where=str(path), field="element")
    schedule = Schedule.of(case, **arrays)
    for cell, field, problem in impossible_set_points(case, schedule):
        raise InputError(problem, "Correct the schedule or the case.", where=origin.get(cell, str(path)), field=field)
    return schedule


def schedule_csv(schedule: Schedule, derived: Mapping[str, Floats] | None = None) -> str:
    arrays = {name: getattr(schedule, name) for name in QUANTITIES} | dict(derived or {})
    arrays = {name: array for name, array in arrays.items() if not np.isnan(array).all()}
    rows = (
        [t + 1, element, *(float(array[i, t]) for array in arrays.values())]
        for t in range(schedule.periods)
        for i, element in enumerate(schedule.elements)
    )
    return to_csv(["period", "element", *arrays], rows)
