"""The CDC4T records of a DYR file, which complete a RAW file's two-terminal lines."""

from ...errors import InputError
from ..common.draft import Draft
from .dyr_network import DyrRecord

_CDC4T = (
    "ALFDY GAMDY TVDC TIDC VBLOCK VUNBL TBLOCK VBYPAS VUNBY TBYPAS RSVOLT RSCUR VRAMP CRAMP C0 V1 C1 V2 C2 V3 C3 TCMODE"
)
#: A ramp of 0 is none.
_AT_ONCE_PU_PER_S = 1e3


def _line_named(draft: Draft, name: str) -> str:
    """Lines of one name are numbered, and take their records in order. Any later record replaces the last."""
    lines = [each for each in draft.dc_lines if each.strip().upper() == name.strip().upper()]
    lines += [each for each in draft.dc_lines if each.rpartition("#")[0] in lines]
    taken = {row["name"] for row in draft.rows("lcc_models")}
    return next((each for each in lines if each not in taken), lines[-1] if lines else "")


def add_cdc4t(draft: Draft, name: str, record: DyrRecord) -> bool:
    """Whether the record belongs to a line of the case."""
    name = _line_named(draft, name)
    if not name:
        return False
    line, v = draft.dc_lines[name], record.numbers(_CDC4T, skip=0)
    base_a = 1000 * line.fields["base_mw"] / line.dc_kv
    curve = {v[f"V{k}"] / line.dc_kv: v[f"C{k}"] / base_a for k in (1, 2, 3) if v[f"C{k}"] > 0}
    if v["VBYPAS"] >= line.dc_kv:
        problem = f"it is not below the line's {line.dc_kv:g} kV"
        raise InputError(problem, "Give it in kV.", where=record.where, field="VBYPAS")
    fields = line.fields | {
        "firing_min_deg": min(v["ALFDY"], line.fields["firing_deg"]),
        "extinction_min_deg": min(v["GAMDY"], line.fields["extinction_deg"]),
        "voltage_time_s": v["TVDC"],
        "current_time_s": v["TIDC"],
        "current_mode_s": v["TCMODE"],
        "current_min_pu": v["C0"] / base_a,
        "limit_curve": sorted(curve.items()) or [(0, 10)],
        "failure_deg": 0,
        "block_after_s": None,
        "bypass_dc_pu": v["VBYPAS"] / line.dc_kv,
        "bypass_s": v["TBYPAS"],
        "resume_ac_pu": v["VUNBY"],
        "pause_ac_pu": v["VBLOCK"],
        "pause_s": v["TBLOCK"],
        "restart_ac_pu": max(v["VUNBL"], v["VBLOCK"]),
        "restart_voltage_pu": v["RSVOLT"] / line.dc_kv,
        "restart_current_pu": v["RSCUR"] / base_a,
        "voltage_ramp_pu_per_s": v["VRAMP"] or _AT_ONCE_PU_PER_S,
        "current_ramp_pu_per_s": v["CRAMP"] or _AT_ONCE_PU_PER_S,
    }
    draft.tables["lcc_models"] = [row for row in draft.tables["lcc_models"] if row.values.get("name") != name]
    draft.add("lcc_models", record.where, name=name, **fields)
    return True
