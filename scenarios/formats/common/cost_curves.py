"""Turns the points of another tool's cost curve into one that spans its unit's range."""

import numpy as np

from ...errors import InputError
from ...schema.derived.costs import Point, convex_hull, slope
from .draft import Draft
from .imported import UNLIMITED


def _on_line(left: Point, right: Point, p_mw: float) -> Point:
    return Point(p_mw, left.cost_per_h + slope(left, right) * (p_mw - left.p_mw))


def _spanning(points: list[Point], low_mw: float, high_mw: float) -> list[Point]:
    """The end segments are extended over the range. With no segment, the cost is constant."""
    if len(points) < 2:
        cost_per_h = points[0].cost_per_h if points else 0.0
        points = [Point(p_mw, cost_per_h) for p_mw in dict.fromkeys((low_mw, high_mw))]
    if len(points) < 2:
        return points
    high_mw = min(high_mw, UNLIMITED)
    first = _on_line(points[0], points[1], low_mw) if low_mw < points[0].p_mw else points[0]
    last = _on_line(points[-2], points[-1], high_mw) if high_mw > points[-1].p_mw else points[-1]
    return [first, *points[1:-1], last]


def add_cost_points(
    draft: Draft, where: str, unit: str, points: list[tuple[float, float]], span_mw: tuple[float, float]
) -> None:
    """`points` are (MW, cost per hour). Those that only rounding puts above the convex hull are dropped."""
    if not all(abs(value) < 1e15 for point in points for value in point):
        raise InputError("a point of the cost curve is not finite", "Correct it.", where=where, field="cost")
    low_mw, high_mw = span_mw
    rising = [Point(p_mw, cost) for p_mw, cost in sorted(dict(points).items())]
    curve = _spanning(rising, max(low_mw, -UNLIMITED), high_mw)
    hull = convex_hull(curve)
    hull_mw, hull_costs = np.array(hull).T
    is_convex = all(cost - np.interp(p_mw, hull_mw, hull_costs) <= 1e-4 * abs(cost) + 1e-9 for p_mw, cost in curve)
    for p_mw, cost in hull if is_convex else curve:
        draft.add("cost_points", where, unit=unit, p_mw=p_mw, cost_per_h=cost)
