"""Where a layer's row means more than a change of the fields that it gives."""

from ...errors import listing
from ..common.draft import Draft, Entry
from ..common.generator_kinds import UNKNOWN_KIND

#: A draft's table of the dispatchable loads that were left out. It is no part of the case.
IDLE_LOADS = "idle_loads"
#: These mean the same for a unit and for a link.
_SHARED_FIELDS = ("remove", "p_set_mw", "p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar")
_UNIT_KEYS = {"units": "name", "machines": "name", "cost_points": "unit", "dynamic_models": "unit"}


def _redirect_loads(base: Draft, layer: Draft) -> None:
    """MATPOWER lists dispatchable loads as generators, so a layer may take them for units."""
    links = {str(entry.values.get("name")) for entry in base.tables["links"] if entry.values.get("is_load")}
    loads = links | {entry.values["name"] for entry in base.tables[IDLE_LOADS]}
    loads -= {str(entry.values.get("name")) for entry in base.tables["units"]}
    for table, key in _UNIT_KEYS.items():
        for entry in [entry for entry in layer.tables[table] if str(entry.values.get(key)) in loads]:
            layer.tables[table].remove(entry)
            name = str(entry.values[key])
            applies = table == "units" and name in links
            if kept := {field: entry.values[field] for field in _SHARED_FIELDS if applies and field in entry.values}:
                layer.tables["links"].append(Entry({"name": name} | kept, entry.where))
            if unused := [field for field in entry.values if field != key and field not in kept]:
                layer.notes.append(
                    f"{name} is a dispatchable load and no unit, so these of its fields in {table} are left out: "
                    f"{listing(unused, len(unused))}."
                )
    for step in (entry.values for entry in layer.tables["events"]):
        if step.get("kind") == "unit_trip" and str(step.get("element")) in links & loads:
            step["kind"] = "hvdc_block"
            layer.notes.append(f"{step['element']} is a dispatchable load, so its trip is the block of its link.")


def _drop_superseded(base: Draft, layer: Draft) -> None:
    """Take from the base's units what would void the layer's fields."""
    units = {str(entry.values.get("name")): entry.values for entry in base.tables["units"]}
    holding, known = [], []
    for given in (entry.values for entry in layer.tables["units"]):
        unit = units.get(name := str(given.get("name")), {})
        if "v_set_pu" in given and "q_set_mvar" not in given and unit.pop("q_set_mvar", None) is not None:
            holding.append(name)
        says_kind = "technology" in given or {"governor", "inertia_s"} <= given.keys()
        if says_kind and str(unit.get("unsupported_model")).startswith(UNKNOWN_KIND):
            del unit["unsupported_model"]
            known.append(name)
    if holding:
        layer.notes.append(f"These hold a layer's v_set_pu, and no longer a reactive output: {listing(holding)}.")
    if known:
        layer.notes.append(f"A layer says what these are, so they are no stand-ins: {listing(known)}.")


def add_layer(base: Draft, layer: Draft) -> None:
    _redirect_loads(base, layer)
    _drop_superseded(base, layer)
    base.overlay(layer)
