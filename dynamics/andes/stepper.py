"""The trapezoidal rule on ANDES's equations, for a stack in which each run has its own step and its own factors.

It departs from ANDES's own iteration where that gives wrong answers:
- A state is held exactly at its limit. ANDES lets a fast valve or regulator pass it.
- A lag much shorter than the step leans towards the backward rule, just far enough not to ring.
- Newton's method works on each bus's current, not its power, so zero volts is no solution.
- After a switching, constant powers are first treated as impedances, which leads only to the stable solution.
- In a run with a fault, voltages are corrected as complex numbers, since next to zero an angle means nothing.
"""

from collections.abc import Callable, Sequence

import numpy as np
from kvxopt import klu, matrix, spmatrix  # pyright: ignore[reportAttributeAccessIssue]

from ...scenarios.arrays import Flags, Floats
from .equations import Equations

#: On a correction: in pu or radians, or as a share of a starting value above 1.
TOLERANCE = 1e-4
_MOST_ITERATIONS = 15
_MOST_CAREFUL_ITERATIONS = 300
#: Old derivatives serve as long as each correction is below this share of the one before.
_CONTRACTION = 0.3
_LEAST_RATE = 0.03
#: After a switching, a bus's voltage moves by no more than this at a time, in pu and in radians.
_LONGEST_STRIDE = 0.15
#: Newton's own derivatives take over once the strides are this short.
_SHORT_STRIDE = 0.02
_ON_LIMIT = 1e-9
#: Above this voltage a bus's angle says how often it has turned.
_HEALTHY_PU = 0.2
_DIP_PU = 0.8


class _Factors:
    """One run's matrix."""

    def __init__(self, equations: Equations, run: int) -> None:
        first, end = equations.first_variable[run : run + 2]
        self.variables = equations.order[first:end]
        self.entries = slice(*equations.first_entry[run : run + 2])
        rows, columns = (equations.place[each[self.entries]] - first for each in (equations.row, equations.column))
        self.matrix = spmatrix(1.0, matrix(rows), matrix(columns), (int(end - first),) * 2)
        self.symbolic, self.numeric = klu.symbolic(self.matrix), None

    def factorise(self, values: Floats) -> None:
        self.matrix.V = matrix(values)
        try:
            self.numeric = klu.numeric(self.matrix, self.symbolic)
        except ArithmeticError:
            self.numeric = None

    def solve(self, residuals: Floats, corrections: Floats) -> None:
        if self.numeric is None:
            corrections[self.variables] = np.nan
            return
        solved = matrix(residuals[self.variables])
        klu.solve(self.matrix, self.symbolic, self.numeric, solved)
        corrections[self.variables] = np.frombuffer(solved)


