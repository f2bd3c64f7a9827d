"""The loads, which follow their bus's voltage and frequency."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ....scenarios.arrays import Flags, Floats
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.dynamic_models import LoadModel
from ...events.actions import TripLoad
from ..models.diagram import METER_WASHOUT_S
from .base import Demand, Device, Stack, Switching, Voltages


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


class Loads(Device):
    """Arrays are by load term of the stack."""

    actions = (TripLoad,)

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        terms, damping, nominal_hz, sheddable = [], [], [], []
        for run in stack.runs:
            for term in load_terms(run.point):
                area = run.case.network.bus_area[term.bus]
                terms.append(term._replace(bus=run.first_bus + term.bus))
                served = run.point.served_mw[term.bus] / run.point.load_mw[term.bus]
                damping.append(run.case.load_damping[area] * served)
                nominal_hz.append(run.case.nominal_hz[area])
                sheddable.append(run.point.sheddable_mw[term.bus] / run.point.load_mw[term.bus])
                self._add(terms[-1], damping[-1], nominal_hz[-1])
        bus, self._p_mw, self._q_mvar, self._p_exponent, self._q_exponent = np.reshape(terms, (-1, 5)).T
        self._bus, self._damping = bus.astype(int), np.array(damping)
        self._slip_per_rad = 1 / (2 * np.pi * np.array(nominal_hz) * METER_WASHOUT_S)
        #: The share that has been neither shed nor tripped.
        self._connected = np.ones(len(terms))
        self._sheddable = np.array(sheddable)
        self._run = stack.bus_run[self._bus]
        self._trip_s = np.full(len(terms), np.inf)
        for run in stack.runs:
            for pulse in run.contingency.pulses:
                if isinstance(pulse, TripLoad):
                    self._trip_s[self._bus == run.first_bus + pulse.bus] = pulse.shape.start_s

    def _add(self, term: LoadTerm, damping: float, nominal_hz: float) -> None:
        self.system.add(
            "Load",
            bus=term.bus,
            p=term.p_mw / self.stack.base_mva,
            q=term.q_mvar / self.stack.base_mva,
            v0=self.stack.start_pu[term.bus],
            p_exponent=term.p_exponent,
            q_exponent=term.q_exponent,
            knee=self.stack.knee_pu[term.bus],
            damping=damping,
            fn=nominal_hz,
        )

    def start(self) -> None:
        self._angle_seen = self.system.addresses("Load", "angle_seen")
        self._angle_before = self.system.addresses("Load", "angle_before")

    def _shed(self, terms: Flags, fraction: float) -> float:
        shares = np.clip(self._connected - (1 - self._sheddable), 0, fraction * self._sheddable) * terms
        self._disconnect(shares)
        return float(shares @ self._p_mw)

    def shed(self, island: int, fraction: float) -> float:
        """`fraction` is of the load at the start. Returns the MW of that which were still connected."""
        return self._shed(self.stack.bus_island[self._bus] == island, fraction)

    def shed_at(self, bus: int, fraction: float) -> float:
        """The same for one bus."""
        return self._shed(self._bus == bus, fraction)

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        """The steps land on a trip because it is one of the event's corners."""
        due = self._trip_s <= due_s[self._run]
        if due.any():
            self._trip_s[due] = np.inf
            self._disconnect(self._connected * due)
        return [Switching(run) for run in self._run[due].tolist()]

    def _disconnect(self, shares: Floats) -> None:
        self._connected -= shares
        self.system.values("Load", "p")[:] = self._connected * self._p_mw / self.stack.base_mva
        self.system.values("Load", "q")[:] = self._connected * self._q_mvar / self.stack.base_mva

    def _by_bus(self, values: Floats) -> Floats:
        return np.bincount(self._bus, values, len(self.stack.start_pu)).astype(float, copy=False)

    def constant_power_mva(self) -> tuple[Floats, Floats]:
        return (
            self._by_bus(self._connected * self._p_mw * (2 - self._p_exponent)),
            self._by_bus(self._connected * self._q_mvar * (2 - self._q_exponent)),
        )

    def demand(self, values: Floats, voltages: Voltages) -> Demand:
        slip = (values[self._angle_seen] - values[self._angle_before]) * self._slip_per_rad
        at_start_voltage_mw = self._connected * self._p_mw * (1 + slip) ** self._damping
        ratio = np.maximum(voltages.magnitude_pu, self.stack.knee_pu) / self.stack.start_pu
        drawn_mw = at_start_voltage_mw * voltages.dip[self._bus] * ratio[self._bus] ** self._p_exponent
        return Demand(self._by_bus(drawn_mw), self._by_bus(drawn_mw - at_start_voltage_mw))
