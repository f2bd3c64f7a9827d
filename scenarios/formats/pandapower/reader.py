"""pandapower nets. What its power flow solves for, such as the slack's output, is taken from a fresh one."""

import re
from cmath import rect
from collections import Counter
from copy import deepcopy
from math import radians
from pathlib import Path
from typing import Any

from ...errors import listing
from ..common.draft import Draft, SourceFlow, VoltageHolder
from ..common.generator_kinds import flag_label, is_kind_column
from ..common.imported import (
    ADMITTANCE_LOADS,
    CURRENT_LOADS,
    UNLIMITED,
    add_cost_points,
    add_unit,
    drop_dead_islands,
    note_left_out,
    numbered,
    rating,
    terminal_holders,
    voltage_limits,
)
from .dc import add_link, read_dc_grids
from .tables import names_of, refusing, result_of, solved_copy, value_of

_SOURCES = ("ext_grid", "gen", "sgen", "storage", "dcline")
#: Tables that are read here, and so are kept from pandapower's conversion.
_READ_APART = ("sgen", "storage", "dcline", "svc", "tcsc", "ssc", "xward")
_DC_TABLES = ("vsc", "vsc_stacked", "vsc_bipolar", "bus_dc", "line_dc", "source_dc", "load_dc")
_RATED = ("line", "trafo", "trafo3w")


def _read_network(net: Any, draft: Draft) -> dict[Any, dict[str, Any]]:
    """pandapower converts its switches, transformers and wards. Returns each of its buses' rows in the draft."""
    from pandapower.converter.pypower import to_ppc

    passive = deepcopy(net)
    for kind in (kind for kind in (*_READ_APART, *_DC_TABLES) if kind in net):
        passive[kind] = passive[kind].iloc[:0]
    # Without this column, and for other kinds of branch, the conversion writes a rating that means nothing.
    for table in (passive[kind] for kind in _RATED):
        table["max_loading_percent"] = [value_of(row, "max_loading_percent", 100) for _, row in table.iterrows()]
    options = {name: value for name, value in net.user_pf_options.items() if name in ("trafo_model", "switch_rx_ratio")}
    ppc: Any = to_ppc(passive, init="flat", mode="pf", check_connectivity=False, **options)
    lookup, own = passive._pd2ppc_lookups["bus"], names_of(net.bus, "")
    alive = {
        index: int(lookup[index]) for index in net.bus.index[net.bus.in_service] if lookup[index] < len(ppc["bus"])
    }
    first = {position: index for index, position in reversed(alive.items())}
    for position, row in enumerate(ppc["bus"].real.tolist()):
        given = net.bus.loc[first[position]] if position in first else {"min_vm_pu": 0, "max_vm_pu": 2}
        values = {"load_mw": row[2], "load_mvar": row[3], "shunt_mw": row[4], "shunt_mvar": row[5], "base_kv": row[9]}
        values |= voltage_limits(value_of(given, "min_vm_pu", 0), value_of(given, "max_vm_pu", 0))
        name = own[first[position]] if position in first else f"inner {position}"
        draft.add("buses", f"{draft.where}, bus {name}", name=name, reference=row[1] == 3 or None, **values)
    buses, seen = [entry.values for entry in draft.tables["buses"]], Counter[str]()
    conductances = ppc["branch_g"][ppc["internal"]["branch_is"]].real.tolist() if "branch_g" in ppc else None
    spans = [range(*span) for kind, span in passive._pd2ppc_lookups["branch"].items() if kind in _RATED]
    rated = [any(k in span for span in spans) for k, kept in enumerate(ppc["internal"]["branch_is"]) if kept]
    for k, row in enumerate(ppc["branch"].real.tolist()):
        start, end, tap = buses[int(row[0])], buses[int(row[1])], row[8] or 1
        values = {"r_pu": row[2], "x_pu": row[3], "b_pu": row[4], "tap": tap, "shift_deg": (row[9] + 180) % 360 - 180}
        name, ends = (
            numbered(f"{start['name']}-{end['name']}", seen),
            {"from_bus": start["name"], "to_bus": end["name"]},
        )
        draft.add(
            "branches",
            f"{draft.where}, branch {name}",
            name=name,
            **ends,
            rating_mva=rating(row[5] * rated[k]),
            **values,
        )
        for bus, scale in ((start, tap**-2), (end, 1)) if conductances else ():
            bus["shunt_mw"] += conductances[k] / 2 * scale * net.sn_mva  # pyright: ignore[reportOptionalSubscript]
    if any(key.endswith("_asym") for key in ppc):
        draft.notes.append("Unsymmetrical branches are read with the values of their from end.")
    return {index: buses[position] for index, position in alive.items()}


