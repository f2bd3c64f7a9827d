"""The DC lines of a MATPOWER case, and the DC grids of MatACDC and PowerModelsACDC."""

from collections import Counter
from math import hypot, sqrt
from typing import Any

from ...errors import InputError
from ..common.draft import Draft, VoltageHolder
from ..common.imported import UNLIMITED, balance_dc_grids, note_left_out, numbered, rating
from .tables import CaseFile, Cells


def read_dc_lines(file: CaseFile, draft: Draft) -> list[VoltageHolder]:
    """MATPOWER limits the power sent; a link's set point is the power delivered. Both ends hold their voltage."""
    seen, idle, holders = Counter[str](), [], []
    isolated = {row.label("bus_i") for row in file.rows("bus") if row["type"] == 4}
    for row in file.rows("dcline"):
        name = numbered(f"DC {row.label('fbus')}-{row.label('tbus')}", seen)
        if row["status"] <= 0 or isolated & {row.label("fbus"), row.label("tbus")}:
            idle.append(name)
            continue
        limits_mw = (max(row["pmin"], -UNLIMITED), min(row["pmax"], UNLIMITED))
        fields = zip(("p_min_mw", "p_max_mw", "p_set_mw"), (*limits_mw, row["pf"]), strict=True)
        values = {
            field: sent_mw * (1 - row["loss1"]) - row["loss0"] if sent_mw > 0 else sent_mw for field, sent_mw in fields
        }
        values |= {"loss_fraction": row["loss1"], "no_load_loss_mw": row["loss0"] / (1 - min(row["loss1"], 0.5))}
        low, high = max(row["qminf"], row["qmint"], -UNLIMITED), min(row["qmaxf"], row["qmaxt"], UNLIMITED)
        values |= {"q_min_mvar": low, "q_max_mvar": high} if low <= high else {}
        if (row["qminf"], row["qmaxf"]) != (row["qmint"], row["qmaxt"]):
            draft.notes.append(f"Where it is optimised, each end of {name} has the reactive range that both share.")
        ends = {"from_bus": row.label("fbus"), "to_bus": row.label("tbus")}
        draft.add("links", row.where, name=name, **ends, q_set_mvar=row["qt"], q_from_set_mvar=row["qf"], **values)
        for end, field in (("f", "q_from_set_mvar"), ("t", "q_set_mvar")):
            q_range_mvar = (max(row[f"qmin{end}"], -UNLIMITED), min(row[f"qmax{end}"], UNLIMITED))
            if 0.5 <= row[f"v{end}"] <= 1.5 and q_range_mvar[0] <= q_range_mvar[1]:
                target = ("links", name, field, row[f"q{end}"])
                holders.append(VoltageHolder(row.label(f"{end}bus"), row[f"v{end}"], *q_range_mvar, *target))
        draft.notes.append("DC lines keep the reactive power that holds VF and VT in the file's own power flow.")
    note_left_out(draft, "DC lines out of service", idle)
    return holders


