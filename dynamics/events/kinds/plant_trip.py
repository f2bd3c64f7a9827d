"""A plant of any technology, or a store, is disconnected: whole, or a share of it."""

from ....scenarios.schema.events import EventStep
from ..course import Change, Shape
from ..timeline import Timeline


def trip_plant(timeline: Timeline, step: EventStep) -> None:
    course, share = timeline.course(step.element), step.fraction or 1.0
    if course.is_connected:
        course.stop(step.at_s)
        course.changes.append(Change(course.final.times(-share), Shape(step.at_s)))
        course.is_connected = share < 1
        timeline.end_response(step.element, step.at_s)


STEPS = {"plant_trip": trip_plant}
