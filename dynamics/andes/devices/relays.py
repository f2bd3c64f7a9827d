"""The case's relays. Each measures a bus, or else its area's centre of inertia."""

from collections.abc import Iterable, Mapping

import numpy as np

from ....scenarios.arrays import Floats
from ....scenarios.schema.requirements import Relay
from ...reduced.lumped import relay_area
from .base import Device, Instants, Run, Stack, Step, Switching
from .breakers import trip
from .loads import Loads
from .machines.device import Machines
from .meters import Meters


def _parts(run: Run, relay: Relay) -> list[int]:
    """A stage of load shedding stands in every island of its area."""
    case, grid = run.case, run.contingency.grid
    if relay.action == "shed_load":
        return np.flatnonzero(grid.part_area == relay_area(case, relay)).tolist()
    return [int(grid.bus_part[case.network.position[case.bus_of(case.element(relay.element)) or ""]])]


class Relays(Device):
    """Arrays are by relay of the stack."""

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        placed = [(run, relay, part) for run in stack.runs for relay in run.case.relays for part in _parts(run, relay)]
        self._relays = [(run, relay) for run, relay, _ in placed]
        self._run = np.array([run.number for run, _ in self._relays], dtype=int)
        self._island = np.array([run.number * stack.parts + part for run, _, part in placed], dtype=int)
        area = stack.part_area[self._island % stack.parts]
        self._threshold_hz = np.array([relay.threshold_hz for _, relay in self._relays]) - stack.case.nominal_hz[area]
        self._delay_s = np.array([relay.delay_s for _, relay in self._relays])
        #: When each will act, if it has picked up and not yet acted.
        self._acts_s = np.full(len(area), np.inf)
        self._picked_up = np.zeros(len(area), dtype=bool)
        #: The deviation that each saw at its run's last accepted step.
        self._seen_hz = np.zeros(len(area))
        #: The relays that watch a bus, and their buses.
        self._local = np.array([k for k, (_, relay) in enumerate(self._relays) if relay.bus], dtype=int)
        self._bus = np.array(
            [run.first_bus + run.case.network.position[relay.bus] for run, relay in self._relays if relay.bus],
            dtype=int,
        )
        #: By island.
        self._shed_mw, self._tripped_mw, self._pending = np.zeros((3, len(stack.joined_to)))

    def start(self) -> None:
        self._machines, self._meters = self.stack.device(Machines), self.stack.device(Meters)

    def _operate(self, index: int, now_s: float) -> bool:
        """Whether it found anything to disconnect."""
        (run, relay), island = self._relays[index], self._island[index]
        self._acts_s[index] = np.inf
        if relay.action == "shed_load":
            shed_mw = self.stack.device(Loads).shed(island, relay.fraction)
            self._shed_mw[island] += shed_mw
            return shed_mw > 0
        tripped_mw = trip(self.stack, run, relay.element, relay.fraction, now_s)
        self._tripped_mw[island] += tripped_mw or 0
        return tripped_mw is not None

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        for index in np.flatnonzero(self._acts_s <= due_s[self._run]).tolist():
            self._operate(index, float(now_s[self._run[index]]))
            yield Switching(self._run[index])

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        return [Instants(self._run, self._acts_s)] if self._relays else []

    def _deviation_hz(self, step: Step) -> Floats:
        deviation_hz = self._machines.rotors.deviation_hz(step.values)[self._island]
        if len(self._local):
            deviation_hz[self._local] = self._meters.deviation_hz(step, self._bus)
        return deviation_hz

    def watch(self, step: Step) -> Iterable[Instants]:
        """Time the relays whose thresholds the step has crossed."""
        if not self._relays:
            return []
        now_hz = self._deviation_hz(step)
        crossed = step.runs[self._run] & ~self._picked_up & (now_hz * self._threshold_hz > self._threshold_hz**2)
        if crossed.any():
            share = np.clip(np.nan_to_num((self._threshold_hz - self._seen_hz) / (now_hz - self._seen_hz)), 0, 1)
            crossing_s = step.start_s[self._run] + share * step.length_s[self._run]
            self._acts_s[crossed] = (crossing_s + self._delay_s)[crossed]
            self._picked_up |= crossed
        return [Instants(self._run, self._acts_s)]

    def accept(self, step: Step) -> None:
        if self._relays:
            np.copyto(self._seen_hz, self._deviation_hz(step), where=step.runs[self._run])

    def finish(self) -> None:
        """A relay that has picked up would still act, so it counts."""
        for index in np.flatnonzero(np.isfinite(self._acts_s)).tolist():
            self._pending[self._island[index]] += self._operate(index, np.inf)

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        by_island = {"shed_mw": self._shed_mw, "tripped_mw": self._tripped_mw, "pending_relays": self._pending}
        return {name: self.stack.by_area(run.number, values) for name, values in by_island.items()}
