"""Takes every run of a stack through its event. Each has its own clock, and lands a step on each of its switchings."""

from collections.abc import Iterable, Sequence
from time import time

import numpy as np

from ...scenarios.arrays import Flags, Floats
from ...scenarios.errors import listing
from ..events.contingency import Contingency
from ..response import TIMED_OUT, NetworkRecord, Response
from .devices import DEVICES
from .devices.base import SAME_INSTANT_S, Instants, Place, Run, Stack, Step
from .devices.machines.device import Machines
from .equations import Equations
from .errors import SimulationError
from .history import History
from .pace import SHORTEST_S, Pace
from .physics import Physics
from .stepper import Stepper

#: A fall or rise this large has ended any grid.
_RUNAWAY_PU = 0.25
#: A run that needs more attempts than this for each second has stalled.
_MOST_ATTEMPTS_PER_S = 1000
_ELSEWHERE = Place("a load or a converter's control", "check their gains and time constants")


def build_stack(contingencies: Sequence[Contingency]) -> Stack:
    """Every device, added to one system and started."""
    simulated = {action for kind in DEVICES for action in kind.actions}
    for contingency in contingencies:
        if reason := contingency.unsupported_by("ANDES", simulated):
            raise SimulationError(reason)
    stack = Stack(contingencies)
    for kind in DEVICES:
        stack.devices.append(kind(stack))
    stack.system.initialise()
    for device in stack.devices:
        device.start()
    return stack


