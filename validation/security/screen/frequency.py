"""The share of each frequency limit that each loss would use, by the single-bus model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.reduced.lumped import Batch, relay_area
from ....dynamics.reduced.single_bus import SingleBusModel, run_batch
from ....dynamics.reduced.steady import steady_deviation_hz
from ....dynamics.response import measure
from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.schema.derived.protection import bus_relays
from ....scenarios.schema.requirements import Relay
from ..cuts.planes import LIMITS, Probe


class FrequencyEstimate(NamedTuple):
    #: By loss, area and each of `LIMITS`. Each but RoCoF counts where the frequency would come to rest, too.
    shares: Floats
    deviations: Floats
    time_s: Floats
    #: By loss, area and time.
    traces_hz: Floats


def estimate_frequency(losses: Sequence[Contingency], enlarged: float = 1.0) -> FrequencyEstimate:
    """With every loss enlarged. The losses must be of one case."""
    limits = losses[0].point.case.settings.limits
    probes = [Probe(loss, SingleBusModel(), balanced=True) for loss in losses]
    batch, time_s = Batch.join([probe.scaled([enlarged]) for probe in probes]), probes[0].time_s
    traces_hz = run_batch(batch, time_s).deviation_hz
    fall_hz, rise_hz, rocof, settled_hz = measure(time_s, traces_hz, limits)
    steady_hz = steady_deviation_hz(batch)
    deviations = [np.maximum(fall_hz, -steady_hz), np.maximum(rise_hz, steady_hz), rocof]
    deviations = np.stack([*deviations, np.maximum(abs(settled_hz), abs(steady_hz))], axis=-1)
    deviations = np.nan_to_num(deviations, nan=1e6, posinf=1e6)
    shares = limits.usable_share * deviations / [probe.allowed for probe in probes]
    return FrequencyEstimate(shares, deviations, time_s, traces_hz)


def relay_shares(case: Case, deviations: Floats) -> Floats:
    """By loss: how near its centre of inertia comes to a relay, whether it acts or is watched, or a trigger.

    Once a relay acts, a larger loss can be the milder one, so the enlarged loss no longer bounds the real one.
    """
    thresholds_hz = [(relay_area(case, each), each.threshold_hz) for each in case.relays if each.threshold_hz]
    for offer in case.offers:
        if (trigger_hz := case.service_of(offer).trigger_hz) is not None:
            thresholds_hz.append((case.area_of(offer), trigger_hz))
    for relay in bus_relays(case):
        if relay.quantity == "frequency_hz":
            area = case.network.area_at(relay.bus)
            thresholds_hz += [(area, level_hz) for level_hz in (relay.low, relay.high) if level_hz is not None]
    shares = np.zeros(len(deviations))
    for area, threshold_hz in thresholds_hz:
        deviation_hz = threshold_hz - case.nominal_hz[area]
        reached_hz = deviations[:, area, LIMITS.index("nadir" if deviation_hz < 0 else "zenith")]
        shares = np.maximum(shares, reached_hz / max(abs(deviation_hz), 1e-3))
    for relay in (each for each in case.relays if each.rocof_hz_per_s):
        slopes = deviations[:, relay_area(case, relay), LIMITS.index("rocof")]
        shares = np.maximum(shares, slopes / safe_rocof_hz_per_s(case, relay))
    return shares


def safe_rocof_hz_per_s(case: Case, relay: Relay) -> float:
    """The slope over `rocof_window_s` that cannot pick up a relay on the rate of change, whatever its window."""
    return (relay.rocof_hz_per_s or np.inf) * min(relay.window_s / case.settings.limits.rocof_window_s, 1)
