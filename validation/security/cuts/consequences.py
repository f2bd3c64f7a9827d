"""An event together with what protection did in its run, as steps that the cheap models can follow."""

from collections.abc import Iterator, Sequence

from ....dynamics.events.contingency import Contingency
from ....dynamics.response import Operation, Response
from ....scenarios.schema.events import Event, EventStep

#: A link takes about this long to regain its power after it restarts.
_RECOVERY_S = 0.15


def _steps(event: Event, operations: Sequence[Operation], end_s: float) -> Iterator[EventStep]:
    """What a low or high frequency set off is left out, since the cuts keep the frequency from there."""
    own_failures = {step.element for step in event.steps if step.kind == "commutation_failure"}
    for number, each in enumerate(operations):
        step = {"name": event.name, "element": each.element, "at_s": each.time_s}
        if each.kind in ("commutation_failure", "pause") and each.element not in own_failures:
            ends_s = (later.time_s for later in operations[number + 1 :] if later.element == each.element)
            hold_s = max(next(ends_s, end_s) - each.time_s, 1e-3)
            yield EventStep.model_validate(
                step | {"kind": "commutation_failure", "hold_s": hold_s, "ramp_s": _RECOVERY_S}
            )
        elif each.kind == "hvdc_block" or (each.kind.endswith("trip") and each.threshold_pu is not None):
            fraction = each.fraction if each.kind == "plant_trip" and each.fraction < 1 else None
            yield EventStep.model_validate(step | {"kind": each.kind, "fraction": fraction})


def as_it_went(contingency: Contingency, response: Response) -> Event:
    """The event itself, if nothing followed from it."""
    event, operations = contingency.event, () if response._network is None else response._network.operations
    followed = tuple(_steps(event, operations, contingency.duration_s))
    return Event(event.name, (*event.steps, *followed)) if followed else event