def _terminal_fields(row: Cells, name: str, base_mva: float, draft: Draft) -> dict[str, Any]:
    """Losses are given in MW, kV and ohms, for the current in kA."""
    rating_mw = row.get("pacmax", row["imax"] * base_mva)
    p_mw, q_mvar = (row.get("pacmin", -rating_mw), rating_mw), (row.get("qacmin"), row.get("qacmax"))
    needed_pu = hypot(max(map(abs, p_mw)), max(abs(mvar or 0) for mvar in q_mvar)) / base_mva
    if needed_pu > row["imax"] + 1e-9:
        draft.notes.append(
            "Current limits below a converter's P and Q ratings are raised to them, as PowerModelsACDC does."
        )
    if row["losscrec"] != row["losscinv"]:
        draft.notes.append(
            "A converter's inverter loss coefficient is used in both directions, as PowerModelsACDC does."
        )
    if row["basekvac"] <= 0:
        raise InputError("it is not positive", "Give the converter's AC voltage.", where=row.where, field="basekVac")
    base_ka = base_mva / sqrt(3) / row["basekvac"]
    transformer, filtered, reactor = (row.get(part, 1) for part in ("transformer", "filter", "reactor"))
    fields: dict[str, Any] = {
        "transformer_r_pu": row["rtf"] * transformer,
        "transformer_x_pu": row["xtf"] * transformer,
        "transformer_ratio": row.get("tm") if transformer else None,
        "filter_b_pu": row["bf"] * filtered,
        "reactor_r_pu": row["rc"] * reactor,
        "reactor_x_pu": row["xc"] * reactor,
        "v_min_pu": row["vmmin"],
        "v_max_pu": row["vmmax"],
        "current_max_pu": max(row["imax"], needed_pu),
        "loss_a_pu": row["lossa"] / base_mva,
        "loss_b_pu": row["lossb"] * base_ka / base_mva,
        "loss_c_pu": row["losscinv"] * base_ka**2 / base_mva,
        "control": {1: "power", 2: "voltage", 3: "droop"}.get(row["type_dc"], f"type_dc {row['type_dc']:g}"),  # pyright: ignore
        "p_set_mw": row["p_g"],
        "q_set_mvar": row["q_g"],
        "v_set_pu": row["vtar"] if row["type_ac"] == 2 else None,
    }
    if row["type_dc"] == 3:
        # MatACDC's droop is in per unit of voltage for each MW; PowerModelsACDC's is for each per unit of power.
        droop_pu = row["droop"] * (1 if "busac_i" in row else base_mva)
        fields["p_set_mw"] = row["pdcset"]
        fields |= {"dc_droop_pu": droop_pu, "p_dc_set_mw": row["pdcset"], "v_dc_set_pu": row["vdcset"]}
        if row.get("dvdcset"):
            draft.notes.append(f"The dead band of {name}'s voltage droop is not used.")
    if not row.get("islcc"):
        if p_mw[0] == -rating_mw < 0:
            # The rating is the converter's own; the AC bus also carries the station's losses.
            fields["converter_p_max_mw"], p_mw = rating_mw, (-1.2 * rating_mw, 1.2 * rating_mw)
        return fields | dict(zip(("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar"), (*p_mw, *q_mvar), strict=True))
    inverts = row["p_g"] > 0 or p_mw[0] >= 0
    return fields | {
        "kind": "lcc",
        "p_min_mw": max(p_mw[0], 0) if inverts else p_mw[0],
        "p_max_mw": p_mw[1] if inverts else min(p_mw[1], 0),
    }


def read_dc_grids(file: CaseFile, base_mva: float, draft: Draft) -> None:
    if file.scalar("basemvaac") not in (None, base_mva):
        raise InputError("it differs from the AC file's", "Use one base.", where=str(file.path), field="baseMVAac")
    if "busdc" not in file.matrices and "convdc" not in file.matrices:
        return
    poles, buses, seen, idle = file.scalar("dcpol", "pol") or 2, {}, Counter[str](), []
    for row in file.rows("busdc"):
        buses[name := row.label("busdc_i")] = row
        limits = {"v_min_pu": row["vdcmin"], "v_max_pu": row["vdcmax"]}
        # In MatACDC's own files the column is a result, the converter's injection; in the others it is a load.
        draft.add("dc_buses", row.where, name=name, load_mw=None if "busac_i" in row else row["pdc"], **limits)
    for row in file.rows("branchdc"):
        ends = {"from_bus": row.label("fbusdc"), "to_bus": row.label("tbusdc")}
        name, r_pu = (
            numbered("DC " + "-".join(ends.values()), seen),
            row["r"] * base_mva / (file.scalar("basemvadc") or base_mva),
        )
        if row["status"] > 0:
            draft.add("dc_lines", row.where, name=name, **ends, r_pu=r_pu, poles=poles, rating_mw=rating(row["ratea"]))
        else:
            idle.append(name)
    for i, row in enumerate(file.rows("convdc"), start=1):
        name, dc_bus = f"C{i}", buses.get(row.label("busdc_i"))
        if row["status"] <= 0:
            idle.append(name)
        elif dc_bus is None:
            raise InputError("there is no such DC bus", "Add it to busdc.", where=row.where, field="busdc_i")
        else:
            fields = {"v_dc_set_pu": dc_bus["vdc"]} | _terminal_fields(row, name, base_mva, draft)
            bus = (row if "busac_i" in row else dc_bus).label("busac_i")
            fields["poles"] = poles if fields.get("kind") else None
            draft.add("terminals", row.where, name=name, bus=bus, dc_bus=row.label("busdc_i"), **fields)
    note_left_out(draft, "DC lines and converters out of service", idle)
    balance_dc_grids(draft)