def _costs(net: Any, kind: str, index: Any, draft: Draft, name: str, span_mw: tuple[float, float]) -> dict[str, float]:
    for _, row in net.pwl_cost[(net.pwl_cost.et == kind) & (net.pwl_cost.element == index)].iterrows():
        if row.power_type == "p":
            points = [(row.points[0][0], row.points[0][0] * row.points[0][2])]
            for low, high, price in row.points:
                points.append((high, points[-1][1] + (high - low) * price))
            add_cost_points(draft, draft.where, name, points, span_mw)
    for _, row in net.poly_cost[(net.poly_cost.et == kind) & (net.poly_cost.element == index)].iterrows():
        columns = {
            "no_load_cost_per_h": "cp0_eur",
            "cost_per_mwh": "cp1_eur_per_mw",
            "cost_per_mw2h": "cp2_eur_per_mw2",
        }
        return {field: value_of(row, column, 0) for field, column in columns.items()}
    return {}


def _kind_labels(row: Any) -> list[str]:
    texts = [text for column, text in row.items() if isinstance(text, str) and is_kind_column(str(column))]
    return texts + [label for column, value in row.items() if (label := flag_label(str(column), value))]


def _add_generator(net: Any, kind: str, index: Any, name: str, bus: str, draft: Draft) -> None:
    row, grid = net[kind].loc[index], kind == "ext_grid"
    p_mw = value_of(row, "p_mw", 0) * value_of(row, "scaling", 1)
    if row.in_service and (grid or row.slack or net.user_pf_options.get("distributed_slack")):
        p_mw = result_of(net, kind, index, "p_mw", p_mw)
    if not grid and "max_p_mw" not in row.dropna():
        draft.notes.append("A generator with no max_p_mw can give no more than it does in the net's own power flow.")
    span_mw = (
        min(value_of(row, "min_p_mw", -UNLIMITED * grid), p_mw),
        max(value_of(row, "max_p_mw", UNLIMITED if grid else p_mw), p_mw),
    )
    span_mvar = (value_of(row, "min_q_mvar", -UNLIMITED), value_of(row, "max_q_mvar", UNLIMITED))
    fields: dict[str, Any] = _costs(net, kind, index, draft, name, span_mw) | {"v_set_pu": value_of(row, "vm_pu", 1)}
    fields |= {"rating_mva": value_of(row, "sn_mva", 0) or None, "unsupported_model": "external grid" if grid else None}
    where, running = f"{draft.where}, {kind} {index}", bool(row.in_service)
    add_unit(draft, where, name, bus, running, p_mw, span_mw, span_mvar, None if grid else _kind_labels(row), **fields)
    mvar = result_of(net, kind, index, "q_mvar", 0) * running
    draft.nameplates[name] = (fields["rating_mva"] or 1.15 * max(span_mw[1], 1), 0.25, mvar)


def _add_static(row: Any, kind: str, name: str, bus: dict[str, Any], where: str, draft: Draft) -> None:
    sign = value_of(row, "scaling", 1) * (1 if kind == "sgen" else -1)
    p_mw = sign * value_of(row, "p_mw", 0)
    bus["load_mvar"] -= sign * value_of(row, "q_mvar", 0)
    if kind == "storage" or p_mw <= 0:
        bus["load_mw"] -= p_mw
        draft.notes.append("Storage, and static generators that give no power, are read as load.")
        return
    patterns = {"pv": r"pv|solar|photovolt|\bsun\b", "wind": r"\bw[pt]\b|wind|\bwnd\b"}
    label = " ".join(_kind_labels(row)).lower()
    technology = next((each for each, words in patterns.items() if re.search(words, label)), "other")
    draft.add("plants", where, name=name, bus=bus["name"], capacity_mw=p_mw, technology=technology)
    draft.notes.append("Static generators are plants with no inertia or cost. Their reactive power is read as load.")


