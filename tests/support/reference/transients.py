"""What a run shows beyond the centre of inertia, each by the plainest method that a step of 2 ms allows."""

from math import inf, nan, pi

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ridethrough.scenarios import Link

from .assembly import assemble
from .start import link_ends

_GRID_S = 0.002


def _on_grid(run, values):
    """Where two samples share an instant, the later one holds after it."""
    time_s = np.arange(0, run.time_s[-1], _GRID_S) + _GRID_S / 2
    return np.array([np.interp(time_s, run.time_s, row) for row in values])


def _stays_below(values, window_s):
    """The lowest level that some row stays below for longer than this."""
    width = min(round(window_s / _GRID_S) + 1, values.shape[1])
    return maximum_filter1d(values, width, axis=1, mode="constant", cval=inf).min()


def voltage_metrics(limits, run, area):
    magnitude = abs(run.voltages[run.start.grid.area == area])
    start = abs(run.start.voltage[run.start.grid.area == area])
    gridded = _on_grid(run, magnitude)
    return {
        "lowest_v_pu": min(magnitude.min(), start.min()),
        "highest_v_pu": max(magnitude.max(), start.max()),
        "dip_pu": _stays_below(gridded, limits.dip_s),
        "swell_pu": -_stays_below(-gridded, limits.swell_s),
    }


def bus_frequency_hz(case, run, area):
    """By bus of the area, every 2 ms: the mean slope of its angle over 0.1 s, with the jumps left out."""
    voltage = run.voltages[run.start.grid.area == area]
    turns = np.angle(voltage[:, 1:] / voltage[:, :-1]) * (np.diff(run.time_s) > 1e-9)
    angle = _on_grid(run, np.cumsum(np.pad(turns, ((0, 0), (1, 0))), axis=1, dtype=float))
    angle += 2 * pi * _GRID_S * np.cumsum(_on_grid(run, run.frequency_hz[[area]] - case.nominal_hz[area]))
    steps = round(0.1 / _GRID_S)
    earlier = np.pad(angle, ((0, 0), (steps, 0)))[:, :-steps]
    return case.nominal_hz[area] + (angle - earlier) / (2 * pi * 0.1)


def bus_metrics(case, run, area):
    frequency_hz, window_s = bus_frequency_hz(case, run, area), case.settings.limits.rocof_window_s
    steps = round(window_s / _GRID_S)
    change_hz = abs(frequency_hz[:, steps:] - frequency_hz[:, :-steps]).max(initial=0)
    return {"bus_nadir_hz": frequency_hz.min(), "bus_rocof_hz_per_s": change_hz / window_s}


def _lasting_damping_pct(signal, least):
    """From the last two thirds of a signal: how its amplitude changes, and how often it crosses its own mean."""
    ripple = signal - uniform_filter1d(signal, len(signal) // 3, mode="nearest")
    earlier, later = np.array_split(ripple[len(ripple) // 6 : -(len(ripple) // 6)], 2)
    crossings = np.count_nonzero(np.diff(np.sign(later)))
    if later.std() * 2**0.5 < least or crossings < 4:
        return nan
    return 100 * np.log(earlier.std() / later.std()) / (pi * crossings)


def lasting_damping_pct(case, run, area):
    """Of an oscillation that is still there late in the run. NaN if there is none."""
    first = round((run.quiet_from_s + 0.5) / _GRID_S)
    least_hz, units = case.settings.limits.oscillation_hz, run.start.units
    own = [case.area_of(unit) == area for unit in units]
    acting = [each for each in (*units, *case.responders) if case.area_of(each) == area]
    gains = [case.gain_mw_per_hz(each) + 1e-12 for each in acting]
    band_hz = np.average([each.dead_band_hz for each in acting], weights=gains)
    signals = [(row, least_hz) for row in _on_grid(run, run.swing_hz[own])]
    signals.append((_on_grid(run, run.frequency_hz[[area]])[0], max(least_hz, band_hz)))
    found = [_lasting_damping_pct(signal[first:], least) for signal, least in signals if len(signal) > first + 1000]
    return min((each for each in found if not np.isnan(each)), default=nan)


def least_scr(start, area):
    """By its definition: the short-circuit power, and each other converter's voltage for a step at this one."""
    case, grid, now = start.case, start.grid, start.period
    carried_mw = np.zeros(grid.size)
    for each in (*case.links, *case.terminals):
        if isinstance(each, Link) and each.mvar_per_mw:
            for bus, factor in link_ends(each, now.value(each)).items():
                carried_mw[grid.index[bus]] += abs(factor * now.value(each))
        elif not isinstance(each, Link) and each.kind == "lcc" and each.bus:
            carried_mw[grid.index[each.bus]] += abs(now.value(each))
    converters = np.flatnonzero((carried_mw > 0.1) & (grid.area == area))
    if not len(converters):
        return nan
    admittance = np.zeros((grid.size, grid.size), complex)
    for branch in case.branches:
        ends = [grid.index[branch.from_bus], grid.index[branch.to_bus]]
        admittance[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / complex(branch.r_pu, branch.x_pu)
    for machine in assemble(start)[0].machines:
        admittance[machine.bus, machine.bus] += machine["size"] / (1j * machine.xd2)
    impedance = abs(np.linalg.inv(admittance))
    return min(grid.base_mva / impedance[i, i] / (carried_mw @ impedance[:, i] / impedance[i, i]) for i in converters)
