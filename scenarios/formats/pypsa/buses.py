"""The grid's buses with their loads and shunts, and the islands that have no machine."""

import numpy as np

from ...schema.record import RawFields
from ..common.imported import voltage_limits
from ..common.islands import joined_parts
from .layout import drawn, only_injects
from .network import Component
from .reading import Reading, varies

#: The `unsupported_model` of the condenser in an island that has no machine.
NO_MACHINE = "no machine"


def _load_fields(reading: Reading, bus: Component, loads: list[Component]) -> RawFields:
    """A profile is per unit of the peak, since the peaks also say where losses are drawn."""
    fields: RawFields = {}
    for attribute, size, profile in (("p_set", "load_mw", "load_profile"), ("q_set", "load_mvar", "load_mvar_profile")):
        total = sum((drawn(load, attribute) for load in loads), np.zeros(bus.snapshots))
        if peak := float(total[abs(total).argmax()]):
            fields[size] = peak
            if varies(total) or "load_profile" in fields:
                fields[profile] = reading.profile(bus, size, total / peak)
    return fields


def add_buses(reading: Reading) -> dict[str, RawFields]:
    """Returns their rows, by name."""
    rows = {}
    for bus in reading.network.every("buses"):
        attached = reading.layout.attached[bus.name]
        if not attached:
            reading.leave_out(bus, "buses with nothing attached")
        if not attached or bus.name in reading.layout.off_grid:
            reading.left_out.add(bus)
            continue
        base_kv = bus.number("v_nom")
        if not 0 < base_kv < np.inf:
            raise bus.refusal("v_nom", "it is not a positive number", "Give it in kV.")
        if not bus.states("v_nom") and any(each.kind == "lines" for each in attached):
            reading.tell("These buses have PyPSA's default of 1 kV, so a power flow may have no solution: {}.", bus)
        loads = [each for each in attached if each.kind == "loads" and not only_injects(each)]
        for load in loads:
            if drawn(load, "p_set").min() < 0:
                reading.tell("At times these loads give power, which is netted against their bus's load: {}.", load)
        fields = _load_fields(reading, bus, loads)
        limits = voltage_limits(bus.number("v_mag_pu_min"), bus.number("v_mag_pu_max"))
        fields |= {f"v_{end}_pu": limits[f"v_{end}_pu"] for end in ("min", "max") if bus.states(f"v_mag_pu_{end}")}
        if shunts := [each for each in attached if each.kind == "shunt_impedances"]:
            fields["shunt_mw"] = base_kv**2 * sum(shunt.number("g") for shunt in shunts)
            fields["shunt_mvar"] = base_kv**2 * sum(shunt.number("b") for shunt in shunts)
        rows[bus.name] = reading.add("buses", bus, base_kv=base_kv, **fields)
    return rows


def add_stand_ins(reading: Reading) -> None:
    """An island needs a machine to have a frequency. A condenser lets it be scheduled, but never be found secure."""
    draft = reading.draft
    buses = draft.rows("buses")
    island_of = dict(zip((bus["name"] for bus in buses), joined_parts(buses, draft.rows("branches")), strict=True))
    served = {island_of[unit["bus"]] for unit in draft.rows("units")}
    for name, island in island_of.items():
        if island in served:
            continue
        served.add(island)
        loads_mw = [abs(bus.get("load_mw", 0)) for bus in buses if island_of[bus["name"]] == island]
        plants_mw = [plant["capacity_mw"] for plant in draft.rows("plants") if island_of[plant["bus"]] == island]
        bus = reading.network.tables["buses"][name]
        fields = {"technology": "condenser", "p_max_mw": 0, "must_run": True, "unsupported_model": NO_MACHINE}
        rating_mva = max(sum(loads_mw), sum(plants_mw), 1.0)
        draft.add("units", bus.where, name=f"{name} stand-in", bus=name, rating_mva=rating_mva, **fields)
        reading.tell(
            "The islands of buses {} have no synchronous machine. A condenser stands in for one, with which no "
            "simulation counts as secure.",
            bus,
        )
