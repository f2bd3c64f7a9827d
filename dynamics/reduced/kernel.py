"""The compiled time steps of the single-bus model."""

from math import exp

import numpy as np
from numba import njit

from ...scenarios.arrays import Floats
from .lumped import CONTROL_WINDOW_S, Records
from .service_steps import KEPT, OUTPUT, advance_services, earlier, picked_up_s, risen_s, start_services, watch_services

#: Keeps the equations finite in an area whose last machine has tripped.
_LEAST_INERTIA_MWS = 1e-3
#: A step is halved until the fastest control loop turns through no more than this angle in it.
_LOOP_RAD_PER_STEP = 0.3
_MOST_SUBSTEPS = 64

#: The rows of the governors' table, in which each lag has its three weights, and the rows of their states.
_GAIN, _BAND, _LEAD_FRACTION, _FAST_FRACTION, _UP, _DOWN = range(6)
_LEAD_LAG, _VALVE_LAG, _TURBINE_LAG = 6, 9, 12
_ORDER, _WASHED, _DEMAND, _VALVE, _TURBINE, _POWER = range(6)

#: The fields of a `BatchResponse`, to be filled.
Results = tuple[Floats, Floats, Floats, Floats, Floats]


@njit(cache=True)
def _lag_weights(lag_s: float, step_s: float) -> tuple[float, float, float]:
    """Weights of a lag's old state, old input and new input. Exact for an input that is linear over the step."""
    if lag_s <= 0:
        return 0.0, 0.0, 1.0
    kept = exp(-step_s / lag_s)
    new = 1 - (1 - kept) * lag_s / step_s
    return kept, 1 - kept - new, new


@njit(cache=True, inline="always")
def _lagged(table: Floats, lag: int, g: int, output: float, old_input: float, new_input: float) -> float:
    return table[lag, g] * output + table[lag + 1, g] * old_input + table[lag + 2, g] * new_input


@njit(cache=True, fastmath={"contract", "reassoc", "nsz"})
def _advance_governors(table: Floats, state: Floats, seen_hz: Floats) -> None:
    """One step of every governor. Plain rows of numbers, so that the loop compiles to vector instructions."""
    for g in range(table.shape[1]):
        order = -table[_GAIN, g] * (seen_hz[g] - min(max(seen_hz[g], -table[_BAND, g]), table[_BAND, g]))
        washed = _lagged(table, _LEAD_LAG, g, state[_WASHED, g], state[_ORDER, g], order)
        demand = washed + table[_LEAD_FRACTION, g] * (order - washed)
        valve = _lagged(table, _VALVE_LAG, g, state[_VALVE, g], state[_DEMAND, g], demand)
        valve = min(max(valve, -table[_DOWN, g]), table[_UP, g])
        turbine = _lagged(table, _TURBINE_LAG, g, state[_TURBINE, g], state[_VALVE, g], valve)
        state[_ORDER, g], state[_WASHED, g], state[_DEMAND, g] = order, washed, demand
        state[_VALVE, g], state[_TURBINE, g] = valve, turbine
        state[_POWER, g] = turbine + table[_FAST_FRACTION, g] * (valve - turbine)


@njit(cache=True)
def _governor_table(governors: Records, step_s: float) -> Floats:
    table = np.empty((_TURBINE_LAG + 3, len(governors)))
    for g, row in enumerate(governors):
        table[_GAIN, g], table[_BAND, g] = row.gain_mw_per_hz, row.dead_band_hz
        table[_LEAD_FRACTION, g], table[_FAST_FRACTION, g] = row.lead_fraction, row.fast_fraction
        table[_UP, g], table[_DOWN, g] = row.up_mw, row.down_mw
        for lag, lag_s in ((_LEAD_LAG, row.lead_s), (_VALVE_LAG, row.valve_s), (_TURBINE_LAG, row.turbine_s)):
            table[lag, g], table[lag + 1, g], table[lag + 2, g] = _lag_weights(lag_s, step_s)
    return table


