"""pandapower nets. Its own JSON loader imports what a file names, so only the tables are taken from a file."""

from collections import Counter
from copy import deepcopy
from math import isnan
from pathlib import Path
from typing import Any

from ..errors import InputError
from .documents import parse_json
from .draft import Draft
from .imported import add_cost_points, add_unit, drop_dead_islands, note_left_out, numbered, rating

_SOURCES = ("ext_grid", "gen", "sgen", "storage", "dcline")
_UNREAD = ("svc", "tcsc", "ssc", "vsc", "xward", "asymmetric_load", "asymmetric_sgen", "controller")
_RATED = ("line", "trafo", "trafo3w")
_PLAIN_TYPES = {"bool", "float64", "float32", "int64", "int32", "uint32", "uint64"}


def net_from_json(path: Path, document: dict[str, Any]) -> Any:
    import pandapower
    import pandas

    net: Any = pandapower.create_empty_network()
    content = document.get("_object")
    try:
        for key, value in (parse_json(content, str(path)) if isinstance(content, str) else content).items():  # pyright: ignore
            if key in ("f_hz", "sn_mva", "version", "format_version") and isinstance(value, str | int | float):
                net[key] = value
            elif (
                isinstance(value, dict)
                and value.get("_class") == "DataFrame"
                and isinstance(net.get(key), pandas.DataFrame)
            ):
                split = parse_json(value["_object"], f"{path}, table {key}")
                table = pandas.DataFrame(split["data"], pandas.Index(split["index"], dtype="int64"), split["columns"])
                types = {name: kind for name, kind in value.get("dtype", {}).items() if kind in _PLAIN_TYPES}
                # Controllers and characteristics are objects, of which only the number matters.
                objects = key in ("controller", "characteristic")
                net[key] = table.iloc[:, :0] if objects else table.astype(types, errors="ignore")
        if "format_version" not in str(content):
            net["format_version"] = net["version"]
        controllers, net["controller"] = len(net.controller), pandapower.create_empty_network().controller
        pandapower.convert_format(net)
        net["controller_count"] = controllers
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"it is not a pandapower net: {error!r}", "Save it with to_json.", where=str(path)) from None
    return net


def _value(row: Any, column: str, default: float) -> float:
    value = row.get(column)
    return default if value is None or isnan(value) else float(value)


def _names(table: Any, kind: str) -> dict[Any, str]:
    """The table's own names, if every row has a different one."""
    own = [str(name).strip() for name in table.name if name is not None and name == name and str(name).strip()]
    unique = len(set(own)) == len(table)
    return dict(zip(table.index, own if unique else (f"{kind} {i}".strip() for i in table.index), strict=True))


def _read_network(net: Any, draft: Draft) -> dict[Any, dict[str, Any]]:
    """pandapower converts its switches, transformers and wards. Returns each of its buses' rows in the draft."""
    from pandapower.converter.pypower import to_ppc

    passive = deepcopy(net)
    for kind in ("sgen", "storage", "dcline", *_UNREAD[:-1]):
        passive[kind] = passive[kind].iloc[:0]
    # Without this column, and for other kinds of branch, the conversion writes a rating that means nothing.
    for table in (passive[kind] for kind in _RATED):
        table["max_loading_percent"] = [_value(row, "max_loading_percent", 100) for _, row in table.iterrows()]
    if net.load.filter(regex="^const_[zi]").fillna(0).to_numpy().any():
        draft.notes.append("Loads that depend on the voltage are read as constant power.")
    try:
        ppc: Any = to_ppc(passive, init="flat", mode="pf", check_connectivity=False)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError, UserWarning, FloatingPointError) as error:
        raise InputError(f"pandapower cannot convert it: {error!r}", "Run its diagnostic.", where=draft.where) from None
    lookup, own = passive._pd2ppc_lookups["bus"], _names(net.bus, "")
    alive = {
        index: int(lookup[index]) for index in net.bus.index[net.bus.in_service] if lookup[index] < len(ppc["bus"])
    }
    first = {position: index for index, position in reversed(alive.items())}
    for position, row in enumerate(ppc["bus"].real.tolist()):
        given = net.bus.loc[first[position]] if position in first else {"min_vm_pu": 0, "max_vm_pu": 2}
        values = {"load_mw": row[2], "load_mvar": row[3], "shunt_mw": row[4], "shunt_mvar": row[5], "base_kv": row[9]}
        values |= {"v_min_pu": _value(given, "min_vm_pu", 0) or None, "v_max_pu": _value(given, "max_vm_pu", 0) or None}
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
        return {field: _value(row, column, 0) for field, column in columns.items()}
    return {}


