"""A plant of any technology is disconnected."""

from ....scenarios.schema.events import EventStep
from ..course import Change, Shape
from ..timeline import Timeline


def trip_plant(timeline: Timeline, step: EventStep) -> None:
    course = timeline.course(step.element)
    if course.is_connected:
        course.stop(step.at_s)
        course.changes.append(Change(course.final.times(-1), Shape(step.at_s)))
        course.is_connected = False
        timeline.end_response(step.element, step.at_s)


STEPS = {"plant_trip": trip_plant}
