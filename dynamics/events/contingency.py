"""An event at an operating point, turned into the changes of power that every model simulates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.cut import Terms, combine
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schema.acdc import Terminal
from ...scenarios.schema.equipment import Link, Plant
from ...scenarios.schema.events import Event, EventStep
from .course import Change, Course, Power, Shape, just_after, levels
from .dc_sharing import share_block

#: A change smaller than this disturbs nothing that a simulation could measure.
NEGLIGIBLE_MW = 1e-3


@dataclass(frozen=True)
class Pulse:
    """A change of the injection at one bus. `terms` say how `mw` moves with the schedule."""

    bus: int
    mw: float
    shape: Shape
    terms: Terms = field(default_factory=dict)
    mvar: float = 0.0
    element: str = ""
    #: False at the sending end of a link within one area, so that its ends do not cancel in `lost_mw`.
    counted: bool = True
    #: The unit whose trip this is.
    unit: int | None = None


@dataclass(frozen=True, eq=False)
class Contingency:
    point: OperatingPoint
    event: Event
    pulses: tuple[Pulse, ...] = ()
    #: By converter: when its frequency response ends.
    silenced_s: Mapping[str, float] = field(default_factory=dict)
    #: By link: (when, MW) of each stage of its emergency power.
    emergencies: Mapping[str, list[tuple[float, float]]] = field(default_factory=dict)

    @property
    def disturbs(self) -> bool:
        """False where the event finds nothing to lose, like a PV drop at night."""
        if self.emergencies:
            return True
        return any(abs(pulse.mw) + abs(pulse.mvar) > NEGLIGIBLE_MW or pulse.unit is not None for pulse in self.pulses)

    @property
    def trips_s(self) -> dict[int, float]:
        """By unit: when it trips."""
        return {pulse.unit: pulse.shape.start_s for pulse in self.pulses if pulse.unit is not None}

    @cached_property
    def _reached_areas(self) -> set[int]:
        """Those that the event disturbs, directly or through links that respond."""
        case, network = self.point.case, self.point.case.network
        reached = {int(network.bus_area[pulse.bus]) for pulse in self.pulses}
        if not reached or self.emergencies:
            return set(range(len(network.areas)))
        links = [link for link in case.responders if isinstance(link, Link)]
        for _ in network.areas:
            for link in links:
                if reached & (ends := {network.area_at(bus) for bus, _ in link.ends(1.0)}):
                    reached |= ends
        return reached

    def involves(self, unit: int) -> bool:
        """Whether a unit's dynamics can affect the run."""
        is_on = bool(self.point.unit_on[unit]) and self.trips_s.get(unit) != 0
        return is_on and int(self.point.case.unit_area[unit]) in self._reached_areas

    @cached_property
    def shapes(self) -> Floats:
        return np.array([pulse.shape for pulse in self.pulses], dtype=float).reshape(-1, 4)

    @cached_property
    def corners_s(self) -> list[float]:
        return sorted({time_s for pulse in self.pulses for time_s in pulse.shape.corners_s})

    def lost_mw(self, pulse_mw: Floats) -> Floats:
        """By area: the largest net loss, given each pulse's MW by time. Negative for a surplus."""
        network = self.point.case.network
        net_mw = np.zeros((len(network.areas), 1 + len(pulse_mw)))
        for pulse, series_mw in zip(self.pulses, pulse_mw.T, strict=True):
            net_mw[network.bus_area[pulse.bus], 1:] -= series_mw * pulse.counted
        return np.take_along_axis(net_mw, abs(net_mw).argmax(axis=1)[:, None], axis=1)[:, 0] + 0.0

    def pulse_mw(self, times_s: list[float] | Floats) -> Floats:
        """By time and pulse: what the event should change."""
        return np.array([pulse.mw for pulse in self.pulses]) * levels(self.shapes, np.reshape(times_s, (-1, 1)))

    @cached_property
    def intended_loss_mw(self) -> Floats:
        return self.lost_mw(self.pulse_mw([time_s + shift for time_s in self.corners_s for shift in (0, 1e-6)]))

    def scaled(self, factor: float) -> "Contingency":
        """The same event with every change of power multiplied."""
        return replace(self, pulses=tuple(replace(p, mw=p.mw * factor, mvar=p.mvar * factor) for p in self.pulses))


