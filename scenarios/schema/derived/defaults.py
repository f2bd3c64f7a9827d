"""The default events, and the list of everything that a case leaves to a default."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ...errors import listing
from ..equipment import Named, Unit
from ..events import DEFAULT_PV_DROP, EventStep
from ..limits import DEFAULT_BAND_HZ
from ..record import Record

if TYPE_CHECKING:
    from ...case import Case

_LCC_FIELDS = ("commutation_x_pu", "angle_min_deg", "angle_max_deg", "tap_min", "tap_max")
_COMMON = ("droop_pu", "dead_band_hz", "valve_time_s")
_GOVERNOR_FIELDS = {
    "steam": (*_COMMON, "hp_fraction", "reheat_time_s"),
    "gas": (*_COMMON, "fuel_time_s"),
    "hydro": (*_COMMON, "water_time_s", "transient_droop_pu", "reset_time_s"),
    "none": (),
}
_ANY_GOVERNOR_FIELD = {field for fields in _GOVERNOR_FIELDS.values() for field in fields}


def default_steps(case: "Case") -> list[EventStep]:
    """Each link blocks, PV drops in each zone, and each area's largest unit trips."""
    wanted = case.settings.default_events
    if wanted is False:
        return []
    # A pole block, or a block with help from other steps, can be milder than the plain block.
    lengths = Counter(step.name for step in case.events)
    blocked = {step.element for step in case.events if step.kind == "hvdc_block" and lengths[step.name] == 1}
    blocked |= {link.name for link in case.links if link.is_load}
    links = [link.name for link in (*case.links, *case.terminals) if link.name not in blocked]
    steps = [EventStep(name=f"{link} block", kind="hvdc_block", element=link) for link in links]
    if wanted or not case.events:
        zones = sorted({case.network.zone_at(plant.bus) for plant in case.plants if plant.technology == "pv"})
        steps += [EventStep(name=f"PV drop {z}", kind="pv_drop", element=z, fraction=DEFAULT_PV_DROP) for z in zones]
        for area in case.network.areas:
            name = "largest unit" if len(case.network.areas) == 1 else f"largest unit {area}"
            steps.append(EventStep(name=name, kind="largest_unit_trip", element=area))
    return steps


def _assumed(record: Record) -> Iterator[tuple[str, str]]:
    """(Field, the value or rule that stood in) for each guess that matters to this record."""
    unused = _ANY_GOVERNOR_FIELD - set(_GOVERNOR_FIELDS[record.governor]) if isinstance(record, Unit) else ()
    for field in type(record).model_fields:
        if record.note(field, "assumed") and field not in record.model_fields_set and field not in unused:
            rule, value = record.note(field, "rule"), getattr(record, field)
            if not rule or rule == "by technology":
                rule = f"{value:g}" if isinstance(value, float) else str(value)
            yield field, rule


def _table_assumptions(table: str, rows: Sequence[Named]) -> Iterator[str]:
    groups: dict[str, list[str]] = {}
    for row in rows:
        if text := ", ".join(f"{field} = {rule}" for field, rule in _assumed(row)):
            groups.setdefault(text, []).append(row.name)
    for text, names in groups.items():
        who = (
            f"All {len(rows)} {table}"
            if len(names) == len(rows) > 1
            else f"{table[0].upper() + table[1:]} {listing(names, 4)}"
        )
        yield f"{who}: {text}."


def list_assumptions(case: "Case") -> Iterator[str]:
    settings, limits = case.settings, case.settings.limits
    yield from (f"Setting {field} = {rule}." for field, rule in _assumed(settings))
    if text := ", ".join(f"{field} = {rule}" for field, rule in _assumed(limits)):
        yield f"Limits: {text}."
    for area, nominal_hz in zip(case.network.areas, case.nominal_hz, strict=True):
        overrides = [row for row in case.limit_overrides if row.event is None and row.area in (None, area)]
        stated = [*overrides, limits] if nominal_hz == settings.frequency_hz else overrides
        for field, default_hz in zip(("nadir_hz", "zenith_hz"), DEFAULT_BAND_HZ[nominal_hz], strict=True):
            if all(getattr(row, field) is None for row in stated):
                yield f"Limit {field} = {default_hz:g} in area {area}."
    for step in default_steps(case):
        what = {
            "hvdc_block": f"{step.element} blocks",
            "pv_drop": f"the PV in {step.element} loses {DEFAULT_PV_DROP:.0%} of its output at once",
            "largest_unit_trip": f"the unit with the highest output in {step.element} trips",
        }
        yield f"Default event {step.name!r}: {what[step.kind]}."
    for table in ("buses", "branches", "units", "plants", "stores", "dc_buses", "dc_lines", "relays"):
        yield from _table_assumptions(table.replace("dc_", "DC "), getattr(case, table))
    for terminal in (terminal for terminal in case.terminals if terminal.kind == "lcc"):
        if left := [
            f"{field} = {getattr(terminal, field):g}" for field in _LCC_FIELDS if field not in terminal.model_fields_set
        ]:
            yield f"Terminal {terminal.name}: {', '.join(left)}."
    yield from _table_assumptions(
        "machines", [case.machine(unit) for unit in case.units if (unit.name, "machine") not in case.own_models]
    )
    if case.dynamic_models:
        yield "Any parameter that the units' own dynamic models leave out takes ANDES's default."
    slow = [
        unit.name
        for unit in case.units
        for stated_mw, ramp in ((unit.start_ramp_mw, unit.ramp_mw_per_h), (unit.stop_ramp_mw, unit.ramp_down_mw_per_h))
        if stated_mw is None and ramp is not None and ramp * case.period_h < unit.p_min_mw
    ]
    if slow:
        yield f"Units {listing(dict.fromkeys(slow), 4)} start and stop at p_min_mw, which exceeds one period's ramp."
