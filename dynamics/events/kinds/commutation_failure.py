"""A link's power dips and recovers."""

from ....scenarios.schema.events import EventStep
from ..actions import FailCommutation
from ..course import Shape
from ..timeline import Timeline


def fail_to_commutate(timeline: Timeline, step: EventStep) -> None:
    timeline.end_response(step.element, step.at_s)
    shape = Shape(step.at_s, hold_s=step.hold_s, recovery_s=step.ramp_s)
    timeline.course(step.element).dips.append((step.fraction or 1.0, shape))
    if (step.fraction or 1.0) == 1:
        timeline.tell(FailCommutation(step.element, step.at_s, step.hold_s))


STEPS = {"commutation_failure": fail_to_commutate}
