"""An initialised ANDES system as plain arrays: which run each variable belongs to, and the Jacobian by run."""

import numpy as np

from ...scenarios.arrays import Complexes, Floats, Integers
from ...scenarios.grid.network import components
from .models.machine import MACHINE
from .system import AndesSystem

#: On every equation at the start, per unit, and as a share of the largest machine's output where that is above 1.
_START_MISMATCH = 1e-6


class Equations:
    """T·dx/dt = f(x, y) and 0 = g(x, y), with the states x first in one vector. Every run has as many buses."""

    def __init__(self, system: AndesSystem, runs: int) -> None:
        self.system, self.runs = system, runs
        self.time_constants = system.time_constants()
        self.size = len(self.time_constants)
        self.angles, self.voltages = system.addresses("Bus", "a"), system.addresses("Bus", "v")
        self.limited = system.limited_states()

        blocks = list(system.jacobian_blocks())
        self._values = [block.values for block in blocks]
        rows = np.concatenate([block.rows for block in blocks])
        columns = np.concatenate([block.columns for block in blocks])
        #: By variable.
        self.run = self._owners(rows, columns)
        #: The variables ordered by run, so that each run's Jacobian is one slice of the entries, and their places.
        self.order = np.argsort(self.run, kind="stable")
        self.place = np.argsort(self.order)

        # The stepper also writes to the diagonal, and to each bus's dP/dV and dQ/dθ.
        every = np.arange(self.size)
        added_from = len(rows)
        rows = np.concatenate([rows, every, self.angles, self.voltages])
        columns = np.concatenate([columns, every, self.voltages, self.angles])
        keys, entry = np.unique(self.place[columns] * self.size + self.place[rows], return_inverse=True)
        self._entry, self.diagonal, across = np.split(entry, [added_from, added_from + self.size])
        self._angle_by_voltage, self._voltage_by_angle = np.split(across, 2)
        #: By entry, in the order of compressed columns.
        self.row, self.column = self.order[keys % self.size], self.order[keys // self.size]
        self.first_variable = np.searchsorted(self.run[self.order], np.arange(runs + 1))
        self.first_entry = np.searchsorted(self.run[self.column], np.arange(runs + 1))

    def _owners(self, rows: Integers, columns: Integers) -> Integers:
        part = components(self.size, rows, columns)
        run_of_part = np.zeros(part.max() + 1, dtype=np.int64)
        for run, angles in enumerate(self.angles.reshape(self.runs, -1)):
            run_of_part[part[angles]] = run
        return run_of_part[part]

    def derivatives(self, per_voltage: Complexes | float = 0.0, per_angle: Complexes | float = 0.0) -> Floats:
        """By entry, at the values last given to `residuals`. The arguments add to each bus's dS/dV and dS/dθ."""
        self.system.update_jacobian()
        entries = np.bincount(self._entry, np.concatenate(self._values), len(self.row)).astype(float, copy=False)
        entries[self._angle_by_voltage] += np.real(per_voltage)
        entries[self.diagonal[self.voltages]] += np.imag(per_voltage)
        entries[self.diagonal[self.angles]] += np.real(per_angle)
        entries[self._voltage_by_angle] += np.imag(per_angle)
        return entries

    def largest(self, values: Floats) -> Floats:
        """By run. A NaN counts as infinite."""
        ordered = abs(values)[self.order]
        return np.nan_to_num(np.maximum.reduceat(ordered, self.first_variable[:-1]), nan=np.inf, posinf=np.inf)

    def worst(self, run: int, values: Floats) -> int:
        """The address of a run's largest value."""
        return int(np.where(self.run == run, np.nan_to_num(abs(values), nan=np.inf), -1).argmax())

    def not_at_rest(self) -> dict[int, int]:
        """By run whose start does not solve its equations: the address that is furthest out.

        ANDES itself reports success after most failed starts.
        """
        system, values = self.system, self.system.variables()
        residuals = np.where(np.isfinite(values), system.residuals(values), np.nan)
        limited = values[self.limited]
        residuals[self.limited] += limited - np.clip(limited, *system.state_limits())
        outputs, at = np.zeros(self.size), system.addresses(MACHINE, "Pe")
        outputs[at] = np.nan_to_num(values[at])
        tolerance = _START_MISMATCH * np.maximum(self.largest(outputs), 1)
        found = {}
        for run in np.flatnonzero(self.largest(residuals) > tolerance).tolist():
            # A variable that is not a number spoils the equations around it, and is itself the cause.
            unknown = ~np.isfinite(values) & (self.run == run)
            found[run] = self.worst(run, unknown.astype(float) if unknown.any() else residuals)
        return found
