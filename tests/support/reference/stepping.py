"""The classical Runge-Kutta method over one stretch of time in which nothing is switched."""

from hashlib import sha256
from math import ceil, pi
from pathlib import Path

import numpy as np
from numba import njit

from .equations import derivatives

#: Why a stretch ended.
REACHED, CROSSED, SPENT, OUT_OF_STEP, NO_SOLUTION, LIMITED = range(6)


@njit
def _record(system, units, history, now_s):
    at, voltage = history.count[0], system.voltage
    lowest = np.inf
    for i in range(len(voltage)):
        lowest = min(lowest, voltage[i].real ** 2 + voltage[i].imag ** 2)
        history.voltage[at, i] = voltage[i]
    for k in range(len(units)):
        machine = system.machines[k]
        history.swing[at, k] = machine.on * (units[k].slip - system.centre[machine.area])
    history.time_s[at], history.lowest_pu[at] = now_s, lowest**0.5
    for area in range(len(system.centre)):
        history.centre[at, area] = system.centre[area]
    history.count[0] += 1


@njit
def _out_of_step(machines, units, area):
    least, most = np.inf, -np.inf
    for k in range(len(machines)):
        if machines[k].on and machines[k].area == area:
            swing = units[k].angle - machines[k].first_angle
            least, most = min(least, swing), max(most, swing)
    return most - least > pi


@njit
def _lasts_s(c, state, now_s):
    """How long a store can keep up its present response."""
    if c.share and state.response > c.charging + 1e-9:
        return (c.energy_up + c.charging * now_s - state.energy) / (state.response - c.charging)
    if c.share and -state.response > c.discharging + 1e-9:
        return (c.energy_down + c.discharging * now_s + state.energy) / (-state.response - c.discharging)
    return np.inf


def _compile(sources):
    # Numba's cache watches only this file. It also hashes a closure, so this one holds a digest of the others.
    @njit(cache=True)
    def advance(system, network, history, x, trial, dx, first_s, last_s, step_s, floor, ceiling):
        """(Time reached, why it ended, the area, converter or unit). It also ends where a slip leaves its bounds."""
        assert sources
        now_s, state, rate, guess = first_s, x.all, dx.all, trial.all
        total = np.zeros(len(state))
        rate[:] = 0
        while True:
            if not derivatives(system, network, history, x, dx, now_s, now_s - first_s):
                return now_s, NO_SOLUTION, 0
            _record(system, x.units, history, now_s)
            for k in range(len(x.units)):
                machine = system.machines[k]
                if machine.on and not machine.limited and x.units[k].overload_s >= machine.field_delay_s:
                    return now_s, LIMITED, k
            for area in range(len(floor)):
                if _out_of_step(system.machines, x.units, area):
                    return now_s, OUT_OF_STEP, area
                if not floor[area] <= system.centre[area] <= ceiling[area]:
                    return now_s, CROSSED, area
            if now_s >= last_s - 1e-12:
                return last_s, REACHED, 0
            h = (last_s - now_s) / max(ceil((last_s - now_s) / step_s - 1e-6), 1)
            for k in range(len(system.converters)):
                lasts_s = _lasts_s(system.converters[k], x.converters[k], now_s)
                if lasts_s < 1e-6:
                    return now_s, SPENT, k
                h = min(h, lasts_s)
            for i in range(len(state)):
                total[i] = rate[i]
            for ahead_s, weight in ((h / 2, 2.0), (h / 2, 2.0), (h, 1.0)):
                for i in range(len(state)):
                    guess[i] = state[i] + ahead_s * rate[i]
                if not derivatives(system, network, history, trial, dx, now_s + ahead_s, now_s + ahead_s - first_s):
                    return now_s, NO_SOLUTION, 0
                for i in range(len(state)):
                    total[i] += weight * rate[i]
            for i in range(len(state)):
                state[i] += h / 6 * total[i]
            now_s += h

    return advance


advance = _compile(
    sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))).hexdigest()
)
