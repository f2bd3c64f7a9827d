"""How one element's power moves through an event, so that steps which overlap never take the same MW twice."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.cut import Terms, combine

#: A step counts from this long after its instant.
INSTANT_S = 1e-9
#: A curve is followed by straight pieces to within this share of its size.
_CURVE_TOLERANCE = 1e-3


class Shape(NamedTuple):
    """From 0 up to 1 and, if `hold_s` is finite, back again. Times count from the start of the event."""

    start_s: float
    ramp_s: float = 0.0
    hold_s: float = inf
    recovery_s: float = 0.0

    @property
    def corners_s(self) -> list[float]:
        return [time_s for time_s in np.cumsum(self).tolist() if time_s < inf]

    def level(self, time_s: float) -> float:
        return float(levels(np.array(self), time_s)[0])


def levels(shapes: Floats, time_s: float | Floats) -> Floats:
    """The level of each row of `shapes`. A step counts from just after its instant."""
    start, ramp, hold, recovery = shapes.reshape(-1, 4).T
    since = time_s - start - INSTANT_S
    rise = np.clip(since / np.maximum(ramp, 1e-12), 0, 1)
    return rise - np.clip(np.maximum(since - ramp - hold, 0) / np.maximum(recovery, 1e-12), 0, 1)


def just_after(time_s: float) -> float:
    return time_s + 2 * INSTANT_S


class Power(NamedTuple):
    """A power, and how it moves with the schedule."""

    mw: float
    terms: Terms

    def times(self, factor: float) -> "Power":
        return Power(factor * self.mw, combine((factor, self.terms)))

    def plus(self, other: "Power") -> "Power":
        return Power(self.mw + other.mw, combine((1, self.terms), (1, other.terms)))

    def less(self, other: "Power") -> "Power":
        return self.plus(other.times(-1))


class Change(NamedTuple):
    power: Power
    shape: Shape


def _pieces(curve: Callable[[float], Power], start_s: float, end_s: float, tolerance_mw: float) -> Iterator[Change]:
    first, last = curve(just_after(start_s)), curve(end_s)
    bend_mw = max(
        abs(curve(start_s + share * (end_s - start_s)).mw - first.mw - share * (last.mw - first.mw))
        for share in (0.25, 0.5, 0.75)
    )
    if bend_mw > tolerance_mw:
        for half in pairwise((start_s, (start_s + end_s) / 2, end_s)):
            yield from _pieces(curve, *half, tolerance_mw)
    else:
        yield Change(last.less(first), Shape(start_s, end_s - start_s))


def traced(curve: Callable[[float], Power], shapes: Iterable[Shape], size_mw: float) -> list[Change]:
    """The steps and ramps that follow a curve which jumps only at the shapes' corners, and ends with the last."""
    corners_s = sorted({round(time_s, 9) for shape in shapes for time_s in shape.corners_s})
    changes = [Change(curve(just_after(time_s)).less(curve(time_s)), Shape(time_s)) for time_s in corners_s]
    for start_s, end_s in pairwise(corners_s):
        changes += _pieces(curve, start_s, end_s, _CURVE_TOLERANCE * size_mw + 1e-9)
    return [change for change in changes if abs(change.power.mw) > 1e-6 * size_mw]


@dataclass
class Course:
    """An element's scheduled power, and what an event's steps have done to it so far."""

    scheduled: Power
    #: The lasting changes.
    changes: list[Change] = field(default_factory=list)
    #: (Depth, shape) of each passing dip, such as a commutation failure.
    dips: list[tuple[float, Shape]] = field(default_factory=list)
    #: How many of a link's poles have blocked.
    poles_down: int = 0
    #: The share of a plant that has not tripped. Once none is left, no later step moves it.
    connected: float = 1.0

    def at(self, time_s: float) -> Power:
        power = self.scheduled
        for change in self.changes:
            power = power.plus(change.power.times(change.shape.level(time_s)))
        return power

    @property
    def final(self) -> Power:
        return self.at(1e9)

    def stop(self, time_s: float) -> None:
        """End the ramps that are under way, and drop the pieces of a traced curve that have not begun."""
        self.changes = [change for change in self.changes if change.shape.start_s <= time_s + INSTANT_S]
        for i, (power, shape) in enumerate(self.changes):
            if shape.ramp_s and shape.start_s + shape.ramp_s > time_s:
                done_s = max(time_s - shape.start_s, 0)
                self.changes[i] = Change(power.times(done_s / shape.ramp_s), Shape(shape.start_s, done_s))

    def keep_within(self, high_mw: float) -> None:
        """Cut off what the changes together would take below zero or above `high_mw`."""

        def limited(time_s: float) -> Power:
            power = self.at(time_s)
            return power if 0 <= power.mw <= high_mw else Power(min(max(power.mw, 0), high_mw), {})

        shapes = [change.shape for change in self.changes]
        moments_s = [t for shape in shapes for corner_s in shape.corners_s for t in (corner_s, just_after(corner_s))]
        if any(abs(limited(time_s).mw - self.at(time_s).mw) > 1e-6 for time_s in moments_s):
            self.changes = traced(limited, shapes, high_mw)

    def dip_changes(self) -> list[Change]:
        """What the passing dips take from the power. Where they overlap, the deepest counts."""
        shapes = [*(shape for _, shape in self.dips), *(change.shape for change in self.changes)]

        def overlaps(i: int) -> bool:
            first_s, *_, last_s = shapes[i].corners_s
            others = (shape.corners_s for k, shape in enumerate(shapes) if k != i)
            return any(other[0] < last_s and other[-1] > first_s for other in others)

        def taken(time_s: float) -> Power:
            return self.at(time_s).times(-max(depth * shape.level(time_s) for depth, shape in self.dips))

        if any(overlaps(i) for i in range(len(self.dips))):
            return traced(taken, shapes, abs(self.scheduled.mw))
        return [Change(self.at(just_after(shape.start_s)).times(-depth), shape) for depth, shape in self.dips]