@njit(cache=True)
def _converter_order(row: np.record, trace: Floats, steps: int, step_s: float) -> float:
    seen = steps - row.delay_s / step_s
    now_hz = earlier(trace, seen)
    slope = (now_hz - earlier(trace, seen - CONTROL_WINDOW_S / step_s)) / CONTROL_WINDOW_S
    order = -row.gain_mw_per_hz * (now_hz - min(max(now_hz, -row.dead_band_hz), row.dead_band_hz))
    order += row.emergency_mw * min(max((steps * step_s - row.emergency_s) / CONTROL_WINDOW_S, 0.0), 1.0)
    return min(max(order - row.inertia_mw_s_per_hz * slope, -row.down_mw), row.up_mw)


@njit(cache=True)
def _share_out_trips(switches: Records, acts_s: Floats, effects: Floats) -> None:
    """A relay trips only what those that act before it have left of its element."""
    for s, row in enumerate(switches):
        left = 1.0
        for k, other in enumerate(switches):
            if other.supplier == row.supplier >= 0 and (acts_s[k], k) < (acts_s[s], s):
                left -= other.fraction
        if acts_s[s] < np.inf and row.fraction > 0:
            effects[s] = 1.0 if left > row.fraction - 1e-9 else max(left, 0.0) / row.fraction


@njit(cache=True)
def _run_one(
    areas: Records,
    governors: Records,
    pulses: Records,
    converters: Records,
    switches: Records,
    services: Records,
    step_s: float,
    out: Results,
) -> None:
    """Heun's method on the swing equation, with each lag and pulse integrated exactly over the step."""
    trace, governor_mw, converter_mw, acts_s, service_mw = out
    count = len(areas)
    inertia_mws, damping = np.empty(count), np.empty(count)
    for a in range(count):
        inertia_mws[a], damping[a] = areas[a].inertia_mws, areas[a].damping_mw_per_hz
    table = _governor_table(governors, step_s)
    state, seen_hz = np.zeros((_POWER + 1, len(governors))), np.zeros(len(governors))
    orders, off_s, weights = np.zeros(len(converters)), np.empty(len(converters)), np.empty((len(converters), 3))
    for c, row in enumerate(converters):
        off_s[c] = row.off_s
        weights[c, 0], weights[c, 1], weights[c, 2] = _lag_weights(row.lag_s, step_s)
    used_mws, shares = np.zeros(len(converters)), np.ones(len(converters))
    done, delivered_s = np.zeros(len(switches), np.bool_), np.zeros(len(pulses))
    for s, row in enumerate(switches):
        acts_s[s] = row.acts_s
    old_mw, new_mw, energy_mws, mass = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    # The services' mean power over one step is the first guess for the next.
    service_state, served_mw, guessed_mw = start_services(len(services)), np.zeros(count), np.zeros(count)
    #: By switch: the share of its power that other relays had left it.
    effects = np.ones(len(switches))

    for n in range(1, trace.shape[1]):
        end_s = n * step_s
        for a in range(count):
            energy_mws[a], old_mw[a], new_mw[a] = 0.0, new_mw[a], 0.0
        for p, row in enumerate(pulses):
            since_s = end_s - row.start_s
            total_s = risen_s(since_s, row.ramp_s) - risen_s(since_s - row.ramp_s - row.hold_s, row.recovery_s)
            energy_mws[row.area] += row.mw * (total_s - delivered_s[p])
            delivered_s[p] = total_s
        for s, row in enumerate(switches):
            energy_mws[row.area] += effects[s] * row.mw * min(max(end_s - acts_s[s], 0.0), step_s)
            if not done[s] and acts_s[s] < end_s - step_s / 2 and row.fraction > 0:
                done[s] = True
                inertia_mws[row.area] -= effects[s] * row.inertia_mws
                damping[row.area] -= row.damping_mw_per_hz
                if row.governor >= 0:
                    table[:, row.governor] = 0.0
                for k, service in enumerate(services):
                    if service.supplier == row.supplier >= 0:
                        service_state[KEPT, k] = max(service_state[KEPT, k] - row.fraction, 0.0)
                if row.converter >= 0:
                    left = max(shares[row.converter] - row.fraction, 0.0)
                    kept = left / max(shares[row.converter], 1e-12)
                    converter_mw[row.converter] *= kept
                    orders[row.converter] *= kept
                    shares[row.converter] = left

        for a in range(count):
            guessed_mw[a] = served_mw[a]
            energy_mws[a] += guessed_mw[a] * step_s
            mass[a] = 2 * max(inertia_mws[a], _LEAST_INERTIA_MWS) / areas[a].nominal_hz + damping[a] * step_s / 2
            trace[a, n] = (
                trace[a, n - 1] + (energy_mws[a] + (old_mw[a] - damping[a] * trace[a, n - 1]) * step_s) / mass[a]
            )
        if len(services):
            advance_services(services, service_state, trace, n, step_s, served_mw)
            for a in range(count):
                trace[a, n] += (served_mw[a] - guessed_mw[a]) * step_s / mass[a]
        for g, row in enumerate(governors):
            seen_hz[g] = trace[row.area, n]
        _advance_governors(table, state, seen_hz)
        if count == 1:
            new_mw[0] = state[_POWER].sum()
        else:
            for g, row in enumerate(governors):
                new_mw[row.area] += state[_POWER, g]
        for c, row in enumerate(converters):
            order, before_mw = shares[c] * _converter_order(row, trace[row.area], n, step_s), converter_mw[c]
            converter_mw[c] = weights[c, 0] * converter_mw[c] + weights[c, 1] * orders[c] + weights[c, 2] * order
            orders[c] = order
            used_mws[c] += (before_mw + converter_mw[c]) * step_s / 2
            is_empty = used_mws[c] > row.up_mws + row.charging_mw * end_s + 1e-9
            is_full = -used_mws[c] > row.down_mws + row.discharging_mw * end_s + 1e-9
            if (is_empty or is_full) and converter_mw[c] != 0:
                off_s[c] = 0.0
            if end_s > off_s[c]:
                converter_mw[c] = 0.0
            new_mw[row.area] += converter_mw[c]
            new_mw[row.far_area] += converter_mw[c] * row.far_factor
        for a in range(count):
            trace[a, n] += (new_mw[a] - old_mw[a]) * step_s / 2 / mass[a]

        for s, row in enumerate(switches):
            if acts_s[s] == np.inf:
                levels = (row.threshold_hz, row.threshold_hz_per_s, row.window_s)
                acts_s[s] = picked_up_s(trace[row.area], n, step_s, *levels) + row.delay_s
                if acts_s[s] < np.inf:
                    _share_out_trips(switches, acts_s, effects)
                    # A relay with next to no delay has already acted within this step.
                    trace[row.area, n] += effects[s] * row.mw * max(end_s - acts_s[s], 0.0) / mass[row.area]
        if len(services):
            watch_services(services, service_state, trace, n, step_s)
    governor_mw[:], service_mw[:] = state[_POWER], service_state[OUTPUT]


