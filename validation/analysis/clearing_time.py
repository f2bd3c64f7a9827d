"""The longest that an event's first fault may last before the machines lose synchronism."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...dynamics.events.contingency import Contingency, apply_event
from ...dynamics.response import TIMED_OUT, Model
from ...scenarios.schema.events import Event
from ..security.criteria.synchronism import LONGEST_FAULT_S
from ..security.verdict import Trial

_RESOLUTION_S = 0.001
#: So many lengths are tried at a time, and each run goes on for this long after its last step.
_AT_ONCE, _AFTER_S = 5, 5.0


def _lasting(trial: Trial, hold_s: float) -> Contingency:
    """The steps that come with the clearing, or after it, move with it."""
    contingency, event = trial.contingency, trial.contingency.event
    fault = min((step for step in event.steps if step.kind == "bus_fault"), key=lambda step: step.at_s)
    cleared_s, steps = fault.at_s + fault.hold_s, []
    for step in event.steps:
        if step is fault:
            step = step.replace(hold_s=hold_s)
        elif step.at_s > cleared_s - 1e-9:
            step = step.replace(at_s=fault.at_s + hold_s + max(step.at_s - cleared_s, 0))
        steps.append(step)
    duration_s = max(step.at_s for step in event.steps) + LONGEST_FAULT_S + _AFTER_S
    if trial.response is not None and trial.response.out_of_step is not None:
        # A swing that grows can take longer than that to part the machines.
        duration_s = max(duration_s, contingency.duration_s)
    return replace(apply_event(contingency.point, Event(event.name, tuple(steps))), continued_s=duration_s)


def _critical_s(trials: Sequence[Trial], model: Model) -> list[tuple[float, str]]:
    """The longest that was seen to hold. NaN, with a remark, where the next longer run failed for another reason."""
    holds_s, fails_s = np.zeros(len(trials)), np.full(len(trials), LONGEST_FAULT_S * (1 + 1 / _AT_ONCE))
    remarks = [""] * len(trials)
    while len(rows := np.flatnonzero((fails_s - holds_s > _RESOLUTION_S) & (holds_s < LONGEST_FAULT_S - 1e-9))):
        tried_s = np.linspace(holds_s[rows], fails_s[rows], _AT_ONCE + 2, axis=1)[:, 1:-1]
        tried = zip(rows.tolist(), tried_s.tolist(), strict=True)
        runs = [_lasting(trials[row], hold_s) for row, lengths_s in tried for hold_s in lengths_s]
        responses = iter(model.simulate(runs))
        for row, lengths_s in zip(rows, tried_s, strict=True):
            for length_s, response in [(each, next(responses)) for each in lengths_s]:
                if response.failure:
                    remark = f"no critical clearing time: with a fault of {length_s:.3f} s, {response.failure}"
                    fails_s[row], remarks[row] = length_s, remark if response.out_of_step is None else ""
                    if response.failure.startswith(TIMED_OUT):
                        holds_s[row] = length_s
                    break
                holds_s[row] = length_s
    return [(np.nan if remark else round(s, 4), remark) for s, remark in zip(holds_s.tolist(), remarks, strict=True)]


def with_clearing_times(trials: Sequence[Trial], model: Model) -> list[Trial]:
    """The time stands in the verdict of the area that has the fault."""
    trials = list(trials)
    rows = [row for row, trial in enumerate(trials) if trial.contingency.faults and trial.response is not None]
    for row, (time_s, remark) in zip(rows, _critical_s([trials[row] for row in rows], model), strict=True):
        contingency, verdicts = trials[row].contingency, list(trials[row].verdicts)
        area = contingency.point.case.network.bus_area[contingency.faults[0].bus]
        remarks = "; ".join(filter(None, [verdicts[area].remarks, remark]))
        verdicts[area] = replace(verdicts[area], critical_clearing_s=time_s, remarks=remarks)
        trials[row] = replace(trials[row], verdicts=tuple(verdicts))
    return trials
