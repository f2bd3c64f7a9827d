"""How a network's snapshots become a case's periods."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Self

from ...errors import InputError
from ...schema.settings import Settings
from ..common.horizon import Horizon
from ..schedules.timestamps import read_times
from .network import Network

#: A case with this note takes a network's snapshots by their position.
IN_ORDER = (
    "The snapshots are not evenly spaced times of at most a day, nor numbers from 0 or 1, so they are read as "
    "consecutive periods with no dates."
)
_HOUR = timedelta(hours=1)
_LONGEST_H = 24


def _times(network: Network) -> list[datetime] | None:
    """None where the snapshots are numbers or labels."""
    if not re.match(r"\d+[-/.年]\d+[-/.月]\d|.*\d:\d\d", network.snapshots[0].text):
        return None
    try:
        times = [datetime.fromisoformat(stamp.text) for stamp in network.snapshots]
    except ValueError:
        times, _ = read_times(network.snapshots, None, _HOUR, None)
    if any(time.tzinfo is not None for time in times):
        remedy = "Write them without one, as PyPSA requires, and give the zone with time_zone."
        raise InputError("the snapshots have an offset", remedy, where=network.snapshots[0].where, field="snapshot")
    return times


def _is_counted(network: Network) -> bool:
    texts = [stamp.text for stamp in network.snapshots]
    return texts == ["now"] or any(texts == [str(first + t) for t in range(len(texts))] for first in (0, 1))


@dataclass(frozen=True)
class Clock:
    #: None where the periods have no dates.
    start: datetime | None
    period_h: float
    #: Whether the snapshots say no more than their order.
    in_order: bool
    snapshots: int

    @classmethod
    def of(cls, network: Network) -> Self:
        """A period lasts from one time to the next, or else for the hours by which PyPSA fills its stores."""
        times, count = _times(network), len(network.snapshots)
        hours = set(network.weightings["stores"].tolist())
        weighted_h = min(hours) if len(hours) == 1 and 0 < min(hours) <= _LONGEST_H else 1.0
        if times is None:
            return cls(None, weighted_h, not _is_counted(network), count)
        steps_h = {(later - earlier) / _HOUR for earlier, later in pairwise(times)} or {weighted_h}
        if len(steps_h) == 1 and 0 < min(steps_h) <= _LONGEST_H:
            return cls(times[0], min(steps_h), False, count)
        return cls(None, weighted_h, True, count)

    def window(self, horizon: Horizon, zone: str | None) -> slice | None:
        """The snapshots of a horizon, or None if it does not lie on them. They follow no change of the clocks."""
        first = 0.0
        if horizon.start is not None:
            if self.start is None:
                return None
            elapsed = Settings(start=self.start, time_zone=zone).since_start(horizon.start)
            first = round(elapsed / _HOUR / self.period_h, 6)
        end = first + horizon.periods if horizon.periods else self.snapshots
        return slice(int(first), int(end)) if first.is_integer() and 0 <= first < end <= self.snapshots else None
