"""One contingency as a case that stock ANDES runs, with none of our own models."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...scenarios.schema.dynamic_models import ieeeg1_fractions
from ..events.contingency import Contingency
from .devices.injections import fixed_mva, load_terms
from .devices.islands import Copy, Mounting, add_copy
from .devices.records import StandardRecord
from .devices.translation import Values
from .system import add, configure, new_system, quiet

#: The event begins here; ANDES ignores one at t = 0.
EVENT_AT_S = 0.1
_RAMP_STEP_S = 0.05
#: The stock models that follow their block diagrams, once `_stock_values` has mended their bases.
_FAITHFUL = {"GENROU", "SEXS", "TGOV1", "TGOV1N", "TGOV1DB", "GAST", "IEEEG1", "IEESGO"}


def _stock_hygov(v: Values, size: float) -> Values:
    """Its integrator lacks the gain 1/(r·Tr). Measuring the gate in that unit makes its equations the standard ones."""
    scale = v["r"] * v["Tr"]
    mended = {"R": v["R"] * size / scale, "r": size / v["Tr"], "qNL": v["qNL"] * scale / size, "Tw": v["Tw"] / scale}
    mended |= {"At": v["At"] * size / scale, "Dt": v.get("Dt", 0) / scale, "VELM": 1e4}
    return v | mended | {"GMIN": v["GMIN"] * scale / size, "GMAX": v["GMAX"] * scale / size}


def _stock_values(model: str, v: Values, size: float) -> Values:
    """Stock ANDES leaves some parameters on the system's base, and scales IEEEG1's fractions to a sum of 1."""
    if model == "HYGOV":
        return _stock_hygov(v, size)
    factors = {}
    if model == "IEESGO":
        factors = {"K1": size}
    elif model in ("ESST3A", "ESST4B", "IEEET3"):
        factors = {"KI": 1 / size, "XL": 1 / size}
    elif model == "IEEEG1":
        total = sum(ieeeg1_fractions(v))
        factors = {"K": total, "PMAX": total, "PMIN": total, "UO": total * size, "UC": total * size}
        v = {name: value for name, value in v.items() if name not in ("db", "K2", "K4", "K6", "K8")}
    return {name: int(value) if name.startswith("MODE") else value * factors.get(name, 1) for name, value in v.items()}


def _add_stock_control(system: Any, role: str, record: StandardRecord, at: Mounting) -> str:
    links: dict[str, Any] = {"syn": at.machine}
    if role == "stabiliser":
        meter = add(system, "BusFreq", idx=f"pss {at.machine}", bus=at.bus, fn=at.nominal_hz)
        links = {"avr": f"exciter {at.machine}", "busf": meter} | ({"busf2": meter} if record.model == "ST2CUT" else {})
    values = _stock_values(record.model, record.values, at.size)
    model = record.model
    if model == "ESDC1A":
        # The stock one cannot start, and IEEEX1 is the same diagram.
        model = "IEEEX1"
        values = {"KF1" if name == "KF" else name: value for name, value in values.items() if name != "Switch"}
    add(system, model, idx=f"{role} {at.machine}", **links, **values)
    return model


def _add_injection(system: Any, copy: Copy, bus: int, mva: complex = 0) -> int:
    case = copy.contingency.point.case
    load_pu, position = -mva / case.settings.base_mva, system.PQ.n
    at = {"bus": bus, "Vn": case.buses[bus].base_kv}
    return add(system, "PQ", idx=position, **at, p0=load_pu.real, q0=load_pu.imag, vmin=0.01, vmax=10)


def _add_loads(system: Any, copy: Copy) -> None:
    point, case = copy.contingency.point, copy.contingency.point.case
    for number, term in enumerate(load_terms(point)):
        area = case.network.bus_area[term.bus]
        # Left to ANDES, the meter would assume 60 Hz.
        meter = add(system, "BusFreq", idx=f"load {number}", bus=term.bus, fn=case.nominal_hz[area])
        load = _add_injection(system, copy, term.bus, -complex(term.p_mw, term.q_mvar))
        exponents = {"ap": term.p_exponent, "aq": term.q_exponent, "bp": case.load_damping[area], "bq": 0}
        add(system, "FLoad", pq=load, busf=meter, **exponents)
    for bus, mva in enumerate(fixed_mva(point).tolist()):
        if mva:
            _add_injection(system, copy, bus, mva)
    # Stock loads turn into impedances, which makes every nadir far too shallow.
    configure(system.PQ, p2p=1.0, p2i=0.0, p2z=0.0, q2q=0.0, q2i=0.0, q2z=1.0)


def _add_stubs(system: Any, copy: Copy) -> None:
    """Stock ANDES ignores a bus with no line, so each gets one that leads nowhere."""
    point, network = copy.contingency.point, copy.contingency.point.network
    assert point.flow is not None
    for bus in sorted(set(range(len(network.buses))) - {*network.from_bus, *network.to_bus}):
        base_kv, voltage = network.buses[bus].base_kv, point.flow.voltage_pu[bus]
        stub = add(system, "Bus", idx=system.Bus.n, Vn=base_kv, v0=abs(voltage), a0=np.angle(voltage))
        add(system, "Line", bus1=bus, bus2=stub, Vn1=base_kv, Vn2=base_kv, x=1e-3)


def _add_psse_torque(system: Any, copy: Copy) -> None:
    """To first order, power over speed is a damping of the starting power."""
    for unit, machine in copy.machines.items():
        system.GENROU.D.v[machine] += copy.contingency.point.unit_p_mw[unit] / system.GENROU.Sn.v[machine]


def _add_event(system: Any, copy: Copy) -> None:
    """A ramp becomes a staircase."""
    contingency = copy.contingency
    flow, base_mva = contingency.point.flow, contingency.point.case.settings.base_mva
    assert flow is not None
    for pulse in contingency.pulses:
        if pulse.unit is not None:
            add(system, "Toggle", model="GENROU", dev=copy.machines[pulse.unit], t=EVENT_AT_S + pulse.shape.start_s)
            continue
        corners_s, before, device = pulse.shape.corners_s, 0.0, _add_injection(system, copy, pulse.bus)
        for time_s in sorted(
            {round(t, 6) for t in (*corners_s, *np.arange(corners_s[0], corners_s[-1], _RAMP_STEP_S))}
        ):
            if (level := pulse.shape.level(time_s + 1e-5)) != before:
                amounts = {"Ppf": pulse.mw, "Xeq": pulse.mvar / abs(flow.voltage_pu[pulse.bus]) ** 2}
                for source, amount in ((source, amount) for source, amount in amounts.items() if amount):
                    change = {"src": source, "attr": "v", "method": "=", "amount": -amount * level / base_mva}
                    add(system, "Alter", t=EVENT_AT_S + time_s, model="PQ", dev=device, **change)
            before = level


def _omissions(copy: Copy) -> Iterator[str]:
    case = copy.contingency.point.case
    models = {unit: [device.model for device in devices] for unit, devices in copy.devices.items()}
    for present, what in (
        (case.responders, "the frequency response of links, plants and stores"),
        (case.relays or case.watched_relays, "the relays"),
        (any("IEEEG1" in own and case.units[i].dead_band_hz for i, own in models.items()), "IEEEG1's dead band"),
    ):
        if present:
            yield f"Stock ANDES has no model of {what}, so the exported run leaves that out."
    if departing := sorted({model for own in models.values() for model in own} - _FAITHFUL):
        yield f"Stock ANDES's {', '.join(departing)} may depart from the standard models, and may not start."
    unknown = {row.model for row in case.omitted_models} | {case.units[i].unsupported_model for i in copy.machines}
    if names := sorted(name for name in unknown if name):
        yield f"The exported run has stand-ins, or nothing, for these models: {', '.join(names)}."


def andes_case(contingency: Contingency) -> tuple[str, list[str]]:
    """The case as JSON, with its settings and its event, and what it leaves out."""
    from andes.io import json

    settings, text = contingency.point.case.settings, io.StringIO()
    with quiet():
        system = new_system(settings.base_mva, settings.frequency_hz)
        copy = add_copy(system, contingency, _add_stock_control)
        _add_loads(system, copy)
        _add_stubs(system, copy)
        if settings.psse_torque:
            _add_psse_torque(system, copy)
        _add_event(system, copy)
        # The stock synchronism check watches one island only, and fires on a unit trip.
        configure(system.TDS, tf=EVENT_AT_S + settings.limits.duration_s, criteria=0, no_tqdm=1, check_conn=0)
        configure(system.PFlow, report=0)
        json.write(system, text, overwrite=True)
    return text.getvalue(), list(_omissions(copy))