def _add_generator(net: Any, kind: str, index: Any, name: str, bus: str, draft: Draft) -> None:
    row, grid = net[kind].loc[index], kind == "ext_grid"
    p_mw = _value(row, "p_mw", 0) * _value(row, "scaling", 1)
    if grid and index in net.res_ext_grid.index:
        p_mw = _value(net.res_ext_grid.loc[index], "p_mw", 0)
    span_mw = (
        min(_value(row, "min_p_mw", -1e5 * grid), p_mw),
        max(_value(row, "max_p_mw", 1e5 if grid else p_mw), p_mw),
    )
    span_mvar = (_value(row, "min_q_mvar", -1e5), _value(row, "max_q_mvar", 1e5))
    fields: dict[str, Any] = _costs(net, kind, index, draft, name, span_mw) | {"v_set_pu": _value(row, "vm_pu", 1)}
    fields |= {"rating_mva": _value(row, "sn_mva", 0) or None, "unsupported_model": "external grid" if grid else None}
    add_unit(
        draft, f"{draft.where}, {kind} {index}", name, bus, bool(row.in_service), p_mw, span_mw, span_mvar, **fields
    )


def _add_static(row: Any, kind: str, name: str, bus: dict[str, Any], where: str, draft: Draft) -> None:
    sign = _value(row, "scaling", 1) * (1 if kind == "sgen" else -1)
    p_mw = sign * _value(row, "p_mw", 0)
    bus["load_mvar"] -= sign * _value(row, "q_mvar", 0)
    if kind == "storage" or p_mw <= 0:
        bus["load_mw"] -= p_mw
        draft.notes.append("Storage, and static generators that give no power, are read as load.")
        return
    technology = {"PV": "pv", "WP": "wind", "WT": "wind"}.get(str(row.get("type")).upper(), "other")
    draft.add("plants", where, name=name, bus=bus["name"], capacity_mw=p_mw, technology=technology)
    draft.notes.append("Static generators are plants with no inertia or cost. Their reactive power is read as load.")


def _add_link(net: Any, index: Any, name: str, buses: dict[Any, dict[str, Any]], draft: Draft) -> None:
    row = net.dcline.loc[index]
    ends = [buses[row.from_bus]["name"], buses[row.to_bus]["name"]][:: 1 if row.p_mw >= 0 else -1]
    kept, idle_mw = 1 - row.loss_percent / 100, float(row.loss_mw)
    p_mw, most_mw = (max(abs(mw) * kept - idle_mw, 0) for mw in (row.p_mw, _value(row, "max_p_mw", row.p_mw)))
    fields = {"p_set_mw": p_mw, "p_max_mw": max(p_mw, most_mw), "loss_fraction": 1 - kept}
    fields["no_load_loss_mw"] = idle_mw / max(kept, 0.5)
    if index in net.res_dcline.index:
        mvar = [-_value(net.res_dcline.loc[index], f"q_{end}_mvar", 0) for end in ("from", "to")]
        fields |= dict(zip(("q_from_set_mvar", "q_set_mvar"), mvar[:: 1 if row.p_mw >= 0 else -1], strict=True))
    draft.add("links", f"{draft.where}, dcline {index}", name=name, from_bus=ends[0], to_bus=ends[1], **fields)
    draft.notes.append("DC lines hold the reactive power of the net's last power flow, not a voltage.")


def read_net(net: Any, where: str, notes: list[str]) -> Draft:
    settings = {"name": Path(where).stem, "base_mva": float(net.sn_mva), "frequency_hz": float(net.f_hz)}
    draft, idle, seen = Draft(where, settings, notes=notes), [], Counter[str]()
    buses = _read_network(net, draft)
    for kind in _SOURCES:
        for index, stem in _names(net[kind], kind).items():
            row, name = net[kind].loc[index], numbered(stem, seen)
            ends = (row.from_bus, row.to_bus) if kind == "dcline" else (row.bus,)
            if any(end not in buses for end in ends) or not (row.in_service or kind == "gen"):
                idle.append(name)
            elif kind == "dcline":
                _add_link(net, index, name, buses, draft)
            elif kind in ("ext_grid", "gen"):
                _add_generator(net, kind, index, name, buses[row.bus]["name"], draft)
            else:
                _add_static(row, kind, name, buses[row.bus], f"{where}, {kind} {index}", draft)
    note_left_out(draft, "elements out of service", idle)
    unread = [kind for kind in _UNREAD if len(net[kind]) or net.get(f"{kind}_count")]
    note_left_out(draft, "tables that are not read", unread)
    drop_dead_islands(draft)
    return draft
