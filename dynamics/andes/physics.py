"""Checks each step of a run against the balance of power and of momentum, worked out from the case and not by ANDES."""

import numpy as np

from ...scenarios.arrays import Floats
from .devices.base import Stack, Step
from .devices.machines.device import Machines
from .devices.network import AcNetwork
from .models.machine import MACHINE

#: A balance may be out by this share of the event, and by the solver's tolerance on the machines' ratings.
_EVENT_SHARE = 0.01
_RATING_SHARE = 2e-4


class Physics:
    """Arrays are by island."""

    def __init__(self, stack: Stack) -> None:
        self.stack, self._network = stack, stack.device(AcNetwork)
        self.rotors = rotors = stack.device(Machines).rotors
        self.base_mva, self.areas = stack.base_mva, [stack.case.network.areas[area] for area in stack.part_area]
        self._output = stack.system.addresses(MACHINE, "Pe")
        self._turbine = stack.system.addresses(MACHINE, "tm")
        self._torque = stack.system.addresses(MACHINE, "te")
        self._psse_torque = np.array([run.case.settings.psse_torque for run in stack.runs])[rotors.run]
        self._damping_mw = stack.system.values(MACHINE, "D") * self.base_mva

        rating_mva = np.array([stack.runs[k].case.units[unit].rating_mva for k, unit in rotors.units])
        self._lost_mw = np.concatenate([run.contingency.intended_loss_mw[stack.part_area] for run in stack.runs])
        self._tolerance_mw = _EVENT_SHARE * abs(self._lost_mw) + _RATING_SHARE * rotors.total(rating_mva)
        islands = len(self._lost_mw)
        self._speeds = np.ones(len(rating_mva))
        #: The power that accelerated the rotors at the last sample, and the momentum that it does not explain.
        self._surplus_mw, self._unexplained_mws, self._moved_mws = np.zeros((3, islands))
        #: The most by which losses and voltages have lowered, and raised, the demand.
        self._eased_mw, self._added_mw = np.zeros((2, islands))

    def _by_island(self, by_bus: Floats) -> Floats:
        return self.stack.total(self.stack.bus_island, by_bus)

    def _demand_mw(self, values: Floats) -> tuple[Floats, Floats]:
        """What the machines must give, and how much of that comes from the change in losses and in voltages."""
        voltages = self._network.voltages(values)
        total_mw, by_network_mw = np.zeros((2, len(voltages.dip)))
        for device in self.stack.devices:
            if (demand := device.demand(values, voltages)) is not None:
                total_mw += demand.mw
                by_network_mw += demand.by_network_mw
        return self._by_island(total_mw), self._by_island(by_network_mw)

    def relief_mw(self) -> Floats:
        return np.where(self._lost_mw >= 0, self._eased_mw, self._added_mw)

    def check(self, step: Step) -> dict[int, str]:
        """Take in a step that has been accepted. Returns, by run, what is wrong with it."""
        rotors, runs, values = self.rotors, step.runs, step.values
        islands, step_s = np.repeat(runs, rotors.parts) & ~rotors.is_held, np.repeat(step.length_s, rotors.parts)
        demand_mw, network_mw = self._demand_mw(values)
        output_mw = values[self._output] * self.base_mva
        imbalance_mw = rotors.total(output_mw) - demand_mw

        speeds = values[rotors.speeds]
        armature_mw = values[self._torque] * self.base_mva - output_mw
        turbine_mw = values[self._turbine] * self.base_mva / np.where(self._psse_torque, speeds, 1)
        shaft_mw = turbine_mw - armature_mw - self._damping_mw * (speeds - 1)
        surplus_mw = rotors.total(shaft_mw) - demand_mw
        gained_mws = rotors.total(2 * rotors.inertia_mws * (speeds - self._speeds))
        unexplained_mws = gained_mws - (surplus_mw + self._surplus_mw) / 2 * step_s
        # What has built up fades with a time constant of 1 s, so that it compares with a power.
        kept = np.exp(-step_s)
        np.copyto(self._unexplained_mws, kept * self._unexplained_mws + unexplained_mws, where=islands)
        np.copyto(self._moved_mws, kept * self._moved_mws + gained_mws, where=islands)
        np.copyto(self._surplus_mw, surplus_mw, where=islands)
        np.copyto(self._speeds, speeds, where=runs[rotors.run])
        np.maximum(self._eased_mw, -network_mw, out=self._eased_mw, where=islands)
        np.maximum(self._added_mw, network_mw, out=self._added_mw, where=islands)

        found = {}
        for island in np.flatnonzero(islands & ~(abs(self._unexplained_mws) <= self._tolerance_mw)):
            moved_mws, due_mws = self._moved_mws[island], self._moved_mws[island] - self._unexplained_mws[island]
            found[island // rotors.parts] = (
                f"the centre of inertia of area {self.areas[island % rotors.parts]} did not move as its inertia says: "
                f"its rotors gained {moved_mws:.4g} MW s of momentum, where {due_mws:.4g} were due"
            )
        for island in np.flatnonzero(islands & ~(abs(imbalance_mw) <= self._tolerance_mw)):
            side = "more" if imbalance_mw[island] > 0 else "less"
            found[island // rotors.parts] = (
                f"the power in area {self.areas[island % rotors.parts]} does not balance: machines, converters, loads "
                f"and losses picked up {abs(imbalance_mw[island]):.4g} MW {side} than was lost"
            )
        return found