class Stepper:
    """`as_impedances` gives what each bus's dP/dV and dQ/dV would gain if all its loads were impedances.

    `faulted` are the runs that have a fault.
    """

    def __init__(
        self, equations: Equations, as_impedances: Callable[[Floats], tuple[Floats, Floats]], faulted: Flags
    ) -> None:
        self.equations, self.as_impedances, self._faulted = equations, as_impedances, faulted
        runs = equations.runs
        #: At the last accepted step: the variables, their right-hand sides and their slopes.
        self.values, self._rates, self._slopes = (
            equations.system.variables(),
            np.zeros(equations.size),
            np.zeros(equations.size),
        )
        self._scale = np.maximum(abs(np.nan_to_num(self.values)), 1)
        #: The variables of tripped units, which stay as they are.
        self._frozen = np.zeros(equations.size, dtype=bool)
        self._pegged = np.zeros(len(equations.limited), dtype=bool)
        self._factors = [_Factors(equations, run) for run in range(runs)]
        #: By run: the step that its factors were made for, and whether its derivatives are too old.
        self._factored_s, self._stale = np.full(runs, np.nan), np.zeros(runs, dtype=bool)
        equations.system.residuals(self.values)
        self._derivatives = equations.derivatives()
        #: By variable: how fast a state's right-hand side falls with the state itself.
        self._decay = np.maximum(-np.nan_to_num(self._derivatives[equations.diagonal]), 1e-12)
        self._is_state = equations.time_constants > 0
        self._lag_s = equations.time_constants / self._decay
        self._bus_run = equations.run[equations.angles]
        #: By bus: its angle when it last had a voltage.
        self._healthy_rad = self.values[equations.angles]
        #: The variables before the latest switching that found no dip.
        self._before_dip = self.values.copy()
        #: The last attempt's variables, and its last corrections.
        self.trial, self.corrections = self.values.copy(), np.zeros(equations.size)
        self._step_s = self._new = self._old = np.zeros(equations.size)

    def freeze(self, run: int, addresses: Sequence[int]) -> None:
        self._frozen[addresses], self._slopes[addresses] = True, 0
        self._factored_s[run] = np.nan

    def _weigh(self, step_s: Floats) -> None:
        """Each equation is T·(x − x₀) = new·f + old·f₀. An algebraic one is 0 = f."""
        self._step_s = step_s[self.equations.run]
        old = np.minimum(self._step_s / 2, self._lag_s)
        self._new, self._old = np.where(self._is_state, self._step_s - old, 1.0), old

    def _mismatches(self, rates: Floats, active: Flags) -> Floats:
        equations, limited = self.equations, self.equations.limited
        mismatches = equations.time_constants * (self.trial - self.values) - self._new * rates - self._old * self._rates
        low, high = equations.system.state_limits()
        own_slope = equations.time_constants[limited] + self._new[limited] * self._decay[limited]
        free = self.trial[limited] - mismatches[limited] / own_slope
        margin = np.where(self._pegged, -_ON_LIMIT, _ON_LIMIT)
        pegged = np.where(active[equations.run[limited]], (free > high + margin) | (free < low - margin), self._pegged)
        self._factored_s[equations.run[limited[pegged != self._pegged]]] = np.nan
        self._pegged = pegged
        mismatches[limited[pegged]] = (self.trial[limited] - np.clip(free, low, high))[pegged]
        mismatches[self._frozen] = 0
        return mismatches

    def _renew_derivatives(self, runs: Flags, rates: Floats, cautious: Flags) -> None:
        equations = self.equations
        voltage = self.trial[equations.voltages]
        extra_p, extra_q = (each * cautious[self._bus_run] for each in self.as_impedances(voltage))
        unbalanced = rates[equations.angles] + 1j * rates[equations.voltages]
        per_voltage = np.asarray(extra_p + 1j * extra_q - unbalanced / voltage, dtype=complex)
        per_angle = np.asarray(-1j * unbalanced * self._faulted[self._bus_run], dtype=complex)
        derivatives = equations.derivatives(per_voltage, per_angle)
        for run in np.flatnonzero(runs):
            entries = self._factors[run].entries
            self._derivatives[entries] = derivatives[entries]
        self._factored_s[runs], self._stale[runs] = np.nan, False

    def _factorise(self, runs: Flags, step_s: Floats) -> None:
        equations = self.equations
        fixed = self._frozen.copy()
        fixed[equations.limited[self._pegged]] = True
        row_scale, diagonal = np.where(fixed, 0, -self._new), np.where(fixed, 1, equations.time_constants)
        for run in np.flatnonzero(runs):
            factors = self._factors[run]
            scale = row_scale[equations.row[factors.entries]]
            # A fixed row may hold values that are not numbers.
            values = np.where(scale != 0, scale * self._derivatives[factors.entries], 0)
            values[equations.diagonal[factors.variables] - factors.entries.start] += diagonal[factors.variables]
            factors.factorise(values)
        self._factored_s[runs] = step_s[runs]

    def _strides(self) -> Floats:
        """By run: the largest correction of a bus's voltage."""
        moves = np.maximum(*(abs(self.corrections[at]) for at in (self.equations.angles, self.equations.voltages)))
        return moves.reshape(len(self._factors), -1).max(axis=1)

    def _correct(self, share: Floats, runs: Flags) -> None:
        """Take a share of each run's corrections off its variables."""
        equations, buses = self.equations, np.flatnonzero((runs & self._faulted)[self._bus_run])
        angles, voltages = equations.angles[buses], equations.voltages[buses]
        corrections = self.corrections * share[equations.run]
        moved = self.trial[voltages] - corrections[voltages] - 1j * corrections[angles]
        from_healthy = moved * np.exp(1j * (self.trial[angles] - self._healthy_rad[buses]))
        np.subtract(self.trial, corrections, out=self.trial, where=runs[equations.run])
        self.trial[voltages], self.trial[angles] = abs(moved), self._healthy_rad[buses] + np.angle(from_healthy)

    def attempt(self, step_s: Floats, runs: Flags, careful: Flags, last_resort: Flags) -> Flags:
        """Try a step of each of these runs, and say which converged. A step of zero solves the network anew.

        A `careful` run treats constant powers as impedances throughout, which is slow but passes any nose.
        As a `last_resort` it also halves its strides whenever they turn back, so that it cannot leap to and fro across
        a limiter's range, and after a switching it sets out from the network as it was before any dip.
        """
        equations = self.equations
        self._weigh(step_s)
        self.trial = self.values + self._slopes * self._step_s * runs[equations.run]
        if (afresh := runs & last_resort & (step_s == 0)).any():
            np.copyto(self.trial, self._before_dip, where=afresh[equations.run] & ~self._is_state & ~self._frozen)
        active, converged = runs.copy(), np.zeros(len(runs), dtype=bool)
        before = np.full(len(runs), np.inf)
        searching = runs & (careful | (step_s == 0))
        cautious = searching.copy()
        most = np.where(searching, 2 * _MOST_ITERATIONS, _MOST_ITERATIONS)
        most[careful] = _MOST_CAREFUL_ITERATIONS
        iteration, damping = 0, np.ones(len(runs))
        while active.any():
            rates = equations.system.residuals(self.trial)
            mismatches = self._mismatches(rates, active)
            if (renew := active & (self._stale | searching)).any():
                self._renew_derivatives(renew, rates, cautious)
            if (outdated := active & ~(abs(step_s - self._factored_s) <= 0.05 * step_s)).any():
                self._factorise(outdated, step_s)
            earlier = self.corrections.copy() if iteration and (active & last_resort).any() else None
            self.corrections[active[equations.run]] = 0
            for run in np.flatnonzero(active):
                self._factors[run].solve(mismatches, self.corrections)
            # From here on, a faulted run's angles are corrected by arcs, in per unit.
            buses = (active & self._faulted)[self._bus_run]
            self.corrections[equations.angles[buses]] *= self.trial[equations.voltages[buses]]
            share = active.astype(float)
            if (active & searching).any():
                strides = self._strides()
                share[searching] *= np.minimum(_LONGEST_STRIDE / strides[searching], 1)
                # One more pass with fresh derivatives leaves Newton's own for the steps that follow.
                searching &= cautious
                cautious &= careful | (strides > _SHORT_STRIDE)
            if earlier is not None:
                turns = np.bincount(equations.run, self.corrections * earlier / self._scale**2, len(runs)) < 0
                damping = np.where(last_resort & turns, damping / 2, np.minimum(1.25 * damping, 1))
            self._correct(share * damping, active)

            size = equations.largest(self.corrections / self._scale)
            # What is left after this correction is about its size times the rate at which they shrink.
            left = size * np.maximum(size / before, _LEAST_RATE) if iteration else np.inf
            # That rate misleads where a load passes its knee, as many do after a fault.
            is_near = (left <= TOLERANCE / 2) & ~self._faulted
            done = np.where(careful, size <= TOLERANCE / 10, (size <= TOLERANCE) | is_near)
            converged |= active & done
            iteration += 1
            slow = (iteration > 1) & (size > _CONTRACTION * before)
            self._stale |= active & ~done & (slow | (iteration == 3))
            active &= ~done & (size < 1e6) & (iteration < most)
            before = size
        self._stale |= runs & (~converged | searching)
        return converged & (self.trial[equations.voltages].reshape(len(runs), -1).min(axis=1) > 0)

    def accept(self, runs: Flags) -> None:
        equations = self.equations
        accepted = runs[equations.run]
        stepped, switched = accepted & (self._step_s > 0), accepted & (self._step_s == 0)
        self.trial[equations.limited] = np.clip(self.trial[equations.limited], *equations.system.state_limits())
        change = self.trial - self.values
        # The rule itself gives the rates at the solution, which spares one more evaluation.
        rates = (equations.time_constants * change - self._old * self._rates) / self._new
        np.copyto(self._rates, rates, where=stepped)
        np.copyto(self._slopes, change / self._step_s, where=stepped & (self._step_s > 1e-6))
        if switched.any():
            no_dip = self.values[equations.voltages].reshape(len(runs), -1).min(axis=1) > _DIP_PU
            np.copyto(self._before_dip, self.values, where=switched & no_dip[equations.run])
        np.copyto(self.values, self.trial, where=accepted)
        healthy = runs[self._bus_run] & (self.values[equations.voltages] > _HEALTHY_PU)
        np.copyto(self._healthy_rad, self.values[equations.angles], where=healthy)
        if switched.any():
            self._slopes[switched & self._faulted[equations.run]] = 0
            np.copyto(self._rates, equations.system.residuals(self.values), where=switched)
        self._rates[equations.limited[self._pegged & accepted[equations.run[equations.limited]]]] = 0
        self._rates[self._frozen] = 0
