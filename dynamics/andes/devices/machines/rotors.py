"""The machines of a stack: their centres of inertia and their swings."""

from collections.abc import Sequence

import numpy as np

from .....scenarios.arrays import Floats
from ...models.machine import MACHINE
from ..base import Stack


class Rotors:
    """Arrays are by machine of the stack, or by island. Islands that are still joined have the same values."""

    def __init__(self, stack: Stack, units: Sequence[tuple[int, int]]) -> None:
        """`units` has each machine's run and unit."""
        self.stack, self.parts, self.units = stack, stack.parts, units
        self.nominal_hz = np.tile(stack.case.nominal_hz[stack.part_area], len(stack.runs))
        self.run = np.array([k for k, _ in units])
        buses = [stack.runs[k].first_bus + stack.runs[k].case.unit_bus[unit] for k, unit in units]
        self.island = stack.bus_island[buses]
        #: From the case, and not from ANDES, so that the guards can compare the two.
        self.inertia_mws = np.array([stack.runs[k].case.unit_inertia_mws[unit] for k, unit in units])
        self.online = np.ones(len(units), dtype=bool)
        #: By island: whether its frequency has run away, and its speeds are held.
        self.is_held = np.zeros(len(self.nominal_hz), dtype=bool)
        #: By island: the highest `spread_rad` so far.
        self.widest_rad = np.zeros(len(self.nominal_hz))
        self.speeds, self._angles = stack.system.addresses(MACHINE, "omega"), stack.system.addresses(MACHINE, "delta")
        self._start_rad = stack.system.variables()[self._angles]

    def total(self, values: Floats) -> Floats:
        """By island, over the machines that are still online."""
        return self.stack.total(self.island, np.where(self.online, values, 0))

    def largest(self, values: Floats) -> Floats:
        joined_to = self.stack.joined_to
        largest = np.full(len(joined_to), -np.inf)
        np.maximum.at(largest, joined_to[self.island], np.where(self.online, values, -np.inf))
        return largest[joined_to]

    @property
    def weights(self) -> Floats:
        """Each machine's share of its island's inertia."""
        return self.online * self.inertia_mws / np.maximum(self.total(self.inertia_mws), 1e-12)[self.island]

    @property
    def mass(self) -> Floats:
        """By island: the MW that change its frequency by 1 Hz/s."""
        return 2 * np.maximum(self.total(self.inertia_mws), 1e-9) / self.nominal_hz

    def deviation_hz(self, values: Floats) -> Floats:
        return self.nominal_hz * self.total(self.weights * (values[self.speeds] - 1))

    def emptied_parts(self, run: int) -> list[int]:
        """Those of a run whose last machine has tripped."""
        return np.flatnonzero(self.total(self.inertia_mws)[self.stack.islands(run)] == 0).tolist()

    def emptied_areas(self, run: int) -> tuple[int, ...]:
        return tuple(np.unique(self.stack.part_area[self.emptied_parts(run)]).tolist())

    def swing_rad(self, values: Floats) -> Floats:
        """By machine: how far it has turned since the start."""
        return values[self._angles] - self._start_rad

    def spread_rad(self, values: Floats) -> Floats:
        """By island: how much further apart than at the start two of its rotors stand."""
        return self.largest(self.swing_rad(values)) + self.largest(-self.swing_rad(values))