def _read_load_models(net: Any, buses: dict[Any, dict[str, Any]], source: SourceFlow, draft: Draft) -> None:
    """The conversion has added each load at 1 pu."""
    currents, admittances = [], []
    varying = net.load[net.load.in_service & net.load.filter(regex="^const_[zi]").fillna(0).any(axis=1)]
    for _, row in (
        varying[varying.bus.isin(buses)].iterrows() if net.user_pf_options.get("voltage_depend_loads", True) else ()
    ):
        bus = buses[row.bus]
        admittance_mva, current_mva = (
            complex(
                row.p_mw * value_of(row, f"const_{x}_p_percent", 0),
                row.q_mvar * value_of(row, f"const_{x}_q_percent", 0),
            )
            * value_of(row, "scaling", 1)
            / 100
            for x in "zi"
        )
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


def _read_compensators(net: Any, buses: dict[Any, dict[str, Any]], source: SourceFlow, draft: Draft) -> None:
    """Each stays as the net's own power flow leaves it."""
    names = []
    for kind in ("svc", "ssc", "xward", "tcsc"):
        for index, name in names_of(net[kind], kind).items():
            row = net[kind].loc[index]
            ends = [buses.get(row[end]) for end in (("from_bus", "to_bus") if kind == "tcsc" else ("bus",))]
            if not row.in_service or (bus := ends[0]) is None or (far := ends[-1]) is None:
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
                target = ("buses", bus["name"], "shunt_mvar", bus["shunt_mvar"])
                source.holders.append(VoltageHolder(bus["name"], row.set_vm_pu, -UNLIMITED, UNLIMITED, *target))
            else:
                bus["shunt_mvar"] -= result_of(net, kind, index, "q_mvar", 0) / abs(source.voltage_pu[bus["name"]]) ** 2
    if names:
        draft.notes.append(f"These control nothing, and stay as in the net's own power flow: {listing(names)}.")


def read_net(net: Any, where: str, notes: list[str]) -> Draft:
    with refusing("pandapower cannot convert it", "Run its diagnostic.", where):
        return _read_solved(solved_copy(net, where, notes), where, notes)


def _read_solved(net: Any, where: str, notes: list[str]) -> Draft:
    settings = {"name": Path(where).stem, "base_mva": float(net.sn_mva), "frequency_hz": float(net.f_hz)}
    draft, idle, seen = Draft(where, settings, notes=notes), [], Counter[str]()
    buses, source = _read_network(net, draft), SourceFlow()
    for index, bus in buses.items():
        angle_rad = radians(result_of(net, "bus", index, "va_degree", 0))
        source.voltage_pu[bus["name"]] = rect(result_of(net, "bus", index, "vm_pu", 1), angle_rad)
    _read_load_models(net, buses, source, draft)
    _read_compensators(net, buses, source, draft)
    for kind in _SOURCES:
        for index, stem in names_of(net[kind], kind).items():
            row, name = net[kind].loc[index], numbered(stem, seen)
            ends = (row.from_bus, row.to_bus) if kind == "dcline" else (row.bus,)
            if any(end not in buses for end in ends) or not (row.in_service or kind == "gen"):
                idle.append(name)
            elif kind == "dcline":
                add_link(net, index, name, buses, draft)
            elif kind in ("ext_grid", "gen"):
                _add_generator(net, kind, index, name, buses[row.bus]["name"], draft)
            else:
                _add_static(row, kind, name, buses[row.bus], f"{where}, {kind} {index}", draft)
    note_left_out(draft, "elements out of service", idle)
    read_dc_grids(net, buses, seen, draft)
    if len(net.controller) or net.get("controller_count"):
        draft.notes.append("Controllers are not run: taps and set points stay as the net has them.")
    drop_dead_islands(draft)
    source.holders += terminal_holders(draft)
    draft.solve_as(source)
    return draft
