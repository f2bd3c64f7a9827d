"""Windows: mend a shortfall by searching only the periods around it."""

from ..master import Master
from ..solution import Solution
from .effort import LOCAL_NODES, LOCAL_OPTIONS

#: How far on each side of a shortfall the schedule may change, in the order of trial.
_REACHES_H = (2, 6)


def by_windows(master: Master, gap: float, start: Solution) -> tuple[Solution, set[int]] | None:
    """A solution that meets every cut, and the periods outside which it equals `start`. None if no window has one."""
    for reach_h in _REACHES_H:
        window = master.case.periods_near(start.short_periods, reach_h)
        fixed = master.fixed_commitment(start, window).plus(master.fixed_set_points(start, window))
        found = master.branch(fixed, None, gap / 4, LOCAL_NODES, strict=True, options=LOCAL_OPTIONS)
        if found is not None:
            return found, window
    return None
