"""The load at a bus, or in a zone or area, steps or ramps."""

import numpy as np

from ....scenarios.schema.events import EventStep
from ..actions import ChangePower
from ..course import Shape
from ..timeline import Timeline


def step_load(timeline: Timeline, step: EventStep) -> None:
    network, load_mw = timeline.network, np.maximum(timeline.point.load_mw, 0)
    buses = [i for bus, i in network.position.items() if bus == step.element or network.is_in(bus, step.element)]
    weights = load_mw[buses] if load_mw[buses].any() else np.ones(len(buses))
    total_mw = step.mw or (step.fraction or 0.0) * load_mw[buses].sum()
    for bus, share in zip(buses, weights / weights.sum(), strict=True):
        mw = total_mw * share
        if step.fraction is not None:
            # A share of the load cannot take away more than is left of it.
            left_mw = max(load_mw[bus] + timeline.load_change_mw[bus], 0)
            mw = max(mw, -left_mw)
        if share and bus not in timeline.unloaded_buses:
            timeline.load_change_mw[bus] += mw
            timeline.actions.append(ChangePower(bus, -mw, Shape(step.at_s, step.ramp_s)))


STEPS = {"load_step": step_load}
