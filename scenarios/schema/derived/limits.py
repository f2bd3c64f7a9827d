"""The frequency limits in force, from the defaults, the settings and the overrides."""

from dataclasses import replace

from ...arrays import Floats
from ..limits import DEFAULT_BAND_HZ, AreaLimits, LimitOverride
from ..tables import Tables
from .events import studied_events
from .once import once


def _precedence(override: LimitOverride) -> tuple[bool, bool]:
    """Event beats area, and both together beat either."""
    return override.event is not None, override.area is not None


def area_limits(case: Tables, area: int, event: str | None) -> AreaLimits:
    general, nominal_hz = case.settings.limits, float(case.nominal_hz[area])
    nadir_hz, zenith_hz = DEFAULT_BAND_HZ[nominal_hz]
    if nominal_hz == case.settings.frequency_hz:
        nadir_hz, zenith_hz = general.nadir_hz or nadir_hz, general.zenith_hz or zenith_hz
    limits = AreaLimits(
        nominal_hz, nadir_hz, zenith_hz, general.rocof_hz_per_s, general.settled_band_hz, general.max_shed_mw
    )
    for row in sorted(case.limit_overrides, key=_precedence):
        if row.area in (None, case.network.areas[area]) and row.event in (None, event):
            limits = replace(limits, **row.model_dump(exclude={"area", "event"}, exclude_none=True))
    return limits


@once
def widest_deviation_hz(case: Tables) -> dict[str, Floats]:
    """For response "up" and "down", by area: the largest deviation that any event is allowed."""
    events = [event.name for event in studied_events(case)] or [None]
    lowest_hz, highest_hz = [], []
    for area in range(len(case.network.areas)):
        limits = [area_limits(case, area, event) for event in events]
        lowest_hz.append(min(each.nadir_hz for each in limits))
        highest_hz.append(max(each.zenith_hz for each in limits))
    return {"up": case.nominal_hz - lowest_hz, "down": highest_hz - case.nominal_hz}
