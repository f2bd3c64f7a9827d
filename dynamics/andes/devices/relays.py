"""The case's relays in a stack. They measure their area's centre of inertia."""

from collections.abc import Sequence

import numpy as np

from ....scenarios.arrays import Flags, Floats
from ....scenarios.schema.equipment import Plant
from ...reduced.lumped import relay_area
from .converters import Converters
from .injections import Injections
from .islands import Copy
from .rotors import Rotors


class Relays:
    """Arrays are by relay of the stack."""

    def __init__(self, copies: Sequence[Copy], injections: Injections, rotors: Rotors, converters: Converters) -> None:
        self.copies, self.injections, self.rotors, self.converters = copies, injections, rotors, converters
        self.relays, rows = [], []
        for k, copy in enumerate(copies):
            case = copy.contingency.point.case
            for relay in case.relays:
                area = relay_area(case, relay)
                self.relays.append(relay)
                rows.append((k, k * rotors.areas + area, relay.threshold_hz - case.nominal_hz[area], relay.delay_s))
        run, island, self._threshold_hz, self._delay_s = np.reshape(rows, (-1, 4)).T
        self.run, self._island = run.astype(int), island.astype(int)
        #: When each will act, if it has picked up and not yet acted.
        self.acts_s = np.full(len(rows), np.inf)
        self._picked_up = np.zeros(len(rows), dtype=bool)
        #: By island.
        self.shed_mw, self.tripped_mw = np.zeros((2, len(rotors.nominal_hz)))

    def pick_up(self, runs: Flags, times_s: tuple[Floats, Floats], deviations_hz: tuple[Floats, Floats]) -> None:
        """Time the relays whose thresholds a step has crossed. Each pair is at the step's start and at its end."""
        before_hz, now_hz = (each[self._island] for each in deviations_hz)
        crossed = runs[self.run] & ~self._picked_up & (now_hz * self._threshold_hz > self._threshold_hz**2)
        if crossed.any():
            start_s, end_s = (each[self.run] for each in times_s)
            share = np.clip(np.nan_to_num((self._threshold_hz - before_hz) / (now_hz - before_hz)), 0, 1)
            self.acts_s[crossed] = (start_s + share * (end_s - start_s) + self._delay_s)[crossed]
            self._picked_up |= crossed

    def operate(self, index: int) -> None:
        relay, k, island = self.relays[index], int(self.run[index]), self._island[index]
        copy = self.copies[k]
        point, case = copy.contingency.point, copy.contingency.point.case
        self.acts_s[index] = np.inf
        if relay.action == "shed_load":
            in_area = case.network.bus_area == island % self.rotors.areas
            buses = np.zeros(len(self.injections.start_pu))
            buses[copy.first_bus + np.flatnonzero(in_area)] = 1
            self.injections.shed(buses, relay.fraction)
            self.shed_mw[island] += relay.fraction * np.maximum(point.load_mw[in_area], 0).sum()
            return
        row, element = case.position[relay.element], case.element(relay.element)
        if isinstance(element, Plant):
            bus, scheduled_mw = copy.first_bus + case.network.position[element.bus], float(point.p_mw[row])
            self.injections.trip_plant(k, bus, element.name, scheduled_mw, relay.fraction)
            self.tripped_mw[island] += relay.fraction * (
                scheduled_mw + self.injections.plant_change_mw(k, element.name)
            )
            if element in case.responders:
                converter = k * len(case.responders) + case.responders.index(element)
                self.converters.switch_off(converter, relay.fraction)
        elif row in copy.machines and self.rotors.online[copy.machines[row]]:
            self.rotors.trip_s[copy.machines[row]] = 0
            self.tripped_mw[island] += point.unit_p_mw[row]