class Driver:
    """Arrays are by run. The contingencies must be of one layout. Of the devices it knows only the rotors."""

    def __init__(self, contingencies: Sequence[Contingency], step_s: float) -> None:
        self.stack = stack = build_stack(contingencies)
        self.devices, self.rotors = stack.devices, stack.device(Machines).rotors
        self._moved_limits = [[limit for each in self.devices for limit in each.check_start(run)] for run in stack.runs]
        runs = len(stack.runs)
        self.equations = Equations(stack.system, runs)
        self.physics = Physics(stack)
        self.stepper = Stepper(self.equations, self._as_impedances, np.array([bool(c.faults) for c in contingencies]))
        self.pace = Pace(self.rotors, step_s)
        self.history = History(runs, self._sample())

        self.now_s, self.running = np.zeros(runs), np.ones(runs, dtype=bool)
        self._end_s = np.array([contingency.duration_s for contingency in contingencies])
        self._last_switching_s = np.zeros(runs)
        #: Whether something has switched, so that the network must be solved anew before time moves on.
        self._switched = np.zeros(runs, dtype=bool)
        self._careful, self._last_resort = np.zeros((2, runs), dtype=bool)
        self._attempts = 0
        self._out_of_step: dict[int, int] = {}
        #: By run and area.
        self._run_away_s = np.full((runs, stack.areas), np.inf)
        #: By run that stopped early: why. Those in `_unsound` have no voltages to show.
        self.failures: dict[int, str] = {}
        for run, address in self.equations.not_at_rest().items():
            place, remedy = self._locate(run, address)
            self.failures[run] = (
                f"ANDES is not at rest at the schedule's operating point, least of all {place}; {remedy}"
            )
            self.running[run] = False
        self._unsound = set(self.failures)

    def _locate(self, run: int, address: int) -> Place:
        places = (device.locate(self.stack.runs[run], address) for device in self.devices)
        return next(filter(None, places), _ELSEWHERE)

    def _least_converged(self, run: int) -> Place:
        return self._locate(run, self.equations.worst(run, self.stepper.corrections))

    def _sample(self) -> dict[str, Floats]:
        return {name: each for device in self.devices for name, each in device.traces(self.stepper.values).items()}

    def _as_impedances(self, voltage_pu: Floats) -> tuple[Floats, Floats]:
        """By bus: what the slopes of its demand by its voltage would gain, per unit, if it were all impedance."""
        p_mw, q_mvar = np.zeros((2, len(voltage_pu)))
        for device in self.devices:
            own_mw, own_mvar = device.constant_power_mva()
            p_mw += own_mw
            q_mvar += own_mvar
        per_pu = (voltage_pu > self.stack.knee_pu) / voltage_pu / self.stack.base_mva
        return p_mw * per_pu, q_mvar * per_pu

    def _stop(self, run: int, reason: str, remedy: str = "") -> None:
        if self.running[run]:
            self.running[run] = False
            self.failures[int(run)] = f"{reason} at {self.now_s[run]:.2f} s{remedy}"

    def _earliest_s(self, instants: Iterable[Instants]) -> Floats:
        earliest_s = self._end_s.copy()
        for runs, times_s in instants:
            np.minimum.at(earliest_s, runs, times_s)
        return earliest_s

    def _switch(self) -> None:
        """Carry out whatever is due."""
        due_s = np.where(self.running, self.now_s + SAME_INSTANT_S, -1.0)
        switchings = [each for device in self.devices for each in device.switch(self.now_s, due_s)]
        for run, frozen in switchings:
            self._switched[run], self._last_switching_s[run] = True, self.now_s[run]
            if frozen:
                self.stepper.freeze(run, frozen)
            for part in self.rotors.emptied_parts(run):
                self._stop(run, f"{self._name_of(run, part)} lost its last machine")

    def _name_of(self, run: int, part: int) -> str:
        case, islands = self.stack.case, self.stack.runs[run].contingency.grid.islands
        if part < self.stack.areas:
            return f"area {case.network.areas[part]}"
        names = (case.buses[bus].name for bus in islands[part - self.stack.areas].cut_off)
        return f"the island of bus {listing(names, 3)}"

    def _next_step_s(self) -> Floats:
        landing_s = self._earliest_s(each for device in self.devices for each in device.switchings(self.now_s))
        left_s = landing_s - self.now_s
        step_s = np.where(left_s < 1.01 * self.pace.step_s, left_s, self.pace.step_s)
        return np.where(self._switched | ~self.running, 0.0, step_s)

    def _retry(self, failed: Flags, step_s: Floats) -> None:
        shortest = failed & (step_s < SHORTEST_S)
        for run in np.flatnonzero(shortest & self._last_resort).tolist():
            place, remedy = self._least_converged(run)
            self._stop(run, "ANDES did not converge", f", least of all at {place}; {remedy}")
        self._last_resort |= shortest & self._careful
        self._careful |= shortest
        self.pace.retreat(failed & ~shortest, step_s)

    def _longest_step_s(self) -> Floats:
        longest_s = np.full(len(self.now_s), np.inf)
        for device in self.devices:
            np.minimum(longest_s, device.longest_step_s(), out=longest_s)
        return longest_s

    def _accept(self, runs: Flags, step_s: Floats) -> None:
        self.stepper.accept(runs)
        step = Step(runs, self.now_s, step_s, self.stepper.values)
        for device in self.devices:
            device.accept(step)
        for run, error in self.physics.check(step).items():
            self._stop(run, "the run broke a law of physics", f": {error}")
            self._unsound.add(run)
        runs = runs & self.running
        stepped = runs & ~self._switched
        self.now_s = self.now_s + np.where(stepped, step_s, 0)
        sample = self._sample()
        self.history.add(stepped, self.now_s, sample)
        self.pace.advance(stepped, self.now_s, step_s, step.values, self._longest_step_s())
        self.pace.restart(runs & self._switched, self.now_s)
        self._switched[runs] = self._careful[runs] = self._last_resort[runs] = False
        self._stop_the_lost(runs, sample["deviation_hz"])
        self.running &= self.now_s < self._end_s - SAME_INSTANT_S

    def _hold(self, island: int, deviation_hz: float) -> None:
        """Keep an island at the speed to which it ran away, so that the run goes on for the other areas."""
        rotors, joined_to = self.rotors, self.stack.joined_to
        run, part = divmod(island, rotors.parts)
        speeds = rotors.speeds[joined_to[rotors.island] == joined_to[island]]
        self.stepper.values[speeds] = 1 + deviation_hz / rotors.nominal_hz[island]
        self.stepper.freeze(run, speeds.tolist())
        rotors.is_held[island], self._switched[run] = True, True
        self._run_away_s[run, self.stack.part_area[part]] = self.now_s[run]

    def _stop_the_lost(self, runs: Flags, deviation_hz: Floats) -> None:
        rotors, islands = self.rotors, np.repeat(runs, self.stack.parts)
        for island in np.flatnonzero(islands & (rotors.widest_rad > np.pi)).tolist():
            run, part = divmod(island, rotors.parts)
            self._out_of_step.setdefault(run, int(self.stack.part_area[part]))
            self._stop(run, "the machines lost synchronism")
        runs_away = islands & ~rotors.is_held & (abs(deviation_hz) > _RUNAWAY_PU * rotors.nominal_hz)
        for island in np.flatnonzero(runs_away).tolist():
            # An area with a surplus can still feed its links, and one with a deficit cannot.
            if deviation_hz[island] > 0 and self.stack.areas > 1:
                self._hold(island, float(deviation_hz[island]))
            else:
                self._stop(island // rotors.parts, "the frequency collapsed")

    def advance(self) -> None:
        """One attempt at a step of every run that is still going."""
        self._switch()
        step_s = self._next_step_s()
        end_s = self.now_s + step_s
        for device in self.devices:
            device.aim(end_s, self._switched, self.history)
        converged = self.stepper.attempt(step_s, self.running, self._careful, self._last_resort)
        self._retry(self.running & ~converged, step_s)

        # A step in which something should have switched is taken again, up to that instant.
        trial = Step(converged, self.now_s, step_s, self.stepper.trial)
        overshot = (
            self._earliest_s(each for device in self.devices for each in device.watch(trial)) < end_s - SAME_INSTANT_S
        )
        self._accept(converged & ~overshot, step_s)
        self._attempts += 1
        for run in np.flatnonzero(self.running & (self._attempts > _MOST_ATTEMPTS_PER_S * (self.now_s + 1))).tolist():
            place, remedy = self._least_converged(run)
            self._stop(run, "ANDES stalled", f", most of all at {place}; {remedy}")

    def run(self, deadline: float = np.inf) -> list[Response]:
        """`deadline` is on the clock of `time.time`."""
        while self.running.any():
            if time() > deadline:
                for run in np.flatnonzero(self.running).tolist():
                    self._stop(run, TIMED_OUT)
            else:
                self.advance()
        for device in self.devices:
            device.finish()
        return [self._response(run) for run in self.stack.runs]

    def _response(self, run: Run) -> Response:
        number, contingency = run.number, run.contingency
        time_s, traces = self.history.time_s(number), self.history.traces(number)
        if number in self._unsound and len(time_s) == 1:
            return Response.failed(self.stack.areas, self.failures[number])
        for device in self.devices:
            for name, values in device.totals(run, self.stepper.values).items():
                traces[name] = traces[name] + values if name in traces else values
        lost_mw, emptied_areas = traces.pop("lost_mw"), self.rotors.emptied_areas(number)
        if emptied_areas:
            # Nothing is left to solve once an area's last machine has tripped.
            lost_mw = contingency.lost_mw(contingency.pulse_mw([self.now_s[number] + SAME_INSTANT_S]))
        voltage_pu = np.asarray(traces.pop("end_voltage_pu") * np.exp(1j * traces.pop("end_angle_rad")), dtype=complex)
        names = [converter.name for converter in run.case.responders]
        relief_mw = self.physics.relief_mw()[self.stack.islands(number)][: self.stack.areas]
        # The run itself begins at nominal speed.
        start_hz = (run.case.initial_hz - run.case.nominal_hz)[self.stack.part_area, None]
        deviation_hz, traces["island_deviation_hz"] = np.split(
            traces.pop("deviation_hz") + start_hz, [self.stack.areas]
        )
        traces["run_away_s"] = self._run_away_s[number]
        moved_limits, last_switching_s = tuple(self._moved_limits[number]), float(self._last_switching_s[number])
        operations = tuple(self.stack.operations[number])
        return Response(
            time_s,
            deviation_hz,
            lost_mw,
            traces.pop("shed_mw"),
            traces.pop("tripped_mw"),
            support_mw=dict(zip(names, traces.pop("support_mw").tolist(), strict=True)),
            voltage_pu=None if number in self._unsound else voltage_pu,
            out_of_step=self._out_of_step.get(number),
            failure=self.failures.get(number, ""),
            step_s=self.pace.longest_s,
            _network=NetworkRecord(traces, relief_mw, moved_limits, emptied_areas, last_switching_s, operations),
        )
