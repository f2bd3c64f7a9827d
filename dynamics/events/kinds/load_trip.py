"""A bus's whole load is disconnected."""

from ....scenarios.schema.events import EventStep
from ..actions import ChangePower, TripLoad
from ..course import Shape
from ..timeline import Timeline


def trip_load(timeline: Timeline, step: EventStep) -> None:
    bus, point = timeline.network.position[step.element], timeline.point
    if bus in timeline.unloaded_buses:
        return
    timeline.unloaded_buses.add(bus)
    load_mw, load_mvar = float(point.load_mw[bus]), float(point.case.load_mvar[bus, point.period - 1])
    # A load that is not positive is simulated as an injection.
    kind = TripLoad if load_mw > 0 else ChangePower
    timeline.actions.append(kind(bus, load_mw, Shape(step.at_s), mvar=load_mvar))
    if stepped_mw := float(timeline.load_change_mw[bus]):
        timeline.actions.append(ChangePower(bus, stepped_mw, Shape(step.at_s)))


STEPS = {"load_trip": trip_load}
