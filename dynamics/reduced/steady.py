"""Where the single-bus model comes to rest, if no relay acts and no service is triggered."""

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.schema.limits import LONGEST_RUN_S
from .lumped import Batch, Records
from .services import curve_shares

_WIDEST_HZ = 8.0
_HALVINGS = 20
#: Between areas that a responding link joins.
_PASSES = 4


def _droop_mw(table: Records, deviation_hz: Floats, ordered_mw: Floats | float = 0.0) -> Floats:
    seen_hz = np.take_along_axis(deviation_hz, table["area"], axis=1)
    beyond_hz = seen_hz - np.clip(seen_hz, -table["dead_band_hz"], table["dead_band_hz"])
    return np.clip(ordered_mw - table["gain_mw_per_hz"] * beyond_hz, -table["down_mw"], table["up_mw"])


def _service_mw(table: Records, deviation_hz: Floats) -> Floats:
    lasts = np.isinf(table["off_s"]) & (table["lasts_s"] >= LONGEST_RUN_S)
    return lasts * table["mw"] * curve_shares(table, np.take_along_axis(deviation_hz, table["area"], axis=1))


def steady_deviation_hz(batch: Batch) -> Floats:
    """By run and area. Where nothing stops the frequency, it is far beyond any limit."""
    governors, converters, switches, pulses = batch.governors, batch.converters, batch.switches, batch.pulses
    runs, areas = batch.areas.shape

    def by_area(area: Records, mw: Floats) -> Floats:
        return np.stack([(mw * (area == each)).sum(axis=1) for each in range(areas)], axis=1)

    trips = np.isfinite(switches["acts_s"]) & (switches["fraction"] > 0)
    governs = np.ones(governors.shape, dtype=bool)
    run, row = np.nonzero(trips & (switches["governor"] >= 0))
    governs[run, switches["governor"][run, row]] = False
    responds = np.isinf(converters["off_s"])
    is_within = converters["far_area"] == converters["area"]
    damping = batch.areas["damping_mw_per_hz"] - by_area(switches["area"], switches["damping_mw_per_hz"] * trips)
    lasting_mw = by_area(pulses["area"], pulses["mw"] * np.isinf(pulses["hold_s"]))

    deviation_hz, drawn_mw = np.zeros((2, runs, areas))
    services = batch.services
    serves_within = services["far_area"] == services["area"]
    for _ in range(1 if (is_within | ~responds).all() and serves_within.all() else _PASSES):
        deviation_hz = np.zeros((runs, areas))
        for halving in range(1, _HALVINGS + 1):
            support_mw = responds * _droop_mw(converters, deviation_hz, converters["emergency_mw"])
            surplus_mw = lasting_mw + drawn_mw - damping * deviation_hz
            surplus_mw += by_area(governors["area"], governs * _droop_mw(governors, deviation_hz))
            surplus_mw += by_area(converters["area"], support_mw * (1 + is_within * converters["far_factor"]))
            if services.size:
                served_mw = _service_mw(services, deviation_hz) * (1 + serves_within * services["far_factor"])
                surplus_mw += by_area(services["area"], served_mw)
            deviation_hz += np.sign(surplus_mw) * _WIDEST_HZ / 2**halving
        support_mw = responds * _droop_mw(converters, deviation_hz, converters["emergency_mw"])
        drawn_mw = by_area(converters["far_area"], support_mw * ~is_within * converters["far_factor"])
        served_mw = _service_mw(services, deviation_hz) * ~serves_within * services["far_factor"]
        drawn_mw = drawn_mw + by_area(services["far_area"], served_mw)
    return deviation_hz + batch.areas["start_hz"]
