"""The list of everything that a case leaves to a default."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import listing
from ..equipment import Named, Unit
from ..events import DEFAULT_PV_DROP
from ..limits import DEFAULT_BAND_HZ
from ..presets import LIMIT_PRESETS, SERVICE_PRESETS
from ..record import Record
from ..tables import Tables
from .events import default_steps, screened_events
from .ranges import stated_link_range

_LCC_FIELDS = ("commutation_x_pu", "angle_min_deg", "angle_max_deg", "tap_min", "tap_max")
_COMMON = ("droop_pu", "dead_band_hz", "valve_time_s")
_GOVERNOR_FIELDS = {
    "steam": (*_COMMON, "hp_fraction", "reheat_time_s"),
    "gas": (*_COMMON, "fuel_time_s"),
    "hydro": (*_COMMON, "water_time_s", "transient_droop_pu", "reset_time_s"),
    "none": (),
}
_ANY_GOVERNOR_FIELD = {field for fields in _GOVERNOR_FIELDS.values() for field in fields}


def _guesses(record: Record) -> list[str]:
    """`field = the value or rule that stood in`, for each guess that matters to this record."""
    unused = _ANY_GOVERNOR_FIELD - set(_GOVERNOR_FIELDS[record.governor]) if isinstance(record, Unit) else ()
    guesses = []
    for field in type(record).model_fields:
        if record.is_assumed(field) and field not in record.model_fields_set and field not in unused:
            rule, value = record.default_rule(field), getattr(record, field)
            if not rule or rule == "by technology":
                rule = f"{value:g}" if isinstance(value, float) else str(value)
            guesses.append(f"{field} = {rule}")
    return guesses


def _of_table(table: str, rows: Sequence[Named]) -> Iterator[str]:
    """Rows with the same guesses share a sentence."""
    groups: dict[str, list[str]] = {}
    for row in rows:
        if guesses := _guesses(row):
            groups.setdefault(", ".join(guesses), []).append(row.name)
    for text, names in groups.items():
        if len(names) == len(rows) > 1:
            yield f"All {len(rows)} {table}: {text}."
        else:
            yield f"{table[0].upper()}{table[1:]} {listing(names, 4)}: {text}."


def _of_limits(case: Tables) -> Iterator[str]:
    limits = case.settings.limits
    if guesses := _guesses(limits):
        yield f"Limits: {', '.join(guesses)}."
    for area, nominal_hz in zip(case.network.areas, case.nominal_hz, strict=True):
        overrides = [row for row in case.limit_overrides if row.event is None and row.area in (None, area)]
        stated = [*overrides, limits] if nominal_hz == case.settings.frequency_hz else overrides
        for field, default_hz in zip(("nadir_hz", "zenith_hz"), DEFAULT_BAND_HZ[nominal_hz], strict=True):
            if all(getattr(row, field) is None for row in stated):
                yield f"Limit {field} = {default_hz:g} in area {area}."


def _of_events(case: Tables) -> Iterator[str]:
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(step.name for step in case.events):
        spellings.setdefault(name.casefold().rstrip(".,;"), []).append(repr(name))
    for names in spellings.values():
        if len(names) > 1:
            yield f"The events {listing(names)} are simulated apart. If they are steps of one, spell them alike."
    for step in default_steps(case):
        what = {
            "hvdc_block": f"{step.element} blocks",
            "pv_drop": f"the PV in {step.element} loses {DEFAULT_PV_DROP:.0%} of its output at once",
            "largest_unit_trip": f"the unit with the highest output in {step.element} trips",
        }
        yield f"Default event {step.name!r}: {what[step.kind]}."
    if losses := screened_events(case):
        names = listing((loss.name for loss in losses), 4)
        yield f"These credible losses are screened, and simulated where they come near a limit: {names}."


def _of_lcc_terminals(case: Tables) -> Iterator[str]:
    for terminal in case.terminals:
        unstated = [field for field in _LCC_FIELDS if field not in terminal.model_fields_set]
        if terminal.kind == "lcc" and unstated:
            guesses = [f"{field} = {getattr(terminal, field):g}" for field in unstated]
            yield f"Terminal {terminal.name}: {', '.join(guesses)}."


def _of_machines(case: Tables) -> Iterator[str]:
    built_in = [case.machine(unit) for unit in case.units if (unit.name, "machine") not in case.own_models]
    yield from _of_table("machines", built_in)
    if case.dynamic_models:
        yield "Any parameter that the case's own dynamic models leave out takes ANDES's default, or else 0."


def _of_link_profiles(case: Tables) -> Iterator[str]:
    for link in case.links:
        low_mw, high_mw = stated_link_range(case, link)
        if len(out := np.flatnonzero((low_mw > high_mw) & (high_mw != 0)) + 1):
            yield f"Link {link.name} is out where its profiles leave it no set point: period {listing(out)}."
        if link.p_max_profile and not link.p_min_profile and link.p_min_mw < 0 < link.p_max_mw:
            yield f"Link {link.name} has no p_min_profile, so it can always carry {-link.p_min_mw:g} MW in reverse."


def _of_presets(case: Tables) -> Iterator[str]:
    if (code := case.settings.limits.preset) is not None:
        values, source = LIMIT_PRESETS[code]
        taken = [f"{name} = {values[name]:g}" for name in values if name not in case.settings.limits.model_fields_set]
        yield f"Limits from the preset {code}: {', '.join(taken) or 'none, as all are given'}. Source: {source}."
    for service in case.services:
        if service.preset is not None:
            source = SERVICE_PRESETS[service.preset].source
            yield f"Service {service.name} is as slow as the preset {service.preset} allows. Source: {source}."
        if all(offer.service != service.name for offer in case.offers):
            yield f"Service {service.name} has no offers, so none of it is held."


def _of_real_events(case: Tables) -> Iterator[str]:
    for area, start_hz, nominal_hz in zip(case.network.areas, case.initial_hz, case.nominal_hz, strict=True):
        if start_hz != nominal_hz:
            yield (
                f"Area {area} begins each event at rest at {start_hz:g} Hz, with the scheduled outputs. Governors, "
                "droops and their dead bands count from there."
            )
    if names := [row.name for row in case.relays if row.rocof_hz_per_s and "window_s" not in row.model_fields_set]:
        yield f"Relays {listing(names, 4)}: window_s = 0.5."


def _outruns_its_ramp(unit: Unit, period_h: float) -> bool:
    """Whether it is left to start or stop at a minimum output that one period's ramp does not reach."""
    ramps = ((unit.start_ramp_mw, unit.ramp_mw_per_h), (unit.stop_ramp_mw, unit.ramp_down_mw_per_h))
    return any(
        stated_mw is None and ramp_mw_per_h is not None and ramp_mw_per_h * period_h < unit.p_min_mw
        for stated_mw, ramp_mw_per_h in ramps
    )


def list_assumptions(case: Tables) -> Iterator[str]:
    for guess in _guesses(case.settings):
        yield f"Setting {guess}."
    yield from _of_limits(case)
    yield from _of_events(case)
    for table in (
        "buses",
        "branches",
        "units",
        "plants",
        "stores",
        "dc_buses",
        "dc_lines",
        "relays",
        "inverters",
        "lcc_models",
        "interfaces",
        "services",
    ):
        yield from _of_table(table.replace("dc_", "DC ").replace("lcc_", "LCC "), getattr(case, table))
    yield from _of_lcc_terminals(case)
    yield from _of_machines(case)
    yield from _of_link_profiles(case)
    yield from _of_presets(case)
    yield from _of_real_events(case)
    if case.energy_limits:
        yield f"Each energy limit holds in full over the {case.periods * case.period_h:g} h that are studied."
    if slow := [unit.name for unit in case.units if _outruns_its_ramp(unit, case.period_h)]:
        yield f"Units {listing(slow, 4)} start and stop at p_min_mw, which exceeds one period's ramp."
