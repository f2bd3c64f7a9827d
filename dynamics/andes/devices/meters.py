"""A meter of voltage and frequency at every bus. It keeps each step, and hands over only what they come to."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....scenarios.arrays import Flags, Floats, Integers
from ...response import METER_WINDOW_S, drift_window_s, measure, sample
from .base import SAME_INSTANT_S, Device, Run, Step

#: An excursion that lasts exactly as long as it may is no longer than that.
_LONGER_S = 1e-4
#: Below this voltage a meter reads no frequency.
_BLOCKED_PU = 0.4


def sustained_level(time_s: Floats, values: Floats, window_s: float) -> Floats:
    """By row: the highest level that it stays above for longer than `window_s`, or throughout a shorter trace."""
    window_s = min(window_s + _LONGER_S, time_s[-1])
    starts_s = np.unique(np.clip(np.concatenate([time_s, time_s - window_s]), 0, time_s[-1] - window_s))
    # While the window slides from one of these starts to the next, both its edges move along straight lines.
    starts_s = np.append(starts_s, starts_s[-1])
    left, right = sample(time_s, values, starts_s), sample(time_s, values, starts_s + window_s)
    lower, gap = np.minimum(left, right), left - right
    crosses = gap[:, :-1] * gap[:, 1:] < 0
    crossing = left[:, :-1] - np.diff(left) * gap[:, :-1] / np.where(crosses, np.diff(gap), 1)
    at_edges = np.where(crosses, np.maximum(crossing, lower[:, 1:]), lower[:, 1:])
    at_edges = np.maximum(at_edges, lower[:, :-1])
    firsts = np.searchsorted(time_s, starts_s[1:] - 1e-12)
    ends = np.searchsorted(time_s, starts_s[:-1] + window_s + 1e-12)
    # Every second result is that of the samples which stay within the window.
    padded = np.pad(values, ((0, 0), (0, 1)), "edge")
    within = np.minimum.reduceat(padded, np.column_stack([firsts, ends]).ravel(), axis=1)[:, ::2]
    return np.where(ends > firsts, np.minimum(at_edges, within), at_edges).max(axis=1)


def _highest_sustained(time_s: Floats, values: Floats, window_s: float) -> tuple[float, int]:
    """The highest `sustained_level` of any row, and that row."""
    peaks = values.max(axis=1)
    reached = sustained_level(time_s, values[[peaks.argmax()]], window_s)[0]
    rivals = np.flatnonzero(peaks >= min(reached, peaks.max()))
    levels = sustained_level(time_s, values[rivals], window_s)
    return float(levels.max()), int(rivals[levels.argmax()])


class _Reading(NamedTuple):
    """One accepted step: which runs took it and when it ended, and by bus the voltages and the turned angles."""

    runs: Flags
    time_s: Floats
    voltage_pu: Floats
    turned_rad: Floats


class Meters(Device):
    """Arrays are by bus of the stack. Like a numerical relay, a meter ignores the jump of angle at a switching."""

    def start(self) -> None:
        self._angles, self._magnitudes = self.system.addresses("Bus", "a"), self.system.addresses("Bus", "v")
        self._bus_run = self.stack.bus_run
        runs = len(self.stack.runs)
        #: The angle at the last accepted step, and how far it has turned since the start.
        self._angle_rad = self.system.variables()[self._angles]
        self._turned_rad = np.zeros(len(self._angles))
        start_pu = self.stack.start_pu.astype(float)
        self._steps = [_Reading(np.ones(runs, dtype=bool), np.zeros(runs), start_pu, self._turned_rad)]

    def _turned_by(self, step: Step) -> Floats:
        """How far each angle has turned by the end of a step that has not been accepted yet."""
        moves = (step.runs & (step.length_s > 0))[self._bus_run] & (step.values[self._magnitudes] > _BLOCKED_PU)
        return self._turned_rad + np.where(moves, step.values[self._angles] - self._angle_rad, 0)

    def deviation_hz(self, step: Step, buses: Integers) -> Floats:
        """What the meters at these buses read at the end of a step that has not been accepted yet."""
        runs = self._bus_run[buses]
        end_rad, later_s = self._turned_by(step)[buses], (step.start_s + step.length_s)[runs]
        from_s, later_rad, from_rad = later_s - METER_WINDOW_S, end_rad, np.zeros(len(buses))
        searching = step.runs[runs] & (from_s > 0)
        for taken, time_s, _, turned_rad in reversed(self._steps):
            if not searching.any():
                break
            found = searching & taken[runs] & (time_s[runs] <= from_s)
            share = (from_s - time_s[runs]) / np.maximum(later_s - time_s[runs], 1e-12)
            from_rad[found] = (turned_rad[buses] + share * (later_rad - turned_rad[buses]))[found]
            searching &= ~found
            later_s = np.where(taken[runs], time_s[runs], later_s)
            later_rad = np.where(taken[runs], turned_rad[buses], later_rad)
        return (end_rad - from_rad) / (2 * np.pi * METER_WINDOW_S)

    def accept(self, step: Step) -> None:
        self._turned_rad = self._turned_by(step)
        np.copyto(self._angle_rad, step.values[self._angles], where=step.runs[self._bus_run])
        time_s = step.start_s + np.maximum(step.length_s, SAME_INSTANT_S / 2)
        self._steps.append(_Reading(step.runs, time_s, step.values[self._magnitudes], self._turned_rad))

    def _readings(self, run: Run) -> tuple[Floats, Floats, Floats]:
        """The times, and by bus and time the voltages and the turned angles."""
        steps = [step for step in self._steps if step.runs[run.number]]
        time_s = np.array([step.time_s[run.number] for step in steps])
        # Of several solutions at one instant, the last stands.
        kept = np.append(np.diff(time_s) > 0, True)
        voltage_pu = np.array([step.voltage_pu[run.buses] for step in steps])
        turned_rad = np.array([step.turned_rad[run.buses] for step in steps])
        return time_s[kept], voltage_pu[kept].T, turned_rad[kept].T

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        """By bus, but for the dip and the swell, which are by area and stand beside their buses."""
        time_s, voltage_pu, turned_rad = self._readings(run)
        # A dead bus has no voltage to judge.
        is_dead = time_s > run.contingency.grid.dead_s[:, None]
        voltage_pu = np.where(is_dead, voltage_pu[:, :1], voltage_pu)
        totals = {"lowest_voltage_pu": voltage_pu.min(axis=1), "highest_voltage_pu": voltage_pu.max(axis=1)}
        if len(time_s) < 2:
            return totals
        limits = run.case.settings.limits
        # A reading bends wherever either end of its window passes a sample.
        read_s = np.unique(np.minimum(np.concatenate([time_s, time_s + METER_WINDOW_S]), time_s[-1]).round(6))
        window_rad = sample(time_s, turned_rad, read_s) - sample(time_s, turned_rad, read_s - METER_WINDOW_S)
        start_hz = (run.case.initial_hz - run.case.nominal_hz)[run.case.network.bus_area, None]
        frequency = measure(read_s, start_hz + window_rad / (2 * np.pi * METER_WINDOW_S), limits)
        totals |= {"bus_fall_hz": frequency.nadir_hz, "bus_rise_hz": frequency.zenith_hz}
        totals["bus_rocof_hz_per_s"] = frequency.rocof_hz_per_s

        before_end_s = np.array([time_s[-1] - drift_window_s(limits)])
        totals["earlier_voltage_pu"] = sample(time_s, voltage_pu, before_end_s)[:, 0]
        totals["last_turn_rad"] = turned_rad[:, -1] - sample(time_s, turned_rad, before_end_s)[:, 0]

        # A dip counts from when its fault has cleared.
        unfaulted_pu, bus_area = voltage_pu.copy(), run.case.network.bus_area
        for fault in run.contingency.faults:
            lasts = (time_s > fault.at_s + SAME_INSTANT_S / 4) & (time_s < fault.cleared_s + SAME_INSTANT_S / 4)
            unfaulted_pu[np.ix_(bus_area == bus_area[fault.bus], lasts)] = 1.0
        excursions = (("dip", -1, unfaulted_pu, limits.dip_s), ("swell", 1, voltage_pu, limits.swell_s))
        for name, sign, judged_pu, window_s in excursions:
            level_pu, worst_bus = np.zeros((2, self.stack.areas))
            for area in range(self.stack.areas):
                buses = np.flatnonzero(bus_area == area)
                level, row = _highest_sustained(time_s, sign * judged_pu[buses], window_s)
                level_pu[area], worst_bus[area] = sign * level, buses[row]
            totals |= {f"{name}_pu": level_pu, f"{name}_bus": worst_bus}
        return totals
