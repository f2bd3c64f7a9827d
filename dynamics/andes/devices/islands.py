"""Adds one contingency's network and units to an ANDES system. Many share a system, and so share its overhead."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import radians
from typing import Any, NamedTuple

import numpy as np

from ...events.contingency import Contingency
from ...response import MovedLimit
from ..system import SimulationError, add
from .records import (
    Loading,
    StandardRecord,
    built_in_exciter,
    built_in_governor,
    built_in_machine,
    machine_base_mva,
    own_record,
    within_range,
)
from .translation import completed, translate

#: ANDES adds this to each line's resistance and reactance, which would move a large grid off its operating point.
_LINE_OFFSET_PU = 1e-8


class Device(NamedTuple):
    """A unit's machine or one of its controls: ANDES's model, its position there, and the model's standard name."""

    model: str
    position: int
    standard_name: str


class Mounting(NamedTuple):
    """What a control is attached to. `size` is the machine's base over the system's."""

    machine: int
    bus: int
    nominal_hz: float
    size: float


@dataclass
class Copy:
    """Where one contingency's devices stand in the system, as positions within their ANDES models."""

    contingency: Contingency
    first_bus: int
    #: By online unit.
    machines: dict[int, int] = field(default_factory=dict)
    devices: dict[int, list[Device]] = field(default_factory=dict)
    moved_limits: list[MovedLimit] = field(default_factory=list)

    def move_limit(self, unit: int, model: str, limit: str) -> None:
        self.moved_limits.append(MovedLimit(self.contingency.point.case.units[unit].name, model, limit))


#: Adds a control in the given role, and returns the name of the ANDES model that it used.
AddControl = Callable[[Any, str, StandardRecord, Mounting], str]


def add_control(system: Any, role: str, record: StandardRecord, at: Mounting) -> str:
    model, values = translate(record.model, completed(system, record.model, record.values), at.size)
    links = {"syn": at.machine, "bus": at.bus, "fn": at.nominal_hz, "avr": f"exciter {at.machine}"}
    parameters = system.models[model].params
    links = {name: value for name, value in links.items() if name in parameters and parameters[name].export}
    add(system, model, idx=f"{role} {at.machine}", **links, **{name: float(value) for name, value in values.items()})
    return model


def _add_network(system: Any, copy: Copy, voltage_pu: Any) -> None:
    point = copy.contingency.point
    case, network, base_mva = point.case, point.network, point.case.settings.base_mva
    for i, (bus, voltage) in enumerate(zip(network.buses, voltage_pu, strict=True)):
        at, nominal_hz = copy.first_bus + i, case.nominal_hz[network.bus_area[i]]
        add(system, "Bus", idx=at, Vn=bus.base_kv, v0=abs(voltage), a0=np.angle(voltage))
        if bus.shunt_mw or bus.shunt_mvar:
            shunt = {"g": bus.shunt_mw / base_mva, "b": bus.shunt_mvar / base_mva}
            add(system, "Shunt", bus=at, Vn=bus.base_kv, Sn=base_mva, fn=nominal_hz, **shunt)
    for branch, start, end in zip(network.branches, network.from_bus, network.to_bus, strict=True):
        add(
            system,
            "Line",
            bus1=copy.first_bus + int(start),
            bus2=copy.first_bus + int(end),
            Vn1=case.buses[start].base_kv,
            Vn2=case.buses[end].base_kv,
            Sn=base_mva,
            fn=case.nominal_hz[network.bus_area[start]],
            r=branch.r_pu - _LINE_OFFSET_PU,
            # ANDES replaces a reactance of exactly zero.
            x=branch.x_pu - _LINE_OFFSET_PU or 1e-30,
            b=branch.b_pu,
            tap=branch.tap,
            phi=radians(branch.shift_deg),
        )


