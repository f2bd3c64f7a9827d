"""Adds one contingency's grid to an ANDES system. Many share a system as islands, and so share its overhead."""

from dataclasses import dataclass, field
from math import radians
from typing import Any

import numpy as np

from ...scenarios.case import Case
from ...scenarios.equipment import Machine, Unit
from ..contingency import Contingency
from ..lumped import terminals
from .own_models import Gate, add_governor
from .system import SimulationError, add


@dataclass
class Copy:
    """Where one contingency's devices stand in the system, as positions within their ANDES models."""

    contingency: Contingency
    first_bus: int
    #: By online unit.
    machines: dict[int, int] = field(default_factory=dict)
    hydro_governors: dict[int, int] = field(default_factory=dict)
    gates: list[Gate] = field(default_factory=list)
    #: By bus with load.
    loads: dict[int, int] = field(default_factory=dict)
    #: Injections that start at zero: by pulse (none for a unit trip), by converter and end, and by relay's plant.
    pulses: dict[int, int] = field(default_factory=dict)
    converters: list[list[int]] = field(default_factory=list)
    relay_plants: dict[str, int] = field(default_factory=dict)


def _add_injection(system: Any, copy: Copy, bus: int, mva: complex = 0) -> int:
    """Constant active power and constant reactive impedance, at any voltage."""
    case = copy.contingency.point.case
    load_pu, position = -mva / case.settings.base_mva, system.PQ.n
    at = {"bus": copy.first_bus + bus, "Vn": case.buses[bus].base_kv}
    add(system, "PQ", idx=position, **at, p0=load_pu.real, q0=load_pu.imag, vmin=0.01, vmax=10)
    return position


def _add_network(system: Any, copy: Copy, voltage_pu: Any) -> None:
    point = copy.contingency.point
    case, network, base_mva = point.case, point.network, point.case.settings.base_mva
    for i, (bus, voltage) in enumerate(zip(case.buses, voltage_pu, strict=True)):
        add(system, "Bus", idx=copy.first_bus + i, Vn=bus.base_kv, v0=abs(voltage), a0=np.angle(voltage))
    for i, bus in enumerate(network.buses):
        at, area = copy.first_bus + i, network.bus_area[i]
        if bus.shunt_mw or bus.shunt_mvar:
            shunt = {"g": bus.shunt_mw / base_mva, "b": bus.shunt_mvar / base_mva}
            add(system, "Shunt", bus=at, Vn=bus.base_kv, Sn=base_mva, fn=case.nominal_hz[area], **shunt)
        load_mva = complex(point.load_mw[i], case.load_mvar[i, point.period - 1])
        other_mva = point.converter_mva[i] - (0 if load_mva.real > 0 else load_mva)
        if load_mva.real > 0:
            # Left to ANDES, the meter would assume 60 Hz.
            meter = add(system, "BusFreq", idx=f"f{at}", bus=at, fn=case.nominal_hz[area])
            copy.loads[i] = system.FLoad.n
            load = _add_injection(system, copy, i, -load_mva)
            add(
                system,
                "FLoad",
                pq=load,
                busf=meter,
                ap=case.settings.load_voltage_exponent,
                aq=2,
                bp=case.load_damping[area],
                bq=0,
            )
        if other_mva:
            _add_injection(system, copy, i, other_mva)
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
            r=branch.r_pu,
            x=branch.x_pu,
            b=branch.b_pu,
            tap=branch.tap,
            phi=radians(branch.shift_deg),
        )


def _machine_models(machine: Machine) -> tuple[dict[str, float], dict[str, float]]:
    """The parameters of GENROU and of SEXS."""
    reactances = {"xl": machine.xl_pu, "xd": machine.xd_pu, "xq": machine.xq_pu, "xd1": machine.xd1_pu}
    reactances |= {"xq1": machine.xq1_pu, "xd2": machine.x2_pu, "xq2": machine.x2_pu}
    times = {"Td10": machine.td1_s, "Td20": machine.td2_s, "Tq10": machine.tq1_s, "Tq20": machine.tq2_s}
    exciter = {"TATB": machine.exciter_lead_ratio, "TB": machine.exciter_lag_s, "K": machine.exciter_gain}
    exciter |= {"TE": machine.exciter_time_s, "EMIN": machine.field_min_pu, "EMAX": machine.field_max_pu}
    return reactances | times, exciter


def _add_machine(system: Any, case: Case, unit: Unit, p_mw: float, position: int, **nameplate: Any) -> None:
    machine, exciter, stabiliser = (
        case.own_models.get((unit.name, role)) for role in ("machine", "exciter", "stabiliser")
    )
    built_in = _machine_models(case.machine(unit))
    values = dict(machine.parameters) if machine else built_in[0]
    values["D"] = values.get("D", 0) + case.settings.psse_torque * p_mw / unit.rating_mva
    add(system, "GENROU", idx=position, gen=position, **nameplate | values)
    if exciter is None and machine is not None:
        return
    model, values = (exciter.model, dict(exciter.parameters)) if exciter else ("SEXS", built_in[1])
    regulator = add(system, model, idx=f"exciter {position}", syn=position, **values)
    if stabiliser is not None:
        meter = add(system, "BusFreq", idx=f"pss {position}", bus=nameplate["bus"], fn=nameplate["fn"])
        meters = {"busf": meter} | ({"busf2": meter} if stabiliser.model == "ST2CUT" else {})
        values = {name: int(value) if name.startswith("MODE") else value for name, value in stabiliser.parameters}
        add(system, stabiliser.model, avr=regulator, **meters, **values)


