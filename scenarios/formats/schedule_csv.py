"""`schedule.csv`: a row for each period and element."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..case import Case, Floats
from ..errors import InputError, listing, suggest
from ..operating_point import impossible_set_points
from ..schedule import QUANTITIES, Schedule
from .tables import Row, heading, read_table, to_csv

#: Written for the reader's benefit; they follow from the other columns.
DERIVED = ("energy_mwh",)
_FLAGS = {"true": 1.0, "yes": 1.0, "on": 1.0, "false": 0.0, "no": 0.0, "off": 0.0}


def _flag(row: Row, column: str) -> float:
    word = row.text(column).lower()
    value = _FLAGS[word] if word in _FLAGS else row.number(column)
    if value not in (0, 1):
        raise InputError(f"{word!r} is not 0 or 1", "Write 1 for on and 0 for off.", where=row.where, field=column)
    return value


def read_schedule(path: str | Path, case: Case, notes: list[str] | None = None) -> Schedule:
    """Read a schedule for a case. What had to be assumed or left unread is added to `notes`."""
    path, notes = Path(path), [] if notes is None else notes
    if path.is_dir():
        path /= "schedule.csv"
    table = read_table(path, ["period", "element", "on", "p_mw"], notes)
    if unread := [c for c in table.columns if heading(c) not in ("period", "element", *QUANTITIES, *DERIVED)]:
        notes.append(f"These columns of {path.name} were not read: {listing(unread)}.")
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
                arrays[quantity][cell] = _flag(row, quantity) if is_flag else row.number(quantity)
    if (gaps := np.isnan(arrays["p_mw"])).any():
        first = int(gaps.any(axis=1).argmax())
        names = listing(case.elements[i].name for i in np.flatnonzero(gaps.any(axis=1)))
        periods = listing(np.flatnonzero(gaps[first]) + 1)
        problem = f"rows are missing for {names} ({case.elements[first].name}: period {periods})"
        raise InputError(problem, "Give a row for each element and period.", where=str(path), field="element")
    schedule = Schedule(tuple(case.position), **arrays)
    for cell, field, problem in impossible_set_points(case, schedule):
        raise InputError(problem, "Correct the schedule or the case.", where=origin[cell], field=field)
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
