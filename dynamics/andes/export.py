"""One contingency as a case that stock ANDES runs, with none of our own models."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...scenarios.schema.converters import Plant
from ...scenarios.schema.derived.protection import bus_relays
from ...scenarios.schema.model_library import LAYOUTS, ROLE_OF
from ..events.actions import (
    CONVERTER_ACTIONS,
    ApplyFault,
    ChangePower,
    EndResponse,
    OpenBranch,
    OrderEmergencyPower,
    TripLoad,
    TripMachine,
)
from ..events.contingency import Contingency
from .devices.base import KNEE_PU, Run
from .devices.injections import fixed_mva
from .devices.loads import load_terms
from .devices.machines.units import Fleet, add_units
from .devices.network import add_network
from .errors import SimulationError, quiet
from .stock_models import FAITHFUL, StockLibrary, add_stock_plant
from .system import AndesSystem, Value

#: The event begins here; ANDES ignores one at t = 0.
EVENT_AT_S = 0.1
_RAMP_STEP_S = 0.05
#: Stock ANDES does not converge with less.
_LEAST_FAULT_PU = 1e-4
#: A constant power returns this long after a fault, once the network has been solved without it.
_RETURN_S = 0.01
#: From `EndResponse` on they concern only the converters' controls, which are listed as left out.
_ACTIONS = (
    ChangePower,
    TripMachine,
    TripLoad,
    ApplyFault,
    OpenBranch,
    EndResponse,
    OrderEmergencyPower,
    *CONVERTER_ACTIONS,
)
#: By bus: from when until when.
_Dips = dict[int, tuple[float, float]]


def _add_injection(system: AndesSystem, run: Run, bus: int, mva: complex = 0) -> Value:
    case = run.case
    load_pu, position = -mva / case.settings.base_mva, system.count("PQ")
    at = {"bus": bus, "Vn": case.buses[bus].base_kv}
    return system.add("PQ", idx=position, **at, p0=load_pu.real, q0=load_pu.imag, vmin=0.01, vmax=10)


def _stock_plants(run: Run) -> list[Plant]:
    """Those with a REGCA1, unless the event changes their power, which only a plain injection can follow."""
    changed = {pulse.element for pulse in run.contingency.pulses}
    names = {row.unit for row in run.case.dynamic_models if row.model == "REGCA1"} - changed
    return [plant for plant in run.case.plants if plant.name in names]


def _dips(run: Run) -> _Dips:
    """The buses that the faults take below the knee, where a constant power has no solution."""
    spans_s: _Dips = {}
    for fault in run.contingency.faults:
        impedance_pu = run.point.short_circuit.impedance_pu(np.array([fault.bus]))[:, 0]
        left_pu = abs(1 - impedance_pu / (impedance_pu[fault.bus] + 1j * fault.x_pu))
        for bus in np.flatnonzero(left_pu < KNEE_PU).tolist():
            start_s, end_s = spans_s.get(bus, (np.inf, 0.0))
            spans_s[bus] = min(start_s, fault.at_s), max(end_s, fault.cleared_s + _RETURN_S)
    return spans_s


def _add_dip(system: AndesSystem, load: str, exponents: Mapping[str, float], span_s: tuple[float, float]) -> None:
    for source in ("ap", "aq"):
        if exponents[source] < 2:
            for time_s, amount in zip(span_s, (2, exponents[source]), strict=True):
                change = {"src": source, "attr": "v", "method": "=", "amount": amount}
                system.add("Alter", t=EVENT_AT_S + time_s, model="FLoad", dev=load, **change)


def _dip_with(system: AndesSystem, name: str, injection: Value, span_s: tuple[float, float]) -> None:
    """Makes a converter's constant power an impedance for a while."""
    exponents = {"ap": 0, "aq": 2, "bp": 0, "bq": 0}
    system.add("FLoad", idx=name, pq=injection, **exponents)
    _add_dip(system, name, exponents, span_s)


