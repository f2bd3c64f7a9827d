"""Checks each step of a run against the balance of power and of momentum, worked out from the case and not by ANDES."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ...scenarios.arrays import Flags, Floats, Integers
from .devices.converters import Converters
from .devices.injections import Injections
from .devices.islands import Copy
from .devices.rotors import Rotors
from .equations import Equations
from .models.diagram import METER_WASHOUT_S

#: A balance may be out by this share of the event, and by the solver's tolerance on the machines' ratings.
_EVENT_SHARE = 0.01
_RATING_SHARE = 2e-4


class Physics:
    """Arrays are by island."""

    def __init__(
        self,
        equations: Equations,
        copies: Sequence[Copy],
        rotors: Rotors,
        injections: Injections,
        converters: Converters,
    ) -> None:
        self.equations, self.rotors, self.injections, self.converters = equations, rotors, injections, converters
        points, system = [copy.contingency.point for copy in copies], equations.system
        self.base_mva, self.areas = injections.base_mva, points[0].case.network.areas
        self.admittance = sparse.block_diag([point.network.admittance for point in points], format="csr")
        self._bus_island = np.concatenate([k * rotors.areas + p.network.bus_area for k, p in enumerate(points)])
        self._output, self._turbine, self._torque = (
            equations.addresses(each) for each in (system.GENROU.Pe, system.GENROU.tm, system.GENROU.te)
        )
        self._meters = [equations.addresses(each) for each in (system.Load.angle_seen, system.Load.angle_before)]
        load_island = self._bus_island[injections.load_bus]
        self._slip_per_rad = 1 / (2 * np.pi * rotors.nominal_hz[load_island] * METER_WASHOUT_S)
        self._psse_torque = np.array([point.case.settings.psse_torque for point in points])[rotors.run]
        self._damping_mw = system.GENROU.D.v * self.base_mva

        rating_mva = np.array([points[k].case.units[unit].rating_mva for k, unit in rotors.units])
        self._lost_mw = np.concatenate([copy.contingency.intended_loss_mw for copy in copies])
        self._tolerance_mw = _EVENT_SHARE * abs(self._lost_mw) + _RATING_SHARE * rotors.total(rating_mva)
        islands = len(self._lost_mw)
        self._speeds = np.ones(len(rating_mva))
        #: The power that accelerated the rotors at the last sample, and the momentum that it does not explain.
        self._surplus_mw, self._unexplained_mws, self._moved_mws = np.zeros((3, islands))
        self._start_losses_mw = self._losses_mw(equations.values())
        #: The most by which losses and voltages have lowered, and raised, the demand.
        self._eased_mw, self._added_mw = np.zeros((2, islands))

    def _by_island(self, values: Floats, buses: Integers | None = None) -> Floats:
        islands = self._bus_island if buses is None else self._bus_island[buses]
        return np.bincount(islands, values, len(self._lost_mw)).astype(float)

    def _losses_mw(self, values: Floats) -> Floats:
        voltage_pu = self.equations.voltage_pu(values)
        return self._by_island((voltage_pu * np.conj(self.admittance @ voltage_pu)).real) * self.base_mva

    def _demand_mw(self, values: Floats) -> tuple[Floats, Floats]:
        """What the machines must give, and how much of that comes from the change in losses and in voltages."""
        given, converters, at = self.injections, self.converters, self.injections.load_bus
        voltage_pu = values[self.equations.voltages]
        dip = np.minimum(voltage_pu / given.knee_pu, 1) ** 2
        slip = (values[self._meters[0]] - values[self._meters[1]]) * self._slip_per_rad
        nominal_mw = given.connected * given.load_mw * (1 + slip) ** given.damping
        drawn_mw = (
            nominal_mw * dip[at] * (np.maximum(voltage_pu, given.knee_pu) / given.start_pu)[at] ** given.p_exponent
        )
        injected_mw = given.requested_mw + np.bincount(converters.bus, converters.output_mw, len(dip))
        injected_mw += np.bincount(converters.far_bus, converters.output_mw * converters.table["far_factor"], len(dip))
        losses_mw = self._losses_mw(values)
        demand_mw = losses_mw + self._by_island(drawn_mw, at) - self._by_island(injected_mw * dip)
        return demand_mw, losses_mw - self._start_losses_mw + self._by_island(drawn_mw - nominal_mw, at)

    def relief_mw(self) -> Floats:
        return np.where(self._lost_mw >= 0, self._eased_mw, self._added_mw)

    def faults(self, values: Floats, runs: Flags, step_s: Floats) -> dict[int, str]:
        """Take in the step that these runs have just made. Returns, by run, what is wrong with it."""
        rotors = self.rotors
        islands, step_s = np.repeat(runs, rotors.areas), np.repeat(step_s, rotors.areas)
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
            found[island // rotors.areas] = (
                f"the centre of inertia of area {self.areas[island % rotors.areas]} did not move as its inertia says: "
                f"its rotors gained {moved_mws:.4g} MW s of momentum, where {due_mws:.4g} were due"
            )
        for island in np.flatnonzero(islands & ~(abs(imbalance_mw) <= self._tolerance_mw)):
            side = "more" if imbalance_mw[island] > 0 else "less"
            found[island // rotors.areas] = (
                f"the power in area {self.areas[island % rotors.areas]} does not balance: machines, converters, loads "
                f"and losses picked up {abs(imbalance_mw[island]):.4g} MW {side} than was lost"
            )
        return found
