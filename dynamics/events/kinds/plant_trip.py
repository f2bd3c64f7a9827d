"""A plant or a store trips."""

from ....scenarios.schema.events import EventStep
from ..actions import ChangePower, Disconnect
from ..course import Change, Shape
from ..timeline import Timeline


def trip_plant(timeline: Timeline, step: EventStep) -> None:
    name, share = step.element, step.fraction or 1.0
    course = timeline.course(name)
    if course.connected > 0:
        course.stop(step.at_s)
        course.changes.append(Change(course.final.times(-share), Shape(step.at_s)))
        tripped, course.connected = share * course.connected, (1 - share) * course.connected
        timeline.end_response(name, step.at_s)
        timeline.tell(Disconnect(name, step.at_s, tripped))
        ((bus, mva),) = timeline.point.injections_mva(timeline.case.element(name))
        if mva.imag:
            sizes = (0, Shape(step.at_s), {}, -tripped * mva.imag)
            timeline.actions.append(ChangePower(bus, *sizes, name, is_modelled=timeline.is_modelled(name)))


STEPS = {"plant_trip": trip_plant}