def _add_loads(system: AndesSystem, run: Run, dips: _Dips) -> None:
    point, case = run.point, run.case
    for number, term in enumerate(load_terms(point)):
        area = case.network.bus_area[term.bus]
        # Left to ANDES, the meter would assume 60 Hz.
        meter = system.add("BusFreq", idx=f"load {number}", bus=term.bus, fn=float(case.nominal_hz[area]))
        load = _add_injection(system, run, term.bus, -complex(term.p_mw, term.q_mvar))
        exponents = {"ap": term.p_exponent, "aq": term.q_exponent, "bp": case.load_damping[area], "bq": 0}
        system.add("FLoad", idx=f"load {number}", pq=load, busf=meter, **exponents)
        if term.bus in dips:
            _add_dip(system, f"load {number}", exponents, dips[term.bus])
    left_mva = fixed_mva(point)
    for plant in _stock_plants(run):
        ((bus, mva),) = point.injections_mva(plant)
        left_mva[bus] -= mva
    for bus, mva in enumerate(left_mva.tolist()):
        if mva:
            injection = _add_injection(system, run, bus, mva)
            if bus in dips:
                _dip_with(system, f"converters {bus}", injection, dips[bus])
    # Stock loads turn into impedances, which makes every nadir far too shallow.
    system.configure("PQ", p2p=1.0, p2i=0.0, p2z=0.0, q2q=0.0, q2i=0.0, q2z=1.0)


def _add_stubs(system: AndesSystem, run: Run) -> None:
    """Stock ANDES ignores a bus with no line, so each gets one that leads nowhere."""
    network = run.point.network
    for bus in sorted(set(range(len(network.buses))) - {*network.from_bus, *network.to_bus}):
        base_kv, voltage = network.buses[bus].base_kv, run.flow.voltage_pu[bus]
        stub = system.add("Bus", idx=system.count("Bus"), Vn=base_kv, v0=abs(voltage), a0=float(np.angle(voltage)))
        system.add("Line", bus1=bus, bus2=stub, Vn1=base_kv, Vn2=base_kv, x=1e-3)


def _add_psse_torque(system: AndesSystem, run: Run, fleet: Fleet) -> None:
    """To first order, power over speed is a damping of the starting power."""
    for unit in fleet.parts:
        machine = fleet.machine(unit)
        system.values("GENROU", "D")[machine] += run.point.unit_p_mw[unit] / system.values("GENROU", "Sn")[machine]


def _add_change(system: AndesSystem, run: Run, pulse: ChangePower, dips: _Dips) -> None:
    """A ramp becomes a staircase."""
    device, corners_s = _add_injection(system, run, pulse.bus), pulse.shape.corners_s
    model, sources = "PQ", ("Ppf", "Xeq")
    if pulse.bus in dips:
        _dip_with(system, f"change {device}", device, dips[pulse.bus])
        model, sources, device = "FLoad", ("pv0", "qv0"), f"change {device}"
    amounts = dict(zip(sources, (pulse.mw, pulse.mvar / abs(run.flow.voltage_pu[pulse.bus]) ** 2), strict=True))
    times_s = {round(time_s, 6) for time_s in (*corners_s, *np.arange(corners_s[0], corners_s[-1], _RAMP_STEP_S))}
    before = 0.0
    for time_s in sorted(times_s):
        level = pulse.shape.level(time_s + 1e-5)
        for source, amount in amounts.items():
            if amount and level != before:
                change = {
                    "src": source,
                    "attr": "v",
                    "method": "=",
                    "amount": -amount * level / run.case.settings.base_mva,
                }
                system.add("Alter", t=EVENT_AT_S + time_s, model=model, dev=device, **change)
        before = level


def _add_load_trip(system: AndesSystem, run: Run, trip: TripLoad) -> None:
    """A toggle would leave the load's power as it is."""
    nothing = {"t": EVENT_AT_S + trip.shape.start_s, "attr": "v", "method": "=", "amount": 0}
    for number, term in enumerate(load_terms(run.point)):
        if term.bus == trip.bus:
            for source in ("pv0", "qv0"):
                system.add("Alter", model="FLoad", dev=f"load {number}", src=source, **nothing)


