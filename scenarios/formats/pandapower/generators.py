"""The generators, external grids, static generators and storage of a net."""

import re

from ...schema.record import RawFields
from ..common.cost_curves import add_cost_points
from ..common.draft import USUAL_SOURCE_X_PU, Draft, Nameplate
from ..common.generator_kinds import flag_label, is_kind_column
from ..common.generators import add_unit
from ..common.imported import UNLIMITED
from .tables import Net, NetRow, result_of, value_of


def _costs(net: Net, kind: str, index: int, draft: Draft, name: str, span_mw: tuple[float, float]) -> dict[str, float]:
    for _, row in net.pwl_cost[(net.pwl_cost.et == kind) & (net.pwl_cost.element == index)].iterrows():
        if row.power_type == "p":
            first_mw, _, first_price = row.points[0]
            cost_per_h = first_mw * first_price
            points = [(first_mw, cost_per_h)]
            for low_mw, high_mw, price in row.points:
                cost_per_h += (high_mw - low_mw) * price
                points.append((high_mw, cost_per_h))
            add_cost_points(draft, draft.where, name, points, span_mw)
    for _, row in net.poly_cost[(net.poly_cost.et == kind) & (net.poly_cost.element == index)].iterrows():
        columns = {
            "no_load_cost_per_h": "cp0_eur",
            "cost_per_mwh": "cp1_eur_per_mw",
            "cost_per_mw2h": "cp2_eur_per_mw2",
        }
        return {field: value_of(row, column, 0) for field, column in columns.items()}
    return {}


def _kind_labels(row: NetRow) -> list[str]:
    texts = [text for column, text in row.items() if isinstance(text, str) and is_kind_column(str(column))]
    return texts + [label for column, value in row.items() if (label := flag_label(str(column), value))]


def add_generator(net: Net, kind: str, index: int, name: str, bus: str, draft: Draft) -> None:
    row = net[kind].loc[index]
    grid = kind == "ext_grid"
    p_mw = value_of(row, "p_mw", 0) * value_of(row, "scaling", 1)
    if row.in_service and (grid or row.slack or net.user_pf_options.get("distributed_slack")):
        p_mw = result_of(net, kind, index, "p_mw", p_mw)
    if not grid and "max_p_mw" not in row.dropna():
        draft.notes.append("A generator with no max_p_mw can give no more than it does in the net's own power flow.")
    # The sign of this zero is part of the digest by which stored results know their case.
    low_mw = min(value_of(row, "min_p_mw", -UNLIMITED if grid else -0.0), p_mw)
    high_mw = max(value_of(row, "max_p_mw", UNLIMITED if grid else p_mw), p_mw)
    span_mw = (low_mw, high_mw)
    span_mvar = (value_of(row, "min_q_mvar", -UNLIMITED), value_of(row, "max_q_mvar", UNLIMITED))
    fields: RawFields = _costs(net, kind, index, draft, name, span_mw) | {"v_set_pu": value_of(row, "vm_pu", 1)}
    fields |= {"rating_mva": value_of(row, "sn_mva", 0) or None, "unsupported_model": "external grid" if grid else None}
    where, running = f"{draft.where}, {kind} {index}", bool(row.in_service)
    add_unit(draft, where, name, bus, running, p_mw, span_mw, span_mvar, [] if grid else _kind_labels(row), **fields)
    mvar = result_of(net, kind, index, "q_mvar", 0) * (1 if running else 0)
    draft.nameplates[name] = Nameplate(fields["rating_mva"] or 1.15 * max(high_mw, 1), USUAL_SOURCE_X_PU, mvar)


def add_static(row: NetRow, kind: str, name: str, bus: RawFields, where: str, draft: Draft) -> None:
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
