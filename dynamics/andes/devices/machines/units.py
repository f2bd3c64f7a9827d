"""Adds one run's online units to an ANDES system: each machine with its exciter, stabiliser and governor."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ....response import MovedLimit
from ...errors import SimulationError
from ...system import AndesSystem
from ..base import Run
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
from .translation import Values, completed, translate


class Part(NamedTuple):
    """A unit's machine or one of its controls: ANDES's model, its position there, and the model's standard name."""

    model: str
    position: int
    standard_name: str


@dataclass
class Fleet:
    """One run's units in the system."""

    #: By online unit, the machine first.
    parts: dict[int, list[Part]] = field(default_factory=dict)
    moved_limits: list[MovedLimit] = field(default_factory=list)

    def machine(self, unit: int) -> int:
        return self.parts[unit][0].position


class Mounting(NamedTuple):
    """What a control is attached to. `size` is the machine's base over the system's."""

    machine: int
    bus: int
    nominal_hz: float
    size: float


class Library(Protocol):
    """The models that a system is built from."""

    def machine(self, system: AndesSystem, record: StandardRecord) -> tuple[str, Values]:
        """ANDES's model and parameters for a machine."""
        ...

    def add_control(self, system: AndesSystem, role: str, record: StandardRecord, at: Mounting) -> str:
        """Returns the name of the ANDES model that it used."""
        ...


class OwnLibrary:
    def machine(self, system: AndesSystem, record: StandardRecord) -> tuple[str, Values]:
        values = completed(system, record.model, record.values)
        model, values = translate(record.model, record.values if record.model == "GENROU" else values, 1.0)
        return model, {name: float(value) for name, value in values.items()}

    def add_control(self, system: AndesSystem, role: str, record: StandardRecord, at: Mounting) -> str:
        values = completed(system, record.model, record.values)
        model, values = translate(record.model, values, at.size * record.base_ratio)
        links = {"syn": at.machine, "bus": at.bus, "fn": at.nominal_hz, "avr": f"exciter {at.machine}"}
        links = {name: value for name, value in links.items() if system.takes(model, name)}
        system.add(model, idx=f"{role} {at.machine}", **links, **{name: float(value) for name, value in values.items()})
        return model


class _UnitBuilder:
    def __init__(self, system: AndesSystem, run: Run, library: Library) -> None:
        self.system, self.run, self.library = system, run, library
        self.point = point = run.point
        self.case, self.fleet = run.case, Fleet()
        self.voltage_pu, self.q_mvar = run.flow.voltage_pu, point.unit_q_mvar(run.flow)
        self.up_mw, self.down_mw = point.room_mw("up", balanced=True), point.room_mw("down", balanced=True)
        self.areas_with_slack: set[int] = set()

    def _add_machine(self, i: int, record: StandardRecord, at: Mounting) -> None:
        case, unit, base_mva = self.case, self.case.units[i], self.case.settings.base_mva
        voltage, own_mva = self.voltage_pu[case.unit_bus[i]], at.size * base_mva
        nameplate = {"bus": at.bus, "Sn": own_mva, "Vn": case.buses[case.unit_bus[i]].base_kv}
        flow = {"p0": self.point.unit_p_mw[i] / base_mva, "q0": self.q_mvar[i] / base_mva, "v0": abs(voltage)}
        if case.unit_area[i] in self.areas_with_slack:
            self.system.add("PV", idx=at.machine, **nameplate, **flow)
        else:
            self.system.add("Slack", idx=at.machine, **nameplate, **flow, a0=float(np.angle(voltage)))
            self.areas_with_slack.add(case.unit_area[i])
        model, values = self.library.machine(self.system, record)
        rotor = {"fn": at.nominal_hz, "M": 2 * unit.inertia_mws / own_mva}
        self.system.add(model, idx=at.machine, gen=at.machine, **values | nameplate | rotor)
        self.fleet.parts[i] = [Part(model, at.machine, record.model)]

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
        self.fleet.moved_limits += [MovedLimit(unit.name, own.model, limit) for limit in moved]
        return governor

    def add(self, i: int) -> None:
        case, unit, system = self.case, self.case.units[i], self.system
        size = machine_base_mva(case, unit) / case.settings.base_mva
        bus, nominal_hz = self.run.first_bus + int(case.unit_bus[i]), float(case.nominal_hz[case.unit_area[i]])
        at = Mounting(system.count("PV") + system.count("Slack"), bus, nominal_hz, size)
        own_machine = own_record(case, unit, "machine")
        machine = own_machine or built_in_machine(case.machine(unit))
        controls = {"exciter": own_record(case, unit, "exciter")}
        if controls["exciter"] is None and own_machine is None:
            controls["exciter"] = built_in_exciter(case.machine(unit))
        if controls["exciter"] is not None:
            controls["stabiliser"] = own_record(case, unit, "stabiliser")
        name = machine.model
        try:
            self._add_machine(i, machine, at)
            if self.point.regulating[i]:
                name = "governor"
                controls["governor"] = self._governor(i, machine, nominal_hz)
            for role, record in controls.items():
                if record is not None:
                    name = record.model
                    if model := self.library.add_control(system, role, record, at):
                        self.fleet.parts[i].append(Part(model, system.count(model) - 1, name))
        except SimulationError as error:
            if name == "governor":
                name = case.own_models[unit.name, "governor"].model
            raise SimulationError(f"{unit.name}'s {name} cannot be simulated: {error}; correct its record") from None


def add_units(system: AndesSystem, run: Run, library: Library) -> Fleet:
    """Offline units are left out altogether: ANDES cannot initialise them, and would count their inertia."""
    builder = _UnitBuilder(system, run, library)
    for unit in np.flatnonzero(run.point.unit_on).tolist():
        builder.add(unit)
    return builder.fleet
