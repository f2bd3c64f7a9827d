"""The buses, shunts and branches."""

from collections.abc import Mapping
from math import radians

import numpy as np
from scipy import sparse

from ....scenarios.arrays import Complexes, Floats
from ..system import AndesSystem
from .base import Demand, Device, Place, Run, Stack, Voltages

#: ANDES adds this to each line's resistance and reactance, which would move a large grid off its operating point.
_LINE_OFFSET_PU = 1e-8


def add_network(system: AndesSystem, run: Run) -> None:
    case, network, base_mva = run.case, run.point.network, run.case.settings.base_mva
    for i, (bus, voltage) in enumerate(zip(network.buses, run.flow.voltage_pu, strict=True)):
        at, nominal_hz = run.first_bus + i, float(case.nominal_hz[network.bus_area[i]])
        system.add("Bus", idx=at, Vn=bus.base_kv, v0=abs(voltage), a0=float(np.angle(voltage)))
        if bus.shunt_mw or bus.shunt_mvar:
            shunt = {"g": bus.shunt_mw / base_mva, "b": bus.shunt_mvar / base_mva}
            system.add("Shunt", bus=at, Vn=bus.base_kv, Sn=base_mva, fn=nominal_hz, **shunt)
    for branch, start, end in zip(network.branches, network.from_bus, network.to_bus, strict=True):
        system.add(
            "Line",
            bus1=run.first_bus + int(start),
            bus2=run.first_bus + int(end),
            Vn1=case.buses[start].base_kv,
            Vn2=case.buses[end].base_kv,
            Sn=base_mva,
            fn=float(case.nominal_hz[network.bus_area[start]]),
            r=branch.r_pu - _LINE_OFFSET_PU,
            # ANDES replaces a reactance of exactly zero.
            x=branch.x_pu - _LINE_OFFSET_PU or 1e-30,
            b=branch.b_pu,
            tap=branch.tap,
            phi=radians(branch.shift_deg),
        )


class AcNetwork(Device):
    """Arrays are by bus of the stack."""

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        for run in stack.runs:
            add_network(self.system, run)
        self.admittance = sparse.block_diag([run.point.network.admittance for run in stack.runs], format="csr")
        position = stack.case.network.position
        #: The buses that relays watch: within one run, and in every run of the stack.
        self._watched = np.array(sorted({position[relay.bus] for relay in stack.case.watched_relays}), dtype=int)
        self._all_watched = np.add.outer([run.first_bus for run in stack.runs], self._watched)

    def start(self) -> None:
        self._angles, self._magnitudes = self.system.addresses("Bus", "a"), self.system.addresses("Bus", "v")
        self._start_losses_mw = self._losses_mw(self.voltages(self.system.variables()).phasor_pu)

    def voltages(self, values: Floats) -> Voltages:
        magnitude_pu = values[self._magnitudes]
        phasor_pu = np.asarray(magnitude_pu * np.exp(1j * values[self._angles]), dtype=complex)
        return Voltages(phasor_pu, magnitude_pu, np.minimum(magnitude_pu / self.stack.knee_pu, 1) ** 2)

    def _losses_mw(self, voltage_pu: Complexes) -> Floats:
        """What flows into the network at each bus. Over an island, that is its losses."""
        return (voltage_pu * np.conj(self.admittance @ voltage_pu)).real * self.stack.base_mva

    def demand(self, values: Floats, voltages: Voltages) -> Demand:
        losses_mw = self._losses_mw(voltages.phasor_pu)
        return Demand(losses_mw, losses_mw - self._start_losses_mw)

    def traces(self, values: Floats) -> Mapping[str, Floats]:
        return {
            "watched_voltage_pu": values[self._magnitudes[self._all_watched]],
            "watched_angle_rad": values[self._angles[self._all_watched]],
        }

    def totals(self, run: Run, values: Floats) -> Mapping[str, Floats]:
        return {
            "watched_buses": self._watched.astype(float),
            "end_voltage_pu": values[self._magnitudes[run.buses]],
            "end_angle_rad": values[self._angles[run.buses]],
        }

    def locate(self, run: Run, address: int) -> Place | None:
        own = (self._angles[run.buses] == address) | (self._magnitudes[run.buses] == address)
        if not own.any():
            return None
        return Place(f"bus {run.case.buses[own.argmax()].name}", "check the branches and equipment there")
