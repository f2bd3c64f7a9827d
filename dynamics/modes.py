"""The oscillations in a run: their frequencies, their damping, and which machines swing.

Swings between machines come from the matrix pencil of their speeds (Hua and Sarkar, 1990). The centre of inertia's own
path has kinks wherever a valve meets its limit, so its oscillation is read from its turning points instead.
"""

from dataclasses import dataclass
from math import ceil, hypot, log, pi

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..scenarios.arrays import Complexes, Floats

_STEP_S = 0.1
_LOWEST_HZ, _HIGHEST_HZ = 0.1, 3.5
#: The integration's own error in a speed is below this.
NOISE_HZ = 5e-5
#: The share of the largest singular value below which the rest is left unexplained, and the most poles.
_UNEXPLAINED = 2e-3
_MOST_POLES = 24
_MOST_CHANNELS = 8
_MOST_LAGS = 60
#: Poles this close in frequency, with shapes this alike, are one mode whose frequency or damping drifts.
_SAME_FREQUENCY = 0.15
_SAME_SHAPE = 0.6
#: A mode that is this much smaller than the largest at every instant is no more than the error of the fit.
_LEAST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Mode:
    frequency_hz: float
    damping_pct: float
    #: The amplitude of the speed that swings most: its highest, and at the end of the trace.
    amplitude_hz: float
    end_amplitude_hz: float
    #: How many of its cycles the trace shows.
    cycles: float
    #: By row of the traces: its part, from −1 to 1. Opposite signs swing against each other. None for the centre.
    shape: Floats | None = None


def _damping_pct(decay_per_s: float, frequency_hz: float) -> float:
    return 100 * decay_per_s / hypot(decay_per_s, 2 * pi * frequency_hz)


def _resampled(time_s: Floats, values: Floats, at_s: Floats) -> Floats:
    """By cubics through the four nearest samples. Straight lines would damp a swing more where the step is long."""
    firsts = np.clip(np.searchsorted(time_s, at_s) - 2, 0, len(time_s) - 4)
    rows = firsts[:, None] + np.arange(4)
    weights = np.ones(rows.shape)
    for own in range(4):
        for other in set(range(4)) - {own}:
            weights[:, own] *= (at_s - time_s[rows[:, other]]) / (time_s[rows[:, own]] - time_s[rows[:, other]])
    return (values[:, rows] * weights).sum(axis=2)


def _poles(channels: Floats) -> Complexes:
    """Each is the factor by which one exponential changes in a step."""
    lags = min(channels.shape[1] // 3, _MOST_LAGS)
    hankel = sliding_window_view(channels, lags + 1, axis=1).reshape(-1, lags + 1)
    energies, vectors = np.linalg.eigh(hankel.T @ hankel)
    order = min(int((energies > _UNEXPLAINED**2 * energies[-1]).sum()), _MOST_POLES, lags - 1)
    signal = vectors[:, -order:]
    return np.linalg.eigvals(np.linalg.lstsq(signal[:-1], signal[1:])[0]).astype(complex)


def _groups(poles: Complexes, shapes: Complexes, energies: Floats) -> list[list[int]]:
    """The oscillating poles, gathered round the strongest of each mode."""
    frequency_hz = np.angle(poles) / (2 * pi * _STEP_S)
    unit_shapes = shapes / np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-300)
    groups: list[list[int]] = []
    for pole in np.argsort(-energies).tolist():
        if not _LOWEST_HZ <= frequency_hz[pole] <= _HIGHEST_HZ:
            continue
        for group in groups:
            is_near = abs(frequency_hz[pole] / frequency_hz[group[0]] - 1) < _SAME_FREQUENCY
            if is_near and abs(np.vdot(unit_shapes[pole], unit_shapes[group[0]])) > _SAME_SHAPE:
                group.append(pole)
                break
        else:
            groups.append([pole])
    return groups


def _mode(frequency_hz: float, swings_hz: Complexes, least_hz: float) -> Mode:
    """From one mode's part of each speed, by row and time. Its damping is that of the later half in which it counts."""
    size, amplitude_hz = np.linalg.norm(swings_hz, axis=0), abs(swings_hz).max(axis=0)
    per_cycle = ceil(1 / (frequency_hz * _STEP_S))
    # It is followed well below `least_hz`, but not down into a ripple that outlasts it.
    floor_hz = min(max(least_hz / 8, 4 * amplitude_hz[-1]), least_hz, amplitude_hz.max() / 4)
    counts = np.flatnonzero(amplitude_hz >= floor_hz)
    end = min(max(counts[-1], 2 * per_cycle) + 1, len(size))
    first = end // 2 if end > 8 * per_cycle else 0
    growth_per_s = np.polyfit(_STEP_S * np.arange(first, end), np.log(np.maximum(size[first:end], 1e-300)), 1)[0]
    widest = swings_hz[:, end - 1 if growth_per_s > 0 else first]
    return Mode(
        frequency_hz,
        _damping_pct(-float(growth_per_s), frequency_hz),
        float(amplitude_hz.max()),
        float(amplitude_hz[-1]),
        len(size) * _STEP_S * frequency_hz,
        (widest / widest[abs(widest).argmax()]).real,
    )


