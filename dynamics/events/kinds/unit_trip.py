"""A synchronous unit trips: a named one, or the largest in a place."""

import numpy as np

from ....scenarios.schema.events import EventStep
from ..actions import TripMachine
from ..course import Shape
from ..timeline import Timeline


def _size_of_loss(timeline: Timeline, unit: int) -> tuple[float, ...]:
    """Of equal outputs, the worse loss is the one that takes more inertia, and then more response, with it."""
    point, case = timeline.point, timeline.case
    room_mw = point.regulating[unit] * case.p_max_mw[unit, point.period - 1]
    return round(point.p_mw[unit], 3), case.unit_inertia_mws[unit], room_mw


def running_units(timeline: Timeline) -> list[int]:
    tripped = {action.unit for action in timeline.actions if isinstance(action, TripMachine)}
    return [unit for unit in np.flatnonzero(timeline.point.unit_on).tolist() if unit not in tripped]


def _trip(timeline: Timeline, unit: int, at_s: float) -> None:
    name, bus = timeline.case.units[unit].name, int(timeline.case.unit_bus[unit])
    mw = -float(timeline.unit_p_mw[unit])
    timeline.actions.append(TripMachine(bus, mw, Shape(at_s), {("p_mw", name): -1.0}, element=name, unit=unit))


def trip_unit(timeline: Timeline, step: EventStep) -> None:
    unit = timeline.case.position[step.element]
    if unit in running_units(timeline):
        _trip(timeline, unit, step.at_s)


def trip_largest_unit(timeline: Timeline, step: EventStep) -> None:
    units = timeline.case.units
    there = [unit for unit in running_units(timeline) if timeline.network.is_in(units[unit].bus, step.element)]
    if there:
        _trip(timeline, max(there, key=lambda unit: _size_of_loss(timeline, unit)), step.at_s)


STEPS = {"unit_trip": trip_unit, "largest_unit_trip": trip_largest_unit}
