"""A layer over its base: one clock for both, and the rows that mean more than a change of the fields they give."""

from contextlib import suppress
from pathlib import Path

from ...errors import InputError, listing
from ..common.draft import Draft, Entry
from ..common.generator_kinds import UNKNOWN_KIND
from ..common.horizon import Horizon, cut_to_horizon
from ..common.source_flow import settle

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
            shared = _SHARED_FIELDS if table == "units" and name in links else ()
            kept = {field: entry.values[field] for field in shared if field in entry.values}
            if kept:
                layer.tables["links"].append(Entry({"name": name} | kept, entry.where))
            if unused := [field for field in entry.values if field != key and field not in kept]:
                layer.notes.append(
                    f"{name} is a dispatchable load and no unit, so these of its fields in {table} are left out: "
                    f"{listing(unused, len(unused))}."
                )
    for step in layer.rows("events"):
        if step.get("kind") == "unit_trip" and str(step.get("element")) in links & loads:
            step["kind"] = "hvdc_block"
            layer.notes.append(f"{step['element']} is a dispatchable load, so its trip is the block of its link.")


def _drop_superseded(base: Draft, layer: Draft) -> None:
    """Take from the base's units what would void the layer's fields."""
    units = {str(entry.values.get("name")): entry.values for entry in base.tables["units"]}
    holding, known = [], []
    for given in layer.rows("units"):
        name = str(given.get("name"))
        unit = units.get(name, {})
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


def _cut_alike(base: Draft, layer: Draft, horizon: Horizon, zone: str | None) -> None:
    """The base's series keep their own dates, and the layer's are cut to match."""
    if zone is not None:
        base.settings["time_zone"] = layer.settings["time_zone"] = zone
    cut_to_horizon(base, horizon)
    if layer.tables["profiles"] and "start" not in layer.settings and "original_start" in base.settings:
        layer.notes.append(
            f"The profiles of {Path(layer.where).name} have no start of their own, so they begin at "
            f"{base.settings['start']}. Give it a start if they begin with its base's."
        )
    clock = {key: base.settings[key] for key in ("start", "time_zone", "period_minutes") if key in base.settings}
    layer.settings = clock | layer.settings
    cut_to_horizon(layer, Horizon(base.settings["start"], base.settings["periods"]))


def add_layer(base: Draft, layer: Draft, horizon: Horizon, zone: str | None) -> None:
    """Change `base`. `zone` is the time zone by whose clock the series of both are cut."""
    if "start" in base.settings:
        _cut_alike(base, layer, horizon, zone)
    if layer.tables["profiles"] and base.source_flow is not None:
        # The file's own operating point is that of its loads before any profile. The layer may yet mend an error.
        with suppress(InputError):
            settle(base, base.build())
        base.source_flow = None
    layer.respell_as(base)
    _redirect_loads(base, layer)
    _drop_superseded(base, layer)
    base.overlay(layer)
