"""One contingency as a case that stock ANDES runs, with no callback."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..contingency import Contingency, levels
from .driver import EVENT_AT_S
from .islands import Copy, add_copy
from .system import add, configure, new_system, quiet

_RAMP_STEP_S = 0.05


def _add_event(system: Any, copy: Copy) -> None:
    """A ramp becomes a staircase."""
    contingency = copy.contingency
    flow, base_mva = contingency.point.flow, contingency.point.case.settings.base_mva
    assert flow is not None
    for index, pulse in enumerate(contingency.pulses):
        if pulse.unit is not None:
            add(system, "Toggle", model="GENROU", dev=copy.machines[pulse.unit], t=EVENT_AT_S + pulse.shape.start_s)
            continue
        corners_s, before = pulse.shape.corners_s, 0.0
        for time_s in sorted(
            {round(t, 6) for t in (*corners_s, *np.arange(corners_s[0], corners_s[-1], _RAMP_STEP_S))}
        ):
            if (level := float(levels(np.array(pulse.shape), time_s + 1e-5)[0])) != before:
                amounts = {"Ppf": pulse.mw, "Xeq": pulse.mvar / abs(flow.voltage_pu[pulse.bus]) ** 2}
                for source, amount in ((source, amount) for source, amount in amounts.items() if amount):
                    change = {"src": source, "attr": "v", "method": "=", "amount": -amount * level / base_mva}
                    add(system, "Alter", t=EVENT_AT_S + time_s, model="PQ", dev=copy.pulses[index], **change)
            before = level


def _omissions(copy: Copy) -> Iterator[str]:
    case = copy.contingency.point.case
    for present, what in (
        (case.responders, "the frequency response of links, plants and stores"),
        (case.relays, "the relays"),
        (copy.hydro_governors, "the dead band of hydro governors"),
        (copy.gates, "the gate's speed limit in HYGOV"),
    ):
        if present:
            yield f"Stock ANDES has no model of {what}, so the exported run leaves that out."


def andes_case(contingency: Contingency) -> tuple[str, list[str]]:
    """The case as JSON, with its settings and its event, and what it leaves out."""
    from andes.io import json

    settings, text = contingency.point.case.settings, io.StringIO()
    with quiet():
        system = new_system(settings.base_mva, settings.frequency_hz)
        _add_event(system, copy := add_copy(system, contingency))
        configure(system.TDS, tf=EVENT_AT_S + settings.limits.duration_s)
        json.write(system, text, overwrite=True)
    return text.getvalue(), list(_omissions(copy))
