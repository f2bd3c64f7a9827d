"""One event from start to end: the stretches between switchings, and the relays."""

from dataclasses import dataclass
from math import inf

import numpy as np

from . import stepping
from .assembly import assemble, factorise, new_states, responders, shortest_lag_s
from .equations import History
from .events import Story
from .start import Start

STEP_S = 0.002
#: A stretch's injections are read this far inside it, so that each end is on the right side of a jump.
_INSIDE_S = 1e-10


@dataclass(frozen=True, eq=False)
class Run:
    start: Start
    disturbed: bool
    time_s: np.ndarray
    #: By area and time: the frequency of the centre of inertia.
    frequency_hz: np.ndarray
    #: By time: the lowest bus voltage.
    lowest_pu: np.ndarray
    #: By bus, at the end.
    voltage: np.ndarray
    #: By relay that picked up: when it did.
    picked_up_s: dict
    #: By unit whose field limiter took over: when it did. And when anything last switched.
    limited_s: dict
    quiet_from_s: float
    #: By bus and time, turning with the centre of inertia; and by unit that is on and time, in Hz from that centre.
    voltages: np.ndarray
    swing_hz: np.ndarray
    #: Why the run ended early, and in which area; None for all.
    ending: str = ""
    ending_area: int | None = None


def relay_area(case, relay):
    if relay.action == "shed_load":
        return case.network.areas.index(relay.element)
    return case.network.area_at(case.element(relay.element).bus)


class _Simulation:
    def __init__(self, start, steps, step_s, end_s):
        self.start, self.case, self.story = start, start.case, Story(start, steps)
        self.system, self.x = assemble(start)
        self.step_s, self.end_s = min(step_s, 2 * shortest_lag_s(self.system)), end_s
        samples = int(end_s / self.step_s) + 2000
        self.history = History(
            np.zeros(1, int),
            np.zeros(samples),
            np.zeros((samples, start.grid.areas)),
            np.zeros(samples),
            np.zeros((samples, start.grid.size), np.complex64),
            np.zeros((samples, len(start.units)), np.float32),
        )
        self.history.lowest_pu[0] = abs(start.voltage).min()
        self.picked_up_s, self.limited_s, self.spent = {}, {}, set()

    def _threshold(self, relay):
        return relay.threshold_hz / self.case.nominal_hz[relay_area(self.case, relay)] - 1

    def _waiting(self):
        return [relay for relay in self.case.relays if relay.name not in self.picked_up_s]

    def _bounds(self):
        """By area: the slips at which the next relays pick up."""
        floor, ceiling = np.full(self.start.grid.areas, -inf), np.full(self.start.grid.areas, inf)
        for relay in self._waiting():
            area = relay_area(self.case, relay)
            if relay.action == "shed_load":
                floor[area] = max(floor[area], self._threshold(relay))
            else:
                ceiling[area] = min(ceiling[area], self._threshold(relay))
        return floor, ceiling

    def _pick_up(self):
        last_two = slice(self.history.count[0] - 2, self.history.count[0])
        before_s, now_s = self.history.time_s[last_two]
        for relay in self._waiting():
            before, now = self.history.centre[last_two, relay_area(self.case, relay)] / self._threshold(relay)
            if now >= 1:
                self.picked_up_s[relay.name] = before_s + (now_s - before_s) * (1 - before) / (now - before)

    def _acting_s(self):
        relays = [relay for relay in self.case.relays if relay.name in self.picked_up_s]
        return [(relay, self.picked_up_s[relay.name] + relay.delay_s) for relay in relays]

    def _switch(self, first_s, last_s):
        """Put the system as it is between two times."""
        case, story, system, grid = self.case, self.story, self.system, self.start.grid
        early_s, late_s = first_s + _INSIDE_S, last_s - _INSIDE_S
        connected, served = {}, np.ones(grid.areas)
        for relay, acts_s in self._acting_s():
            if acts_s < early_s and relay.action == "shed_load":
                served[relay_area(case, relay)] -= relay.fraction
            elif acts_s < early_s:
                connected[relay.element] = connected.get(relay.element, 1.0) - relay.fraction
        system.machines.on = [
            unit.name not in connected and story.trips_s.get(unit.name, inf) > early_s for unit in self.start.units
        ]
        load = self.start.period.load_mva / grid.base_mva
        load = load * [story.unloaded_s.get(bus.name, inf) > early_s for bus in case.buses]
        consumed = np.where(load.real > 0, load * served[grid.area], 0)
        system.buses.load, system.buses.load_q = consumed.real, consumed.imag
        early, late = (story.injection_mva(time_s, connected) / grid.base_mva for time_s in (early_s, late_s))
        fixed, rate = early - np.where(load.real > 0, 0, load), (late - early) / (last_s - first_s)
        system.buses.p, system.buses.q = fixed.real, fixed.imag
        system.buses.p_rate, system.buses.q_rate = rate.real, rate.imag
        for k, (row, converter) in enumerate(zip(system.converters, responders(case), strict=True)):
            silent = k in self.spent or story.silent_s.get(converter.name, inf) < early_s
            row.share = 0 if silent else connected.get(converter.name, 1.0)
            early, late = (story.emergency_mw(converter.name, time_s) / grid.base_mva for time_s in (early_s, late_s))
            row.emergency, row.emergency_rate = early, (late - early) / (last_s - first_s)

    def run(self):
        """Why it ended early, and where."""
        system, grid, now_s = self.system, self.start.grid, 0.0
        states = self.x, new_states(system), new_states(system)
        while now_s < self.end_s - 1e-8:
            # A new factorisation now and then keeps the network's passes few.
            times_s = {*self.story.times_s(), *(acts_s for _, acts_s in self._acting_s()), now_s + 2, self.end_s}
            next_s = min(time_s for time_s in times_s if time_s > now_s + 1e-8)
            self._switch(now_s, next_s)
            for area in set(range(grid.areas)) - set(system.machines.area[system.machines.on > 0]):
                return "no machine is left", area
            span = now_s, next_s, self.step_s
            network = factorise(grid, system)
            now_s, why, where = stepping.advance(system, network, self.history, *states, *span, *self._bounds())
            if why == stepping.NO_SOLUTION or not np.isfinite(self.x.all).all():
                return "the network has no solution", None
            if why == stepping.OUT_OF_STEP:
                return "synchronism is lost", where
            if why == stepping.CROSSED:
                self._pick_up()
            elif why == stepping.SPENT:
                self.spent.add(where)
            elif why == stepping.LIMITED:
                system.machines.limited[where], self.limited_s[self.start.units[where].name] = 1, now_s
        return "", None


def simulate(start, steps, step_s=STEP_S, end_s=None):
    """The response to an event's steps, up to `end_s` or `duration_s`. Very short lags shorten the step."""
    case = start.case
    simulation = _Simulation(start, steps, step_s, end_s or case.settings.limits.duration_s)
    ending = simulation.run()
    history = simulation.history
    filled = slice(max(history.count[0], 1))
    switched_s = [*simulation.story.times_s(), *simulation.limited_s.values(), *(s for _, s in simulation._acting_s())]
    return Run(
        start,
        simulation.story.disturbs,
        history.time_s[filled],
        case.nominal_hz[:, None] * (1 + history.centre[filled].T),
        history.lowest_pu[filled],
        simulation.system.voltage,
        simulation.picked_up_s,
        simulation.limited_s,
        max(switched_s, default=0.0),
        history.voltage[filled].T,
        case.nominal_hz[simulation.system.machines.area, None] * history.swing[filled].T,
        *ending,
    )
