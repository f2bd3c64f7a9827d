"""The loads and fixed injections of a stack, and the events' changes to them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from ....scenarios.arrays import Complexes, Floats
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.dynamic_models import LoadModel
from ...events.course import levels
from ...response import KNEE_PU
from ..system import add
from .islands import Copy


class LoadTerm(NamedTuple):
    """A part of a bus's load, at its starting voltage."""

    bus: int
    p_mw: float
    q_mvar: float
    p_exponent: float
    q_exponent: float


def _shares(terms: list[tuple[float, float]], voltage_pu: float, usual_exponent: float) -> list[tuple[float, float]]:
    """From (weight, exponent) to (share of the load at this voltage, exponent)."""
    parts = [(weight * voltage_pu**exponent, exponent) for weight, exponent in terms if weight]
    total = sum(part for part, _ in parts)
    return [(part / total, exponent) for part, exponent in parts] or [(1.0, usual_exponent)]


def load_terms(point: OperatingPoint) -> Iterator[LoadTerm]:
    case, own = point.case, defaultdict[str, list[LoadModel]](list)
    assert point.flow is not None
    for term in case.load_models:
        own[term.bus].append(term)
    load_mvar = case.load_mvar[:, point.period - 1]
    for bus in np.flatnonzero(point.load_mw > 0).tolist():
        terms, voltage_pu = own.get(case.buses[bus].name, []), float(abs(point.flow.voltage_pu[bus]))
        active = _shares([(t.p_weight, t.p_exponent) for t in terms], voltage_pu, case.settings.load_voltage_exponent)
        reactive = _shares([(t.q_weight, t.q_exponent) for t in terms], voltage_pu, 2)
        for (p_share, p_exponent), (q_share, q_exponent) in zip_longest(active, reactive, fillvalue=(0.0, 0.0)):
            yield LoadTerm(bus, p_share * point.load_mw[bus], q_share * load_mvar[bus], p_exponent, q_exponent)


def fixed_mva(point: OperatingPoint) -> Complexes:
    """By bus: converters, and loads that are not positive. They give constant power and a constant susceptance."""
    load_mva = point.load_mw + 1j * point.case.load_mvar[:, point.period - 1]
    return point.converter_mva - np.where(point.load_mw > 0, 0, load_mva)


class Injections:
    """Arrays are by bus of the stack, by load term or by pulse. Powers are in MW and Mvar."""

    def __init__(self, system: Any, copies: Sequence[Copy]) -> None:
        points = [copy.contingency.point for copy in copies]
        self.system, self.base_mva = system, points[0].case.settings.base_mva
        self.start_pu = np.concatenate([abs(point.flow.voltage_pu) for point in points if point.flow is not None])
        self.knee_pu = np.minimum(self.start_pu, KNEE_PU)
        self.fixed_mva = np.concatenate([fixed_mva(point) for point in points])
        self.requested_mw = self.fixed_mva.real.copy()

        pulses = [(k, copy, pulse) for k, copy in enumerate(copies) for pulse in copy.contingency.pulses]
        self.pulse_run = np.array([k for k, _, _ in pulses], dtype=int)
        self._pulse_bus = np.array([copy.first_bus + pulse.bus for _, copy, pulse in pulses], dtype=int)
        self._shapes = np.array([pulse.shape for *_, pulse in pulses], dtype=float)
        #: A unit's trip is no injection.
        self._pulse_mva = np.array([complex(p.mw, p.mvar) * (p.unit is None) for *_, p in pulses], dtype=complex)
        self._pulse_element = np.array([pulse.element for *_, pulse in pulses], dtype=object)
        self.levels = np.zeros(len(pulses))
        self._unscaled_mva = self._pulse_mva.copy()

        plant_buses = [
            c.first_bus + p.case.network.position[each.bus]
            for c, p in zip(copies, points, strict=True)
            for each in p.case.plants
        ]
        self._buses = np.unique(np.concatenate([np.flatnonzero(self.fixed_mva), self._pulse_bus, plant_buses])).astype(
            int
        )
        for bus in self._buses.tolist():
            mva = self.fixed_mva[bus] / self.base_mva
            add(system, "Injection", bus=bus, p=mva.real, b=mva.imag / self.start_pu[bus] ** 2, knee=self.knee_pu[bus])
        self._add_loads(copies)

    def _add_loads(self, copies: Sequence[Copy]) -> None:
        rows = []
        for copy in copies:
            case = copy.contingency.point.case
            for term in load_terms(copy.contingency.point):
                bus, area = copy.first_bus + term.bus, case.network.bus_area[term.bus]
                values = {"p": term.p_mw / self.base_mva, "q": term.q_mvar / self.base_mva, "v0": self.start_pu[bus]}
                values |= {"p_exponent": term.p_exponent, "q_exponent": term.q_exponent, "knee": self.knee_pu[bus]}
                add(self.system, "Load", bus=bus, **values, damping=case.load_damping[area], fn=case.nominal_hz[area])
                rows.append((bus, *term[1:], case.load_damping[area]))
        bus, self.load_mw, self._load_mvar, self.p_exponent, self._q_exponent, self.damping = np.reshape(
            rows, (-1, 6)
        ).T
        self.load_bus = bus.astype(int)
        #: The share that relays have not shed.
        self.connected = np.ones(len(rows))

    def apply(self, time_s: Floats) -> None:
        """Set what the events ask for at each run's own time."""
        self.levels = levels(self._shapes, time_s[self.pulse_run])
        change_mva, count = self._pulse_mva * self.levels, len(self.start_pu)
        self.requested_mw = self.fixed_mva.real + np.bincount(self._pulse_bus, change_mva.real, count)
        mvar = self.fixed_mva.imag + np.bincount(self._pulse_bus, change_mva.imag, count)
        self.system.Injection.p.v[:] = self.requested_mw[self._buses] / self.base_mva
        self.system.Injection.b.v[:] = (mvar / self.start_pu**2)[self._buses] / self.base_mva

    def shed(self, buses: Any, fraction: float) -> None:
        """`buses` has a flag for each bus of the stack."""
        self.connected -= fraction * buses[self.load_bus]
        self.system.Load.p.v[:] = self.connected * self.load_mw / self.base_mva
        self.system.Load.q.v[:] = self.connected * self._load_mvar / self.base_mva

    def trip_plant(self, run: int, bus: int, plant: str, scheduled_mw: float, fraction: float) -> None:
        """The part that trips takes no further part in the event either."""
        own = (self.pulse_run == run) & (self._pulse_element == plant)
        self.fixed_mva[bus] -= fraction * scheduled_mw
        self._pulse_mva[own] -= fraction * self._unscaled_mva[own]

    def plant_change_mw(self, run: int, plant: str) -> float:
        own = (self.pulse_run == run) & (self._pulse_element == plant)
        return float(np.real(self._unscaled_mva[own]) @ self.levels[own])

    def as_impedances(self, voltage_pu: Floats) -> tuple[Floats, Floats]:
        """By bus: what the slopes of its demand by its voltage would gain, per unit, if it were all impedance."""
        count, per_pu = len(voltage_pu), (voltage_pu > self.knee_pu) / voltage_pu / self.base_mva
        p_mw = np.bincount(self.load_bus, self.connected * self.load_mw * (2 - self.p_exponent), count)
        q_mvar = np.bincount(self.load_bus, self.connected * self._load_mvar * (2 - self._q_exponent), count)
        return (p_mw - 2 * self.requested_mw) * per_pu, q_mvar * per_pu
