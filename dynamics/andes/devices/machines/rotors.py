"""The machines of a stack: their centres of inertia and their swings."""

from collections.abc import Sequence

import numpy as np

from .....scenarios.arrays import Flags, Floats
from ..base import Stack


class Rotors:
    """Arrays are by machine of the stack, or by island: run by run, and within one by area."""

    def __init__(self, stack: Stack, units: Sequence[tuple[int, int]]) -> None:
        """`units` has each machine's run and unit."""
        self.areas, self.units = stack.areas, units
        self.nominal_hz = np.tile(stack.case.nominal_hz, len(stack.runs))
        self.run = np.array([k for k, _ in units])
        self.island = np.array([k * self.areas + stack.case.unit_area[unit] for k, unit in units])
        #: From the case, and not from ANDES, so that the guards can compare the two.
        self.inertia_mws = np.array([stack.runs[k].case.unit_inertia_mws[unit] for k, unit in units])
        self.online = np.ones(len(units), dtype=bool)
        self.speeds, self._angles = stack.system.addresses("GENROU", "omega"), stack.system.addresses("GENROU", "delta")
        self._start_rad = stack.system.variables()[self._angles]
        self._by_island = np.argsort(self.island, kind="stable")
        self._firsts = np.searchsorted(self.island[self._by_island], np.arange(len(self.nominal_hz)))

    def total(self, values: Floats) -> Floats:
        """By island, over the machines that are still online."""
        return np.bincount(self.island, np.where(self.online, values, 0), len(self.nominal_hz)).astype(float)

    def largest(self, values: Floats) -> Floats:
        return np.maximum.reduceat(np.where(self.online, values, -np.inf)[self._by_island], self._firsts)

    @property
    def weights(self) -> Floats:
        """Each machine's share of its island's inertia."""
        return self.online * self.inertia_mws / np.maximum(self.total(self.inertia_mws), 1e-12)[self.island]

    def deviation_hz(self, values: Floats) -> Floats:
        return self.nominal_hz * self.total(self.weights * (values[self.speeds] - 1))

    def emptied_areas(self, run: int) -> tuple[int, ...]:
        """Those of a run whose last machine has tripped."""
        return tuple(np.flatnonzero(self.total(self.inertia_mws).reshape(-1, self.areas)[run] == 0).tolist())

    def out_of_step(self, values: Floats) -> Flags:
        swing_rad = values[self._angles] - self._start_rad
        return self.largest(swing_rad) + self.largest(-swing_rad) > np.pi
