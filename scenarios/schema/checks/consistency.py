"""Checks between the tables of a case. Checks within one row are part of its schema."""

from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import TYPE_CHECKING, get_args

import numpy as np

from ...errors import InputError, RowError, suggest
from ..dynamic_models import ROLE_OF
from ..equipment import Plant, Technology, Unit

if TYPE_CHECKING:
    from ...case import Case

_ELEMENT_TABLES = ("units", "links", "plants", "stores", "terminals", "controls")
_PROFILE_FIELDS = {
    "buses": ("load_profile", "load_mvar_profile"),
    "terminals": ("profile",),
    "units": ("p_min_profile", "p_max_profile"),
    "plants": ("profile", "low_profile", "high_profile"),
    "reserves": ("profile",),
}


def check_case(case: "Case") -> None:
    """Raise `InputError` for the first contradiction. Later checks rely on earlier ones."""
    if not case.buses or not case.units:
        raise InputError("a case needs at least one bus and one unit", "Add buses.csv and units.csv.")
    _check_names(case)
    _check_buses(case)
    _check_profiles(case)
    _check_areas(case)
    _check_units(case)
    _check_network_security(case)
    _check_events(case)
    _check_limits(case)
    _check_relays(case)


def _known(case: "Case", table: str, field: str, names: Collection[str], what: str) -> None:
    for row, record in enumerate(getattr(case, table)):
        value = getattr(record, field)
        for name in value if isinstance(value, tuple) else [value]:
            if name is not None and name not in names:
                raise RowError(table, row, field, f"there is no {what} {name!r}", suggest(name, names))


def _places(case: "Case") -> set[str]:
    return {*case.network.areas, *(bus.zone for bus in case.buses if bus.zone)}


def _check_names(case: "Case") -> None:
    alone = ("buses", "branches", "dc_buses", "dc_lines", "areas", "machines", "reserves", "relays", "profiles")
    for tables in (_ELEMENT_TABLES, *([table] for table in alone)):
        seen: dict[str, str] = {}
        for table in tables:
            for row, record in enumerate(getattr(case, table)):
                if record.name in seen:
                    problem = f"the name {record.name!r} is already used in {seen[record.name]}"
                    raise RowError(table, row, "name", problem, "Give each row its own name.")
                seen[record.name] = table


def _check_buses(case: "Case") -> None:
    buses = {bus.name for bus in case.buses}
    for table in ("branches", *_ELEMENT_TABLES[:-1]):
        for field in ("from_bus", "to_bus") if table in ("branches", "links") else ("bus",):
            _known(case, table, field, buses, "bus")


def _check_profiles(case: "Case") -> None:
    for row, profile in enumerate(case.profiles):
        if len(profile.values) != case.periods:
            problem = f"it has {len(profile.values)} values for {case.periods} periods"
            raise RowError("profiles", row, profile.name, problem, "Give one value for each period.")
    values = {profile.name: profile.values for profile in case.profiles}
    for table, fields in _PROFILE_FIELDS.items():
        for field in fields:
            _known(case, table, field, values, "profile")
            for row, record in enumerate(getattr(case, table)):
                if table != "buses" and min(values.get(getattr(record, field), [0])) < 0:
                    raise RowError(table, row, field, "the profile has a negative value", "Give it in MW, from 0.")
    for row, plant in enumerate(case.plants):
        forecast_mw = case.series(plant.profile, plant.capacity_mw)
        for field, excess_mw, problem in (
            ("profile", forecast_mw - plant.capacity_mw * 1.001, "the forecast is above capacity_mw"),
            ("low_profile", case.series(plant.low_profile, 0) - forecast_mw, "it is above the forecast"),
            ("high_profile", forecast_mw - case.high_mw(plant), "it is below the forecast"),
        ):
            if excess_mw.max() > 0:
                raise RowError("plants", row, field, f"{problem} in period {excess_mw.argmax() + 1}", "Correct it.")


def _check_areas(case: "Case") -> None:
    network = case.network
    _known(case, "areas", "name", network.areas, "area")
    upward = [row for row, reserve in enumerate(case.reserves) if reserve.direction == "up"]
    if len({case.reserves[row].within_ramps for row in upward}) > 1:
        raise RowError("reserves", upward[-1], "within_ramps", "the upward products differ", "Set it for all or none.")
    _known(case, "reserves", "zones", _places(case), "zone or area")
    _known(case, "reserves", "technologies", {*get_args(Technology), "pv", "wind", "other"}, "technology")
    for area in sorted(set(range(len(network.areas))) - set(case.unit_area)):
        row = int(network.reference[area])
        problem = f"bus {case.buses[row].name!r} is in an island with no synchronous unit"
        raise RowError("buses", row, "name", problem, "Connect the island, add a unit to it, or remove it.")