def _add_event(system: AndesSystem, run: Run, fleet: Fleet, dips: _Dips) -> None:
    for action in run.contingency.actions:
        if isinstance(action, TripMachine):
            system.add("Toggle", model="GENROU", dev=fleet.machine(action.unit), t=EVENT_AT_S + action.shape.start_s)
        elif isinstance(action, TripLoad):
            _add_load_trip(system, run, action)
        elif isinstance(action, ChangePower):
            _add_change(system, run, action, dips)
        elif isinstance(action, ApplyFault):
            times = {"tf": EVENT_AT_S + action.at_s, "tc": EVENT_AT_S + action.cleared_s}
            system.add("Fault", bus=action.bus, xf=max(action.x_pu, _LEAST_FAULT_PU), **times)
        elif isinstance(action, OpenBranch):
            if action.cut_off:
                raise SimulationError("stock ANDES cannot simulate a branch that cuts buses off")
            system.add("Toggle", model="Line", dev=f"Line_{action.branch + 1}", t=EVENT_AT_S + action.at_s)


def _omissions(run: Run, fleet: Fleet, plants: Mapping[str, list[str]], dips: _Dips) -> Iterator[str]:
    case = run.case
    models = {unit: [part.model for part in parts] for unit, parts in fleet.parts.items()}
    for present, what in (
        (case.responders, "the frequency response of links, plants and stores"),
        (run.point.held_mw.any(), "the services that are held"),
        ((case.initial_hz != case.nominal_hz).any(), "a start away from nominal frequency"),
        (case.relays or bus_relays(case), "the relays"),
        (case.inverters or case.lcc_models, "our inverters and line-commutated converters"),
        (any(ROLE_OF.get(model) == "exciter" for own in models.values() for model in own), "the field limiters"),
        (any("IEEEG1" in own and case.units[i].dead_band_hz for i, own in models.items()), "IEEEG1's dead band"),
    ):
        if present:
            yield f"Stock ANDES has no model of {what}, so the exported run leaves that out."
    if dips:
        yield "Stock ANDES cannot solve a constant power near a fault, so that is an impedance while the fault lasts."
    if departing := sorted({model for own in (*models.values(), *plants.values()) for model in own} - FAITHFUL):
        yield f"Stock ANDES's {', '.join(departing)} may depart from the standard models, and may not start."
    unknown = {row.model for row in case.omitted_models} | {case.units[i].unsupported_model for i in fleet.parts}
    unknown |= {
        row.model for row in case.dynamic_models if row.model in LAYOUTS and row.model not in plants.get(row.unit, ())
    }
    if names := sorted(name for name in unknown if name):
        yield f"The exported run has stand-ins, or nothing, for these models: {', '.join(names)}."


def andes_case(contingency: Contingency) -> tuple[str, list[str]]:
    """The case as JSON, with its settings and its event, and what it leaves out."""
    if reason := contingency.unsupported_by("the exported case", _ACTIONS):
        raise SimulationError(reason)
    run, settings = Run(0, contingency, first_bus=0), contingency.point.case.settings
    dips = _dips(run)
    with quiet():
        system = AndesSystem(settings.base_mva, settings.frequency_hz)
        add_network(system, run)
        fleet = add_units(system, run, StockLibrary())
        plants = {plant.name: add_stock_plant(system, run, plant) for plant in _stock_plants(run)}
        _add_loads(system, run, dips)
        _add_stubs(system, run)
        if settings.psse_torque:
            _add_psse_torque(system, run, fleet)
        _add_event(system, run, fleet, dips)
        # The stock synchronism check watches one island only, and fires on a unit trip.
        system.configure("TDS", tf=EVENT_AT_S + settings.limits.duration_s, criteria=0, no_tqdm=1, check_conn=0)
        system.configure("PFlow", report=0)
        return system.to_json(), list(_omissions(run, fleet, plants, dips))
