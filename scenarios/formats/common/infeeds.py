"""Network files hold an HVDC infeed as a generator or a negative load. The user says which they are."""

from collections.abc import Sequence

from ...errors import InputError, suggest
from ...schema.record import RawFields
from .draft import Draft, Entry
from .generators import take_unit


def _link_for_unit(draft: Draft, name: str, entry: Entry) -> RawFields:
    unit, nameplate = take_unit(draft, entry), draft.nameplates.get(name)
    return {
        "name": name,
        "to_bus": unit.get("bus"),
        "p_max_mw": unit.get("p_max_mw"),
        "p_set_mw": unit.get("p_set_mw", 0),
        "q_set_mvar": 0 if nameplate is None else nameplate.q_mvar,
        "cost_per_mwh": unit.get("cost_per_mwh"),
    }


def _link_for_load(name: str, entry: Entry) -> RawFields:
    bus = entry.values
    if bus.get("load_mw", 0) >= 0 or bus.get("load_profile"):
        problem = f"bus {name} has no constant negative load"
        raise InputError(problem, "Name another, or add a link in case.toml.", where=entry.where, field="infeed")
    p_mw, q_mvar = -bus.pop("load_mw"), -bus.pop("load_mvar", 0)
    return {"name": f"infeed {name}", "to_bus": name, "p_max_mw": p_mw, "p_set_mw": p_mw, "q_set_mvar": q_mvar}


def declare_infeeds(draft: Draft, names: Sequence[str]) -> None:
    """Turn a generator, or a bus's negative load, into a link from outside that may carry up to what it does now."""
    for name in names:
        units = {str(entry.values.get("name")): entry for entry in draft.tables["units"]}
        buses = {str(entry.values.get("name")): entry for entry in draft.tables["buses"]}
        entry = units.get(name) or buses.get(name)
        if entry is None:
            negative = (bus for bus, entry in buses.items() if entry.values.get("load_mw", 0) < 0)
            remedy = suggest(name, [*negative, *units])
            raise InputError(f"there is no unit or bus {name!r}", remedy, where=draft.where, field="infeed")
        link = _link_for_unit(draft, name, entry) if name in units else _link_for_load(name, entry)
        draft.add("links", entry.where, **link)
        draft.notes.append(f"{link['name']} is an HVDC infeed of {link['p_set_mw']:g} MW.")
