"""The search for a commitment. HiGHS is slow to find a good first schedule, so the relaxation leads it to one."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from time import time

import numpy as np

from .master import Bounds, ContradictionError, Master, OutOfTimeError, Solution

#: The nodes spent on a search of part of the commitment.
_LOCAL_NODES = 50
_ALL_NODES = 2**31 - 1
#: A first schedule further than this from the relaxation was looked for in the wrong place.
_POOR_GAP = 0.03
_MOST_ROUNDED_UNITS = 60


@dataclass(frozen=True)
class Effort:
    """When a search stops: at this relative gap, or after this many nodes. With none, only parts are searched."""

    gap: float
    nodes: int
    #: A larger model is only searched in parts, since its first node alone takes minutes.
    rows: int = _ALL_NODES


def _statuses(master: Master, solution: Solution, unit: str) -> np.ndarray:
    return np.array([solution.values[id(x)] for x in master.model["on", unit]])


def _undisputed(master: Master, relaxed: Solution, start: Solution | None) -> Bounds:
    """Bounds that hold a unit's status wherever the relaxation and `start` leave no doubt about it or next to it."""
    held = []
    for unit in master.case.units:
        values = _statuses(master, relaxed, unit.name)
        agreed = (values if start is None else _statuses(master, start, unit.name)).round()
        doubt = np.convolve(abs(values - agreed) > 1e-6, np.ones(3))[1:-1] > 0
        series = zip(master.model["on", unit.name], agreed.tolist(), doubt, strict=True)
        held += [(x, value, value) for x, value, free in series if not free]
    return held


def _dive(master: Master, relaxed: Solution) -> Solution:
    """Round the largest undecided unit the cheaper way, solve again, and repeat.

    Half a large unit is half as large a loss, so the relaxation can miss the units that its rounding calls for.
    """
    held: Bounds = []
    waiting = sorted(master.case.units, key=lambda unit: -unit.p_max_mw)
    for _ in range(_MOST_ROUNDED_UNITS):
        unit = next(
            (u for u in waiting if abs((on := _statuses(master, relaxed, u.name)) - on.round()).max() > 1e-6), None
        )
        if unit is None:
            break
        waiting.remove(unit)
        values, trials = _statuses(master, relaxed, unit.name), []
        for pattern in dict.fromkeys(tuple((values > least).tolist()) for least in (1e-6, 0.5, 1 - 1e-6)):
            bounds = held + [
                (x, float(on), float(on)) for x, on in zip(master.model["on", unit.name], pattern, strict=True)
            ]
            with suppress(ContradictionError):
                trials.append((master.relax(bounds), bounds))
        if trials:
            relaxed, held = min(trials, key=lambda trial: trial[0].penalised)
    return relaxed


def commit(master: Master, effort: Effort, start: Solution | None = None) -> Solution:
    """Choose the commitment; where none is found that meets every cut, the one with the least shortfall."""
    relaxed = master.relax()

    def better(found: Solution | None, best: Solution | None) -> Solution | None:
        found = found and replace(found, bound=relaxed.objective)
        return min((each for each in (best, found) if each), key=lambda each: each.penalised, default=None)

    best = better(master.branch(_undisputed(master, relaxed, start), start, effort.gap / 4, _LOCAL_NODES, False), None)
    if best is None or best.troubled - relaxed.troubled or best.gap > max(_POOR_GAP, effort.gap):
        with suppress(OutOfTimeError):
            dived = _dive(master, relaxed)
            best = better(
                master.branch(_undisputed(master, dived, None), dived, effort.gap / 4, _LOCAL_NODES, False), best
            )
    if best is not None and (relaxed.shortfalls or not effort.nodes):
        return best
    if best is not None and not best.shortfalls and (best.gap <= effort.gap or master.program.rows > effort.rows):
        return best
    with suppress(OutOfTimeError):
        best = master.branch([], best, effort.gap, effort.nodes or _LOCAL_NODES, strict=True) or best
    best = best or master.branch([], None, 1.0, _ALL_NODES, strict=False)
    if best is None:
        raise OutOfTimeError if time() >= master.deadline else ContradictionError
    return replace(best, bound=max(best.bound, relaxed.objective))


def recommit(master: Master, gap: float, start: Solution, free: Collection[int]) -> Solution | None:
    """Change only the free periods so that every cut is met, or return None."""
    held = [*master.kept(start, True, free), *master.kept(start, False, free)]
    return master.branch(held, None, gap / 4, _LOCAL_NODES, strict=True)
