"""The machines of a stack: their centres of inertia, their swings and their trips."""

from collections.abc import Sequence

import numpy as np

from ....scenarios.arrays import Flags, Floats
from ..equations import Equations
from .islands import Copy


class Rotors:
    """Arrays are by machine of the stack, or by island: run by run, and within one by area."""

    def __init__(self, equations: Equations, copies: Sequence[Copy]) -> None:
        machines, cases = equations.system.GENROU, [copy.contingency.point.case for copy in copies]
        self.areas = len(cases[0].nominal_hz)
        self.nominal_hz = np.tile(cases[0].nominal_hz, len(copies))
        self.units = [(k, unit) for k, copy in enumerate(copies) for unit in copy.machines]
        self.run = np.array([k for k, _ in self.units])
        self.island = np.array([k * self.areas + cases[k].unit_area[unit] for k, unit in self.units])
        #: From the case, and not from ANDES, so that the guards can compare the two.
        self.inertia_mws = np.array([cases[k].unit_inertia_mws[unit] for k, unit in self.units])
        self.trip_s = np.array([copies[k].contingency.trips_s.get(unit, np.inf) for k, unit in self.units])
        self.online = np.ones(len(self.units), dtype=bool)
        self.speeds, self._angles = equations.addresses(machines.omega), equations.addresses(machines.delta)
        self._start_rad = equations.values()[self._angles]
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
