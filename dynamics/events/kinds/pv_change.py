"""The output of a plant, or of a zone's PV, drops or rises."""

from ....scenarios.schema.converters import Plant
from ....scenarios.schema.events import EventStep
from ..course import Change, Course, Power, Shape, just_after
from ..timeline import Timeline


def _size(timeline: Timeline, step: EventStep, plant: Plant, share: float) -> Power:
    """A plant's part in a step, before its sign. `share` is its part of a size in MW."""
    if step.kind.startswith("permissible"):
        terms = {(f"{step.kind}_mw", plant.name): 1.0}
        return Power(timeline.point.evaluate(terms), terms)
    if step.mw is not None:
        return Power(step.mw * share, {})
    return timeline.course(plant.name).scheduled.times(step.fraction or 0.0)


def _room(course: Course, plant: Plant, at_s: float, drops: bool) -> Power:
    output = course.at(just_after(at_s))
    return output if drops else Power(plant.capacity_mw, {}).less(output)


def move_plants(timeline: Timeline, step: EventStep) -> None:
    case, drops = timeline.case, step.kind.endswith("drop")
    plants = [plant for plant in case.plants_at(step.element) if timeline.course(plant.name).connected]
    rooms = [_room(timeline.course(plant.name), plant, step.at_s, drops) for plant in plants]
    total_mw = max(sum(room.mw for room in rooms), 1e-12)
    for plant, room in zip(plants, rooms, strict=True):
        if not drops and case.high_mw(plant)[timeline.point.period - 1] <= 0:
            continue
        size = _size(timeline, step, plant, room.mw / total_mw)
        if size.mw > room.mw:
            size = Power(max(room.mw, 0), room.terms)
        course = timeline.course(plant.name)
        course.changes.append(Change(size.times(-1 if drops else 1), Shape(step.at_s, step.ramp_s)))
        if len(course.changes) > 1:
            course.keep_within(max(plant.capacity_mw, course.scheduled.mw))
        if drops:
            # The cloud that takes a plant's output takes its curtailed reserve too.
            timeline.end_response(plant.name, step.at_s)


STEPS = dict.fromkeys(("pv_drop", "pv_rise", "permissible_drop", "permissible_rise"), move_plants)
