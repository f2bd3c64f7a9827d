"""The order of the methods. HiGHS is slow to find a good first schedule, so a relaxation leads it to one."""

from dataclasses import replace

from ..master import Master, OutOfTimeError
from ..solution import Solution
from .branch_and_bound import by_branch_and_bound
from .diving import by_diving
from .effort import Effort
from .near_relaxation import POOR_GAP, Guide, near_the_relaxation


def commit(master: Master, effort: Effort, start: Solution | None = None) -> Solution:
    """Choose the commitment; where none is found that meets every cut, the one with the least shortfall."""
    best = None
    if master.is_decomposed:
        from .decomposition import by_decomposition  # Imports numba, which smaller cases do without.

        best = by_decomposition(master, effort, start)
        if best is not None and _is_enough(master, effort, best):
            return best

    try:
        relaxed = master.relax()
    except OutOfTimeError:
        if best is None:
            raise
        return best
    bound = relaxed.objective if best is None else max(relaxed.objective, best.bound)
    guide = Guide(bound, relaxed.values[master.status_columns()], relaxed.short_periods)

    best = near_the_relaxation(master, guide, effort, start, best)
    if not guide.accepts(best, max(POOR_GAP, effort.gap)):
        best = by_diving(master, guide, effort, best)
    if best is not None and (relaxed.shortfalls or not effort.nodes or _is_enough(master, effort, best)):
        return best

    best = by_branch_and_bound(master, effort, best)
    return replace(best, bound=max(best.bound, bound))


def _is_enough(master: Master, effort: Effort, solution: Solution) -> bool:
    """It meets every cut, and is within the gap unless the model is too large to search whole."""
    return not solution.shortfalls and (solution.gap <= effort.gap or master.program.rows > effort.rows)
