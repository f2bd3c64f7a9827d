"""Which of the many credible losses the scheduler's checks look at. The screen, not this, decides what is secure."""

from collections import defaultdict

import numpy as np

from ....dynamics.events.contingency import Contingency, apply_event
from ....scenarios.case import Case
from ....scenarios.grid.operating_point import OperatingPoint

#: A loss is looked at from this share of the largest in its area and direction.
_LEAST_SHARE = 0.5


class Candidates:
    """The large ones, and any that ANDES has run in that period."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._simulated: dict[int, set[str]] = defaultdict(set)
        #: By loss: the row of its element, or −1 for a load.
        self._rows = np.array([_row(case, loss.steps[0].kind, loss.steps[0].element) for loss in case.screened_events])
        self._areas = np.array([case.area_of(case.elements[row]) for row in self._rows])
        self._shares = np.array([loss.steps[0].fraction or 1.0 for loss in case.screened_events])

    def remember(self, contingency: Contingency) -> None:
        self._simulated[contingency.point.period].add(contingency.event.name)

    def studied(self, point: OperatingPoint) -> list[Contingency]:
        contingencies = (apply_event(point, event, balanced=False) for event in self.case.studied_events)
        return [each for each in contingencies if each.disturbs]

    def screened(self, point: OperatingPoint) -> list[Contingency]:
        if not self.case.screened_events:
            return []
        lost_mw = np.where(self._rows >= 0, point.p_mw[self._rows] * self._shares, 0)
        groups = 2 * self._areas + (lost_mw > 0)
        largest_mw = np.zeros(groups.max() + 1)
        np.maximum.at(largest_mw, groups, abs(lost_mw))
        is_large = (self._rows < 0) | (abs(lost_mw) > _LEAST_SHARE * largest_mw[groups])
        contingencies = [
            apply_event(point, event, balanced=False)
            for event, large in zip(self.case.screened_events, is_large, strict=True)
            if large or event.name in self._simulated[point.period]
        ]
        return [each for each in contingencies if each.disturbs]


def _row(case: Case, kind: str, element: str) -> int:
    return -1 if kind == "load_trip" else case.position[element]
