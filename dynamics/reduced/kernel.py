"""The compiled time steps of the single-bus model."""

from math import exp

import numpy as np
from numba import njit

from ...scenarios.arrays import Floats
from .lumped import CONTROL_WINDOW_S, Records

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
Results = tuple[Floats, Floats, Floats, Floats]


@njit(cache=True)
def _lag_weights(lag_s: float, step_s: float) -> tuple[float, float, float]:
    """Weights of a lag's old state, old input and new input. Exact for an input that is linear over the step."""
    if lag_s <= 0:
        return 0.0, 0.0, 1.0
    kept = exp(-step_s / lag_s)
    new = 1 - (1 - kept) * lag_s / step_s
    return kept, 1 - kept - new, new


@njit(cache=True)
def _risen_s(since_s: float, length_s: float) -> float:
    """The time integral of a rise from 0 to 1."""
    if since_s <= 0:
        return 0.0
    return since_s**2 / (2 * length_s) if since_s < length_s else since_s - length_s / 2


@njit(cache=True)
def _earlier(trace: Floats, steps: float) -> float:
    """A trace's value a fractional number of steps after its start."""
    whole = int(steps)
    if steps <= 0 or steps == whole:
        return trace[max(whole, 0)]
    return trace[whole] + (steps - whole) * (trace[whole + 1] - trace[whole])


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
    now_hz = _earlier(trace, seen)
    slope = (now_hz - _earlier(trace, seen - CONTROL_WINDOW_S / step_s)) / CONTROL_WINDOW_S
    order = -row.gain_mw_per_hz * (now_hz - min(max(now_hz, -row.dead_band_hz), row.dead_band_hz))
    order += row.emergency_mw * min(max((steps * step_s - row.emergency_s) / CONTROL_WINDOW_S, 0.0), 1.0)
    return min(max(order - row.inertia_mw_s_per_hz * slope, -row.down_mw), row.up_mw)


@njit(cache=True)
def _run_one(
    areas: Records,
    governors: Records,
    pulses: Records,
    converters: Records,
    switches: Records,
    step_s: float,
    out: Results,
) -> None:
    """Heun's method on the swing equation, with each lag and pulse integrated exactly over the step."""
    trace, governor_mw, converter_mw, acts_s = out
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

    for n in range(1, trace.shape[1]):
        end_s = n * step_s
        for a in range(count):
            energy_mws[a], old_mw[a], new_mw[a] = 0.0, new_mw[a], 0.0
        for p, row in enumerate(pulses):
            since_s = end_s - row.start_s
            total_s = _risen_s(since_s, row.ramp_s) - _risen_s(since_s - row.ramp_s - row.hold_s, row.recovery_s)
            energy_mws[row.area] += row.mw * (total_s - delivered_s[p])
            delivered_s[p] = total_s
        for s, row in enumerate(switches):
            energy_mws[row.area] += row.mw * min(max(end_s - acts_s[s], 0.0), step_s)
            if not done[s] and acts_s[s] < end_s - step_s / 2 and row.fraction > 0:
                done[s] = True
                inertia_mws[row.area] -= row.inertia_mws
                damping[row.area] -= row.damping_mw_per_hz
                if row.governor >= 0:
                    table[:, row.governor] = 0.0
                if row.converter >= 0:
                    left = max(shares[row.converter] - row.fraction, 0.0)
                    kept = left / max(shares[row.converter], 1e-12)
                    converter_mw[row.converter] *= kept
                    orders[row.converter] *= kept
                    shares[row.converter] = left

        for a in range(count):
            mass[a] = 2 * max(inertia_mws[a], _LEAST_INERTIA_MWS) / areas[a].nominal_hz + damping[a] * step_s / 2
            trace[a, n] = (
                trace[a, n - 1] + (energy_mws[a] + (old_mw[a] - damping[a] * trace[a, n - 1]) * step_s) / mass[a]
            )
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
            now_hz, before_hz = trace[row.area, n], trace[row.area, n - 1]
            if acts_s[s] == np.inf and now_hz * row.threshold_hz > row.threshold_hz**2:
                acts_s[s] = end_s - step_s * (now_hz - row.threshold_hz) / (now_hz - before_hz) + row.delay_s
                # A relay with next to no delay has already acted within this step.
                trace[row.area, n] += row.mw * max(end_s - acts_s[s], 0.0) / mass[row.area]
    governor_mw[:] = state[_POWER]


@njit(cache=True)
def _substeps(areas: Records, governors: Records, converters: Records, step_s: float) -> int:
    """Enough for the explicit method to follow the controls that act at once, such as a large, fast battery."""
    stiffness = np.zeros(len(areas))
    for row in governors:
        stiffness[row.area] += row.gain_mw_per_hz * row.lead_fraction * abs(row.fast_fraction)
    for row in converters:
        stiffness[row.area] += row.gain_mw_per_hz + row.inertia_mw_s_per_hz / CONTROL_WINDOW_S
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
    step_s: float,
    out: Results,
) -> None:
    for run in range(len(areas)):
        count, trace = _substeps(areas[run], governors[run], converters[run], step_s), out[0][run]
        fine = trace if count == 1 else np.zeros((len(trace), (trace.shape[1] - 1) * count + 1))
        results = (fine, out[1][run], out[2][run], out[3][run])
        _run_one(areas[run], governors[run], pulses[run], converters[run], switches[run], step_s / count, results)
        if count > 1:
            trace[:] = fine[:, ::count]
