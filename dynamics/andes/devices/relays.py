"""The case's relays. Each measures a bus, or else its area's centre of inertia."""

from bisect import bisect
from collections.abc import Iterable, Mapping

import numpy as np

from ....scenarios.arrays import Floats
from ....scenarios.schema.requirements import Relay
from ...reduced.lumped import change_to_pick_up_hz, relay_area
from .base import Device, Instants, Run, Stack, Step, Switching
from .breakers import trip
from .loads import Loads
from .machines.device import Machines
from .meters import Meters

#: A slope within this share of a threshold may have fallen on the wrong side of it: of a centre, and at a bus.
_NEAR_SHARE, _NEAR_SHARE_AT_BUS = 0.01, 0.15


def _parts(run: Run, relay: Relay) -> list[int]:
    """A stage of load shedding stands in every island of its area."""
    case, grid = run.case, run.contingency.grid
    if relay.action == "shed_load":
        return np.flatnonzero(grid.part_area == relay_area(case, relay)).tolist()
    return [int(grid.bus_part[case.network.position[case.bus_of(case.element(relay.element)) or ""]])]


def _threshold_hz(run: Run, relay: Relay) -> float:
    return change_to_pick_up_hz(run.case, relay) or (relay.rocof_hz_per_s or 0) * relay.window_s


class Relays(Device):
    """Arrays are by relay of the stack."""

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        placed = [(run, relay, part) for run in stack.runs for relay in run.case.relays for part in _parts(run, relay)]
        self._relays = [(run, relay) for run, relay, _ in placed]
        self._run = np.array([run.number for run, _ in self._relays], dtype=int)
        self._island = np.array([run.number * stack.parts + part for run, _, part in placed], dtype=int)
        #: For a relay on the rate of change, the signal is how far the frequency has moved over its window.
        self._threshold_hz = np.array([_threshold_hz(run, relay) for run, relay in self._relays])
        #: By such a relay: the times of the accepted steps, and the deviations that it saw.
        self._samples = {k: ([0.0], [0.0]) for k, (_, relay) in enumerate(self._relays) if relay.rocof_hz_per_s}
        self._delay_s = np.array([relay.delay_s for _, relay in self._relays])
        #: When each will act, if it has picked up and not yet acted.
        self._acts_s = np.full(len(placed), np.inf)
        self._picked_up = np.zeros(len(placed), dtype=bool)
        #: The signal that each saw at its run's last accepted step, and the highest so far.
        self._seen_hz, self._peak_hz = np.zeros((2, len(placed)))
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

    def _signal_hz(self, step: Step, deviation_hz: Floats) -> Floats:
        signal_hz = deviation_hz.copy()
        for k, (times_s, seen_hz) in self._samples.items():
            end_s = float((step.start_s + step.length_s)[self._run[k]])
            from_s = end_s - self._relays[k][1].window_s
            first = max(bisect(times_s, from_s) - 1, 0)
            before_hz = np.interp(from_s, [*times_s[first:], end_s], [*seen_hz[first:], deviation_hz[k]])
            signal_hz[k] = abs(deviation_hz[k] - before_hz)
        return signal_hz

    def watch(self, step: Step) -> Iterable[Instants]:
        """Time the relays whose thresholds the step has crossed."""
        if not self._relays:
            return []
        now_hz = self._signal_hz(step, self._deviation_hz(step))
        crossed = step.runs[self._run] & ~self._picked_up & (now_hz * self._threshold_hz > self._threshold_hz**2)
        if crossed.any():
            share = np.clip(np.nan_to_num((self._threshold_hz - self._seen_hz) / (now_hz - self._seen_hz)), 0, 1)
            crossing_s = step.start_s[self._run] + share * step.length_s[self._run]
            self._acts_s[crossed] = (crossing_s + self._delay_s)[crossed]
            self._picked_up |= crossed
        return [Instants(self._run, self._acts_s)]

    def accept(self, step: Step) -> None:
        if not self._relays:
            return
        deviation_hz = self._deviation_hz(step)
        np.copyto(self._seen_hz, self._signal_hz(step, deviation_hz), where=step.runs[self._run])
        np.maximum(self._peak_hz, self._seen_hz, out=self._peak_hz)
        for k, (times_s, seen_hz) in self._samples.items():
            if step.runs[self._run[k]]:
                times_s.append(float((step.start_s + step.length_s)[self._run[k]]))
                seen_hz.append(float(deviation_hz[k]))

    def longest_step_s(self) -> Floats | float:
        """A window is resolved until its relay has picked up."""
        longest_s = np.full(len(self.stack.runs), np.inf)
        for k in (k for k in self._samples if not self._picked_up[k]):
            longest_s[self._run[k]] = min(longest_s[self._run[k]], self._relays[k][1].window_s / 4)
        return longest_s

    def finish(self) -> None:
        """A relay that has picked up would still act, so it counts."""
        for index in np.flatnonzero(np.isfinite(self._acts_s)).tolist():
            self._pending[self._island[index]] += self._operate(index, np.inf)

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        by_island = {"shed_mw": self._shed_mw, "tripped_mw": self._tripped_mw, "pending_relays": self._pending}
        by_island["grazed_relays"] = np.zeros(len(self._pending))
        for k in self._samples:
            near_share = _NEAR_SHARE_AT_BUS if self._relays[k][1].bus else _NEAR_SHARE
            by_island["grazed_relays"][self._island[k]] += (
                abs(self._peak_hz[k] / self._threshold_hz[k] - 1) < near_share
            )
        return {name: self.stack.by_area(run.number, values) for name, values in by_island.items()}
