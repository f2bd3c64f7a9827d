"""The synchronous units in a simulation."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from .....scenarios.arrays import Floats
from ....events.actions import TripMachine
from ....response import MovedLimit
from ...models.machine import MACHINE
from ..base import SAME_INSTANT_S, Device, Instants, Place, Run, Stack, Step, Switching
from .records import LIMIT_TOLERANCE_PU
from .rotors import Rotors
from .units import OwnLibrary, Part, add_units

_STOCK_LIMITS = {"SEXS": (("EMIN", "EMAX", "vf0"),)}


class Machines(Device):
    """Arrays are by machine of the stack."""

    actions = (TripMachine,)

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        #: By run.
        self.fleets = [add_units(self.system, run, OwnLibrary()) for run in stack.runs]
        #: (Run, unit) of each machine.
        self.units = [(k, unit) for k, fleet in enumerate(self.fleets) for unit in fleet.parts]
        for machine, (k, _) in enumerate(self.units):
            if stack.runs[k].case.settings.psse_torque:
                self.system.add("PowerOverSpeed", idx=f"torque {machine}", syn=machine)
        self._trip_s = np.array([stack.runs[k].contingency.trips_s.get(unit, np.inf) for k, unit in self.units])

    def start(self) -> None:
        self.rotors = Rotors(self.stack, self.units)
        #: Each machine's place among the units of every run.
        self._places = np.array([run * len(self.stack.case.units) + unit for run, unit in self.units])

    def _move_limits(self, part: Part) -> Iterator[str]:
        """An exciter cannot hold a starting point beyond its limit, so the limit is moved there."""
        for low, high, signal in _STOCK_LIMITS.get(part.model) or self.system.limited_signals(part.model):
            start = self.system.values(part.model, signal)[part.position]
            for limit, sign in ((low, -1), (high, 1)):
                if limit is None:
                    continue
                bounds = self.system.values(part.model, limit)
                excess = sign * (start - bounds[part.position])
                if excess > 0:
                    bounds[part.position] = start
                if excess > LIMIT_TOLERANCE_PU:
                    yield limit

    def check_start(self, run: Run) -> Iterable[MovedLimit]:
        fleet = self.fleets[run.number]
        moved = list(fleet.moved_limits)
        for unit, parts in fleet.parts.items():
            name = run.case.units[unit].name
            moved += [
                MovedLimit(name, part.standard_name, limit) for part in parts for limit in self._move_limits(part)
            ]
        return moved

    def is_online(self, run: Run, unit: int) -> bool:
        fleet = self.fleets[run.number]
        return unit in fleet.parts and bool(self.rotors.online[fleet.machine(unit)])

    def trip(self, run: Run, unit: int) -> bool:
        """Trip a unit at this instant. False if it is already off, or has just been told to."""
        fleet = self.fleets[run.number]
        if not self.is_online(run, unit) or self._trip_s[fleet.machine(unit)] < 0:
            return False
        self._trip_s[fleet.machine(unit)] = -SAME_INSTANT_S
        return True

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        rotors = self.rotors
        for machine in np.flatnonzero(rotors.online & (self._trip_s <= due_s[rotors.run])).tolist():
            run, unit = self.units[machine]
            self.system.switch_off(MACHINE, machine)
            rotors.online[machine], self._trip_s[machine] = False, np.inf
            frozen: list[int] = []
            for part in self.fleets[run].parts[unit]:
                frozen += self.system.variables_of(part.model, part.position).values()
            yield Switching(run, frozen)

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        return [Instants(self.rotors.run, self._trip_s)]

    def accept(self, step: Step) -> None:
        rotors, stepped = self.rotors, np.repeat(step.runs, self.stack.parts)
        np.maximum(rotors.widest_rad, rotors.spread_rad(step.values), out=rotors.widest_rad, where=stepped)

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        """By part."""
        return {"widest_swing_rad": self.rotors.widest_rad[self.stack.islands(run.number)]}

    def traces(self, values: Floats) -> Mapping[str, Floats]:
        """`swing_hz` is by unit: its speed from the centre of inertia's, and 0 while it is off."""
        rotors = self.rotors
        deviation_hz = rotors.deviation_hz(values)
        own_hz = rotors.nominal_hz[rotors.island] * (values[rotors.speeds] - 1)
        swing_hz = np.zeros(len(self.stack.runs) * len(self.stack.case.units))
        swing_hz[self._places] = np.where(rotors.online, own_hz - deviation_hz[rotors.island], 0)
        return {"deviation_hz": deviation_hz, "swing_hz": swing_hz}

    def locate(self, run: Run, address: int) -> Place | None:
        for unit, parts in self.fleets[run.number].parts.items():
            for part in parts:
                for variable, at in self.system.variables_of(part.model, part.position).items():
                    if at == address:
                        name = f"{run.case.units[unit].name}'s {part.standard_name} (its variable {variable})"
                        return Place(name, "check that model's parameters")
        return None
