"""The buses, shunts and branches."""

from collections.abc import Iterable, Mapping
from math import radians

import numpy as np
from scipy import sparse

from ....scenarios.arrays import Complexes, Floats
from ....scenarios.schema.derived.protection import idle_relays
from ...events.actions import OpenBranch
from ..system import AndesSystem
from .base import Demand, Device, Instants, Place, Run, Stack, Switching, Voltages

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

    actions = (OpenBranch,)

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        self._first_line: list[int] = []
        for run in stack.runs:
            self._first_line.append(self.system.count("Line"))
            add_network(self.system, run)
        self._networks = [run.point.network for run in stack.runs]
        self.admittance = sparse.block_diag([network.admittance for network in self._networks], format="csr")
        self._openings = [(run, opening) for run in stack.runs for opening in run.contingency.grid.openings]
        self._opens = Instants.of([[each.at_s for each in run.contingency.grid.openings] for run in stack.runs])
        self._is_live = np.ones(len(stack.start_pu), dtype=bool)
        position = stack.case.network.position
        #: The buses that relays watch: within one run, and in every run of the stack.
        self._watched = np.array(sorted({position[relay.bus] for relay in idle_relays(stack.case)}), dtype=int)
        self._all_watched = np.add.outer([run.first_bus for run in stack.runs], self._watched)

    def start(self) -> None:
        self._angles, self._magnitudes = self.system.addresses("Bus", "a"), self.system.addresses("Bus", "v")
        self._start_losses_mw = self._losses_mw(self.voltages(self.system.variables()).phasor_pu)

    def _split(self, run: Run, island: OpenBranch) -> None:
        """Those islands that will split off this one go with it."""
        grid, first = run.contingency.grid, run.number * self.stack.parts
        parts = np.unique(grid.bus_part[list(island.cut_off)])
        self.stack.joined_to[first + parts] = first + self.stack.areas + grid.islands.index(island)

    def _open(self, run: Run, opening: OpenBranch) -> Switching:
        self.system.switch_off("Line", self._first_line[run.number] + opening.branch)
        self._networks[run.number] = self._networks[run.number].without([opening.branch])
        if opening.is_island:
            self._split(run, opening)
            return Switching(run.number)
        dead = run.first_bus + np.array(opening.cut_off, dtype=int)
        self._is_live[dead] = False
        return Switching(run.number, [*self._angles[dead], *self._magnitudes[dead]])

    def switch(self, now_s: Floats, due_s: Floats) -> Iterable[Switching]:
        switchings = [self._open(*self._openings[row]) for row in self._opens.strike(due_s)]
        if switchings:
            self.admittance = sparse.block_diag([network.admittance for network in self._networks], format="csr")
        return switchings

    def switchings(self, now_s: Floats) -> Iterable[Instants]:
        return [self._opens]

    def voltages(self, values: Floats) -> Voltages:
        """A dead bus's variables stay as they were, and are no part of any other equation."""
        magnitude_pu = values[self._magnitudes] * self._is_live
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
            "end_voltage_pu": values[self._magnitudes[run.buses]] * self._is_live[run.buses],
            "end_angle_rad": values[self._angles[run.buses]],
        }

    def locate(self, run: Run, address: int) -> Place | None:
        own = (self._angles[run.buses] == address) | (self._magnitudes[run.buses] == address)
        if not own.any():
            return None
        return Place(f"bus {run.case.buses[own.argmax()].name}", "check the branches and equipment there")
