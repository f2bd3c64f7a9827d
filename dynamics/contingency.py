"""An event at an operating point, turned into the changes of power that every model simulates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from ..scenarios.acdc import Terminal
from ..scenarios.case import Floats
from ..scenarios.cut import Terms, combine
from ..scenarios.equipment import Link, Plant
from ..scenarios.operating_point import OperatingPoint
from ..scenarios.study import Event, EventStep
from .dc_sharing import share_block

#: A change smaller than this disturbs nothing that a simulation could measure.
NEGLIGIBLE_MW = 1e-3


class Shape(NamedTuple):
    """From 0 up to 1 and, if `hold_s` is finite, back again. Times count from the start of the event."""

    start_s: float
    ramp_s: float = 0.0
    hold_s: float = inf
    recovery_s: float = 0.0

    @property
    def corners_s(self) -> list[float]:
        return [time_s for time_s in np.cumsum(self).tolist() if time_s < inf]


def levels(shapes: Floats, time_s: float | Floats) -> Floats:
    """The level of each row of `shapes`. A step counts from just after its instant."""
    start, ramp, hold, recovery = shapes.reshape(-1, 4).T
    since = time_s - start - 1e-9
    rise = np.clip(since / np.maximum(ramp, 1e-12), 0, 1)
    return rise - np.clip(np.maximum(since - ramp - hold, 0) / np.maximum(recovery, 1e-12), 0, 1)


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
    #: By link: (when, MW) of its emergency power.
    emergencies: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def disturbs(self) -> bool:
        """False where the event finds nothing to lose, like a PV drop at night."""
        return any(abs(pulse.mw) + abs(pulse.mvar) > NEGLIGIBLE_MW or pulse.unit is not None for pulse in self.pulses)

    @property
    def trips_s(self) -> dict[int, float]:
        """By unit: when it trips."""
        return {pulse.unit: pulse.shape.start_s for pulse in self.pulses if pulse.unit is not None}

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
        self.emergencies: dict[str, tuple[float, float]] = {}
        self.changes: dict[str, tuple[float, Terms]] = {}
        self.one_pole_down: set[str] = set()

    def scheduled_mw(self, name: str) -> float:
        return float(self.point.p_mw[self.case.position[name]])

    def left(self, name: str) -> tuple[float, Terms]:
        """An element's power after the steps so far."""
        mw, terms = self.changes.get(name, (0.0, {}))
        return self.scheduled_mw(name) + mw, combine((1, {("p_mw", name): 1}), (1, terms))

    def _note(self, name: str, mw: float, terms: Terms) -> None:
        before_mw, before_terms = self.changes.get(name, (0.0, {}))
        self.changes[name] = (before_mw + mw, combine((1, before_terms), (1, terms)))

    def _move_link(self, link: Link, mw: float, terms: Terms, shape: Shape) -> None:
        p_mw, lasts = self.scheduled_mw(link.name), shape.hold_s == inf
        ends = link.ends(p_mw)
        embedded = len({self.network.area_at(bus) for bus, _ in ends}) < len(ends)
        for bus, factor in ends:
            # A failing inverter still draws its reactive power; a blocked one does not.
            mvar = -link.mvar_per_mw * abs(factor) * mw * np.sign(p_mw) if lasts else 0.0
            counted = not embedded or factor * p_mw > 0
            at, end_terms = self.network.position[bus], combine((factor, terms))
            self.pulses.append(Pulse(at, factor * mw, shape, end_terms, mvar, link.name, counted))
        if lasts:
            self._note(link.name, mw, terms)

    def _block_terminal(self, blocked: Terminal, step: EventStep) -> None:
        grid = self.case.dc_grids[blocked.dc_bus]
        self.silenced_s[blocked.name] = step.at_s
        others = [
            t for t in self.case.terminals if self.case.dc_grids[t.dc_bus] == grid and t.name not in self.silenced_s
        ]
        changes = share_block(
            self.point, blocked, others, {each.name: self.left(each.name) for each in (blocked, *others)}
        )
        # What stays within one area cancels there, and the blocked terminal alone then counts as lost.
        kept_mw = sum(
            mw
            for each, (mw, _) in changes.items()
            if each.bus and self.case.area_of(each) == self.case.area_of(blocked)
        )
        for terminal, (mw, terms) in changes.items():
            self._note(terminal.name, mw, terms)
            if terminal.bus is not None:
                mvar, p_mw = self.point.terminal_mvar(terminal), self.scheduled_mw(terminal.name)
                # An LCC's draw follows its power; a VSC holds its reactive power until it blocks.
                mvar *= -1 if terminal is blocked else mw / p_mw if terminal.kind == "lcc" and p_mw else 0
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
        p_mw, terms = self.left(link.name)
        if step.kind == "commutation_failure":
            depth, shape = step.fraction or 1.0, Shape(step.at_s, 0, step.hold_s, step.ramp_s)
            self._move_link(link, -depth * p_mw, combine((-depth, terms)), shape)
            return
        share = 0.5 if step.kind == "pole_block" and link.name not in self.one_pole_down else 1.0
        self._move_link(link, -share * p_mw, combine((-share, terms)), Shape(step.at_s))
        for bus, _ in link.ends(p_mw) if share == 1 else ():
            idle_mw, mvar = link.no_load_loss_mw * (bus == link.from_bus), self.point.link_mvar(link, bus)
            if idle_mw or mvar:
                self.pulses.append(
                    Pulse(self.network.position[bus], idle_mw, Shape(step.at_s), mvar=-mvar, counted=False)
                )
        if share < 1:
            self.one_pole_down.add(link.name)
            spare_mw = link.rating_mw / 2 * link.pole_overload - abs(p_mw) / 2
            pickup_mw, slope = (p_mw / 2, 0.5) if spare_mw >= abs(p_mw) / 2 else (np.sign(p_mw) * spare_mw, -0.5)
            self._move_link(link, pickup_mw, combine((slope, terms)), Shape(step.at_s, link.pickup_time_s))
        idle_mw = abs(p_mw - self.left(link.name)[0])
        for bus, factor in link.ends(p_mw) if link.mvar_per_mw else ():
            mvar = -link.compensation * link.mvar_per_mw * abs(factor) * idle_mw
            self.pulses.append(Pulse(self.network.position[bus], 0, Shape(step.at_s + link.filter_trip_s), mvar=mvar))

    def _plant_change(self, step: EventStep, plant: Plant, share: float) -> tuple[float, Terms]:
        """The size of a plant's part in a step, before its sign."""
        if step.kind.startswith("permissible"):
            terms = {(f"{step.kind}_mw", plant.name): 1.0}
            return self.point.evaluate(terms), terms
        if step.mw is not None:
            return step.mw * share, {}
        fraction = step.fraction or 0.0
        return fraction * self.scheduled_mw(plant.name), {("p_mw", plant.name): fraction}

    def move_plants(self, step: EventStep) -> None:
        plants, sign = self.case.plants_at(step.element), -1 if step.kind.endswith("drop") else 1
        weights = np.array([self.left(p.name)[0] if sign < 0 else p.capacity_mw - self.left(p.name)[0] for p in plants])
        for plant, share in zip(plants, weights / max(weights.sum(), 1e-12), strict=True):
            mw, terms = self._plant_change(step, plant, share)
            left_mw, left_terms = self.left(plant.name)
            if sign < 0 and mw > left_mw:
                mw, terms = left_mw, left_terms
            elif sign > 0 and mw > plant.capacity_mw - left_mw:
                mw, terms = max(plant.capacity_mw - left_mw, 0), combine((-1, left_terms))
            elif sign > 0 and self.case.high_mw(plant)[self.point.period - 1] <= 0:
                continue
            at, terms = self.network.position[plant.bus], combine((sign, terms))
            self.pulses.append(Pulse(at, sign * mw, Shape(step.at_s, step.ramp_s), terms, element=plant.name))
            self._note(plant.name, sign * mw, terms)
            if sign < 0:
                # The cloud that takes a plant's output takes its curtailed reserve too.
                self.silenced_s.setdefault(plant.name, step.at_s)

    def trip(self, step: EventStep) -> None:
        def named(unit: int) -> bool:
            record = self.case.units[unit]
            if step.kind == "unit_trip":
                return record.name == step.element
            return self.network.is_in(record.bus, step.element)

        tripped = {pulse.unit for pulse in self.pulses}
        running = [unit for unit in np.flatnonzero(self.point.unit_on).tolist() if unit not in tripped and named(unit)]
        if running:
            unit = max(running, key=lambda i: (round(self.point.p_mw[i], 3), self.case.unit_inertia_mws[i]))
            name, at = self.case.units[unit].name, int(self.case.unit_bus[unit])
            mw, terms = -float(self.unit_p_mw[unit]), {("p_mw", name): -1.0}
            self.pulses.append(Pulse(at, mw, Shape(step.at_s), terms, element=name, unit=unit))

    def step_load(self, step: EventStep) -> None:
        names, load_mw = self.network.position, np.maximum(self.point.load_mw, 0)
        buses = [i for bus, i in names.items() if bus == step.element or self.network.is_in(bus, step.element)]
        weights = load_mw[buses] if load_mw[buses].any() else np.ones(len(buses))
        total_mw = step.mw or (step.fraction or 0.0) * load_mw[buses].sum()
        for bus, share in zip(buses, weights / weights.sum(), strict=True):
            if share:
                self.pulses.append(Pulse(bus, -total_mw * share, Shape(step.at_s, step.ramp_s)))

    def call_emergency_power(self, step: EventStep) -> None:
        link = self.case.element(step.element)
        assert isinstance(link, Link)
        self.emergencies[link.name] = (step.at_s, min(step.mw or inf, link.emergency_mw))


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
    return Contingency(point, event, tuple(builder.pulses), builder.silenced_s, builder.emergencies)
