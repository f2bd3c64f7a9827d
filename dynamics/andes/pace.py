"""Chooses each run's next step from how sharply its rotors, and the voltages near converters, have just moved."""

from typing import TYPE_CHECKING

import numpy as np

from ...scenarios.arrays import Flags, Floats, Integers
from ...scenarios.schema.derived.converter_models import detailed_names

if TYPE_CHECKING:
    from .devices.machines.rotors import Rotors

STEP_S = 0.1
#: The swings just after a change decide RoCoF and early peaks, so for this long the step is at most half.
_EARLY_S = 2.0
#: The error that one step of `STEP_S` may make in a centre of inertia's frequency, and in a rotor's angle from it.
_ERROR_HZ = 1e-4
_ERROR_RAD = 2e-3
#: After a fault or a branch's trip the swing itself is the result, so the angle's error is this share of its widest.
_SWING_SHARE, _LEAST_SWING_RAD = 4e-5, 0.01
#: Converters' controls are faster than any rotor. Where they are simulated, a voltage's error is this share of how far
#: any has moved, but no less than the solver's noise.
_VOLTAGE_SHARE, _LEAST_ERROR_PU = 3e-4, 1e-5
_FIRST_STEP_S = 0.0125
_SHORTEST_CHOSEN_S = 0.003
#: A run that does not converge at this step has stopped.
SHORTEST_S = 1e-4


class _Slopes:
    """Divided differences of some variables over their runs' last steps."""

    def __init__(self, run: Integers, start: Floats) -> None:
        self.run, self._kept = run, np.array([start, 0 * start, 0 * start])

    def take(self, runs: Flags, values: Floats, step_s: Floats, earlier_s: Floats) -> tuple[Floats, Floats]:
        """Their second and third derivatives. `earlier_s` has the two steps before this one."""
        first = (values - self._kept[0]) / step_s[self.run]
        second = 2 * (first - self._kept[1]) / (step_s + earlier_s[0])[self.run]
        third = 3 * (second - self._kept[2]) / (step_s + earlier_s.sum(axis=0))[self.run]
        np.copyto(self._kept, [values, first, second], where=runs[self.run])
        return second, third


class Pace:
    """Steps are the longest one halved a whole number of times, so that their factorised matrices last."""

    def __init__(self, rotors: "Rotors", longest_s: float) -> None:
        self.rotors, self.longest_s, stack = rotors, longest_s, rotors.stack
        runs = len(stack.runs)
        self.step_s = np.full(runs, longest_s)
        self._early_until_s = np.zeros(runs)
        #: The last two steps, and how many there have been since a switching.
        self._steps_s, self._count = np.ones((2, runs)), np.zeros(runs, dtype=int)
        self._speeds = _Slopes(rotors.run, np.ones(len(rotors.run)))
        self._follows_swing = np.array([run.contingency.strikes_network for run in stack.runs])
        self._follows_voltage = np.array([bool(detailed_names(run.case)) for run in stack.runs])
        self._magnitudes = stack.system.addresses("Bus", "v")
        self._voltages = _Slopes(stack.bus_run, stack.start_pu.astype(float))
        self._moved_pu = np.zeros(runs)

    def _ladder(self, step_s: Floats) -> Floats:
        return self.longest_s / 2 ** np.maximum(np.ceil(np.log2(self.longest_s / step_s) - 1e-9), 0)

    def restart(self, runs: Flags, now_s: Floats) -> None:
        """After a switching."""
        first_s = np.where(self._follows_swing | self._follows_voltage, _FIRST_STEP_S / 4, _FIRST_STEP_S)
        self.step_s[runs] = self._ladder(first_s[runs])
        self._early_until_s[runs], self._count[runs] = now_s[runs] + _EARLY_S - 1e-3, 0

    def retreat(self, runs: Flags, tried_s: Floats) -> None:
        self.step_s[runs] = self._ladder(tried_s[runs] / 2)

    def _rotors_use(self, runs: Flags, step_s: Floats, values: Floats) -> Floats:
        """By run: the error of a step of 1 s, over what is allowed. The trapezoidal rule's is step³/12 times x‴."""
        rotors, weights = self.rotors, self.rotors.weights
        jerks, snaps = self._speeds.take(runs, values[rotors.speeds], step_s, self._steps_s)
        error_hz = abs(rotors.total(weights * snaps)) * rotors.nominal_hz / 12
        swing = rotors.largest(abs(jerks - rotors.total(weights * jerks)[rotors.island]))
        error_rad = 2 * np.pi * rotors.nominal_hz * swing / 12
        follows_swing = np.repeat(self._follows_swing, rotors.parts)
        allowed_rad = np.where(follows_swing, _SWING_SHARE * (rotors.widest_rad + _LEAST_SWING_RAD), _ERROR_RAD)
        return np.maximum(error_hz / _ERROR_HZ, error_rad / allowed_rad).reshape(len(runs), -1).max(axis=1)

    def _voltages_use(self, runs: Flags, step_s: Floats, values: Floats) -> Floats:
        voltage_pu = values[self._magnitudes]
        _, third = self._voltages.take(runs, voltage_pu, step_s, self._steps_s)
        moved_pu = abs(voltage_pu - self.rotors.stack.start_pu).reshape(len(runs), -1).max(axis=1)
        np.maximum(self._moved_pu, moved_pu, out=self._moved_pu, where=runs)
        error_pu = abs(third).reshape(len(runs), -1).max(axis=1) / 12
        # The estimate needs four samples since the last switching.
        known = self._follows_voltage & (self._count >= 3)
        return np.where(known, error_pu / np.maximum(_VOLTAGE_SHARE * self._moved_pu, _LEAST_ERROR_PU), 0)

    def advance(self, runs: Flags, now_s: Floats, step_s: Floats, values: Floats, most_s: Floats | float) -> None:
        use = self._rotors_use(runs, step_s, values)
        if self._follows_voltage.any():
            use = np.maximum(use, self._voltages_use(runs, step_s, values))
        accurate_s = np.cbrt(1 / np.maximum(use, 1e-9)) * self.longest_s / STEP_S
        # The estimate needs three steps since the last switching.
        accurate_s = np.where(self._count >= 2 + self._follows_voltage, accurate_s, self.step_s)
        # It takes a clear margin to lengthen the step again, so that it does not go to and fro.
        accurate_s = np.where(accurate_s < 3 * self.step_s, np.minimum(accurate_s, self.step_s), accurate_s)
        chosen_s = np.maximum(np.minimum(accurate_s, most_s), _SHORTEST_CHOSEN_S)
        chosen_s = np.minimum(chosen_s, np.where(now_s < self._early_until_s, STEP_S / 2, np.inf))
        np.copyto(self.step_s, self._ladder(np.minimum(chosen_s, 2 * self.step_s)), where=runs)
        self._steps_s[:, runs] = step_s[runs], self._steps_s[0, runs]
        self._count += runs
