"""The price of each element's energy in each period, and the shape of a unit's cost curve."""

from collections.abc import Sequence
from typing import NamedTuple

from ...arrays import Floats, read_only_rows
from ..equipment import Unit
from ..tables import Tables
from .once import once


class Point(NamedTuple):
    p_mw: float
    cost_per_h: float


def slope(left: Point, right: Point) -> float:
    return (right.cost_per_h - left.cost_per_h) / (right.p_mw - left.p_mw)


def convex_hull(points: Sequence[Point]) -> list[Point]:
    """The highest convex curve that lies nowhere above points which rise in output."""
    hull: list[Point] = []
    for point in points:
        while len(hull) >= 2 and slope(hull[-1], point) < slope(hull[-2], hull[-1]):
            hull.pop()
        hull.append(point)
    return hull


def curve_of(case: Tables, unit: Unit) -> list[Point]:
    return [Point(point.p_mw, point.cost_per_h) for point in case.cost_curves.get(unit.name, ())]


def bends_down(points: Sequence[Point]) -> list[int]:
    """The positions of the points beyond which a MW costs less than before them."""
    return [k for k in range(1, len(points) - 1) if slope(*points[k : k + 2]) < slope(*points[k - 1 : k + 1]) - 1e-6]


def has_convex_cost(case: Tables, unit: Unit) -> bool:
    return unit.cost_per_mw2h >= 0 and not bends_down(curve_of(case, unit))


@once
def cost_per_mwh(case: Tables) -> Floats:
    """By element and period: the linear term of its cost."""
    rows = [case.series(getattr(each, "cost_profile", None), each.cost_per_mwh) for each in case.elements]
    return read_only_rows(rows, case.periods)
