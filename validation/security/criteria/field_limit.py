"""The over-excitation limiters. They bound nothing themselves: a voltage that needed the overload falls."""

from collections.abc import Iterable, Sequence

import numpy as np

from ....scenarios.errors import listing
from .base import AreaRun, Criterion

#: The voltage takes this long to show what a limiter has done.
_SHOWS_S = 10.0


def _units(run: AreaRun, trace: str, after_s: float = -1.0) -> list[str]:
    """Those of the area whose time in that trace is finite, and later than `after_s`."""
    times_s = run.trace(trace)
    if times_s is None:
        return []
    rows = np.flatnonzero(np.isfinite(times_s) & (times_s > after_s) & (run.case.unit_area == run.area))
    return [run.case.units[row].name for row in rows]


class FieldLimit(Criterion):
    def still_moving(self, run: AreaRun) -> Iterable[str]:
        just_limited = _units(run, "field_limited_s", run.response.time_s[-1] - _SHOWS_S)
        if names := [*_units(run, "field_limit_due_s"), *just_limited]:
            yield f"the field current of {listing(names, 3)} has yet to come down to its limit"

    def remarks(self, run: AreaRun) -> Iterable[str]:
        if names := _units(run, "field_limited_s"):
            yield f"the over-excitation limiter of {listing(names, 3)} took over"

    def notes(self, runs: Sequence[AreaRun]) -> Iterable[str]:
        limited = [names for run in runs if (names := _units(run, "field_limited_s"))]
        if limited:
            units = listing(dict.fromkeys(name for names in limited for name in names))
            yield f"In {len(limited)} of {len(runs)} runs an over-excitation limiter took over: at {units}."
