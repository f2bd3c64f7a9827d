"""The logic by which REECA1 and REECB1 enter and leave a dip."""

from collections.abc import Sequence

import numpy as np

from .....scenarios.arrays import Flags, Floats, Integers
from ...system import AndesSystem
from ..base import Instants, Step
from ..machines.translation import Values

#: The parameters that are for this logic, and not for the diagram.
DIP_PARAMETERS = ("Vdip", "Vup", "Iqfrz", "Thld", "Thld2")


class DipLogic:
    """Arrays are by `Renewable`. A change takes effect with the next step."""

    def __init__(self, system: AndesSystem, run: Integers, bus: Integers, values: Sequence[Values]) -> None:
        self.system, self._run = system, run
        self._voltages = system.addresses("Bus", "v")[bus]
        self._low_pu, self._high_pu, self._frozen_pu, self._hold_s, self._active_hold_s = np.array(
            [[each[name] for name in DIP_PARAMETERS] for each in values]
        ).T
        #: REECB1 supports the voltage always, and REECA1 only around a dip.
        self._always: Flags = system.values("Renewable", "injects") > 0
        self._in_dip = np.zeros(len(run), dtype=bool)
        self._left_s, self._held_pu = np.full(len(run), -np.inf), np.zeros(len(run))
        self._no_limit_pu = system.values("Renewable", "ip_held").copy()

    def ends(self, now_s: Floats) -> list[Instants]:
        """Of the holds that are running."""
        ends_s = (self._left_s + abs(self._hold_s), self._left_s + self._active_hold_s)
        return [Instants(self._run, np.where(each > now_s[self._run] + 1e-6, each, np.inf)) for each in ends_s]

    def accept(self, step: Step) -> None:
        stepped, voltage_pu = step.runs[self._run], step.values[self._voltages]
        now_s = (step.start_s + step.length_s * step.runs)[self._run]
        in_dip = np.where(stepped, (voltage_pu < self._low_pu) | (voltage_pu > self._high_pu), self._in_dip)
        leaves = self._in_dip & ~in_dip
        self._left_s[leaves], self._held_pu[leaves] = now_s[leaves], self.system.values("Renewable", "ip_most")[leaves]
        self._in_dip, since_s = in_dip, now_s - self._left_s + 1e-6
        holds = ~in_dip & (since_s < abs(self._hold_s))
        inputs = {
            "dip": in_dip,
            "injects": self._always | in_dip | (holds & (self._hold_s < 0)),
            "iq_frozen": self._frozen_pu * (holds & (self._hold_s > 0)),
            "ip_held": np.where(~in_dip & (since_s < self._active_hold_s), self._held_pu, self._no_limit_pu),
        }
        for name, values in inputs.items():
            self.system.values("Renewable", name)[:] = values