def swing_modes(time_s: Floats, swing_hz: Floats, from_s: float, least_hz: float) -> list[Mode]:
    """The modes of the machines' speeds about their centre after `from_s`, by row and time, the largest first."""
    at_s = np.arange(from_s, time_s[-1] + 1e-9, _STEP_S)
    # A step that lands on a switching can be next to nothing, and a cubic through its two ends is noise.
    distinct = np.append(np.diff(time_s) > 1e-3, True)
    if len(at_s) < 15 or distinct.sum() < 4:
        return []
    speeds_hz = _resampled(time_s[distinct], swing_hz[:, distinct], at_s)
    if not abs(speeds_hz).max(initial=0) > NOISE_HZ:
        return []
    sizes, directions = np.linalg.eigh(speeds_hz @ speeds_hz.T)
    directions = directions[:, sizes > _UNEXPLAINED**2 * sizes[-1]][:, -_MOST_CHANNELS:]
    channels = directions.T @ speeds_hz
    poles = _poles(channels)
    poles = poles[abs(poles) > 1e-3]
    # Each is 1 where it is largest, so that one which grows does not overflow.
    steps = np.arange(len(at_s))[:, None] - (len(at_s) - 1) * (abs(poles) > 1)
    waves = np.exp(steps * np.log(poles))
    shapes = np.linalg.lstsq(waves, channels.T.astype(complex), rcond=1e-8)[0].astype(complex)
    energies = np.linalg.norm(shapes, axis=1) * np.linalg.norm(waves, axis=0)

    # The conjugate pole gives as much again.
    parts = [(group, 2 * (waves[:, group] @ shapes[group]).T) for group in _groups(poles, shapes, energies)]
    sizes_hz = [np.linalg.norm(part, axis=0) for _, part in parts]
    modes = []
    for (group, part), size_hz in zip(parts, sizes_hz, strict=True):
        if (size_hz > np.maximum(_LEAST_SHARE * np.max(sizes_hz, axis=0), NOISE_HZ)).any():
            frequency_hz = float(np.angle(poles[group[0]])) / (2 * pi * _STEP_S)
            modes.append(_mode(frequency_hz, np.asarray(directions @ part, dtype=complex), least_hz))
    return sorted(modes, key=lambda mode: -mode.amplitude_hz)


def turning_points(values: Floats, least: float) -> list[int]:
    """The first sample, each peak and trough that the trace then leaves by `least`, and the furthest after the last."""
    rises = np.diff(values) > 0
    turns, rising = [0], None
    for index in (*(np.flatnonzero(rises[1:] != rises[:-1]) + 1).tolist(), len(values) - 1):
        move = values[index] - values[turns[-1]]
        if rising is not None and (move > 0) == rising:
            turns[-1] = index
        elif abs(move) >= least:
            turns.append(index)
            rising = move > 0
    return turns


def centre_mode(time_s: Floats, deviation_hz: Floats, from_s: float, least_hz: float) -> Mode | None:
    """That of a centre of inertia after `from_s`, if it turns three times with an amplitude of `least_hz`."""
    time_s, deviation_hz = time_s[time_s >= from_s], deviation_hz[time_s >= from_s]
    turns = turning_points(deviation_hz, 2 * least_hz)[1:]
    if turns and turns[-1] == len(time_s) - 1:
        turns.pop()
    if len(turns) < 3:
        return None
    amplitudes_hz, half_period_s = abs(np.diff(deviation_hz[turns])) / 2, float(np.diff(time_s[turns]).mean())
    # A drift lengthens the swings one way and shortens the others, so an even number of them is spanned.
    halves = max(len(amplitudes_hz) // 4 * 2, min(len(amplitudes_hz) - 1, 2))
    decay_per_s = log(amplitudes_hz[-1 - halves] / amplitudes_hz[-1]) / (halves * half_period_s)
    goes_on = time_s[-1] - time_s[turns[-1]] < 2.5 * half_period_s
    if not goes_on:
        # The next swing was too small to be seen.
        decay_per_s = max(decay_per_s, log(amplitudes_hz[-1] / least_hz) / half_period_s)
    frequency_hz = 1 / (2 * half_period_s)
    return Mode(
        frequency_hz,
        _damping_pct(decay_per_s, frequency_hz),
        float(amplitudes_hz.max()),
        float(amplitudes_hz[-1]) * goes_on,
        len(amplitudes_hz) / 2,
    )
