"""Chooses each run's next step from how sharply its rotors have just moved."""

from typing import TYPE_CHECKING

import numpy as np

from ...scenarios.arrays import Flags, Floats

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
_FIRST_STEP_S = 0.0125
_SHORTEST_CHOSEN_S = 0.003
#: A run that does not converge at this step has stopped.
SHORTEST_S = 1e-4


class Pace:
    """Steps are the longest one halved a whole number of times, so that their factorised matrices last."""

    def __init__(self, rotors: "Rotors", follows_swing: Flags, longest_s: float) -> None:
        """`follows_swing` is by run."""
        self.rotors, self.longest_s, runs = rotors, longest_s, len(follows_swing)
        self._follows_swing = np.repeat(follows_swing, rotors.parts)
        self.step_s = np.full(runs, longest_s)
        self._early_until_s = np.zeros(runs)
        #: The last two steps, and how many there have been since a switching.
        self._steps_s, self._count = np.ones((2, runs)), np.zeros(runs, dtype=int)
        #: By machine: its speed, its acceleration over the last step, and the slope of that.
        self._speeds = np.ones(len(rotors.run))
        self._accelerations, self._jerks = np.zeros((2, len(rotors.run)))

    def _ladder(self, step_s: Floats) -> Floats:
        return self.longest_s / 2 ** np.maximum(np.ceil(np.log2(self.longest_s / step_s) - 1e-9), 0)

    def restart(self, runs: Flags, now_s: Floats) -> None:
        """After a switching."""
        self.step_s[runs] = self._ladder(np.array(_FIRST_STEP_S))
        self._early_until_s[runs], self._count[runs] = now_s[runs] + _EARLY_S - 1e-3, 0

    def retreat(self, runs: Flags, tried_s: Floats) -> None:
        self.step_s[runs] = self._ladder(tried_s[runs] / 2)

    def advance(self, runs: Flags, now_s: Floats, step_s: Floats, speeds: Floats, most_s: Floats | float) -> None:
        rotors, run = self.rotors, self.rotors.run
        accelerations = (speeds - self._speeds) / step_s[run]
        jerks = 2 * (accelerations - self._accelerations) / (step_s + self._steps_s[0])[run]
        snaps = 3 * (jerks - self._jerks) / (step_s + self._steps_s.sum(axis=0))[run]
        # The trapezoidal rule errs by step³/12 times the third derivative.
        weights = rotors.weights
        error_hz = abs(rotors.total(weights * snaps)) * rotors.nominal_hz / 12
        swing = rotors.largest(abs(jerks - rotors.total(weights * jerks)[rotors.island]))
        error_rad = 2 * np.pi * rotors.nominal_hz * swing / 12
        allowed_rad = np.where(self._follows_swing, _SWING_SHARE * (rotors.widest_rad + _LEAST_SWING_RAD), _ERROR_RAD)
        use = np.maximum(error_hz / _ERROR_HZ, error_rad / allowed_rad).reshape(len(runs), -1).max(axis=1)
        accurate_s = np.cbrt(1 / np.maximum(use, 1e-9)) * self.longest_s / STEP_S
        # The estimate needs three steps since the last switching.
        accurate_s = np.where(self._count >= 2, accurate_s, self.step_s)
        # It takes a clear margin to lengthen the step again, so that it does not go to and fro.
        accurate_s = np.where(accurate_s < 3 * self.step_s, np.minimum(accurate_s, self.step_s), accurate_s)
        chosen_s = np.maximum(np.minimum(accurate_s, most_s), _SHORTEST_CHOSEN_S)
        chosen_s = np.minimum(chosen_s, np.where(now_s < self._early_until_s, STEP_S / 2, np.inf))
        np.copyto(self.step_s, self._ladder(np.minimum(chosen_s, 2 * self.step_s)), where=runs)

        for kept, new in ((self._speeds, speeds), (self._accelerations, accelerations), (self._jerks, jerks)):
            np.copyto(kept, new, where=runs[run])
        self._steps_s[:, runs] = step_s[runs], self._steps_s[0, runs]
        self._count += runs
