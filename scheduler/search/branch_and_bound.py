"""Branch and bound with every decision free."""

from contextlib import suppress
from dataclasses import replace
from time import time

from ..master import ContradictionError, Master, OutOfTimeError
from ..solution import Solution
from ..solver.highs import FixedColumns
from .effort import LOCAL_NODES, UNLIMITED, Effort


def by_branch_and_bound(master: Master, effort: Effort, best: Solution | None) -> Solution:
    """Look for a schedule that meets every cut, from `best`. With neither, take the first schedule of any kind."""
    found = None
    with suppress(OutOfTimeError):
        found = master.branch(FixedColumns(), best, effort.gap, effort.nodes or LOCAL_NODES, strict=True)
    if found is None:
        return best or _any_schedule(master)
    if best is not None and not best.shortfalls and best.objective < found.objective:
        return replace(best, bound=found.bound)
    return found


def _any_schedule(master: Master) -> Solution:
    found = master.branch(FixedColumns(), None, gap=1.0, nodes=UNLIMITED, strict=False)
    if found is None:
        raise OutOfTimeError if time() >= master.deadline else ContradictionError
    return found
