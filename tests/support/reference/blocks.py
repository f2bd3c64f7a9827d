"""The blocks of control diagrams. Each returns its output and its state's derivative; a zero time is a bypass."""

from math import sqrt

import numpy as np
from numba import njit

#: A limited state closes the last of the way to its limit with this lag, which keeps its derivative continuous.
LIMIT_S = 1e-3


def record(names, whole_numbers=""):
    """`name*3` is a row of three."""
    fields = [(name, "i8") for name in whole_numbers.split()]
    for name, _, count in (each.partition("*") for each in dict.fromkeys(names.split())):
        fields.append((name, "f8", (int(count),) if count else ()))
    return np.dtype(fields, align=True)


@njit
def clip(value, low, high):
    return min(max(value, low), high)


@njit
def beyond(value, low, high):
    """A dead band with no step at its edges."""
    return value - clip(value, low, high)


@njit
def held(rate, state, low, high):
    """The derivative of a state that does not wind up beyond its limits."""
    return clip(rate, (low - state) / LIMIT_S, (high - state) / LIMIT_S)


@njit
def lag(signal, state, time_s):
    if time_s == 0:
        return signal, 0.0
    return state, (signal - state) / time_s


@njit
def limited_lag(signal, state, time_s, low, high):
    """With non-windup limits."""
    if time_s == 0:
        return clip(signal, low, high), 0.0
    return clip(state, low, high), held((signal - state) / time_s, state, low, high)


@njit
def lead_lag(signal, state, lead_s, lag_s):
    if lag_s == 0:
        return signal, 0.0
    rate = (signal - state) / lag_s
    return state + lead_s * rate, rate


@njit
def limited_lead_lag(signal, state, lead_s, lag_s, low, high):
    """With the non-windup limits of IEEE 421.5: the state follows the limited output."""
    if lead_s == 0 or lag_s == 0:
        return limited_lag(signal, state, lag_s, low, high)
    output = clip(state + lead_s / lag_s * (signal - state), low, high)
    return output, (output - state) / lead_s


@njit
def delayed(signal, states, rates, delay_s):
    """A row of all-pass sections, each for its share of the delay. It fills `rates`, and returns only the output."""
    half_s = delay_s / len(states) / 2
    for k in range(len(states)):
        signal, rates[k] = lead_lag(signal, states[k], -half_s, half_s)
    return signal


@njit
def washout(signal, state, gain, time_s):
    """gain·s/(1 + time_s·s)."""
    if time_s == 0:
        return 0.0, 0.0
    rate = (signal - state) / time_s
    return gain * rate, rate


def saturation_curve(e1, s1, e2, s2):
    """A and B of the curve S(E)·E = B·(E − A)² through two points. B is 0 for no saturation."""
    (e1, s1), (e2, s2) = sorted([(e1, s1), (e2, s2)])
    if e1 * e2 * s2 == 0 or e1 == e2:
        return 0.0, 0.0
    ratio = sqrt(s1 * e1 / (s2 * e2))
    knee = (e1 - ratio * e2) / (1 - ratio)
    return knee, s2 * e2 / (e2 - knee) ** 2


@njit
def saturation(level, knee, steepness):
    """S(E)·E."""
    return steepness * (level - knee) ** 2 if level > knee else 0.0