class _UnitBuilder:
    def __init__(self, system: Any, copy: Copy, add_one_control: AddControl) -> None:
        self.system, self.copy, self.add_one_control = system, copy, add_one_control
        self.point = point = copy.contingency.point
        assert point.flow is not None
        self.case, self.voltage_pu, self.q_mvar = point.case, point.flow.voltage_pu, point.unit_q_mvar(point.flow)
        self.up_mw, self.down_mw = point.room_mw("up", balanced=True), point.room_mw("down", balanced=True)
        self.areas_with_slack: set[int] = set()

    def _add_machine(self, i: int, record: StandardRecord, at: Mounting) -> None:
        case, unit, base_mva = self.case, self.case.units[i], self.case.settings.base_mva
        voltage, own_mva = self.voltage_pu[case.unit_bus[i]], at.size * base_mva
        nameplate = {"bus": at.bus, "Sn": own_mva, "Vn": case.buses[case.unit_bus[i]].base_kv}
        flow = {"p0": self.point.unit_p_mw[i] / base_mva, "q0": self.q_mvar[i] / base_mva, "v0": abs(voltage)}
        if case.unit_area[i] in self.areas_with_slack:
            add(self.system, "PV", idx=at.machine, **nameplate, **flow)
        else:
            add(self.system, "Slack", idx=at.machine, **nameplate, **flow, a0=np.angle(voltage))
            self.areas_with_slack.add(case.unit_area[i])
        completed(self.system, "GENROU", record.values)
        rotor = {"fn": at.nominal_hz, "M": 2 * unit.inertia_mws / own_mva}
        add(self.system, "GENROU", idx=at.machine, gen=at.machine, **record.values | nameplate | rotor)

    def _governor(self, i: int, machine: StandardRecord, nominal_hz: float) -> StandardRecord:
        unit, p_mw = self.case.units[i], self.point.unit_p_mw[i]
        own_mva = machine_base_mva(self.case, unit)
        current = abs(complex(p_mw, self.q_mvar[i]) / self.voltage_pu[self.case.unit_bus[i]]) / own_mva
        loss = float(machine.values.get("ra", 0) * current**2)
        start = p_mw / own_mva + loss
        loading = Loading(start, start - self.down_mw[i] / own_mva, start + self.up_mw[i] / own_mva, loss)
        if (own := own_record(self.case, unit, "governor")) is None:
            return built_in_governor(unit, own_mva, nominal_hz, loading)
        governor, moved = within_range(own, loading)
        for limit in moved:
            self.copy.move_limit(i, own.model, limit)
        return governor

    def add(self, i: int) -> None:
        case, unit, system = self.case, self.case.units[i], self.system
        size = machine_base_mva(case, unit) / case.settings.base_mva
        bus, nominal_hz = self.copy.first_bus + int(case.unit_bus[i]), float(case.nominal_hz[case.unit_area[i]])
        at = Mounting(system.GENROU.n, bus, nominal_hz, size)
        own_machine = own_record(case, unit, "machine")
        machine = own_machine or built_in_machine(case.machine(unit))
        exciter = own_record(case, unit, "exciter") or (None if own_machine else built_in_exciter(case.machine(unit)))
        controls = {"exciter": exciter, "stabiliser": exciter and own_record(case, unit, "stabiliser")}
        self.copy.machines[i], self.copy.devices[i] = at.machine, [Device("GENROU", at.machine, "GENROU")]
        name = "GENROU"
        try:
            self._add_machine(i, machine, at)
            if self.point.regulating[i]:
                name = "governor"
                controls["governor"] = self._governor(i, machine, nominal_hz)
            for role, record in controls.items():
                if record is not None:
                    name = record.model
                    model = self.add_one_control(system, role, record, at)
                    self.copy.devices[i].append(Device(model, system.models[model].n - 1, name))
        except SimulationError as error:
            if name == "governor":
                name = case.own_models[unit.name, "governor"].model
            raise SimulationError(f"{unit.name}'s {name} cannot be simulated: {error}; correct its record") from None


def add_copy(system: Any, contingency: Contingency, add_one_control: AddControl = add_control) -> Copy:
    """Offline units are left out altogether: ANDES cannot initialise them, and would count their inertia."""
    point = contingency.point
    if point.flow is None:
        raise SimulationError("the power flow has no solution")
    copy = Copy(contingency, system.Bus.n)
    _add_network(system, copy, point.flow.voltage_pu)
    builder = _UnitBuilder(system, copy, add_one_control)
    for unit in np.flatnonzero(point.unit_on).tolist():
        builder.add(unit)
    return copy
