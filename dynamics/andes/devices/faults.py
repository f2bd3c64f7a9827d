"""Three-phase short circuits, each a reactance to earth."""

from collections.abc import Iterable, Mapping

import numpy as np

from ....scenarios.arrays import Floats
from ...events.actions import ApplyFault
from .base import SAME_INSTANT_S, Device, Instants, Run, Stack, Step, Switching


class Faults(Device):
    """Arrays are by fault of the stack."""

    actions = (ApplyFault,)

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        by_run = [run.contingency.faults for run in stack.runs]
        self._starts = Instants.of([[fault.at_s for fault in faults] for faults in by_run])
        self._ends = Instants.of([[fault.cleared_s for fault in faults] for faults in by_run])
        self._x_pu = np.array([fault.x_pu for faults in by_run for fault in faults])
        self._bus = np.array([run.first_bus + f.bus for run in stack.runs for f in run.contingency.faults], dtype=int)
        self._first = self.system.count("Injection")
        for bus in self._bus.tolist():
            self.system.add("Injection", bus=bus, p=0, b=0, knee=1)
        self._is_on = np.zeros(len(self._bus), dtype=bool)
        grids = [run.contingency.grid for run in stack.runs]
        self._dead_s = np.concatenate([grid.dead_s for grid in grids])[self._bus]
        #: Its bus's voltage before it, the lowest while it lasted, and the first once it had cleared.
        self._before_pu, self._lowest_pu = stack.start_pu[self._bus], np.full(len(self._bus), np.inf)
        self._after_pu = np.full(len(self._bus), np.nan)

    def start(self) -> None:
        self._magnitudes = self.system.addresses("Bus", "v")[self._bus]

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        started, ended = self._starts.strike(due_s), self._ends.strike(due_s)
        self._is_on[started], self._is_on[ended] = True, False
        for fault in started + ended:
            self.system.values("Injection", "b")[self._first + fault] = -1 / self._x_pu[fault] * self._is_on[fault]
        return [Switching(run) for run in self._starts.run[started + ended].tolist()]

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        return [self._starts, self._ends]

    def accept(self, step: Step) -> None:
        if not len(self._bus):
            return
        stepped, has_cleared = step.runs[self._starts.run], np.isinf(self._ends.time_s)
        is_live = step.start_s[self._starts.run] + SAME_INSTANT_S < self._dead_s
        voltage_pu = step.values[self._magnitudes] * is_live
        np.copyto(self._before_pu, voltage_pu, where=stepped & np.isfinite(self._starts.time_s))
        np.minimum(self._lowest_pu, voltage_pu, out=self._lowest_pu, where=stepped & self._is_on)
        np.copyto(self._after_pu, voltage_pu, where=stepped & has_cleared & np.isnan(self._after_pu))

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        """By fault: how far it held its bus down, which shows that it was there.

        Another step at the same instant can hide the fall at its start, or the rise at its end.
        """
        depth_pu = np.fmax(self._before_pu, self._after_pu) - self._lowest_pu
        return {"fault_depth_pu": depth_pu[self._starts.run == run.number]}
