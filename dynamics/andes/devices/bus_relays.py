"""The definite-time relays that watch a bus's voltage or frequency."""

from collections.abc import Iterable, Mapping

import numpy as np

from ....scenarios.arrays import Floats
from ....scenarios.schema.converters import Link
from ....scenarios.schema.derived.protection import acting_relays
from ....scenarios.schema.equipment import Unit
from ...response import Operation
from .base import SAME_INSTANT_S, Device, Instants, Run, Stack, Step, Switching
from .breakers import is_connected, trip
from .loads import Loads
from .meters import Meters

#: A relay has nearly acted once it has been this near its threshold for this share of its time. For a frequency that
#: is a share of the threshold's distance from the start.
_NEAR_PU, _NEAR_SHARE, _NEARLY_TIMED_OUT = 0.003, 0.01, 0.9


def _delivers_at(run: Run, name: str) -> int | None:
    """The bus that an element feeds. None for a link that only exports."""
    return next((bus for bus, mva in run.point.injections_mva(run.case.element(name)) if mva.real >= 0), None)


class BusRelays(Device):
    """Arrays are by threshold: each relay of the stack has one or two."""

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        self._rows = [
            (run, relay, level, sign)
            for run in stack.runs
            for relay in acting_relays(run.case)
            for level, sign in ((relay.low, -1), (relay.high, 1))
            if level is not None
        ]
        position = stack.case.network.position
        self._run = np.array([run.number for run, *_ in self._rows], dtype=int)
        self._bus = np.array([run.first_bus + position[relay.bus] for run, relay, *_ in self._rows], dtype=int)
        self._dead_s = np.concatenate([run.contingency.grid.dead_s for run in stack.runs])[self._bus]
        self._on_frequency = np.array([relay.quantity == "frequency_hz" for _, relay, *_ in self._rows], dtype=bool)
        settings = [(level, sign, relay.pickup_s, relay.breaker_s) for _, relay, level, sign in self._rows]
        self._level, self._sign, self._pickup_s, self._breaker_s = np.reshape(settings, (-1, 4)).T
        self._blocked_below_pu = np.array([relay.blocked_below_pu for _, relay, *_ in self._rows])
        areas = stack.part_area[stack.bus_island[self._bus] % stack.parts]
        self._start_hz = np.array(
            [run.case.initial_hz[area] for (run, *_), area in zip(self._rows, areas, strict=True)]
        )
        #: Since when each has been beyond its threshold, and when it will act once it has timed out.
        self._since_s, self._acts_s = np.full((2, len(self._rows)), np.inf)
        self._is_armed = np.ones(len(self._rows), dtype=bool)
        self._near = np.where(self._on_frequency, _NEAR_SHARE * abs(self._level - self._start_hz), _NEAR_PU)
        self._near_for_s, self._was_near = np.zeros(len(self._rows)), np.zeros(len(self._rows), dtype=bool)
        #: By island.
        self._shed_mw, self._tripped_mw, self._pending = np.zeros((3, len(stack.joined_to)))

    def start(self) -> None:
        self._meters, self._magnitudes = self.stack.device(Meters), self.system.addresses("Bus", "v")[self._bus]
        self._metered, self._meter_of = np.unique(self._bus[self._on_frequency], return_inverse=True)
        start = np.where(self._on_frequency, self._start_hz, self.stack.start_pu[self._bus])
        self._excess = self._sign * (start - self._level)
        self._latest_excess = self._excess.copy()

    def _operate(self, row: int, now_s: float) -> bool:
        """Whether it found anything to disconnect."""
        (run, relay, level, sign), stack = self._rows[row], self.stack
        position = run.case.network.position
        if relay.trips is None:
            kind, name = "shed_load", relay.sheds_at or ""
            if not (shed_mw := stack.device(Loads).shed_at(run.first_bus + position[name], relay.fraction)):
                return False
            self._shed_mw[stack.bus_island[run.first_bus + position[name]]] += shed_mw
        else:
            name, element = relay.trips, run.case.element(relay.trips)
            if (lost_mw := trip(stack, run, name, relay.fraction, now_s)) is None:
                return False
            kind = (
                "unit_trip"
                if isinstance(element, Unit)
                else "hvdc_block"
                if isinstance(element, Link)
                else "plant_trip"
            )
            bus = _delivers_at(run, name) if isinstance(element, Link) else position[run.case.bus_of(element) or ""]
            if bus is not None:
                self._tripped_mw[stack.bus_island[run.first_bus + bus]] += lost_mw
        unit, threshold_pu = ("Hz", None) if self._on_frequency[row] else ("pu", level)
        cause = f"its {relay.model} saw bus {relay.bus} {'above' if sign > 0 else 'below'} {level:.4g} {unit}"
        operation = Operation(now_s, kind, name, relay.fraction, position[relay.bus], cause, threshold_pu)
        stack.operations[run.number].append(operation)
        return True

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        switchings = []
        for row in np.flatnonzero(self._acts_s <= due_s[self._run]).tolist():
            self._acts_s[row] = np.inf
            if self._operate(row, float(now_s[self._run[row]])):
                switchings.append(Switching(int(self._run[row])))
        return switchings

    def _timers(self) -> Instants:
        return Instants(self._run, np.minimum(self._since_s + self._pickup_s, self._acts_s))

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        if not self._rows:
            return []
        timers = self._timers()
        # One that has run out is seen to after the next step, and must not hold the clock back.
        return [
            timers._replace(time_s=np.where(timers.time_s > now_s[self._run] + SAME_INSTANT_S, timers.time_s, np.inf))
        ]

    def watch(self, step: Step) -> Iterable[Instants]:
        """Start the timers of the thresholds that the step has crossed."""
        if not self._rows:
            return []
        # ANDES keeps a dead bus at its last voltage.
        is_dead = step.start_s[self._run] >= self._dead_s - SAME_INSTANT_S
        seen = np.where(is_dead, 0.0, step.values[self._magnitudes])
        if len(self._metered):
            deviation_hz = self._meters.deviation_hz(step, self._metered)[self._meter_of]
            is_blocked = (is_dead | (seen < self._blocked_below_pu))[self._on_frequency]
            seen[self._on_frequency] = self._start_hz[self._on_frequency] + np.where(is_blocked, 0, deviation_hz)
        excess = self._latest_excess = self._sign * (seen - self._level)
        crossed = step.runs[self._run] & self._is_armed & np.isinf(self._since_s) & (excess > 0)
        share = np.clip(np.nan_to_num(self._excess / (self._excess - excess)), 0, 1) * (self._excess <= 0)
        self._since_s[crossed] = (step.start_s[self._run] + share * step.length_s[self._run])[crossed]
        return self.switchings(step.start_s)

    def accept(self, step: Step) -> None:
        if not self._rows:
            return
        stepped, end_s = step.runs[self._run], (step.start_s + step.length_s)[self._run]
        np.copyto(self._excess, self._latest_excess, where=stepped)
        # A timer that began within this step has not seen the value return, whatever a shorter step ends at.
        is_new = self._since_s >= step.start_s[self._run]
        timed_out = stepped & (self._since_s + self._pickup_s <= end_s + SAME_INSTANT_S) & ((self._excess > 0) | is_new)
        self._acts_s[timed_out] = (end_s + self._breaker_s)[timed_out]
        self._is_armed &= ~timed_out
        self._since_s[timed_out | (stepped & (self._excess <= 0))] = np.inf
        is_near = self._excess > -self._near
        np.copyto(self._near_for_s, is_near * (self._near_for_s + step.length_s[self._run]), where=stepped)
        self._was_near |= is_near & (self._near_for_s >= _NEARLY_TIMED_OUT * self._pickup_s)

    def finish(self) -> None:
        """One that is timing may yet act, if it has anything to disconnect."""
        is_timing = np.isfinite(self._timers().time_s)
        for row in np.flatnonzero(is_timing).tolist():
            run, relay, *_ = self._rows[row]
            if relay.trips is None:
                could_act = np.isinf(run.contingency.grid.dead_s[run.case.network.position[relay.sheds_at or ""]])
            else:
                could_act = is_connected(self.stack, run, relay.trips)
            if could_act:
                self._pending[self.stack.bus_island[self._bus[row]]] += 1

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        by_island = {"shed_mw": self._shed_mw, "tripped_mw": self._tripped_mw, "pending_relays": self._pending}
        grazed_at = self.stack.bus_island[self._bus[self._was_near & self._is_armed]]
        by_island["grazed_relays"] = np.bincount(grazed_at, minlength=len(self._pending)).astype(float)
        return {name: self.stack.by_area(run.number, each) for name, each in by_island.items()}
