"""The DC lines and the DC grids of a pandapower net. `buses` holds each AC bus's row in the draft."""

from collections import Counter

from ...errors import InputError
from ...schema.record import RawFields
from ..common.dc_grids import balance_dc_grids
from ..common.draft import Draft
from ..common.imported import LEAST_DC_R_PU, UNRATED_MW, note_left_out, numbered, rating
from .tables import BusRows, Net, names_of, result_of, value_of


def add_link(net: Net, index: int, name: str, buses: BusRows, draft: Draft) -> None:
    row = net.dcline.loc[index]
    sending, receiving = ("from", "to") if row.p_mw >= 0 else ("to", "from")
    kept, idle_mw = 1 - row.loss_percent / 100, float(row.loss_mw)

    def delivered_mw(sent_mw: float) -> float:
        return max(abs(sent_mw) * kept - idle_mw, 0)

    p_mw = delivered_mw(row.p_mw)
    draft.add(
        "links",
        f"{draft.where}, dcline {index}",
        name=name,
        from_bus=buses[row[f"{sending}_bus"]]["name"],
        to_bus=buses[row[f"{receiving}_bus"]]["name"],
        p_set_mw=p_mw,
        p_max_mw=max(p_mw, delivered_mw(value_of(row, "max_p_mw", row.p_mw))),
        loss_fraction=1 - kept,
        no_load_loss_mw=idle_mw / max(kept, 0.5),
        q_from_set_mvar=-result_of(net, "dcline", index, f"q_{sending}_mvar", 0),
        q_set_mvar=-result_of(net, "dcline", index, f"q_{receiving}_mvar", 0),
    )
    draft.notes.append("DC lines keep the reactive power that holds their voltages in the net's own power flow.")


def _add_dc_line(draft: Draft, where: str, name: str, ends: list[str], r_pu: float, **limits: float | None) -> None:
    draft.add("dc_lines", where, name=name, from_bus=ends[0], to_bus=ends[1], r_pu=max(r_pu, LEAST_DC_R_PU), **limits)


def _add_converter(net: Net, index: int, name: str, bus: str, dc_bus: str, draft: Draft) -> None:
    """Behind its DC resistance it has a DC bus of its own."""
    row, where, base_mva = net.vsc.loc[index], f"{draft.where}, vsc {index}", float(net.sn_mva)
    if row.control_mode_dc not in ("vm_pu", "p_mw"):
        problem = "converters that hold the voltage between two DC buses are not modelled"
        raise InputError(
            problem, "Enter the bipole as one converter at each end.", where=where, field="control_mode_dc"
        )
    inner, ac_ohm = f"{name} inner", net.bus.vn_kv[row.bus] ** 2 / base_mva
    draft.add("dc_buses", where, name=inner)
    _add_dc_line(draft, where, inner, [inner, dc_bus], row.r_dc_ohm * base_mva / net.bus_dc.vn_kv[row.bus_dc] ** 2)
    holds_dc, holds_ac = row.control_mode_dc == "vm_pu", row.control_mode_ac == "vm_pu"
    set_mvar = row.control_value_ac if row.control_mode_ac == "q_mvar" else 0.0
    fields: RawFields = {
        "control": "voltage" if holds_dc else "power",
        "p_set_mw": -result_of(net, "vsc", index, "p_mw", 0 if holds_dc else -row.control_value_dc),
        "q_set_mvar": -result_of(net, "vsc", index, "q_mvar", set_mvar),
        "v_set_pu": row.control_value_ac if holds_ac else None,
        "v_dc_set_pu": result_of(net, "vsc", index, "vm_internal_dc_pu", row.control_value_dc) if holds_dc else None,
        "reactor_r_pu": row.r_ohm / ac_ohm,
        "reactor_x_pu": row.x_ohm / ac_ohm,
        "loss_a_pu": value_of(row, "pl_dc_mw", 0) / base_mva,
    }
    draft.add("terminals", where, name=name, bus=bus, dc_bus=inner, p_min_mw=-UNRATED_MW, p_max_mw=UNRATED_MW, **fields)


def read_dc_grids(net: Net, buses: BusRows, seen: Counter[str], draft: Draft) -> None:
    """`seen` holds the names that other elements have taken."""
    for kind in ("vsc_stacked", "vsc_bipolar", "b2b_vsc"):
        if kind in net and net[kind].in_service.any():
            problem = "converters between two DC buses are not modelled"
            raise InputError(problem, "Enter each as a vsc on one DC bus.", where=draft.where, field=kind)
    if "vsc" not in net or net.vsc.empty:
        return
    nodes, idle = {}, []
    for index, name in names_of(net, "bus_dc", "DC bus").items():
        if net.bus_dc.in_service[index]:
            nodes[index] = draft.add("dc_buses", f"{draft.where}, bus_dc {index}", name=name, load_mw=0.0)
    for index, name in names_of(net, "line_dc", "DC line").items():
        row = net.line_dc.loc[index]
        if not row.in_service or not {row.from_bus_dc, row.to_bus_dc} <= nodes.keys():
            idle.append(name)
            continue
        ends, kv = [nodes[row.from_bus_dc], nodes[row.to_bus_dc]], net.bus_dc.vn_kv[row.from_bus_dc]
        r_pu = row.r_ohm_per_km * row.length_km / row.parallel * net.sn_mva / kv**2
        most_pu = rating(value_of(row, "max_i_ka", 0) * row.df * row.parallel * kv / net.sn_mva)
        where = f"{draft.where}, line_dc {index}"
        _add_dc_line(draft, where, name, [end["name"] for end in ends], r_pu, current_max_pu=most_pu)
        for end in ends:
            end["load_mw"] += value_of(row, "g_us_per_km", 0) * 1e-6 * row.length_km * row.parallel * kv**2 / 2
    for kind in ("vsc", "source_dc", "load_dc"):
        if kind not in net:
            continue
        for index, stem in names_of(net, kind, kind).items():
            row, name = net[kind].loc[index], numbered(stem, seen)
            if not row.in_service or row.bus_dc not in nodes or (kind == "vsc" and row.bus not in buses):
                idle.append(name)
            elif kind == "vsc":
                _add_converter(net, index, name, buses[row.bus]["name"], nodes[row.bus_dc]["name"], draft)
            elif kind == "load_dc":
                nodes[row.bus_dc]["load_mw"] += row.p_dc_mw * value_of(row, "scaling", 1)
            else:
                fields = {
                    "control": "voltage",
                    "v_dc_set_pu": row.vm_pu,
                    "p_min_mw": -UNRATED_MW,
                    "p_max_mw": UNRATED_MW,
                }
                draft.add(
                    "terminals", f"{draft.where}, {kind} {index}", name=name, dc_bus=nodes[row.bus_dc]["name"], **fields
                )
    if any("p_set_mw" not in entry.values for entry in draft.tables["terminals"]) or net.res_vsc.empty:
        balance_dc_grids(draft)
    note_left_out(draft, "DC elements out of service", idle)
    draft.notes.append(
        f"pandapower rates no converter, so each may carry {UNRATED_MW:,.0f} MW. "
        "One that holds the DC power is read at the AC power that results."
    )
