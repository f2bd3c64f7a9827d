"""The DC lines of a MATPOWER case, and the DC grids of MatACDC and PowerModelsACDC."""

from collections import Counter
from math import hypot, sqrt

from ...errors import InputError
from ...schema.record import RawFields
from ..common.dc_grids import balance_dc_grids
from ..common.draft import Draft, VoltageHolder
from ..common.imported import UNLIMITED, note_left_out, numbered, rating
from .tables import CaseFile, MatrixRow

#: By the code in a converter's `type_dc`.
_DC_CONTROLS: dict[float, str] = {1: "power", 2: "voltage", 3: "droop"}
#: The code in its `type_ac`.
_HOLDS_AC_VOLTAGE = 2


def _delivered_mw(row: MatrixRow, sent_mw: float) -> float:
    return sent_mw * (1 - row["loss1"]) - row["loss0"] if sent_mw > 0 else sent_mw


def read_dc_lines(file: CaseFile, draft: Draft) -> list[VoltageHolder]:
    """MATPOWER limits the power sent; a link's set point is the power delivered. Both ends hold their voltage."""
    seen = Counter[str]()
    idle, holders = [], []
    isolated = file.isolated_buses()
    for row in file.rows("dcline"):
        name = numbered(f"DC {row.label('fbus')}-{row.label('tbus')}", seen)
        if row["status"] <= 0 or isolated & {row.label("fbus"), row.label("tbus")}:
            idle.append(name)
            continue
        values = {
            "p_min_mw": _delivered_mw(row, max(row["pmin"], -UNLIMITED)),
            "p_max_mw": _delivered_mw(row, min(row["pmax"], UNLIMITED)),
            "p_set_mw": _delivered_mw(row, row["pf"]),
        }
        values |= {"loss_fraction": row["loss1"], "no_load_loss_mw": row["loss0"] / (1 - min(row["loss1"], 0.5))}
        low, high = max(row["qminf"], row["qmint"], -UNLIMITED), min(row["qmaxf"], row["qmaxt"], UNLIMITED)
        if low <= high:
            values |= {"q_min_mvar": low, "q_max_mvar": high}
        if (row["qminf"], row["qmaxf"]) != (row["qmint"], row["qmaxt"]):
            draft.notes.append(f"Where it is optimised, each end of {name} has the reactive range that both share.")
        ends = {"from_bus": row.label("fbus"), "to_bus": row.label("tbus")}
        draft.add("links", row.where, name=name, **ends, q_set_mvar=row["qt"], q_from_set_mvar=row["qf"], **values)
        for end, field in (("f", "q_from_set_mvar"), ("t", "q_set_mvar")):
            low, high = max(row[f"qmin{end}"], -UNLIMITED), min(row[f"qmax{end}"], UNLIMITED)
            bus, v_set_pu = row.label(f"{end}bus"), row[f"v{end}"]
            if 0.5 <= v_set_pu <= 1.5 and low <= high:
                holders.append(VoltageHolder(bus, v_set_pu, low, high, "links", name, field, row[f"q{end}"]))
        draft.notes.append("DC lines keep the reactive power that holds VF and VT in the file's own power flow.")
    note_left_out(draft, "DC lines out of service", idle)
    return holders


def _terminal_fields(row: MatrixRow, name: str, base_mva: float, draft: Draft) -> RawFields:
    """Losses are given in MW, kV and ohms, for the current in kA."""
    rating_mw = row.get("pacmax", row["imax"] * base_mva)
    low_mw, high_mw = row.get("pacmin", -rating_mw), rating_mw
    low_mvar, high_mvar = row.get("qacmin"), row.get("qacmax")
    needed_pu = hypot(max(abs(low_mw), abs(high_mw)), max(abs(low_mvar or 0), abs(high_mvar or 0))) / base_mva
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
    # Each is 1 where the station has that part, and else 0.
    transformer, filtered, reactor = row.get("transformer", 1), row.get("filter", 1), row.get("reactor", 1)
    fields: RawFields = {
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
        "control": _DC_CONTROLS.get(row["type_dc"], f"type_dc {row['type_dc']:g}"),
        "p_set_mw": row["p_g"],
        "q_set_mvar": row["q_g"],
        "v_set_pu": row["vtar"] if row["type_ac"] == _HOLDS_AC_VOLTAGE else None,
    }
    if fields["control"] == "droop":
        # MatACDC's droop is in per unit of voltage for each MW; PowerModelsACDC's is for each per unit of power.
        droop_pu = row["droop"] * (1 if "busac_i" in row else base_mva)
        fields["p_set_mw"] = row["pdcset"]
        fields |= {"dc_droop_pu": droop_pu, "p_dc_set_mw": row["pdcset"], "v_dc_set_pu": row["vdcset"]}
        if row.get("dvdcset"):
            draft.notes.append(f"The dead band of {name}'s voltage droop is not used.")
    if row.get("islcc"):
        if row["p_g"] > 0 or low_mw >= 0:
            low_mw = max(low_mw, 0)
        else:
            high_mw = min(high_mw, 0)
        return fields | {"kind": "lcc", "p_min_mw": low_mw, "p_max_mw": high_mw}
    if low_mw == -rating_mw < 0:
        # The rating is the converter's own; the AC bus also carries the station's losses.
        fields["converter_p_max_mw"] = rating_mw
        low_mw, high_mw = -1.2 * rating_mw, 1.2 * rating_mw
    return fields | {"p_min_mw": low_mw, "p_max_mw": high_mw, "q_min_mvar": low_mvar, "q_max_mvar": high_mvar}


def read_dc_grids(file: CaseFile, base_mva: float, draft: Draft) -> None:
    if file.scalar("basemvaac") not in (None, base_mva):
        raise InputError("it differs from the AC file's", "Use one base.", where=str(file.path), field="baseMVAac")
    if "busdc" not in file.matrices and "convdc" not in file.matrices:
        return
    poles = file.scalar("dcpol", "pol") or 2
    buses: dict[str, MatrixRow] = {}
    seen = Counter[str]()
    idle = []
    for row in file.rows("busdc"):
        name = row.label("busdc_i")
        buses[name] = row
        limits = {"v_min_pu": row["vdcmin"], "v_max_pu": row["vdcmax"]}
        # In MatACDC's own files the column is a result, the converter's injection; in the others it is a load.
        draft.add("dc_buses", row.where, name=name, load_mw=None if "busac_i" in row else row["pdc"], **limits)
    for row in file.rows("branchdc"):
        ends = {"from_bus": row.label("fbusdc"), "to_bus": row.label("tbusdc")}
        name = numbered("DC " + "-".join(ends.values()), seen)
        r_pu = row["r"] * base_mva / (file.scalar("basemvadc") or base_mva)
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
