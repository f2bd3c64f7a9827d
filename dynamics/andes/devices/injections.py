"""What links, terminals, plants and stores inject at their set points, and the events' changes of power."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from ....scenarios.arrays import Complexes, Flags, Floats
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.converters import Plant, Store
from ....scenarios.schema.derived.converter_models import detailed_names
from ...events.actions import ChangePower
from ...events.course import INSTANT_S, levels
from ..history import History
from .base import SAME_INSTANT_S, Demand, Device, Instants, Run, Stack, Step, Switching, Voltages


def fixed_mva(point: OperatingPoint) -> Complexes:
    """By bus: converters, and loads that are not positive. They give constant power and a constant susceptance."""
    load_mva = point.load_mw + 1j * point.case.load_mvar[:, point.period - 1]
    return point.converter_mva - np.where(point.load_mw > 0, 0, load_mva)


def _unmodelled_mva(point: OperatingPoint) -> Complexes:
    """The same, less the converters that have a model of their own."""
    left_mva = fixed_mva(point)
    for name in detailed_names(point.case):
        for bus, mva in point.injections_mva(point.case.element(name)):
            left_mva[bus] -= mva
    return left_mva


class Injections(Device):
    """Arrays are by bus of the stack, or by pulse. Powers are in MW and Mvar."""

    actions = (ChangePower,)

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        self._fixed_mva = np.concatenate([_unmodelled_mva(run.point) for run in stack.runs])
        self._requested_mw = self._fixed_mva.real.copy()
        self._corners = Instants.of([run.contingency.corners_s for run in stack.runs])

        pulses = [(run, pulse) for run in stack.runs for pulse in run.contingency.pulses]
        self._pulse_run = np.array([run.number for run, _ in pulses], dtype=int)
        self._pulse_bus = np.array([run.first_bus + pulse.bus for run, pulse in pulses], dtype=int)
        self._pulse_element = np.array([pulse.element for _, pulse in pulses], dtype=object)
        self._shapes = np.array([pulse.shape for _, pulse in pulses], dtype=float)
        # What another device carries out is timed like any pulse, but is no injection.
        sizes_mva = [
            complex(pulse.mw, pulse.mvar) if isinstance(pulse, ChangePower) and not pulse.is_modelled else 0
            for _, pulse in pulses
        ]
        self._full_mva = np.array(sizes_mva, dtype=complex)
        #: Less what has gone with the plants that relays tripped.
        self._pulse_mva = self._full_mva.copy()
        self._levels = np.zeros(len(pulses))
        #: By run and plant: the share that relays have tripped.
        self._tripped: dict[tuple[int, str], float] = defaultdict(float)
        #: At each instant that was solved: which runs reached it, and each pulse's level.
        self._applied: list[tuple[Flags, Floats]] = []

        injects = self._fixed_mva != 0
        injects[self._pulse_bus] = True
        for run in stack.runs:
            injects[
                [run.first_bus + run.case.network.position[plant.bus] for plant in (*run.case.plants, *run.case.stores)]
            ] = True
        self._buses = np.flatnonzero(injects)
        first = self.system.count("Injection")
        self._own = slice(first, first + len(self._buses))
        for bus in self._buses.tolist():
            mva = self._fixed_mva[bus] / stack.base_mva
            susceptance = mva.imag / stack.start_pu[bus] ** 2
            self.system.add("Injection", bus=bus, p=mva.real, b=susceptance, knee=stack.knee_pu[bus])

    def output_mw(self, run: Run, name: str) -> float:
        own = (self._pulse_run == run.number) & (self._pulse_element == name)
        whole_mw = run.point.p_mw[run.case.position[name]] + np.real(self._full_mva[own]) @ self._levels[own]
        return round(float(whole_mw * (1 - self._tripped[run.number, name])), 9)

    def trip_plant(self, run: Run, plant: Plant | Store, fraction: float) -> float:
        """Returns the MW that trip. That part takes no further part in the event either."""
        own, before_mw = (
            (self._pulse_run == run.number) & (self._pulse_element == plant.name),
            self.output_mw(run, plant.name),
        )
        fraction = min(fraction, 1 - self._tripped[run.number, plant.name])
        self._tripped[run.number, plant.name] += fraction
        ((bus, mva),) = run.point.injections_mva(plant)
        self._fixed_mva[run.first_bus + bus] -= fraction * mva
        self._pulse_mva[own] -= fraction * self._full_mva[own]
        return before_mw - self.output_mw(run, plant.name)

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        return [Switching(run) for run in self._corners.take(due_s)]

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        return [self._corners]

    def aim(self, end_s: Floats, switched: Flags, history: History) -> None:
        # A step that ends on a switching must not see it yet, and the solution after it must.
        time_s = end_s + np.where(switched, SAME_INSTANT_S + INSTANT_S, -SAME_INSTANT_S)
        self._levels = levels(self._shapes, time_s[self._pulse_run])
        change_mva, start_pu = self._pulse_mva * self._levels, self.stack.start_pu
        self._requested_mw = self._fixed_mva.real + np.bincount(self._pulse_bus, change_mva.real, len(start_pu))
        mvar = self._fixed_mva.imag + np.bincount(self._pulse_bus, change_mva.imag, len(start_pu))
        self.system.values("Injection", "p")[self._own] = self._requested_mw[self._buses] / self.stack.base_mva
        self.system.values("Injection", "b")[self._own] = (mvar / start_pu**2)[self._buses] / self.stack.base_mva

    def constant_power_mva(self) -> tuple[Floats, float]:
        return -2 * self._requested_mw, 0.0

    def accept(self, step: Step) -> None:
        self._applied.append((step.runs, self._levels))

    def demand(self, values: Floats, voltages: Voltages) -> Demand:
        return Demand(-self._requested_mw * voltages.dip)

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        """The loss is that of what the run applied. The check of the physics has shown that the grid picked it up."""
        own = self._pulse_run == run.number
        applied = [pulse_levels[own] for runs, pulse_levels in self._applied if runs[run.number]]
        sizes_mw = np.array([pulse.mw for pulse in run.contingency.pulses])
        return {"lost_mw": run.contingency.lost_mw(np.reshape(applied, (len(applied), len(sizes_mw))) * sizes_mw)}