def _check_units(case: "Case") -> None:
    units = {unit.name for unit in case.units}
    _known(case, "machines", "name", units, "unit")
    _known(case, "cost_points", "unit", units, "unit")
    _known(case, "dynamic_models", "unit", units, "unit")
    _known(case, "dynamic_models", "model", ROLE_OF, "supported model")
    for row, own in enumerate(case.dynamic_models):
        if case.own_models[own.unit, ROLE_OF[own.model]] is not own:
            problem = f"{own.unit} has a second {ROLE_OF[own.model]}"
            raise RowError("dynamic_models", row, "model", problem, "Remove one.")
    positions = {id(point): row for row, point in enumerate(case.cost_points)}
    for row, unit in enumerate(case.units):
        status_h = unit.initial_status_h or 0
        if unit.must_run and status_h < 0 and -status_h < unit.min_down_h and case.available[row, 0]:
            problem = "the unit must run, but its minimum down time keeps it off"
            raise RowError("units", row, "initial_status_h", problem, "Correct it, or clear must_run.")
        if not (points := case.cost_curves.get(unit.name)):
            continue
        first = positions[id(points[0])]
        if any(b.p_mw <= a.p_mw for a, b in pairwise(points)):
            raise RowError("cost_points", first, "p_mw", f"the points of {unit.name!r} do not rise", "Sort them.")
        if points[0].p_mw > case.p_min_mw[row].min() + 1e-9 or points[-1].p_mw < unit.p_max_mw - 1e-9:
            problem = f"the points of {unit.name!r} do not span its output range"
            raise RowError("cost_points", first, "p_mw", problem, "Add points at p_min_mw and p_max_mw.")
        slopes = [(b.cost_per_h - a.cost_per_h) / (b.p_mw - a.p_mw) for a, b in pairwise(points)]
        if (np.diff(slopes) < -1e-6).any():
            problem = f"the cost curve of {unit.name!r} is not convex"
            raise RowError("cost_points", first, "cost_per_h", problem, "Each segment must be as steep as the last.")


def _check_network_security(case: "Case") -> None:
    dc_buses = {bus.name for bus in case.dc_buses}
    for table, field in (("dc_lines", "from_bus"), ("dc_lines", "to_bus"), ("terminals", "dc_bus")):
        _known(case, table, field, dc_buses, "DC bus")
    for row, control in enumerate(case.controls):
        what, names = (
            ("bus", case.network.position) if control.kind == "shunt" else ("branch", [b.name for b in case.branches])
        )
        if control.element not in names:
            raise RowError(
                "controls", row, "element", f"there is no {what} {control.element!r}", suggest(control.element, names)
            )
        if any((other.kind, other.element) == (control.kind, control.element) for other in case.controls[:row]):
            raise RowError("controls", row, "element", "an earlier row already sets it", "Remove one.")
    losable = [
        row.name for table in ("branches", "dc_lines", "terminals", "links", "units") for row in getattr(case, table)
    ]
    _known(case, "outages", "element", losable, "branch, DC line, terminal, link or unit")
    counts = Counter(losable)
    if twice := next((name for name in case.studied_outages if counts[name] > 1), None):
        raise InputError(f"the outage {twice!r} names two elements", "Rename one of them.", field="outages")
    if (centre := case.settings.load_centre) is not None:
        inside = [case.network.is_in(bus.name, centre) for bus in case.buses]
        if not any(bus.load_mw > 0 for bus, within in zip(case.buses, inside, strict=True) if within):
            raise InputError(
                f"there is no zone {centre!r} with load", suggest(centre, _places(case)), field="load_centre"
            )


