"""What an event's steps mean: each element's power as a function of time, and who trips or stops responding."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf

import numpy as np

from ridethrough.scenarios import Plant, Terminal

#: Less than this is no disturbance.
NOTHING_MW = 1e-3


def risen(time_s, start_s, ramp_s=0.0):
    """From 0 to 1."""
    if time_s < start_s:
        return 0.0
    return min((time_s - start_s) / ramp_s, 1.0) if ramp_s else 1.0


@dataclass
class LinkFate:
    #: When the first pole blocks, and when all have.
    pole_s: float = inf
    block_s: float = inf
    failures: list = field(default_factory=list)


class Story:
    """One event at one operating point."""

    def __init__(self, start, steps):
        self.start, self.now, self.case = start, start.period, start.case
        self.links = defaultdict(LinkFate)
        #: By plant or terminal: (MW, start, ramp) of each move.
        self.moves = defaultdict(list)
        #: (MW by bus, start, ramp) of each rise of load.
        self.load_steps = []
        #: By name: when a unit trips, a terminal blocks, or a converter's response ends.
        self.trips_s, self.blocked_s, self.silent_s = {}, {}, {}
        #: By name: when a plant or store trips, with the share that does, and when a bus's load does.
        self.disconnected, self.unloaded_s = {}, {}
        #: By link: (MW, start) of each call for emergency power.
        self.emergencies = defaultdict(list)
        #: The times at which something jumps or bends.
        self.corners_s = set()
        for step in sorted(steps, key=lambda step: step.at_s):
            self.corners_s |= {step.at_s, step.at_s + step.ramp_s}
            self._take(step)

    def _bend(self, start_s, ramp_s):
        """A ramp that meets another, or a limit, is no longer straight, so it is followed in short pieces."""
        self.corners_s |= set(start_s + np.linspace(0, ramp_s, 13))

    def _take(self, step):
        if step.kind in ("unit_trip", "largest_unit_trip"):
            self._trip(step)
        elif step.kind == "plant_trip":
            self.disconnected.setdefault(step.element, (step.at_s, step.fraction or 1.0))
            self.silent_s.setdefault(step.element, step.at_s)
        elif step.kind == "load_trip":
            self.unloaded_s.setdefault(step.element, step.at_s)
        elif step.kind == "load_step":
            self._step_load(step)
        elif step.kind.endswith(("_drop", "_rise")):
            self._move_plants(step)
        elif step.kind == "emergency_power":
            left_mw = self.case.element(step.element).emergency_mw - sum(mw for mw, _ in self.emergencies[step.element])
            self.emergencies[step.element].append((min(step.mw or inf, left_mw), step.at_s))
        elif isinstance(element := self.case.element(step.element), Terminal):
            self._block_terminal(element, step.at_s)
        else:
            self._disturb_link(element, step)

    def _trip(self, step):
        running = [unit for unit in self.start.units if unit.name not in self.trips_s]
        if step.kind == "unit_trip":
            running = [unit for unit in running if unit.name == step.element]
        else:
            running = [unit for unit in running if self.case.network.is_in(unit.bus, step.element)]
        if running:
            largest = max(running, key=lambda unit: (round(self.now.value(unit), 3), unit.inertia_s * unit.rating_mva))
            self.trips_s[largest.name] = step.at_s

    def _step_load(self, step):
        names = [bus.name for bus in self.case.buses]
        within = np.array([name == step.element or self.case.network.is_in(name, step.element) for name in names])
        load_mw = np.where(within, np.maximum(self.now.load_mva.real, 0), 0)
        weight = load_mw if load_mw.any() else within.astype(float)
        total_mw = step.fraction * load_mw.sum() if step.mw is None else step.mw
        rise_mw = total_mw * weight / weight.sum()
        if step.mw is None:
            rise_mw = np.maximum(rise_mw, -np.maximum(load_mw + sum(mw for mw, _, _ in self.load_steps), 0))
        self.load_steps.append((rise_mw, step.at_s, step.ramp_s))

    def _final_mw(self, element):
        return self.now.value(element) + sum(mw for mw, _, _ in self.moves[element.name])

    def _move_plants(self, step):
        drops, plants = step.kind.endswith("drop"), self.case.plants_at(step.element)
        outputs_mw = np.array([self.output_mw(plant, step.at_s) for plant in plants])
        rooms = outputs_mw if drops else [plant.capacity_mw for plant in plants] - outputs_mw
        self._bend(step.at_s, step.ramp_s)
        for plant, room_mw in zip(plants, rooms, strict=True):
            if step.kind.startswith("permissible"):
                mw = self.now.value(plant, f"{step.kind}_mw")
            elif step.mw is None:
                mw = step.fraction * self.now.value(plant)
            else:
                mw = step.mw * room_mw / max(sum(rooms), 1e-12)
            mw = max(min(mw, room_mw), 0)
            if drops:
                self.moves[plant.name].append((-mw, step.at_s, step.ramp_s))
                self.silent_s.setdefault(plant.name, step.at_s)
            elif self.case.high_mw(plant)[self.now.number - 1] > 0:
                self.moves[plant.name].append((mw, step.at_s, step.ramp_s))

    def _disturb_link(self, link, step):
        fate, at_s = self.links[link.name], step.at_s
        self.silent_s.setdefault(link.name, at_s)
        if step.kind == "commutation_failure":
            fate.failures.append(step)
            self._bend(at_s + step.hold_s, step.ramp_s)
            return
        self.corners_s.add(at_s + link.filter_trip_s)
        if step.kind == "pole_block" and fate.pole_s == inf:
            fate.pole_s = at_s
            self._bend(at_s, link.pickup_time_s)
        else:
            fate.block_s = min(fate.block_s, at_s)

    def _block_terminal(self, blocked, at_s):
        """Its power goes to those that hold the voltage, then by droop, then to the rest, and last to wind farms."""
        if blocked.name in self.blocked_s:
            return
        self.blocked_s[blocked.name] = at_s
        grids, left_mw = self.case.dc_grids, self._final_mw(blocked)
        others = [each for each in self.case.terminals if grids[each.dc_bus] == grids[blocked.dc_bus]]
        others = [each for each in others if each.name not in self.blocked_s]
        self.moves[blocked.name].append((-left_mw, at_s, 0))
        if len(others) == 1:
            self.moves[others[0].name].append((-self._final_mw(others[0]), at_s, 0))
            return
        sign, left_mw = np.sign(left_mw), abs(left_mw)

        def room_mw(terminal):
            low_mw, high_mw = self.now.range_mw(terminal)
            now_mw = self._final_mw(terminal)
            end_mw = now_mw if terminal.profile else high_mw if sign > 0 else low_mw
            return max(sign * (end_mw - now_mw), -sign * now_mw, 0)

        held = [each for each in others if each.control == "power"]
        droops = [each for each in others if each.control == "droop"]
        for tier in (
            [(each, 1.0) for each in others if each.control == "voltage"],
            [(each, 1 / self.now.value(each, "dc_droop_pu", each.dc_droop_pu)) for each in droops],
            [(each, room_mw(each)) for each in held if each.bus is not None],
            [(each, abs(self.now.value(each))) for each in held if each.bus is None],
        ):
            # Those that fill up first are served first, and what they cannot take stays for the others.
            queue = sorted((pair for pair in tier if pair[1] > 0), key=lambda pair: room_mw(pair[0]) / pair[1])
            for i, (terminal, weight) in enumerate(queue):
                taken_mw = min(left_mw * weight / sum(weight for _, weight in queue[i:]), room_mw(terminal))
                self.moves[terminal.name].append((sign * taken_mw, at_s, 0))
                left_mw -= taken_mw

    def _conducting(self, link, time_s):
        """The share of its scheduled power that a link's poles can still carry."""
        fate, p_mw = self.links[link.name], abs(self.now.value(link))
        if time_s >= fate.block_s:
            return 0.0
        if time_s < fate.pole_s or not p_mw:
            return 1.0
        capacity = min(link.pole_overload * link.rating_mw / 2 / p_mw, 1)
        return 0.5 + (capacity - 0.5) * risen(time_s, fate.pole_s, link.pickup_time_s)

    def _link_mva(self, link, time_s):
        fate = self.links[link.name]
        conducting, deepest = self._conducting(link, time_s), 0.0
        for step in fate.failures:
            dip = risen(time_s, step.at_s) - risen(time_s, step.at_s + step.hold_s, step.ramp_s)
            deepest = max(deepest, (step.fraction or 1.0) * dip)
        # The filters that stay are those of the power that remains once the healthy pole has ramped up.
        filtered = 1.0
        if time_s >= fate.block_s + link.filter_trip_s:
            filtered = 0.0
        elif time_s >= fate.pole_s + link.filter_trip_s:
            filtered = min(link.pole_overload * link.rating_mw / 2 / max(abs(self.now.value(link)), 1e-9), 1)
        return self.now.link_mva(link, conducting * (1 - deepest), conducting, filtered, time_s < fate.block_s)

    def output_mw(self, element, time_s):
        """Of a plant, store or terminal, without its response."""
        p_mw = self.now.value(element)
        for mw, start_s, ramp_s in self.moves[element.name]:
            p_mw += mw * risen(time_s, start_s, ramp_s)
            if isinstance(element, Plant):
                # After each step, so that a rise is not spent on making up for drops that went below zero.
                p_mw = min(max(p_mw, 0), element.capacity_mw)
        trip_s, share = self.disconnected.get(element.name, (inf, 0.0))
        return p_mw * (1 - share * risen(time_s, trip_s))

    def injection_mva(self, time_s, connected):
        """By bus: all but the units, the loads and the converters' response. `connected` is each plant's share."""
        case, at = self.case, self.start.grid.index
        injected = np.zeros(len(case.buses), complex)
        for link in case.links:
            for bus, mva in self._link_mva(link, time_s).items():
                injected[at[bus]] += mva
        for source in (*case.plants, *case.stores):
            injected[at[source.bus]] += self.output_mw(source, time_s) * connected.get(source.name, 1.0)
        for terminal in case.terminals:
            if terminal.bus is not None and time_s < self.blocked_s.get(terminal.name, inf):
                p_mw, mvar = self.output_mw(terminal, time_s), self.now.terminal_mvar(terminal)
                if terminal.kind == "lcc" and self.now.value(terminal):
                    mvar *= p_mw / self.now.value(terminal)
                injected[at[terminal.bus]] += complex(p_mw, mvar)
        for load_mw, start_s, ramp_s in self.load_steps:
            injected -= load_mw * risen(time_s, start_s, ramp_s)
        return injected

    def emergency_mw(self, name, time_s):
        return sum(mw * risen(time_s, start_s, 0.1) for mw, start_s in self.emergencies[name])

    def times_s(self):
        """Every time at which something jumps or bends."""
        return self.corners_s | {start_s + 0.1 for calls in self.emergencies.values() for _, start_s in calls}

    @property
    def disturbs(self):
        before = self.injection_mva(-1, {})
        moved = any(abs(self.injection_mva(t + 1e-9, {}) - before).max() > NOTHING_MW for t in self.corners_s)
        poles = any(fate.pole_s < inf and self.now.value(self.case.element(name)) for name, fate in self.links.items())
        return moved or poles or bool(self.trips_s) or bool(self.unloaded_s) or any(self.emergencies.values())
