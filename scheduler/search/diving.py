"""Diving: round the largest undecided unit the cheaper way, solve again, and repeat.

Half a large unit is half as large a loss, so the relaxation can miss the units that its rounding calls for.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...scenarios.arrays import Floats
from ..master import ContradictionError, Master, OutOfTimeError
from ..solution import Solution
from ..solver.highs import FixedColumns
from .effort import Effort
from .near_relaxation import WHOLE, Guide, near_the_relaxation

_MOST_ROUNDED_UNITS = 60


def _is_fractional(on: Floats) -> bool:
    return abs(on - on.round()).max() > WHOLE


def _roundings(on: Floats) -> list[Floats]:
    """One unit's statuses rounded up, to the nearest and down, without repeats."""
    patterns = dict.fromkeys(tuple(on > threshold) for threshold in (WHOLE, 0.5, 1 - WHOLE))
    return [np.array(pattern, dtype=float) for pattern in patterns]


def _dive(master: Master) -> Floats:
    """The statuses at the end, by unit and period."""
    columns = master.status_columns()
    relaxed = master.relax()
    fixed = FixedColumns()
    largest_first = np.argsort([-unit.p_max_mw for unit in master.case.units], kind="stable").tolist()
    for _ in range(_MOST_ROUNDED_UNITS):
        on = relaxed.values[columns]
        unit = next((unit for unit in largest_first if _is_fractional(on[unit])), None)
        if unit is None:
            break
        largest_first.remove(unit)
        trials: dict[Solution, FixedColumns] = {}
        for pattern in _roundings(on[unit]):
            with_unit = fixed.plus(FixedColumns(columns[unit], pattern))
            with suppress(ContradictionError):
                trials[master.relax(with_unit)] = with_unit
        if trials:
            relaxed = min(trials, key=lambda solution: solution.penalised)
            fixed = trials[relaxed]
    return relaxed.values[columns]


def by_diving(master: Master, guide: Guide, effort: Effort, best: Solution | None) -> Solution | None:
    """Search near the end of a dive. Returns `best` if that finds nothing better in time."""
    try:
        dived = replace(guide, on=_dive(master))
        return near_the_relaxation(master, dived, replace(effort, nodes=0), None, best)
    except OutOfTimeError:
        return best
