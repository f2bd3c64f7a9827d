"""Checks that frequency limits and relays' thresholds suit the nominal frequency of their areas."""

from typing import Literal

from ...errors import InputError, RowError
from ..derived.events import events_by_name
from ..equipment import Unit
from ..tables import Tables
from .names import require_known, unknown_name

Side = Literal["below", "above"]
_WIDEST_DEVIATION_PU = 0.15


def _is_near(value_hz: float, side: Side, nominal_hz: float) -> bool:
    above_pu = value_hz / nominal_hz - 1
    deviation_pu = above_pu if side == "above" else -above_pu
    return 0 < deviation_pu <= _WIDEST_DEVIATION_PU


def _check_limit(case: Tables, field: str, side: Side) -> None:
    remedy = f"Give an absolute frequency, up to {_WIDEST_DEVIATION_PU:.0%} {side} nominal."
    value_hz, nominal_hz = getattr(case.settings.limits, field), case.settings.frequency_hz
    if value_hz is not None and not (_is_near(value_hz, side, nominal_hz) and nominal_hz in case.nominal_hz):
        problem = f"{value_hz:g} Hz does not suit the case's areas at {nominal_hz:g} Hz"
        raise InputError(problem, remedy, where="settings", field=f"limits.{field}")
    for row, override in enumerate(case.limit_overrides):
        value_hz = getattr(override, field)
        for area, nominal_hz in zip(case.network.areas, case.nominal_hz, strict=True):
            if value_hz is not None and override.area in (None, area) and not _is_near(value_hz, side, nominal_hz):
                problem = f"{value_hz:g} Hz does not suit area {area!r} at {nominal_hz:g} Hz"
                raise RowError("limit_overrides", row, field, problem, remedy)


def check_limits(case: Tables) -> None:
    require_known(case, "limit_overrides", "area", case.network.areas, "area")
    if any(row.event for row in case.limit_overrides):
        events = events_by_name(case)
        require_known(case, "limit_overrides", "event", events, "event")
    _check_limit(case, "nadir_hz", "below")
    _check_limit(case, "zenith_hz", "above")
    _check_limit(case, "bus_nadir_hz", "below")


def _check_measurement(case: Tables, row: int, side: Side, area: int) -> None:
    bus = case.relays[row].bus
    if bus is not None and case.network.area_at(bus) != area:
        problem = f"bus {bus!r} is not in area {case.network.areas[area]!r}, where the relay acts"
        raise RowError("relays", row, "bus", problem, "Name a bus of that area.")
    if not _is_near(case.relays[row].threshold_hz, side, case.nominal_hz[area]):
        problem = f"it is not {side} and near {case.nominal_hz[area]:g} Hz"
        raise RowError("relays", row, "threshold_hz", problem, "Give an absolute frequency.")


def _check_shedding_relay(case: Tables, row: int) -> None:
    area, areas = case.relays[row].element, case.network.areas
    if area not in areas:
        raise unknown_name("relays", row, "element", area, areas, "area")
    _check_measurement(case, row, "below", areas.index(area))


def _check_tripping_relay(case: Tables, row: int) -> None:
    relay, names = case.relays[row], [element.name for element in (*case.units, *case.plants)]
    if relay.element not in names:
        raise unknown_name("relays", row, "element", relay.element, names, "unit or plant")
    tripped = case.element(relay.element)
    _check_measurement(case, row, "above", case.area_of(tripped))
    if isinstance(tripped, Unit) and relay.fraction != 1:
        raise RowError("relays", row, "fraction", "a unit trips whole", "Leave it empty.")


def check_relays(case: Tables) -> None:
    shares: dict[tuple[str, str], float] = {}
    for row, relay in enumerate(case.relays):
        if relay.action == "shed_load":
            _check_shedding_relay(case, row)
        else:
            _check_tripping_relay(case, row)
        scheme = (relay.action, relay.element)
        shares[scheme] = shares.get(scheme, 0) + relay.fraction
        if shares[scheme] > 1 + 1e-9:
            problem = "the stages add up to more than 1"
            raise RowError("relays", row, "fraction", problem, "Give each stage's own share.")
