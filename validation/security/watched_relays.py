"""Whether a relay that is only watched would have acted in a run. The cheap models only watch every relay at a bus."""

from typing import NamedTuple

import numpy as np

from ...dynamics.events.contingency import Contingency
from ...dynamics.response import Response
from ...scenarios.arrays import Floats
from ...scenarios.schema.derived.protection import bus_relays, idle_relays
from ...scenarios.schema.dynamic_models import BusRelay, WatchedRelay

#: A bus's frequency is the mean slope of its angle over this time.
_WINDOW_S = 0.1


class Operation(NamedTuple):
    time_s: float
    relay: BusRelay | WatchedRelay

    def __str__(self) -> str:
        relay = self.relay
        action = "shed load" if relay.sheds_load else "acted"
        if relay.trips:
            action = f"tripped {relay.trips}"
        return f"the {relay.model} relay at bus {relay.bus} would have {action} at {self.time_s:.2f} s"


def _signal(contingency: Contingency, response: Response, relay: BusRelay | WatchedRelay) -> Floats | None:
    """A model with no network has only its area's frequency."""
    case, time_s = contingency.point.case, response.time_s
    area = case.network.area_at(relay.bus)
    if response._network is None:
        return case.nominal_hz[area] + response.deviation_hz[area] if relay.quantity == "frequency_hz" else None
    traces = response._network.traces
    row = int(np.searchsorted(traces["watched_buses"], case.network.position[relay.bus]))
    if relay.quantity == "voltage_pu":
        return traces["watched_voltage_pu"][row]
    angle_rad = traces["watched_angle_rad"][row]
    turned_rad = angle_rad - np.interp(time_s - _WINDOW_S, time_s, angle_rad)
    return case.initial_hz[area] + turned_rad / (2 * np.pi * _WINDOW_S)


def _timed_out_s(time_s: Floats, excess: Floats, pickup_s: float) -> float:
    """When an excess has first lasted for `pickup_s`. One that lasts to the end of the run is taken to go on."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], excess > 0, [False]])))

    def crossing_s(after: int) -> float:
        if after == 0 or after == len(time_s):
            return 0.0 if after == 0 else np.inf
        share = excess[after - 1] / (excess[after - 1] - excess[after])
        return float(time_s[after - 1] + share * (time_s[after] - time_s[after - 1]))

    for first, end in zip(edges[::2], edges[1::2], strict=True):
        if crossing_s(end) - crossing_s(first) >= pickup_s:
            return crossing_s(first) + pickup_s
    return np.inf


def _has_nothing_to_trip(contingency: Contingency, relay: BusRelay | WatchedRelay, time_s: float) -> bool:
    point = contingency.point
    if relay.trips is None or (row := point.case.position[relay.trips]) >= len(point.unit_on):
        return False
    return not point.unit_on[row] or contingency.trips_s.get(row, np.inf) <= time_s


def first_operation(contingency: Contingency, response: Response) -> Operation | None:
    if len(response.time_s) < 2:
        return None
    found = []
    for relay in (bus_relays if response._network is None else idle_relays)(contingency.point.case):
        signal = _signal(contingency, response, relay)
        if signal is None:
            continue
        for threshold, sign in ((relay.low, -1), (relay.high, 1)):
            if threshold is not None and (excess := sign * (signal - threshold)).max() > 0:
                time_s = _timed_out_s(response.time_s, excess, relay.pickup_s) + relay.breaker_s
                if time_s < np.inf and not _has_nothing_to_trip(contingency, relay, time_s):
                    found.append(Operation(time_s, relay))
    return min(found, key=lambda operation: operation.time_s, default=None)
