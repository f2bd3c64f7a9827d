"""Takes every run of a stack through its event. Each has its own clock, and lands a step on each of its switchings."""

from collections.abc import Sequence
from time import time

import numpy as np

from ...scenarios.arrays import Flags, Floats
from ..events.contingency import Contingency
from ..events.course import INSTANT_S
from ..response import TIMED_OUT, NetworkRecord, Response
from .devices.converters import Converters
from .devices.injections import Injections
from .devices.islands import add_copy
from .devices.relays import Relays
from .devices.rotors import Rotors
from .history import History
from .pace import SHORTEST_S, Pace
from .physics import Physics
from .start import initialise, start_faults
from .stepper import Stepper
from .system import add, new_system

#: A fall or rise this large has ended any grid.
_RUNAWAY_PU = 0.25
#: Switchings closer together than this happen at once.
_SAME_INSTANT_S = 1e-6
#: A run that needs more attempts than this for each second has stalled.
_MOST_ATTEMPTS_PER_S = 1000


class Driver:
    """Arrays are by run. The contingencies must be of one layout."""

    def __init__(self, contingencies: Sequence[Contingency], step_s: float) -> None:
        self.case = case = contingencies[0].point.case
        self.system = system = new_system(case.settings.base_mva, case.settings.frequency_hz)
        self.copies = copies = [add_copy(system, contingency) for contingency in contingencies]
        for copy in copies:
            for machine in copy.machines.values() if copy.contingency.point.case.settings.psse_torque else ():
                add(system, "PowerOverSpeed", idx=f"torque {machine}", syn=machine)
        self.injections = Injections(system, copies)
        self.converters = Converters(system, copies, self.injections.knee_pu)
        self.equations = initialise(system, copies)
        self.rotors = Rotors(self.equations, copies)
        self.converters.follow(self.rotors)
        self.relays = Relays(copies, self.injections, self.rotors, self.converters)
        self.physics = Physics(self.equations, copies, self.rotors, self.injections, self.converters)
        self.stepper = Stepper(self.equations, self.injections.as_impedances)
        self.pace = Pace(self.rotors, len(copies), step_s)

        runs = len(copies)
        self.now_s, self.running = np.zeros(runs), np.ones(runs, dtype=bool)
        #: Whether something has switched, so that the network must be solved anew before time moves on.
        self._switched, self._careful = np.zeros((2, runs), dtype=bool)
        self._attempts = 0
        corners_s = [[*c.contingency.corners_s, *self.converters.corners_s(k)] for k, c in enumerate(copies)]
        self._corner_run = np.repeat(np.arange(runs), [len(each) for each in corners_s])
        self._corners_s = np.concatenate(corners_s, dtype=float)
        self._deviation_hz = np.zeros(runs * self.rotors.areas)
        self._watched = sorted({case.network.position[relay.bus] for relay in case.watched_relays})
        self.history = History(runs, self.rotors.areas, self._watched_values())
        #: At each instant that was solved: which runs reached it, and each pulse's level.
        self._applied: list[tuple[Flags, Floats]] = []
        self._lowest_pu = np.full(runs, np.inf)
        self._out_of_step: dict[int, int] = {}
        #: By run that stopped early: why. Those in `_unsound` have no voltages to show.
        self.failures = start_faults(self.equations)
        self._unsound = set(self.failures)
        self.running[list(self.failures)] = False

    def solve_anew(self, run: int) -> None:
        """Take in a change that the caller has made to the system."""
        self._switched[run] = True

    def _watched_values(self) -> Floats:
        buses = np.add.outer([copy.first_bus for copy in self.copies], np.array(self._watched, dtype=int))
        equations = self.equations
        return self.stepper.values[np.concatenate([equations.voltages[buses], equations.angles[buses]], axis=1)]

    def _stop(self, run: int, reason: str, remedy: str = "") -> None:
        if self.running[run]:
            self.running[run] = False
            self.failures[int(run)] = f"{reason} at {self.now_s[run]:.2f} s{remedy}"

    def _earliest_s(self, *owned_times_s: tuple[np.ndarray, Floats]) -> Floats:
        earliest_s = np.full(len(self.now_s), self.case.settings.limits.duration_s)
        for runs, times_s in owned_times_s:
            np.minimum.at(earliest_s, runs, times_s)
        return earliest_s

    def _switch(self) -> None:
        """Carry out whatever is due."""
        due_s = np.where(self.running, self.now_s + _SAME_INSTANT_S, -1.0)
        rotors, relays, converters = self.rotors, self.relays, self.converters
        switched = np.zeros(len(due_s), dtype=bool)
        corners = self._corners_s <= due_s[self._corner_run]
        switched[self._corner_run[corners]], self._corners_s[corners] = True, np.inf
        for relay in np.flatnonzero(relays.acts_s <= due_s[relays.run]).tolist():
            relays.operate(relay)
            switched[relays.run[relay]] = True
        for machine in np.flatnonzero(rotors.online & (rotors.trip_s <= due_s[rotors.run])).tolist():
            run, unit = rotors.units[machine]
            self.system.set_status("GENROU", int(machine), 0)
            self.stepper.freeze(run, self.equations.of_unit(self.copies[run], unit))
            rotors.online[machine], switched[run] = False, True
            converters.follow(rotors)
        if len(converters.run) and (ended := converters.ends_s(self.now_s) <= due_s[converters.run]).any():
            converters.switch_off(ended)
            switched[converters.run[ended]] = True
        self._switched |= switched
        for run in np.flatnonzero(switched).tolist():
            for area in rotors.emptied_areas(run):
                self._stop(run, f"area {self.case.network.areas[area]} lost its last machine")

    def _next_step_s(self) -> Floats:
        converters = self.converters
        landing_s = self._earliest_s(
            (self._corner_run, self._corners_s),
            (self.relays.run, self.relays.acts_s),
            (converters.run, converters.ends_s(self.now_s)),
        )
        left_s = landing_s - self.now_s
        step_s = np.where(left_s < 1.01 * self.pace.step_s, left_s, self.pace.step_s)
        return np.where(self._switched | ~self.running, 0.0, step_s)

    def _retry(self, failed: Flags, step_s: Floats) -> None:
        shortest = failed & (step_s < SHORTEST_S)
        for run in np.flatnonzero(shortest & self._careful).tolist():
            place, remedy = self.equations.place_of(run, self.stepper.corrections)
            self._stop(run, "ANDES did not converge", f", least of all at {place}; {remedy}")
        self._careful |= shortest
        self.pace.retreat(failed & ~shortest, step_s)

    def _accept(self, runs: Flags, step_s: Floats, deviation_hz: Floats) -> None:
        self.stepper.accept(runs)
        values, rotors = self.stepper.values, self.rotors
        self.converters.record(self.equations, values, runs, step_s)
        self._applied.append((runs, self.injections.levels))
        for run, fault in self.physics.faults(values, runs, step_s).items():
            self._stop(run, "the run broke a law of physics", f": {fault}")
            self._unsound.add(run)
        self._lowest_pu = np.minimum(
            self._lowest_pu, values[self.equations.voltages].reshape(len(runs), -1).min(axis=1)
        )
        runs = runs & self.running
        stepped = runs & ~self._switched
        self.now_s = self.now_s + step_s * stepped
        np.copyto(self._deviation_hz, deviation_hz, where=np.repeat(runs, rotors.areas))
        self.history.add(stepped, self.now_s, deviation_hz, self._watched_values())
        self.pace.advance(stepped, self.now_s, step_s, values[rotors.speeds], self.converters.longest_step_s(rotors))
        self.pace.restart(runs & self._switched, self.now_s)
        self._switched[runs] = self._careful[runs] = False

        for run, area in np.argwhere(rotors.out_of_step(values).reshape(len(runs), -1) & runs[:, None]).tolist():
            self._out_of_step.setdefault(run, area)
            self._stop(run, "the machines lost synchronism")
        for island in np.flatnonzero(abs(self._deviation_hz) > _RUNAWAY_PU * rotors.nominal_hz).tolist():
            self._stop(island // rotors.areas, "the frequency collapsed")
        self.running &= self.now_s < self.case.settings.limits.duration_s - _SAME_INSTANT_S

    def advance(self) -> None:
        """One attempt at a step of every run that is still going."""
        self._switch()
        step_s = self._next_step_s()
        end_s = self.now_s + step_s
        # A step that ends on a switching must not see it yet, and the solution after it must.
        self.injections.apply(end_s + np.where(self._switched, _SAME_INSTANT_S + INSTANT_S, -_SAME_INSTANT_S))
        self.converters.aim(self.history, end_s)
        converged = self.stepper.attempt(step_s, self.running, self._careful)
        self._retry(self.running & ~converged, step_s)

        deviation_hz = self.rotors.deviation_hz(self.stepper.trial)
        self.relays.pick_up(converged, (self.now_s, end_s), (self._deviation_hz, deviation_hz))
        # A step in which a relay should have acted is taken again, up to that instant.
        overshot = self._earliest_s((self.relays.run, self.relays.acts_s)) < end_s - _SAME_INSTANT_S
        self._accept(converged & ~overshot, step_s, deviation_hz)
        self._attempts += 1
        for run in np.flatnonzero(self.running & (self._attempts > _MOST_ATTEMPTS_PER_S * (self.now_s + 1))).tolist():
            place, remedy = self.equations.place_of(run, self.stepper.corrections)
            self._stop(run, "ANDES stalled", f", most of all at {place}; {remedy}")

    def run(self, deadline: float = np.inf) -> list[Response]:
        """`deadline` is on the clock of `time.time`."""
        while self.running.any():
            if time() > deadline:
                for run in np.flatnonzero(self.running).tolist():
                    self._stop(run, TIMED_OUT)
            else:
                self.advance()
        for relay in np.flatnonzero(np.isfinite(self.relays.acts_s)).tolist():
            self.relays.operate(relay)
        return [self._response(run) for run in range(len(self.copies))]

    def _lost_mw(self, run: int) -> Floats:
        """From what the run applied. The physics check has shown that the grid picked it up."""
        contingency, own = self.copies[run].contingency, self.injections.pulse_run == run
        if self.rotors.emptied_areas(run):
            # Nothing is left to solve once an area's last machine has tripped.
            return contingency.lost_mw(contingency.pulse_mw([self.now_s[run] + _SAME_INSTANT_S]))
        applied = [levels[own] for runs, levels in self._applied if runs[run]]
        sizes_mw = np.array([pulse.mw for pulse in contingency.pulses])
        return contingency.lost_mw(np.reshape(applied, (len(applied), len(sizes_mw))) * sizes_mw)

    def _response(self, run: int) -> Response:
        copy, areas = self.copies[run], self.rotors.areas
        time_s, deviation_hz, watched = self.history.of(run)
        if run in self._unsound and len(time_s) == 1:
            return Response.failed(areas, self.failures[run])
        islands = slice(run * areas, (run + 1) * areas)
        buses = slice(copy.first_bus, copy.first_bus + len(self.case.buses))
        voltage_pu = self.equations.voltage_pu(self.stepper.values)[buses]
        support_mw = self.converters.output_mw[self.converters.run == run].tolist()
        traces = {bus: (watched[i], watched[len(self._watched) + i]) for i, bus in enumerate(self._watched)}
        return Response(
            time_s,
            deviation_hz,
            self._lost_mw(run),
            self.relays.shed_mw[islands],
            self.relays.tripped_mw[islands],
            support_mw={converter.name: mw for converter, mw in zip(self.case.responders, support_mw, strict=True)},
            voltage_pu=None if run in self._unsound else voltage_pu,
            out_of_step=self._out_of_step.get(run),
            failure=self.failures.get(run, ""),
            step_s=self.pace.longest_s,
            _network=NetworkRecord(
                self.physics.relief_mw()[islands],
                traces,
                tuple(copy.moved_limits),
                float(self._lowest_pu[run]),
                self.rotors.emptied_areas(run),
            ),
        )