def _check_events(case: "Case") -> None:
    links, units = {link.name for link in case.links}, {unit.name for unit in case.units}
    sunny = {plant.name for plant in case.plants} | {place for place in _places(case) if case.plants_at(place)}
    loaded = _places(case) | {bus.name for bus in case.buses}
    targets = {
        "hvdc_block": (links | {terminal.name for terminal in case.terminals}, "link or terminal"),
        "commutation_failure": (links, "link"),
        **dict.fromkeys(("pv_drop", "pv_rise", "permissible_drop", "permissible_rise"), (sunny, "plant or PV zone")),
        "pole_block": ({link.name for link in case.links if link.poles == 2}, "link with two poles"),
        "emergency_power": ({link.name for link in case.links if link.emergency_mw}, "link with emergency_mw"),
        "unit_trip": (units, "unit"),
        "largest_unit_trip": (_places(case), "zone or area"),
        "load_step": (loaded, "bus, zone or area"),
    }
    limits = case.settings.limits
    for row, step in enumerate(case.events):
        names, what = targets[step.kind]
        if step.element not in names:
            raise RowError(
                "events", row, "element", f"there is no {what} {step.element!r}", suggest(step.element, names)
            )
        if step.at_s + step.ramp_s > limits.duration_s - limits.settled_window_s:
            problem = "the step is not over before the settled frequency is measured"
            raise RowError("events", row, "at_s", problem, "Make it earlier, or raise limits.duration_s.")
        if step in case.events[:row]:
            raise RowError("events", row, "name", "the row repeats an earlier one", "Remove it.")
        if step.kind == "load_step" and step.element in _places(case) and step.element in case.network.position:
            problem = f"{step.element!r} names both a bus and a zone or area"
            raise RowError("events", row, "element", problem, "Rename one of them.")
    for event in case.studied_events:
        if event.steps[0] in case.events and event.steps[-1] not in case.events:
            row = case.events.index(event.steps[0])
            raise RowError("events", row, "name", "a default event has the same name", "Rename it.")


def _check_limits(case: "Case") -> None:
    _known(case, "limit_overrides", "area", case.network.areas, "area")
    _known(case, "limit_overrides", "event", {event.name for event in case.studied_events}, "event")
    general = case.settings.limits
    for field, side, sign in (("nadir_hz", "below", -1), ("zenith_hz", "above", 1)):
        remedy = f"Give an absolute frequency, up to 15% {side} nominal."
        value_hz, nominal_hz = getattr(general, field), case.settings.frequency_hz
        if value_hz is not None and not (
            0 < sign * (value_hz / nominal_hz - 1) <= 0.15 and nominal_hz in case.nominal_hz
        ):
            problem = f"{value_hz:g} Hz does not suit the case's areas at {nominal_hz:g} Hz"
            raise InputError(problem, remedy, where="settings", field=f"limits.{field}")
        for row, override in enumerate(case.limit_overrides):
            for area, nominal_hz in zip(case.network.areas, case.nominal_hz, strict=True):
                value_hz = getattr(override, field) if override.area in (None, area) else None
                if value_hz is not None and not 0 < sign * (value_hz / nominal_hz - 1) <= 0.15:
                    problem = f"{value_hz:g} Hz does not suit area {area!r} at {nominal_hz:g} Hz"
                    raise RowError("limit_overrides", row, field, problem, remedy)


def _check_relays(case: "Case") -> None:
    shares: dict[str, float] = {}
    for row, relay in enumerate(case.relays):
        sheds = relay.action == "shed_load"
        names = case.network.areas if sheds else [e.name for e in case.elements if isinstance(e, Unit | Plant)]
        if relay.element not in names:
            problem = f"there is no {'area' if sheds else 'unit or plant'} {relay.element!r}"
            raise RowError("relays", row, "element", problem, suggest(relay.element, names))
        target = None if sheds else case.element(relay.element)
        area = case.network.areas.index(relay.element) if sheds else case.area_of(case.element(relay.element))
        if not 0 < (relay.threshold_hz / case.nominal_hz[area] - 1) * (-1 if sheds else 1) <= 0.15:
            problem = f"it is not {'below' if sheds else 'above'} and near {case.nominal_hz[area]:g} Hz"
            raise RowError("relays", row, "threshold_hz", problem, "Give an absolute frequency.")
        if isinstance(target, Unit) and relay.fraction != 1:
            raise RowError("relays", row, "fraction", "a unit trips whole", "Leave it empty.")
        key = f"{relay.action} {relay.element}"
        shares[key] = shares.get(key, 0) + relay.fraction
        if shares[key] > 1 + 1e-9:
            raise RowError(
                "relays", row, "fraction", "the stages add up to more than 1", "Give each stage's own share."
            )
