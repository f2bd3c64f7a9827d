"""Turns a generator that has an inverter's models into a plant, and derives the cheap models' parameters."""

from collections.abc import Sequence

from ...errors import InputError
from ...schema.model_library import NEEDED, OPTIONAL, PLANT_COMPANIONS, PLANT_ROLES, ROLE_OF
from ...schema.record import RawFields
from .draft import Draft, Entry, VoltageHolder
from .generators import PLACEHOLDER_MW, take_unit
from .governor_data import Parameters
from .model_records import Source

#: A plant must have some capacity.
_LEAST_MW = 1e-3


def _supported(sources: Sequence[Source]) -> list[Source]:
    """Those that can be simulated: known, complete, and with the models that they rest on."""
    by_role = {
        ROLE_OF[source.model]: source
        for source in sources
        if ROLE_OF.get(source.model) in PLANT_ROLES and source.values.keys() >= set(NEEDED[source.model].split())
    }
    if "converter" in by_role and by_role["converter"].model != "REGCA1":
        return [by_role["converter"]]
    if "electrical control" not in by_role:
        return []
    for _ in PLANT_COMPANIONS:
        by_role = {role: s for role, s in by_role.items() if by_role.keys() >= set(PLANT_COMPANIONS.get(role, ()))}
    return list(by_role.values())


def _response(v: Parameters, capacity_mw: float, base_mva: float, nominal_hz: float) -> RawFields:
    """The plant control is a PI controller on the power, which closes to a lag."""
    gain = (v.get("Dup") or v.get("Ddn")) if v.get("Fflag") else 0
    if not gain or not (v["Kpg"] or v["Kig"]):
        return {}
    lag_s = 1 / v["Kig"] if v["Kig"] else 0.0
    if not v["Kig"]:
        gain *= v["Kpg"] / (1 + v["Kpg"])
    fields = {"droop_pu": capacity_mw / base_mva / gain, "response_time_s": max(v.get("Tg", 0) + lag_s, 0.02)}
    return fields | {"dead_band_hz": min(max(abs(v["fdbd1"]), abs(v["fdbd2"])) * nominal_hz, 1)}


def _capacity_mw(fields: RawFields, sources: Sequence[Source], control: Parameters, base_mva: float) -> float:
    """A plant that is set to raise its power is taken to have what its limits allow, and any other only its output."""
    p_mw = max(fields.get("p_set_mw", 0), _LEAST_MW)
    if not (control.get("Fflag") and control.get("Dup")) or "p_set_mw" not in fields:
        return p_mw
    limits_mw = [
        source.values[name] * base_mva for source in sources for name in ("Pmax", "PMAX") if name in source.values
    ]
    return max(min(fields["p_max_mw"] if fields["p_max_mw"] < PLACEHOLDER_MW else base_mva, *limits_mw), p_mw)


def _hold_voltage(draft: Draft, fields: RawFields, mvar: float) -> None:
    """In a file that was not saved solved, a plant's stated Mvar are not yet those that hold its voltage."""
    if draft.source_flow is not None and "p_set_mw" in fields and "q_set_mvar" not in fields:
        limits = (fields.get("v_set_pu", 1.0), fields["q_min_mvar"], fields["q_max_mvar"])
        draft.source_flow.holders.append(
            VoltageHolder(fields["bus"], *limits, "plants", fields["name"], "q_set_mvar", mvar)
        )


def _keep_models(draft: Draft, sources: Sequence[Source], base_mva: float) -> None:
    for source in sources:
        names = f"{NEEDED[source.model]} {OPTIONAL.get(source.model, '')}".split()
        values = {name: source.values[name] for name in names if name in source.values}
        measures = {"bus": source.bus, "branch": source.branch}
        draft.add(
            "dynamic_models",
            source.where,
            unit=source.unit,
            model=source.model,
            parameters=values,
            base_mva=base_mva,
            **measures,
        )
    if sources:
        draft.notes.append("An inverter's limit of power or voltage that its start lies beyond is moved to that start.")


def make_plant(draft: Draft, entry: Entry, sources: Sequence[Source]) -> str:
    """Returns what is not simulated as it is given, if anything."""
    if machine := next((source for source in sources if source.role == "machine"), None):
        raise InputError("a machine and an inverter share a generator", "Give each its own.", where=machine.where)
    fields = take_unit(draft, entry)
    nameplate = draft.nameplates.get(fields["name"])
    base_mva = nameplate.base_mva if nameplate else fields.get("rating_mva") or 1.15 * fields["p_max_mw"]
    in_service = "p_set_mw" in fields
    mvar = nameplate.q_mvar if nameplate and in_service else 0.0
    control = next((source.values for source in sources if source.values.get("Fflag")), {})
    capacity_mw, p_mw = _capacity_mw(fields, sources, control, base_mva), max(fields.get("p_set_mw", 0), 0)
    plant = {"name": fields["name"], "bus": fields["bus"], "technology": "other", "capacity_mw": capacity_mw}
    plant |= {"p_set_mw": p_mw, "q_set_mvar": mvar}
    draft.add(
        "plants",
        entry.where,
        **plant,
        **_response(control, capacity_mw, base_mva, draft.settings.get("frequency_hz", 60)),
    )
    _hold_voltage(draft, fields, mvar)
    if (drawn_mw := -fields.get("p_set_mw", 0)) > 0:
        bus = next(bus for bus in draft.rows("buses") if bus["name"] == fields["bus"])
        bus["load_mw"] = bus.get("load_mw", 0) + drawn_mw
        draft.notes.append(f"The {drawn_mw:g} MW that {fields['name']} draws are read as load.")
    fields["p_max_mw"] = p_mw
    if not in_service:
        return ""
    supported = _supported(sources)
    _keep_models(draft, supported, base_mva)
    left_out = [source for source in sources if source not in supported]
    for source in left_out:
        draft.add("omitted_models", source.where, model=source.model, role="inverter", unit=source.unit)
    models = ", ".join(source.model for source in left_out)
    if not supported:
        return f"{models} are simulated as constant power, with no voltage control or ride-through"
    return f"{models} is unsupported and left out" if left_out else ""
