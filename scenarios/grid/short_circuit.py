"""The grid as a fast disturbance sees it: its series impedances, and the machines behind their subtransient ones."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Complexes, Floats, Integers
from ..case import Case
from ..schema.derived.converter_models import inverter_mva
from ..schema.derived.once import once
from ..schema.dynamic_models import base_mva_of
from .dispatch import Dispatch

#: ANDES's, for a machine's own record that has none.
_DEFAULT_X2_PU = 0.3
#: Keeps an area with no machine on solvable.
_LEAK_PU = 1e-9


@once
def _machine_admittance_pu(case: Case) -> Complexes:
    """By unit, on the system's base."""
    short_circuit_mva = []
    for unit in case.units:
        own = case.own_models.get((unit.name, "machine"))
        x2_pu = case.machine(unit).x2_pu if own is None else dict(own.parameters).get("xd2", _DEFAULT_X2_PU)
        short_circuit_mva.append(base_mva_of(own, unit) / max(x2_pu, 1e-6))
    return np.array(short_circuit_mva) / (1j * case.settings.base_mva)


class Former(NamedTuple):
    """A grid-forming inverter: the short-circuit power that it adds, and how that moves with its set point."""

    name: str
    bus: int
    mva: float
    mva_per_mw: float


def formers(dispatch: Dispatch) -> list[Former]:
    """Each adds the current that its limit leaves beside its output."""
    case, found = dispatch.case, []
    for inverter in case.inverters:
        if inverter.control == "forming":
            ((bus, mva),) = dispatch.injections_mva(case.element(inverter.name))
            rating_mva = inverter_mva(case, inverter)
            spare_mva = max(inverter.current_max_pu * rating_mva - abs(mva), 0)
            found.append(Former(inverter.name, bus, min(spare_mva, rating_mva / inverter.x_pu), -np.sign(mva.real)))
    return found


class ShortCircuit:
    """Loads, shunts, filters, line charging and grid-following inverters add nothing, and every voltage is 1 pu."""

    def __init__(self, dispatch: Dispatch) -> None:
        self.dispatch, self.case = dispatch, dispatch.case
        #: By unit: its admittance if it is on, and as it is committed.
        self.machine_pu = _machine_admittance_pu(self.case)
        self._committed_pu = self.machine_pu * dispatch.unit_on
        at_bus_pu = 1j * (dispatch.units_by_bus(self._committed_pu.imag) - _LEAK_PU)
        for former in formers(dispatch):
            at_bus_pu[former.bus] -= 1j * former.mva / self.case.settings.base_mva
        self._factors = splu((self.case.network.series_admittance + sparse.diags_array(at_bus_pu)).tocsc())

    def impedance_pu(self, buses: Integers) -> Complexes:
        """By bus, then by each of these buses: the rise of voltage for a unit of current injected at the latter."""
        injected = np.zeros((len(self.case.buses), len(buses)), dtype=complex)
        injected[buses, np.arange(len(buses))] = 1
        return self._factors.solve(injected)

    @cached_property
    def _between_machines_pu(self) -> Complexes:
        return self.impedance_pu(self.case.unit_bus)[self.case.unit_bus]

    def machine_shares(self, buses: Integers) -> Floats:
        """By unit, then by each of these buses: the share of a sudden change there that it takes at first.

        They are also the weights of the machines' speeds in that bus's frequency.
        """
        return abs(self._committed_pu[:, None] * self.impedance_pu(buses)[self.case.unit_bus]).astype(float)

    def weighted_by_bus(self, by_unit: Floats) -> Floats:
        """By bus, for each column of a value by unit: its mean with those weights."""
        injected = np.zeros((len(self.case.buses), by_unit.shape[1]), dtype=complex)
        np.add.at(injected, self.case.unit_bus, self._committed_pu[:, None] * by_unit)
        return abs(self._factors.solve(injected))

    @cached_property
    def status_change(self) -> Floats:
        """By unit: what switches it the other way. One that is partly on goes off."""
        on = self.dispatch.unit_on
        return np.where(on > 0, -on, 1.0)

    def impedance_if_switched_pu(self, bus: int, others: Integers) -> Complexes:
        """By unit that is switched the other way, then by each of `others`: the impedance between that and `bus`."""
        columns = self.impedance_pu(np.append(others, bus))
        at_units = columns[self.case.unit_bus]
        # A trace of each machine stays, so that the last one of an area leaves a finite impedance.
        added_pu = self.machine_pu * self.status_change * (1 - 1e-6)
        through_grid_pu = added_pu / (1 + added_pu * np.diag(self._between_machines_pu))
        return columns[bus, :-1] - (through_grid_pu * at_units[:, -1])[:, None] * at_units[:, :-1]

    def machine_shares_if_switched(self, bus: int) -> Floats:
        """By unit that is switched the other way, then by unit: as `machine_shares`, for one bus."""
        on = self.dispatch.unit_on + np.diag(self.status_change)
        return abs(self.machine_pu * on * self.impedance_if_switched_pu(bus, self.case.unit_bus)).astype(float)
