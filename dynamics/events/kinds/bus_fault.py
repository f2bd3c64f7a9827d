"""A three-phase short circuit at a bus."""

from ....scenarios.schema.events import EventStep
from ..actions import ApplyFault
from ..timeline import Timeline

#: A bolted fault is a reactance that would draw this at 1 pu, which is over a hundred times any grid's strength.
_BOLTED_MVA = 1e7


def apply_fault(timeline: Timeline, step: EventStep) -> None:
    bus, least_pu = timeline.network.position[step.element], timeline.case.settings.base_mva / _BOLTED_MVA
    if bus not in timeline.dead_buses:
        x_pu = max(step.fault_x_pu or 0, least_pu)
        timeline.actions.append(ApplyFault(bus, x_pu, step.at_s, step.at_s + step.hold_s))


STEPS = {"bus_fault": apply_fault}