@njit(cache=True)
def _substeps(areas: Records, governors: Records, converters: Records, services: Records, step_s: float) -> int:
    """Enough for the explicit method to follow the controls that act at once, such as a large, fast battery."""
    stiffness = np.zeros(len(areas))
    for row in governors:
        stiffness[row.area] += row.gain_mw_per_hz * row.lead_fraction * abs(row.fast_fraction)
    for row in converters:
        stiffness[row.area] += row.gain_mw_per_hz + row.inertia_mw_s_per_hz / CONTROL_WINDOW_S
    for row in services:
        for k in range(1, len(row.shares)):
            width_hz = max(row.knees_hz[k] - row.knees_hz[k - 1], 1e-12)
            stiffness[row.area] += abs(row.mw * (row.shares[k] - row.shares[k - 1])) / width_hz
    count = 1
    for a, row in enumerate(areas):
        angle = step_s * stiffness[a] * row.nominal_hz / (2 * max(row.inertia_mws, _LEAST_INERTIA_MWS))
        while angle > _LOOP_RAD_PER_STEP * count and count < _MOST_SUBSTEPS:
            count *= 2
    return count


@njit(cache=True, nogil=True)
def run_all(
    areas: Records,
    governors: Records,
    pulses: Records,
    converters: Records,
    switches: Records,
    services: Records,
    step_s: float,
    out: Results,
) -> None:
    for run in range(len(areas)):
        count, trace = _substeps(areas[run], governors[run], converters[run], services[run], step_s), out[0][run]
        fine = trace if count == 1 else np.zeros((len(trace), (trace.shape[1] - 1) * count + 1))
        results = (fine, out[1][run], out[2][run], out[3][run], out[4][run])
        tables = (areas[run], governors[run], pulses[run], converters[run], switches[run], services[run])
        _run_one(*tables, step_s / count, results)
        if count > 1:
            trace[:] = fine[:, ::count]
