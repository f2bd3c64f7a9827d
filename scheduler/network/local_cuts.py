"""Cuts from a check that is not convex, which hold only near the point where they were made."""

from collections import defaultdict
from dataclasses import replace
from itertools import count

from ...scenarios.cut import Cut


class LocalCuts:
    """Until they are retired they pile up, so that the search cannot return to a point that failed."""

    def __init__(self) -> None:
        self._numbers = count()
        self._by_period: dict[int, list[Cut]] = defaultdict(list)

    def any_in(self, period: int) -> bool:
        return period in self._by_period

    def keep(self, cut: Cut) -> Cut:
        """The cut as a variant of its own, which replaces no other."""
        cut = replace(cut, variant=next(self._numbers))
        self._by_period[cut.period].append(cut)
        return cut

    def retire(self, period: int) -> list[Cut]:
        """The cuts that take the place of one period's, and ask nothing."""
        return [cut.retired() for cut in self._by_period.pop(period, ())]
