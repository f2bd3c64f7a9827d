"""The limits in force, from the defaults, the settings and the overrides."""

from dataclasses import replace

from ...arrays import Floats
from ..limits import DEFAULT_BAND_HZ, AreaLimits, LimitOverride
from ..tables import Tables
from .events import credible_losses, largest_unit_name, studied_events
from .once import once


def _precedence(override: LimitOverride, event: str | None) -> tuple[bool, bool, bool]:
    """Event beats area, and both together beat either."""
    return override.event is not None, override.event == event, override.area is not None


@once
def _tripped_areas(case: Tables) -> dict[str, int]:
    """By credible loss that is a unit's trip: that unit's area."""
    trips = [loss.steps[0] for loss in credible_losses(case) if loss.steps[0].kind == "unit_trip"]
    return {step.name: case.area_of(case.element(step.element)) for step in trips}


def _largest_unit_event(case: Tables, event: str | None) -> str | None:
    """A lesser unit's trip is held to the limits of the largest one's."""
    if not case.limit_overrides or event not in _tripped_areas(case):
        return None
    return largest_unit_name(case, case.network.areas[_tripped_areas(case)[event]])


def area_limits(case: Tables, area: int, event: str | None) -> AreaLimits:
    general, nominal_hz = case.settings.limits, float(case.nominal_hz[area])
    nadir_hz, zenith_hz = DEFAULT_BAND_HZ[nominal_hz]
    bus_nadir_hz = None
    if nominal_hz == case.settings.frequency_hz:
        nadir_hz, zenith_hz = general.nadir_hz or nadir_hz, general.zenith_hz or zenith_hz
        bus_nadir_hz = general.bus_nadir_hz
    limits = AreaLimits(
        nominal_hz=nominal_hz,
        nadir_hz=nadir_hz,
        zenith_hz=zenith_hz,
        rocof_hz_per_s=general.rocof_hz_per_s,
        settled_band_hz=general.settled_band_hz,
        max_shed_mw=general.max_shed_mw,
        bus_nadir_hz=bus_nadir_hz,
        bus_rocof_hz_per_s=general.bus_rocof_hz_per_s,
        damping_pct=general.damping_pct,
        dip_pu=general.dip_pu,
        swell_pu=general.swell_pu,
    )
    kin = _largest_unit_event(case, event)
    for row in sorted(case.limit_overrides, key=lambda row: _precedence(row, event)):
        if row.area in (None, case.network.areas[area]) and row.event in (None, event, kin):
            limits = replace(limits, **row.model_dump(exclude={"area", "event"}, exclude_none=True))
    return limits


@once
def widest_deviation_hz(case: Tables) -> dict[str, Floats]:
    """For response "up" and "down", by area: the largest change of frequency that any event is allowed."""
    events = [event.name for event in studied_events(case)] or [None]
    lowest_hz, highest_hz = [], []
    for area in range(len(case.network.areas)):
        limits = [area_limits(case, area, event) for event in events]
        lowest_hz.append(min(each.nadir_hz for each in limits))
        highest_hz.append(max(each.zenith_hz for each in limits))
    return {"up": case.initial_hz - lowest_hz, "down": highest_hz - case.initial_hz}
