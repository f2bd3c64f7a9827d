"""The compiled time steps of the services, and of whatever else waits for a threshold."""

from math import exp

import numpy as np
from numba import njit

from ...scenarios.arrays import Floats
from .lumped import Records

#: The rows of the services' states. `KEPT` is the share of the supplier that is left, and `OUTPUT` the last step's MW.
TRIGGERED_S, KEPT, OUTPUT, _ASKED, _LAGGED, _USED_S = range(6)


@njit(cache=True)
def risen_s(since_s: float, length_s: float) -> float:
    """The time integral of a rise from 0 to 1."""
    if since_s <= 0:
        return 0.0
    return since_s**2 / (2 * length_s) if since_s < length_s else since_s - length_s / 2


@njit(cache=True)
def earlier(trace: Floats, steps: float) -> float:
    """A trace's value a fractional number of steps after its start."""
    whole = int(steps)
    if steps <= 0 or steps == whole:
        return trace[max(whole, 0)]
    return trace[whole] + (steps - whole) * (trace[whole + 1] - trace[whole])


@njit(cache=True)
def picked_up_s(trace: Floats, n: int, step_s: float, level_hz: float, slope_hz_per_s: float, window_s: float) -> float:
    """When in step `n` a trace passed a level or, if one is given, a mean slope either way. Infinite if it has not."""
    before, now, threshold = trace[n - 1], trace[n], level_hz
    if slope_hz_per_s > 0:
        before = abs(before - earlier(trace, n - 1 - window_s / step_s))
        now, threshold = abs(now - earlier(trace, n - window_s / step_s)), slope_hz_per_s * window_s
    if now * threshold > threshold**2:
        return n * step_s - step_s * (now - threshold) / (now - before)
    return np.inf


@njit(cache=True)
def start_services(count: int) -> Floats:
    state = np.zeros((_USED_S + 1, count))
    state[TRIGGERED_S], state[KEPT] = np.inf, 1.0
    return state


@njit(cache=True)
def _curve(row: np.record, change_hz: float) -> float:
    knees_hz, shares = row["knees_hz"], row["shares"]
    share = shares[0]
    for k in range(1, len(shares)):
        passed = (change_hz - knees_hz[k - 1]) / max(knees_hz[k] - knees_hz[k - 1], 1e-12)
        share += min(max(passed, 0.0), 1.0) * (shares[k] - shares[k - 1])
    return share


@njit(cache=True)
def _mean_order(row: np.record, state: Floats, trace: Floats, n: int, step_s: float) -> float:
    """The share that one service is asked for over step `n`, before its lag."""
    left = max(row.lasts_s - state[_USED_S], 0.0) / step_s
    if row.trigger_hz != 0 or row.trigger_hz_per_s > 0:
        due_s = risen_s(n * step_s - state[TRIGGERED_S] - row.delay_s, row.ramp_s)
        return min((due_s - state[_USED_S]) / step_s, left)
    before, wanted = state[_ASKED], _curve(row, earlier(trace, n - row.delay_s / step_s))
    reach = step_s / max(row.ramp_s, 1e-12)
    state[_ASKED] = min(max(wanted, before - reach), before + reach)
    return min((before + state[_ASKED]) / 2, left)


@njit(cache=True)
def advance_services(services: Records, state: Floats, trace: Floats, n: int, step_s: float, area_mw: Floats) -> None:
    """Fills `area_mw` with the mean power of step `n`, whose end `trace` must hold a guess of."""
    area_mw[:] = 0.0
    for s, row in enumerate(services):
        if row.mw == 0:
            continue
        share = order = _mean_order(row, state[:, s], trace[row.area], n, step_s)
        state[_USED_S, s] += max(order, 0.0) * step_s
        if row.lag_s > 0:
            change = (order - state[_LAGGED, s]) * (1 - exp(-step_s / row.lag_s))
            state[_LAGGED, s] += change
            share = order - row.lag_s * change / step_s
        is_on = min(max(row.off_s / step_s - (n - 1), 0.0), 1.0)
        state[OUTPUT, s] = row.mw * share * is_on * state[KEPT, s] * (1 + row.per_hz * trace[row.area, n])
        area_mw[row.area] += state[OUTPUT, s]
        area_mw[row.far_area] += state[OUTPUT, s] * row.far_factor


@njit(cache=True)
def watch_services(services: Records, state: Floats, trace: Floats, n: int, step_s: float) -> None:
    for s, row in enumerate(services):
        if state[TRIGGERED_S, s] == np.inf:
            levels = (row.trigger_hz, row.trigger_hz_per_s, row.window_s)
            state[TRIGGERED_S, s] = picked_up_s(trace[row.area], n, step_s, *levels)


@njit(cache=True)
def superpose(
    machines: Floats, services: Records, trips: Floats, known_hz: Floats, step_s: float
) -> tuple[Floats, Floats]:
    """What services add to the linear model's traces, by area and time, and their final states.

    `machines` has the fields of an `Equivalent`, by area. The trapezoidal rule follows its response to them alone.
    A row whose `trips` is above 0 stands for a relay, which takes that share of its supplier's services with it.
    """
    inertia, damping, gain, fast_gain, reheat_s = machines
    added_hz, trace, state = np.zeros(known_hz.shape), known_hz.copy(), start_services(len(services))
    slow_mw, area_mw = np.zeros(len(inertia)), np.zeros(len(inertia))
    left = np.ones(max([row.supplier for row in services]) + 2)
    passed = step_s / (2 * reheat_s + step_s)
    stiffness = (damping + fast_gain + passed * (gain - fast_gain)) * step_s / 2
    for n in range(1, trace.shape[1]):
        trace[:, n] = known_hz[:, n] + 2 * added_hz[:, n - 1] - added_hz[:, max(n - 2, 0)]
        advance_services(services, state, trace, n, step_s, area_mw)
        for a in range(len(inertia)):
            energy_mws = (area_mw[a] - (1 - passed[a]) * slow_mw[a]) * step_s
            added_hz[a, n] = ((inertia[a] - stiffness[a]) * added_hz[a, n - 1] + energy_mws) / (
                inertia[a] + stiffness[a]
            )
            order_mw = (gain[a] - fast_gain[a]) * (added_hz[a, n - 1] + added_hz[a, n])
            slow_mw[a] += passed[a] * (order_mw - 2 * slow_mw[a])
            trace[a, n] = known_hz[a, n] + added_hz[a, n]
        watch_services(services, state, trace, n, step_s)
        for r, relay in enumerate(services):
            if trips[r] > 0 and n * step_s - step_s <= state[TRIGGERED_S, r] + relay.delay_s < n * step_s:
                for s, row in enumerate(services):
                    if row.supplier == relay.supplier and trips[s] == 0:
                        state[KEPT, s] = max(state[KEPT, s] - trips[r], 0.0)
                left[relay.supplier] -= trips[r]
                for s, row in enumerate(services):
                    if row.supplier == relay.supplier and state[OUTPUT, s] == 0 and s != r and trips[s] > 0:
                        state[KEPT, s] = min(max(left[relay.supplier], 0.0) / trips[s], 1.0)
    return added_hz, state
