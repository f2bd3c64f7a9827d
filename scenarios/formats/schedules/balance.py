"""What a schedule's balance says about its hours."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from ...arrays import Floats
from ...case import Case, Element
from ...errors import InputError
from ...schema.converters import Link

#: The most that losses may explain, as a share of load.
MOST_LOSSES = 0.05
#: A reading is clearly better if it leaves this many times less unexplained, and the other leaves more than noise.
_CLEARLY = 5
NOISE = 0.002


def supply_mw(case: Case, element: Element, p_mw: Floats) -> Floats:
    """By area and period: what an element's set points inject."""
    by_area = np.zeros((len(case.network.areas), len(p_mw)))
    if isinstance(element, Link):
        for (bus, ahead), (_, back) in zip(element.ends(1), element.ends(-1), strict=True):
            by_area[case.network.area_at(bus)] += np.where(p_mw >= 0, ahead, back) * p_mw
    elif share_supplied(case, element):
        by_area[case.area_of(element)] = p_mw
    return by_area


def share_supplied(case: Case, element: Element) -> float:
    """The part of an element's set point that the grid as a whole gains, but for losses."""
    if isinstance(element, Link):
        if element.from_bus is None:
            return 1.0
        return -1.0 if element.to_bus is None else 0.0
    return 0.0 if case.bus_of(element) is None or element in case.offers else 1.0


class HorizonFit:
    """How a file's rows fit the horizon once a shift is added to their `periods`. `total_mw` is a row's supply."""

    def __init__(self, case: Case, periods: Sequence[int], total_mw: Callable[[int], float]) -> None:
        self._case, self._total_mw = case, cache(total_mw)
        self._row = {period: row for row, period in enumerate(periods)}
        self._misfits: dict[int, float] = {}

    def covers(self, shift: int) -> bool:
        return all(t + 1 - shift in self._row for t in range(self._case.periods))

    def is_exact(self, shift: int) -> bool:
        return len(self._row) == self._case.periods and self.covers(shift)

    def _misfit(self, shift: int) -> float:
        """The imbalance that steady losses do not explain, as a share of load. NaN if a row or a number is missing."""
        if shift not in self._misfits:
            self._misfits[shift] = np.nan
            load_mw = self._case.load_mw.sum(axis=0)
            with suppress(InputError, KeyError):
                rows = [self._row[t + 1 - shift] for t in range(len(load_mw))]
                imbalance = (np.array([self._total_mw(row) for row in rows]) - load_mw) / np.maximum(abs(load_mw), 1.0)
                self._misfits[shift] = float(imbalance.std() + max(abs(imbalance.mean()) - MOST_LOSSES, 0))
        return self._misfits[shift]

    def beats(self, shift: int, other: int) -> bool:
        """Whether both cover the horizon, and the first follows the load clearly better."""
        return self._misfit(other) > NOISE and self._misfit(other) > _CLEARLY * self._misfit(shift) + NOISE

    def settle(self, shifts: Iterable[int]) -> int | None:
        """The only one that covers the horizon or that follows the load; the first if none covers it."""
        shifts = list(dict.fromkeys(shifts))
        covering = [shift for shift in shifts if self.covers(shift)] or shifts[:1]
        return next((one for one in covering if all(self.beats(one, each) for each in covering if each != one)), None)
