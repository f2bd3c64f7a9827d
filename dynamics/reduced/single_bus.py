"""Each area on one bus, with every unit's own governor, dead band and room: compiled, and run in batches."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from math import exp
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ...scenarios.arrays import Floats
from ..events.contingency import Contingency
from ..response import Response, time_grid
from .lumped import CONTROL_WINDOW_S, Batch, disconnected_mw, lump

STEP_S = 0.05
#: Keeps the equations finite in an area whose last machine has tripped.
_LEAST_INERTIA_MWS = 1e-3
#: A step is halved until the fastest control loop turns through no more than this angle in it.
_LOOP_RAD_PER_STEP = 0.3
_MOST_SUBSTEPS = 64
#: A corner between two samples hides a peak, so a run that has one is repeated at this step.
_CORNER_STEP_S = 0.002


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


@njit(cache=True, fastmath={"contract", "reassoc", "nsz"})
def _advance_governors(table: Floats, state: Floats, seen_hz: Floats) -> None:
    """One step of every governor. Plain rows of numbers, so that the loop compiles to vector instructions."""
    for g in range(table.shape[1]):
        order = -table[0, g] * (seen_hz[g] - min(max(seen_hz[g], -table[1, g]), table[1, g]))
        washed = table[6, g] * state[1, g] + table[7, g] * state[0, g] + table[8, g] * order
        demand = washed + table[2, g] * (order - washed)
        valve = table[9, g] * state[3, g] + table[10, g] * state[2, g] + table[11, g] * demand
        valve = min(max(valve, -table[5, g]), table[4, g])
        turbine = table[12, g] * state[4, g] + table[13, g] * state[3, g] + table[14, g] * valve
        state[0, g], state[1, g], state[2, g], state[3, g], state[4, g] = order, washed, demand, valve, turbine
        state[5, g] = turbine + table[3, g] * (valve - turbine)


@njit(cache=True)
def _governor_table(governors: Any, step_s: float) -> Floats:
    table = np.empty((15, len(governors)))
    for g, row in enumerate(governors):
        table[0, g], table[1, g], table[2, g] = row.gain_mw_per_hz, row.dead_band_hz, row.lead_fraction
        table[3, g], table[4, g], table[5, g] = row.fast_fraction, row.up_mw, row.down_mw
        table[6, g], table[7, g], table[8, g] = _lag_weights(row.lead_s, step_s)
        table[9, g], table[10, g], table[11, g] = _lag_weights(row.valve_s, step_s)
        table[12, g], table[13, g], table[14, g] = _lag_weights(row.turbine_s, step_s)
    return table


@njit(cache=True)
def _converter_order(row: Any, trace: Floats, steps: int, step_s: float) -> float:
    seen = steps - row.delay_s / step_s
    now_hz = _earlier(trace, seen)
    slope = (now_hz - _earlier(trace, seen - CONTROL_WINDOW_S / step_s)) / CONTROL_WINDOW_S
    order = -row.gain_mw_per_hz * (now_hz - min(max(now_hz, -row.dead_band_hz), row.dead_band_hz))
    order += row.emergency_mw * min(max((steps * step_s - row.emergency_s) / CONTROL_WINDOW_S, 0.0), 1.0)
    return min(max(order - row.inertia_mw_s_per_hz * slope, -row.down_mw), row.up_mw)


@njit(cache=True)
def _run_one(areas: Any, governors: Any, pulses: Any, converters: Any, switches: Any, step_s: float, out: Any) -> None:
    """Heun's method on the swing equation, with each lag and pulse integrated exactly over the step."""
    trace, governor_mw, converter_mw, acts_s = out
    count = len(areas)
    inertia_mws, damping = np.empty(count), np.empty(count)
    for a in range(count):
        inertia_mws[a], damping[a] = areas[a].inertia_mws, areas[a].damping_mw_per_hz
    table, state, seen_hz = _governor_table(governors, step_s), np.zeros((6, len(governors))), np.zeros(len(governors))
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
            new_mw[0] = state[5].sum()
        else:
            for g, row in enumerate(governors):
                new_mw[row.area] += state[5, g]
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
    governor_mw[:] = state[5]


@njit(cache=True)
def _substeps(areas: Any, governors: Any, converters: Any, step_s: float) -> int:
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
def _run_all(areas: Any, governors: Any, pulses: Any, converters: Any, switches: Any, step_s: float, out: Any) -> None:
    for run in range(len(areas)):
        count, trace = _substeps(areas[run], governors[run], converters[run], step_s), out[0][run]
        fine = trace if count == 1 else np.zeros((len(trace), (trace.shape[1] - 1) * count + 1))
        results = (fine, out[1][run], out[2][run], out[3][run])
        _run_one(areas[run], governors[run], pulses[run], converters[run], switches[run], step_s / count, results)
        if count > 1:
            trace[:] = fine[:, ::count]


class BatchResponse(NamedTuple):
    """By run: deviations by area and time, each governor's and converter's final MW, and when each switch acts."""

    deviation_hz: Floats
    governor_mw: Floats
    converter_mw: Floats
    acts_s: Floats


def run_batch(batch: Batch, time_s: Floats, threads: int = 1) -> BatchResponse:
    """`time_s` must start at 0 and have equal steps."""
    shapes = ((*batch.areas.shape, len(time_s)), batch.governors.shape, batch.converters.shape, batch.switches.shape)
    out = tuple(np.zeros(shape) for shape in shapes)

    def run(first: int, end: int) -> None:
        # Empty tables keep odd strides, which would compile the kernel once more for each layout.
        areas, governors, pulses, converters, switches = (np.array(table[first:end], order="C") for table in batch)
        _run_all(
            areas, governors, pulses, converters, switches, float(time_s[1]), tuple(each[first:end] for each in out)
        )

    if threads == 1:
        run(0, len(batch.areas))
    else:
        edges = np.linspace(0, len(batch.areas), threads + 1).astype(int)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run, edges[:-1], edges[1:]))
    return BatchResponse(*out)


class SingleBusModel:
    """Has no network, so it misses the change in losses and sees no overload or voltage."""

    name = "single-bus"

    def traces(self, batch: Batch, time_s: Floats) -> Floats:
        """Deviations by run, area and time."""
        return run_batch(batch, time_s).deviation_hz

    def simulate(self, contingencies: Sequence[Contingency]) -> list[Response]:
        return [self._simulate(contingency) for contingency in contingencies]

    def _simulate(self, contingency: Contingency) -> Response:
        case, batch = contingency.point.case, lump(contingency).batch
        corners_s = np.array(contingency.corners_s)
        on_grid = np.allclose(corners_s, STEP_S * (corners_s / STEP_S).round(), rtol=0, atol=1e-9)
        for step_s in (STEP_S, _CORNER_STEP_S):
            time_s = time_grid(case.settings.limits, step_s)
            deviation_hz, _, support_mw, acts_s = (result[0] for result in run_batch(batch, time_s))
            if on_grid and (acts_s == batch.switches["acts_s"][0]).all():
                break
        shed_mw, tripped_mw = disconnected_mw(batch.switches[0], np.isfinite(acts_s), len(deviation_hz))
        support = {converter.name: float(mw) for converter, mw in zip(case.responders, support_mw, strict=True)}
        return Response(time_s, deviation_hz, contingency.intended_loss_mw, shed_mw, tripped_mw, support, step_s=step_s)