def _add_governor(system: Any, unit: Unit, position: int, nominal_hz: float, low_mw: float, high_mw: float) -> None:
    low, high = low_mw / unit.rating_mva, high_mw / unit.rating_mva
    if unit.governor == "hydro":
        # IEEEG1 with K1 = −2 and K3 = 3 is the linear water column. ANDES's HYGOV does not scale to the machine base.
        droop = {"K": 1 / unit.droop_pu, "T2": unit.reset_time_s}
        droop["T1"] = unit.reset_time_s * unit.transient_droop_pu / unit.droop_pu
        gate = {"T3": max(unit.valve_time_s, 0.01), "UO": 1e4, "UC": -1e4, "PMIN": low, "PMAX": high}
        water = {"T4": 0, "K1": -2, "T5": unit.water_time_s / 2, "K3": 3, "T6": 0, "T7": 0}
        add(system, "IEEEG1", syn=position, **droop, **gate, **water)
        return
    steam = unit.governor == "steam"
    turbine = {
        "T2": unit.hp_fraction * unit.reheat_time_s * steam,
        "T3": unit.reheat_time_s if steam else unit.fuel_time_s,
    }
    band = {"dbL": -unit.dead_band_hz / nominal_hz, "dbU": unit.dead_band_hz / nominal_hz}
    add(system, "TGOV1DB", syn=position, R=unit.droop_pu, T1=unit.valve_time_s, VMIN=low, VMAX=high, **turbine, **band)


def _add_units(system: Any, copy: Copy, voltage_pu: Any, q_mvar: Any) -> None:
    """Offline units are left out altogether: ANDES cannot initialise them, and would count their inertia."""
    point, case = copy.contingency.point, copy.contingency.point.case
    up_mw, down_mw = point.room_mw("up", balanced=True), point.room_mw("down", balanced=True)
    areas_with_slack: set[int] = set()
    for i in np.flatnonzero(point.unit_on).tolist():
        unit, bus, area, p_mw = case.units[i], int(case.unit_bus[i]), int(case.unit_area[i]), point.unit_p_mw[i]
        position = copy.machines[i] = system.GENROU.n
        nameplate = {"bus": copy.first_bus + bus, "Sn": unit.rating_mva, "Vn": case.buses[bus].base_kv}
        flow = {"p0": p_mw / case.settings.base_mva, "q0": q_mvar[i] / case.settings.base_mva}
        if area in areas_with_slack:
            add(system, "PV", idx=position, **nameplate, **flow, v0=abs(voltage_pu[bus]))
        else:
            add(
                system,
                "Slack",
                idx=position,
                **nameplate,
                **flow,
                v0=abs(voltage_pu[bus]),
                a0=np.angle(voltage_pu[bus]),
            )
            areas_with_slack.add(area)
        _add_machine(system, case, unit, p_mw, position, **nameplate, fn=case.nominal_hz[area], M=2 * unit.inertia_s)
        if point.regulating[i] and (own := case.own_models.get((unit.name, "governor"))):
            limits = ((p_mw - down_mw[i]) / unit.rating_mva, (p_mw + up_mw[i]) / unit.rating_mva)
            gate = add_governor(system, own, position, unit.rating_mva / case.settings.base_mva, *limits)
            copy.gates += [gate] if gate else []
        elif point.regulating[i]:
            if unit.governor == "hydro":
                copy.hydro_governors[i] = system.IEEEG1.n
            _add_governor(system, unit, position, case.nominal_hz[area], p_mw - down_mw[i], p_mw + up_mw[i])


def add_copy(system: Any, contingency: Contingency) -> Copy:
    point, case = contingency.point, contingency.point.case
    if point.flow is None:
        raise SimulationError("the power flow has no solution")
    copy, position = Copy(contingency, system.Bus.n), case.network.position
    _add_network(system, copy, point.flow.voltage_pu)
    _add_units(system, copy, point.flow.voltage_pu, point.unit_q_mvar(point.flow))
    for index, pulse in enumerate(contingency.pulses):
        if pulse.unit is None:
            copy.pulses[index] = _add_injection(system, copy, pulse.bus)
    for converter in case.responders:
        ends = terminals(converter, point.p_mw[case.position[converter.name]])
        copy.converters.append([_add_injection(system, copy, position[bus]) for bus, _ in ends])
    for plant in case.plants:
        if any(relay.action == "trip" and relay.element == plant.name for relay in case.relays):
            copy.relay_plants[plant.name] = _add_injection(system, copy, position[plant.bus])
    return copy
