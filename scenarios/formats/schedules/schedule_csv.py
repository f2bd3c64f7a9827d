"""Reads a schedule in any layout, and writes `schedule.csv`: a row for each period and element."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...case import Case
from ...errors import InputError, listing
from ...grid.set_points import impossible_set_points
from ...schedule import QUANTITIES, Schedule
from ..common.numerals import DecimalMark
from ..common.tables import to_csv
from ..pypsa.csv_folder import is_csv_folder
from .decimal_marks import with_either_mark
from .other_tools import read_other
from .own_layout import own_table, read_own
from .sources import power_file, read_tables


def read_schedule(path: str | Path, case: Case, notes: list[str] | None = None) -> Schedule:
    """Read Ridethrough's own or another tool's schedule.

    Args:
        path: A CSV file, a workbook, a PyPSA network, or a folder with a `schedule.csv` or a file of generation.
        case: The case that it schedules.
        notes: A list to which what had to be assumed or left unread is added.

    Returns:
        The schedule for the case's horizon, in its order of elements.

    Raises:
        InputError: If it does not fit the case, or could be read in more than one way.

    Example:
        >>> from ridethrough.scenarios import load_case, read_schedule
        >>> from pathlib import Path
        >>> rows = ["period,G1,G2,G3,G4,G5", "1,140,42,0,0,0"]
        >>> _ = Path("plan.csv").write_text("\\n".join(rows))
        >>> plan = read_schedule("plan.csv", load_case("ieee14", periods=1))
        >>> plan.series("G2").tolist(), plan.series("G3", "on").tolist()
        ([42.0], [0.0])
    """
    path = power_file(Path(path)) if Path(path).is_dir() and not is_csv_folder(Path(path)) else Path(path)
    if notes is None:
        notes = []
    schedule = with_either_mark(partial(_read, path, case), case, notes)
    notes[:] = dict.fromkeys(notes)
    return schedule


def _read(path: Path, case: Case, mark: DecimalMark | None, notes: list[str]) -> Schedule:
    tables = {} if path.suffix.lower() == ".nc" or path.is_dir() else read_tables(path, case, mark, notes)
    table = own_table(path, tables["p_mw"], case, notes) if len(tables) == 1 else None
    arrays, origin = read_other(path, tables, case, notes) if table is None else read_own(table, case, notes)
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
