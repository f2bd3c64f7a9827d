"""pandapower nets. What its power flow solves for, such as the slack's output, is taken from a fresh one."""

from cmath import rect
from collections import Counter
from math import radians
from pathlib import Path
from typing import Any

from ...errors import listing
from ..common.dc_grids import terminal_holders
from ..common.draft import Draft, SourceFlow, VoltageHolder
from ..common.imported import (
    ADMITTANCE_LOADS,
    CURRENT_LOADS,
    UNLIMITED,
    note_left_out,
    numbered,
)
from ..common.islands import drop_dead_islands
from ..common.request import Request
from .dc import add_link, read_dc_grids
from .generators import add_generator, add_static
from .json_file import net_from_json
from .network import read_network
from .solving import solved_copy
from .tables import BusRows, Net, NetRow, names_of, refusing, result_of, value_of

_SOURCES = ("ext_grid", "gen", "sgen", "storage", "dcline")


def _load_part_mva(row: NetRow, rated_mva: complex, part: str) -> complex:
    """The constant-impedance ("z") or constant-current ("i") part of a load, at 1 pu."""
    active = rated_mva.real * value_of(row, f"const_{part}_p_percent", 0)
    reactive = rated_mva.imag * value_of(row, f"const_{part}_q_percent", 0)
    return complex(active, reactive) * value_of(row, "scaling", 1) / 100


def _read_load_models(net: Net, buses: BusRows, source: SourceFlow, draft: Draft) -> None:
    """The conversion has added each load at 1 pu."""
    currents, admittances = [], []
    varying = net.load[net.load.in_service & net.load.filter(regex="^const_[zi]").fillna(0).any(axis=1)]
    if not net.user_pf_options.get("voltage_depend_loads", True):
        return
    for _, row in varying[varying.bus.isin(buses)].iterrows():
        bus = buses[row.bus]
        rated_mva = complex(row.p_mw, row.q_mvar)
        admittance_mva, current_mva = _load_part_mva(row, rated_mva, "z"), _load_part_mva(row, rated_mva, "i")
        change_mva = current_mva * (abs(source.voltage_pu[bus["name"]]) - 1) - admittance_mva
        bus["load_mw"] = round(bus["load_mw"] + change_mva.real, 9)
        bus["load_mvar"] = round(bus["load_mvar"] + change_mva.imag, 9)
        if admittance_mva:
            bus["shunt_mw"] += admittance_mva.real
            bus["shunt_mvar"] -= admittance_mva.imag
            admittances.append(bus["name"])
        if current_mva:
            source.current_loads_mva[bus["name"]] = source.current_loads_mva.get(bus["name"], 0) + current_mva
            currents.append(bus["name"])
    for note, names in ((CURRENT_LOADS, currents), (ADMITTANCE_LOADS, admittances)):
        if names:
            draft.notes.append(note.format(listing(dict.fromkeys(names))))


def _read_compensators(net: Net, buses: BusRows, source: SourceFlow, draft: Draft) -> None:
    """Each stays as the net's own power flow leaves it."""
    names = []
    for kind in ("svc", "ssc", "xward", "tcsc"):
        for index, name in names_of(net, kind, kind).items():
            row = net[kind].loc[index]
            if kind == "tcsc":
                bus, far = buses.get(row["from_bus"]), buses.get(row["to_bus"])
            else:
                bus = far = buses.get(row["bus"])
            if not row.in_service or bus is None or far is None:
                continue
            names.append(name)
            if kind == "tcsc":
                x_pu = result_of(net, kind, index, "x_ohm", row.x_cvar_ohm) * net.sn_mva / bus["base_kv"] ** 2
                where = f"{draft.where}, tcsc {index}"
                draft.add("branches", where, name=name, from_bus=bus["name"], to_bus=far["name"], x_pu=x_pu)
            elif kind == "xward":
                bus["load_mw"] += result_of(net, kind, index, "p_mw", row.ps_mw + row.pz_mw)
                bus["load_mvar"] += result_of(net, kind, index, "q_mvar", row.qs_mvar + row.qz_mvar)
            elif row.controllable and net.res_bus.empty:
                # pandapower often fails on these behind a phase shift. Our own power flow then finds the shunt.
                source.holders.append(VoltageHolder.as_shunt(bus, row.set_vm_pu, -UNLIMITED, UNLIMITED))
            else:
                bus["shunt_mvar"] -= result_of(net, kind, index, "q_mvar", 0) / abs(source.voltage_pu[bus["name"]]) ** 2
    if names:
        draft.notes.append(f"These control nothing, and stay as in the net's own power flow: {listing(names)}.")


def _read_solved(net: Net, where: str, notes: list[str]) -> Draft:
    settings = {"name": Path(where).stem, "base_mva": float(net.sn_mva), "frequency_hz": float(net.f_hz)}
    draft = Draft(where, settings, notes=notes)
    idle, seen = [], Counter[str]()
    buses, source = read_network(net, draft), SourceFlow()
    for index, bus in buses.items():
        angle_rad = radians(result_of(net, "bus", index, "va_degree", 0))
        source.voltage_pu[bus["name"]] = rect(result_of(net, "bus", index, "vm_pu", 1), angle_rad)
    _read_load_models(net, buses, source, draft)
    _read_compensators(net, buses, source, draft)
    for kind in _SOURCES:
        for index, stem in names_of(net, kind, kind).items():
            row, name = net[kind].loc[index], numbered(stem, seen)
            ends = (row.from_bus, row.to_bus) if kind == "dcline" else (row.bus,)
            if any(end not in buses for end in ends) or not (row.in_service or kind == "gen"):
                idle.append(name)
            elif kind == "dcline":
                add_link(net, index, name, buses, draft)
            elif kind in ("ext_grid", "gen"):
                add_generator(net, kind, index, name, buses[row.bus]["name"], draft)
            else:
                add_static(row, kind, name, buses[row.bus], f"{where}, {kind} {index}", draft)
    note_left_out(draft, "elements out of service", idle)
    read_dc_grids(net, buses, seen, draft)
    if len(net.controller) or net.get("controller_count"):
        draft.notes.append("Controllers are not run: taps and set points stay as the net has them.")
    drop_dead_islands(draft)
    source.holders += terminal_holders(draft)
    draft.solve_as(source)
    return draft


def read_net(net: Any, where: str, notes: list[str]) -> Draft:
    """`net` is whatever the user gave. Anything but a pandapower net fails where it is used, and is refused."""
    with refusing("pandapower cannot convert it", "Run its diagnostic.", where):
        return _read_solved(solved_copy(net, where, notes), where, notes)


def is_pandapower(request: Request) -> bool:
    return request.json.get("_class") == "pandapowerNet"


def read_pandapower(request: Request) -> Draft:
    return read_net(net_from_json(request.path, request.json), str(request.path), request.notes)