class _Builder:
    """Applies an event's steps in order of time, so that no element loses the same MW twice."""

    def __init__(self, point: OperatingPoint, balanced: bool) -> None:
        self.point, self.case, self.network = point, point.case, point.case.network
        self.unit_p_mw = point.unit_p_mw if balanced else point.p_mw
        self.pulses: list[Pulse] = []
        self.silenced_s: dict[str, float] = {}
        self.emergencies: dict[str, list[tuple[float, float]]] = {}
        self.courses: dict[str, Course] = {}
        #: By link: (depth, shape) of each commutation failure, and how many of its poles have blocked.
        self.failures: dict[str, list[tuple[float, Shape]]] = {}
        self.poles_down: dict[str, int] = {}
        self.load_change_mw = np.zeros(len(self.case.buses))

    def scheduled_mw(self, name: str) -> float:
        return float(self.point.p_mw[self.case.position[name]])

    def course(self, name: str) -> Course:
        return self.courses.setdefault(name, Course(Power(self.scheduled_mw(name), {("p_mw", name): 1})))

    def _link_pulses(self, link: Link, change: Change, blocks: bool) -> Iterator[Pulse]:
        p_mw, (mw, terms) = self.scheduled_mw(link.name), change.power
        ends = link.ends(p_mw)
        embedded = len({self.network.area_at(bus) for bus, _ in ends}) < len(ends)
        for bus, factor in ends:
            # A failing inverter still draws its reactive power; a blocked one does not.
            mvar = -link.mvar_per_mw * abs(factor) * mw * np.sign(p_mw) if blocks else 0.0
            counted = not embedded or factor * p_mw > 0
            at, end_terms = self.network.position[bus], combine((factor, terms))
            yield Pulse(at, factor * mw, change.shape, end_terms, mvar, link.name, counted)

    def course_pulses(self) -> Iterator[Pulse]:
        """Those of links and plants, which are known only once every step has been applied."""
        for name, course in self.courses.items():
            element = self.case.element(name)
            if isinstance(element, Link):
                for change in course.changes:
                    yield from self._link_pulses(element, change, blocks=True)
                for change in course.dips(self.failures.get(name, [])):
                    yield from self._link_pulses(element, change, blocks=False)
            elif isinstance(element, Plant):
                for (mw, terms), shape in course.changes:
                    yield Pulse(self.network.position[element.bus], mw, shape, terms, element=name)

    def _block_terminal(self, blocked: Terminal, step: EventStep) -> None:
        if blocked.name in self.silenced_s:
            return
        grid = self.case.dc_grids[blocked.dc_bus]
        self.silenced_s[blocked.name] = step.at_s
        others = [
            t for t in self.case.terminals if self.case.dc_grids[t.dc_bus] == grid and t.name not in self.silenced_s
        ]
        changes = share_block(
            self.point, blocked, others, {each.name: self.course(each.name).final for each in (blocked, *others)}
        )
        # What stays within one area cancels there, and the blocked terminal alone then counts as lost.
        kept_mw = sum(
            mw
            for each, (mw, _) in changes.items()
            if each.bus and self.case.area_of(each) == self.case.area_of(blocked)
        )
        for terminal, (mw, terms) in changes.items():
            self.course(terminal.name).changes.append(Change(Power(mw, terms), Shape(step.at_s)))
            if terminal.bus is not None:
                mvar, p_mw = self.point.terminal_mvar(terminal), self.scheduled_mw(terminal.name)
                # An LCC's draw follows its power; a VSC holds its reactive power until it blocks.
                if terminal.kind == "lcc" and p_mw:
                    mvar *= mw / p_mw
                else:
                    mvar *= -1 if terminal is blocked else 0
                counted = terminal is blocked or blocked.bus is None or abs(kept_mw) > 0.1 * abs(changes[blocked][0])
                counted = counted or self.case.area_of(terminal) != self.case.area_of(blocked)
                self.pulses.append(
                    Pulse(
                        self.network.position[terminal.bus], mw, Shape(step.at_s), terms, mvar, terminal.name, counted
                    )
                )

    def block(self, step: EventStep) -> None:
        link = self.case.element(step.element)
        if isinstance(link, Terminal):
            self._block_terminal(link, step)
            return
        assert isinstance(link, Link)
        self.silenced_s.setdefault(link.name, step.at_s)
        course = self.course(link.name)
        if step.kind == "commutation_failure":
            shape = Shape(step.at_s, 0, step.hold_s, step.ramp_s)
            self.failures.setdefault(link.name, []).append((step.fraction or 1.0, shape))
        elif self.poles_down.get(link.name, 0) < link.poles:
            self._block_poles(link, course, step)

    def _block_poles(self, link: Link, course: Course, step: EventStep) -> None:
        self.poles_down[link.name] = self.poles_down.get(link.name, 0) + (step.kind == "pole_block" or link.poles)
        p_mw, before_mw = course.scheduled.mw, course.final.mw
        course.stop(step.at_s)
        power = course.final
        if self.poles_down[link.name] < link.poles:
            spare_mw = link.rating_mw / 2 * link.pole_overload - abs(p_mw) / 2
            pickup = power.times(0.5)
            if spare_mw < abs(pickup.mw):
                pickup = Power(np.sign(p_mw) * spare_mw, combine((-0.5, power.terms)))
            course.changes.append(Change(power.times(-0.5), Shape(step.at_s)))
            course.changes.append(Change(pickup, Shape(step.at_s, link.pickup_time_s)))
        else:
            course.changes.append(Change(power.times(-1), Shape(step.at_s)))
            for bus, _ in link.ends(p_mw):
                idle_mw, mvar = link.no_load_loss_mw * (bus == link.from_bus), self.point.link_mvar(link, bus)
                if idle_mw or mvar:
                    at = self.network.position[bus]
                    self.pulses.append(Pulse(at, idle_mw, Shape(step.at_s), mvar=-mvar, counted=False))
        idle_mw = abs(before_mw - course.final.mw)
        for bus, factor in link.ends(p_mw) if link.mvar_per_mw else ():
            mvar = -link.compensation * link.mvar_per_mw * abs(factor) * idle_mw
            self.pulses.append(Pulse(self.network.position[bus], 0, Shape(step.at_s + link.filter_trip_s), mvar=mvar))

    def _plant_change(self, step: EventStep, plant: Plant, share: float) -> Power:
        """The size of a plant's part in a step, before its sign."""
        if step.kind.startswith("permissible"):
            terms = {(f"{step.kind}_mw", plant.name): 1.0}
            return Power(self.point.evaluate(terms), terms)
        if step.mw is not None:
            return Power(step.mw * share, {})
        fraction = step.fraction or 0.0
        return self.course(plant.name).scheduled.times(fraction)

    def move_plants(self, step: EventStep) -> None:
        plants, sign = self.case.plants_at(step.element), -1 if step.kind.endswith("drop") else 1
        now = [self.course(plant.name).at(just_after(step.at_s)) for plant in plants]
        rooms = now if sign < 0 else [Power(p.capacity_mw, {}).less(mw) for p, mw in zip(plants, now, strict=True)]
        total_mw = max(sum(room.mw for room in rooms), 1e-12)
        for plant, room in zip(plants, rooms, strict=True):
            if sign > 0 and self.case.high_mw(plant)[self.point.period - 1] <= 0:
                continue
            size, course = self._plant_change(step, plant, room.mw / total_mw), self.course(plant.name)
            if size.mw > room.mw:
                size = Power(max(room.mw, 0), room.terms)
            course.changes.append(Change(size.times(sign), Shape(step.at_s, step.ramp_s)))
            if len(course.changes) > 1:
                course.keep_within(max(plant.capacity_mw, course.scheduled.mw))
            if sign < 0:
                # The cloud that takes a plant's output takes its curtailed reserve too.
                self.silenced_s.setdefault(plant.name, step.at_s)

    def _size_of_loss(self, unit: int) -> tuple[float, ...]:
        """Of equal outputs, the worse loss is the one that takes more inertia, and then more response, with it."""
        point, case = self.point, self.case
        room_mw = point.regulating[unit] * case.p_max_mw[unit, point.period - 1]
        return round(point.p_mw[unit], 3), case.unit_inertia_mws[unit], room_mw

    def trip(self, step: EventStep) -> None:
        def named(unit: int) -> bool:
            record = self.case.units[unit]
            if step.kind == "unit_trip":
                return record.name == step.element
            return self.network.is_in(record.bus, step.element)

        tripped = {pulse.unit for pulse in self.pulses}
        running = [unit for unit in np.flatnonzero(self.point.unit_on).tolist() if unit not in tripped and named(unit)]
        if running:
            unit = max(running, key=self._size_of_loss)
            name, at = self.case.units[unit].name, int(self.case.unit_bus[unit])
            mw, terms = -float(self.unit_p_mw[unit]), {("p_mw", name): -1.0}
            self.pulses.append(Pulse(at, mw, Shape(step.at_s), terms, element=name, unit=unit))

    def step_load(self, step: EventStep) -> None:
        names, load_mw = self.network.position, np.maximum(self.point.load_mw, 0)
        buses = [i for bus, i in names.items() if bus == step.element or self.network.is_in(bus, step.element)]
        weights = load_mw[buses] if load_mw[buses].any() else np.ones(len(buses))
        total_mw = step.mw or (step.fraction or 0.0) * load_mw[buses].sum()
        for bus, share in zip(buses, weights / weights.sum(), strict=True):
            mw = total_mw * share
            if step.fraction is not None:
                mw = max(mw, min(-load_mw[bus] - self.load_change_mw[bus], 0))
            if share:
                self.load_change_mw[bus] += mw
                self.pulses.append(Pulse(bus, -mw, Shape(step.at_s, step.ramp_s)))

    def call_emergency_power(self, step: EventStep) -> None:
        link = self.case.element(step.element)
        assert isinstance(link, Link)
        stages = self.emergencies.setdefault(link.name, [])
        stages.append((step.at_s, min(step.mw or inf, link.emergency_mw - sum(mw for _, mw in stages))))


def apply_event(point: OperatingPoint, event: Event, balanced: bool = True) -> Contingency:
    """What an event does at a point. If `balanced`, a tripped unit also loses its share of the imbalance."""
    builder = _Builder(point, balanced)
    actions = {
        **dict.fromkeys(("hvdc_block", "pole_block", "commutation_failure"), builder.block),
        **dict.fromkeys(("pv_drop", "pv_rise", "permissible_drop", "permissible_rise"), builder.move_plants),
        **dict.fromkeys(("unit_trip", "largest_unit_trip"), builder.trip),
        "load_step": builder.step_load,
        "emergency_power": builder.call_emergency_power,
    }
    for step in sorted(event.steps, key=lambda step: step.at_s):
        actions[step.kind](step)
    pulses = (*builder.course_pulses(), *builder.pulses)
    return Contingency(point, event, pulses, builder.silenced_s, builder.emergencies)
