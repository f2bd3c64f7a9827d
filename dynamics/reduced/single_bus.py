"""Each area on one bus, with every unit's own governor, dead band and room: compiled, and run in batches."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ...scenarios.arrays import Floats
from ..events.contingency import Contingency
from ..response import Response, time_grid
from .kernel import run_all
from .lumped import ACTIONS, Batch, disconnected_mw, lump

STEP_S = 0.05
#: A corner between two samples hides a peak, so a run that has one is repeated at this step.
_CORNER_STEP_S = 0.002


class BatchResponse(NamedTuple):
    """By run: deviations from nominal by area and time, each table's final MW, and when each switch acts."""

    deviation_hz: Floats
    governor_mw: Floats
    converter_mw: Floats
    acts_s: Floats
    service_mw: Floats


def run_batch(batch: Batch, time_s: Floats, threads: int = 1) -> BatchResponse:
    """`time_s` must start at 0 and have equal steps."""
    response = BatchResponse(
        np.zeros((*batch.areas.shape, len(time_s))),
        np.zeros(batch.governors.shape),
        np.zeros(batch.converters.shape),
        np.zeros(batch.switches.shape),
        np.zeros(batch.services.shape),
    )

    def run(first: int, end: int) -> None:
        # Empty tables keep odd strides, which would compile the kernel once more for each layout.
        areas, governors, pulses, converters, switches, services = (
            np.array(table[first:end], order="C") for table in batch
        )
        deviation_hz, governor_mw, converter_mw, acts_s, service_mw = (each[first:end] for each in response)
        results = (deviation_hz, governor_mw, converter_mw, acts_s, service_mw)
        run_all(areas, governors, pulses, converters, switches, services, float(time_s[1]), results)
        if areas["start_hz"].any():
            deviation_hz += areas["start_hz"][..., None]

    if threads == 1:
        run(0, len(batch.areas))
    else:
        edges = np.linspace(0, len(batch.areas), threads + 1).astype(int)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run, edges[:-1], edges[1:]))
    return response


class SingleBusModel:
    """Has no network, so it misses the change in losses and sees no overload or voltage."""

    name = "single-bus"

    def traces(self, batch: Batch, time_s: Floats) -> Floats:
        """Deviations by run, area and time."""
        return run_batch(batch, time_s).deviation_hz

    def simulate(self, contingencies: Sequence[Contingency]) -> list[Response]:
        return [self._simulate(contingency) for contingency in contingencies]

    def _simulate(self, contingency: Contingency) -> Response:
        case = contingency.point.case
        if reason := contingency.unsupported_by("the single-bus model", ACTIONS):
            return Response.failed(len(case.network.areas), reason)
        batch = lump(contingency).batch
        corners_s = np.array(contingency.corners_s)
        on_grid = np.allclose(corners_s, STEP_S * (corners_s / STEP_S).round(), rtol=0, atol=1e-9)
        on_grid &= not (batch.services["mw"] * batch.services["trigger_hz"]).any()
        for step_s in (STEP_S, _CORNER_STEP_S):
            time_s = time_grid(contingency.duration_s, step_s)
            deviation_hz, _, support_mw, acts_s, _ = (result[0] for result in run_batch(batch, time_s))
            if on_grid and (acts_s == batch.switches["acts_s"][0]).all():
                break
        shed_mw, tripped_mw = disconnected_mw(batch.switches[0], np.isfinite(acts_s), len(deviation_hz))
        support = {converter.name: float(mw) for converter, mw in zip(case.responders, support_mw, strict=True)}
        return Response(time_s, deviation_hz, contingency.intended_loss_mw, shed_mw, tripped_mw, support, step_s=step_s)
