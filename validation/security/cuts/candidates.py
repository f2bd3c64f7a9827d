"""Which of the many credible losses the scheduler's checks look at. The screen, not this, decides what is secure."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ....dynamics.events.contingency import Contingency, apply_event
from ....dynamics.response import Response
from ....scenarios.case import Case
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.events import Event
from .consequences import as_it_went

#: A loss is looked at from this share of the largest in its area and direction.
_LEAST_SHARE = 0.5


class Candidates:
    """The large ones, and any that ANDES has run in that period."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._simulated: dict[int, set[str]] = defaultdict(set)
        #: By period and name: an event with what followed from it in its last run.
        self._chains: dict[tuple[int, str], Event] = {}
        steps = [loss.steps[0] for loss in case.screened_events]
        #: By loss: the row of its element, or −1 for a load or a fault.
        self._rows = np.array([-1 if s.kind in ("load_trip", "bus_fault") else case.position[s.element] for s in steps])
        self._is_load = np.array([step.kind == "load_trip" for step in steps])
        self._areas = np.array([case.area_of(case.elements[row]) for row in self._rows])
        self._shares = np.array([step.fraction or 1.0 for step in steps])

    def remember(self, contingency: Contingency, response: Response) -> Contingency:
        """Returns the event as it went, which from now on stands for it in that period."""
        point, event = contingency.point, as_it_went(contingency, response)
        self._simulated[point.period].add(event.name)
        self._chains[point.period, event.name] = event
        return contingency if event is contingency.event else apply_event(point, event)

    def _applied(self, point: OperatingPoint, events: Iterable[Event]) -> list[Contingency]:
        """Of an event that splits the grid, the cheap models know nothing."""
        chains = (self._chains.get((point.period, event.name), event) for event in events)
        contingencies = (apply_event(point, event, balanced=False) for event in chains)
        return [each for each in contingencies if each.disturbs and not each.grid.islands]

    def studied(self, point: OperatingPoint) -> list[Contingency]:
        return self._applied(point, self.case.studied_events)

    def screened(self, point: OperatingPoint) -> list[Contingency]:
        if not self.case.screened_events:
            return []
        lost_mw = np.where(self._rows >= 0, point.p_mw[self._rows] * self._shares, 0)
        groups = 2 * self._areas + (lost_mw > 0)
        largest_mw = np.zeros(groups.max() + 1)
        np.maximum.at(largest_mw, groups, abs(lost_mw))
        is_large = self._is_load | (abs(lost_mw) > _LEAST_SHARE * largest_mw[groups])
        chosen = zip(self.case.screened_events, is_large, strict=True)
        return self._applied(
            point, (event for event, large in chosen if large or event.name in self._simulated[point.period])
        )
