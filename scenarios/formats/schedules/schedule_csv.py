"""Reads a schedule in any layout, and writes `schedule.csv`: a row for each period and element."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...case import Case
from ...errors import InputError, listing
from ...grid.set_points import impossible_set_points
from ...schedule import QUANTITIES, Schedule
from ..common.tables import to_csv
from .other_tools import power_file, read_other
from .own_layout import own_table, read_own


def read_schedule(path: str | Path, case: Case, notes: list[str] | None = None) -> Schedule:
    """Read our own or another tool's schedule. What had to be assumed or left unread is added to `notes`."""
    path = power_file(Path(path)) if Path(path).is_dir() else Path(path)
    if notes is None:
        notes = []
    table = own_table(path, case, notes)
    arrays, origin = read_other(path, case, notes) if table is None else read_own(table, case, notes)
    notes[:] = dict.fromkeys(notes)
    gaps = np.isnan(arrays["p_mw"])
    if gaps.any():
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
