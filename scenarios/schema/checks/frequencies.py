"""Checks that frequency limits and relays' thresholds suit the nominal frequency of their areas."""

from typing import Literal

from ...errors import InputError, RowError
from ..derived.events import events_by_name
from ..derived.limits import area_limits
from ..equipment import Unit
from ..requirements import Relay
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


def check_initial_frequency(case: Tables) -> None:
    settings = case.settings
    if settings.initial_frequency_hz is not None and settings.frequency_hz not in case.nominal_hz:
        problem = f"no area has the nominal {settings.frequency_hz:g} Hz that it goes with"
        raise InputError(problem, "Give it in areas.csv.", where="settings", field="initial_frequency_hz")
    for area, name in enumerate(case.network.areas):
        if (start_hz := case.initial_hz[area]) == case.nominal_hz[area]:
            continue
        for event in {None, *(row.event for row in case.limit_overrides)}:
            limits = area_limits(case, area, event)
            low_hz = max(limits.nadir_hz, limits.bus_nadir_hz or 0, limits.nominal_hz - limits.settled_band_hz)
            high_hz = min(limits.zenith_hz, limits.nominal_hz + limits.settled_band_hz)
            if not low_hz < start_hz < high_hz:
                problem = f"{start_hz:g} Hz is not within the {low_hz:g} to {high_hz:g} Hz that area {name!r} must keep"
                remedy = "Give an absolute frequency within its limits and its settled band."
                raise InputError(problem, remedy, where="settings", field="initial_frequency_hz")


def require_beyond_start(
    case: Tables, area: int, value_hz: float, side: Side, table: str, row: int, field: str
) -> None:
    """A threshold lies on its side of the nominal frequency, and is not yet passed when an event begins."""
    if not _is_near(value_hz, side, case.nominal_hz[area]):
        problem = f"it is not {side} and near {case.nominal_hz[area]:g} Hz"
        raise RowError(table, row, field, problem, "Give an absolute frequency.")
    if not _is_near(value_hz, side, case.initial_hz[area]):
        problem = f"it is already passed at the initial {case.initial_hz[area]:g} Hz"
        raise RowError(table, row, field, problem, "Correct it or initial_frequency_hz.")


def _check_measurement(case: Tables, row: int, side: Side, area: int) -> None:
    bus = case.relays[row].bus
    if bus is not None and case.network.area_at(bus) != area:
        problem = f"bus {bus!r} is not in area {case.network.areas[area]!r}, where the relay acts"
        raise RowError("relays", row, "bus", problem, "Name a bus of that area.")
    if (threshold_hz := case.relays[row].threshold_hz) is not None:
        require_beyond_start(case, area, threshold_hz, side, "relays", row, "threshold_hz")


def _check_shedding_relay(case: Tables, row: int) -> None:
    area, areas = case.relays[row].element, case.network.areas
    if area not in areas:
        raise unknown_name("relays", row, "element", area, areas, "area")
    _check_measurement(case, row, "below", areas.index(area))


def _cause(case: Tables, relay: Relay, area: int) -> str:
    if relay.threshold_hz is None:
        return "rate"
    return "fall" if relay.threshold_hz < case.nominal_hz[area] else "rise"


def _check_tripping_relay(case: Tables, row: int) -> None:
    relay, names = case.relays[row], [element.name for element in (*case.units, *case.plants)]
    if relay.element not in names:
        raise unknown_name("relays", row, "element", relay.element, names, "unit or plant")
    tripped = case.element(relay.element)
    area = case.area_of(tripped)
    _check_measurement(case, row, "below" if _cause(case, relay, area) == "fall" else "above", area)
    if isinstance(tripped, Unit) and relay.fraction != 1:
        raise RowError("relays", row, "fraction", "a unit trips whole", "Leave it empty.")


def check_relays(case: Tables) -> None:
    shares: dict[tuple[str, str], float] = {}
    for row, relay in enumerate(case.relays):
        if relay.action == "shed_load":
            _check_shedding_relay(case, row)
        else:
            _check_tripping_relay(case, row)
        # The same generation may have a relay for each cause, and goes with the first that acts.
        is_trip = relay.action == "trip"
        cause = _cause(case, relay, case.area_of(case.element(relay.element))) if is_trip else ""
        scheme = (cause, relay.element)
        shares[scheme] = shares.get(scheme, 0) + relay.fraction
        if shares[scheme] > 1 + 1e-9:
            problem = "the stages add up to more than 1"
            raise RowError("relays", row, "fraction", problem, "Give each stage's own share.")
