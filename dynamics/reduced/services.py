"""The response products that a schedule holds, as a table that all three models simulate."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from ...scenarios.arrays import Floats
from ...scenarios.grid.dispatch import Dispatch
from ...scenarios.schema.converters import Link, Plant, Store
from ...scenarios.schema.derived.services import Supply, supplies, supplies_of
from ...scenarios.schema.limits import LONGEST_RUN_S
from ...scenarios.schema.services import MOST_CURVE_POINTS
from ..events.actions import TripLoad
from ..events.contingency import Contingency

#: `mw` enters `area` at full delivery, and `far_factor` times as much `far_area`. `mw` is `mw_per_held` times what is
#: held. `supplier` is an element's row, or −1. Frequencies are changes from the start of the event.
#: With a `trigger_hz` or a `trigger_hz_per_s` it latches; otherwise it follows `shares` over `knees_hz`.
#: It ends at `off_s`, or once it has delivered `lasts_s` in full. An interrupted load would have drawn `per_hz` more.
SERVICE = np.dtype(
    [(name, "i8") for name in ("area", "far_area", "supplier")]
    + [(name, "f8") for name in ("mw", "mw_per_held", "far_factor", "trigger_hz", "trigger_hz_per_s", "window_s")]
    + [(name, "f8") for name in ("delay_s", "ramp_s", "lag_s", "lasts_s", "off_s", "per_hz")]
    + [(name, "f8", (MOST_CURVE_POINTS,)) for name in ("knees_hz", "shares")]
)


def terminals(converter: Link | Plant | Store, p_mw: float) -> list[tuple[str, float]]:
    """(Bus, MW injected for each MW of set point), the supported end first."""
    if isinstance(converter, Link):
        return sorted(converter.ends(p_mw), key=lambda end: end[0] != converter.supported_bus)
    return [(converter.bus, 1.0)]


def ends_of(point: Dispatch, supply: Supply) -> list[tuple[str, float]]:
    """As `terminals`, for any supplier."""
    case = point.case
    if supply.supplier is not None and isinstance(link := case.elements[supply.supplier], Link):
        return terminals(link, point.p_mw[supply.supplier])
    return [(case.bus_of(supply.offer) or "", 1.0)]


def _delivered_mw(point: Dispatch, own: list[Supply]) -> float:
    return float(sum(point.held_mw[each.row] * each.service.delivery_factor for each in own))


def store_left(point: Dispatch, row: int, direction: str) -> tuple[float, float, float]:
    """How long a store's energy backs its services, and the MW s and the eased MW that they leave its own droop."""
    own = supplies_of(point.case, point.case.elements[row].name, direction)
    energy_mws, eased_mw = 3600 * point.store_energy_mwh(direction)[row], point.eased_mw(direction)[row]
    drain_mw = _delivered_mw(point, own) - eased_mw
    if drain_mw <= 0 or np.isinf(energy_mws):
        return inf, energy_mws, max(-drain_mw, 0.0)
    longest_s = min(max(each.service.duration_s or inf for each in own), LONGEST_RUN_S)
    needed_mws = sum(_delivered_mw(point, [each]) * min(each.service.duration_s or inf, LONGEST_RUN_S) for each in own)
    needed_mws = min(needed_mws, drain_mw * longest_s)
    return (
        (inf if needed_mws <= energy_mws * (1 + 1e-6) else energy_mws / drain_mw),
        max(energy_mws - needed_mws, 0),
        0.0,
    )


def _off_s(contingency: Contingency, supply: Supply) -> float:
    """When the event takes its supplier away."""
    if supply.supplier is not None:
        by_trip_s = contingency.trips_s.get(supply.supplier, inf)
        return min(by_trip_s, contingency.silenced_s.get(supply.offer.element or "", inf))
    bus = contingency.point.case.network.position[supply.offer.load_bus or ""]
    trips = (pulse for pulse in contingency.pulses if isinstance(pulse, TripLoad) and pulse.bus == bus)
    return min((pulse.shape.start_s for pulse in trips), default=inf)


def _fill_curve(row: np.void, supply: Supply, start_hz: float) -> None:
    """What it gave already at the starting frequency is part of the schedule."""
    points = np.array(supply.service.points)
    if supply.service.direction == "up":
        points = points[::-1] * (-1, 1)
    knees_hz, shares = np.pad(points, ((0, MOST_CURVE_POINTS - len(points)), (0, 0)), "edge").T
    row["knees_hz"], row["shares"] = knees_hz - start_hz, shares - np.interp(start_hz, *points.T)


def service_rows(contingency: Contingency) -> NDArray[np.void]:
    """One for each offer, whether or not it holds anything."""
    point, case = contingency.point, contingency.point.case
    rows = np.zeros(len(case.offers), SERVICE)
    for row, supply in zip(rows, supplies(case), strict=True):
        service, area = supply.service, case.area_of(supply.offer)
        (_, factor), *far_ends = ends_of(point, supply)
        row["area"] = row["far_area"] = area
        for bus, far_mw_per_mw in far_ends:
            row["far_area"], row["far_factor"] = case.network.area_at(bus), far_mw_per_mw / factor
        row["mw_per_held"] = (1 if service.direction == "up" else -1) * abs(factor) * service.delivery_factor
        row["mw"] = row["mw_per_held"] * point.held_mw[supply.row]
        row["delay_s"], row["ramp_s"], row["lag_s"] = service.delay_s, service.ramp_s, service.lag_s
        row["lasts_s"], row["off_s"] = service.duration_s or inf, _off_s(contingency, supply)
        if supply.supplier is None:
            row["supplier"], row["per_hz"] = -1, case.load_damping[area] / case.nominal_hz[area]
        else:
            row["supplier"] = supply.supplier
            row["lasts_s"] = min(row["lasts_s"], store_left(point, supply.supplier, supply.moves)[0])
        if service.trigger_hz is None:
            _fill_curve(row, supply, float(case.initial_hz[area] - case.nominal_hz[area]))
        else:
            row["trigger_hz"] = service.trigger_hz - case.initial_hz[area]
    return rows


def curve_shares(rows: NDArray[np.void], change_hz: Floats) -> Floats:
    """By row: what its curve asks for at its own change of frequency. 0 for one that latches."""
    knees_hz, shares = rows["knees_hz"], rows["shares"]
    passed = np.clip((change_hz[..., None] - knees_hz[..., :-1]) / np.maximum(np.diff(knees_hz), 1e-12), 0, 1)
    return shares[..., 0] + (passed * np.diff(shares)).sum(axis=-1)


def spent_s(row: NDArray[np.void], time_s: Floats, change_hz: Floats) -> float:
    """The latest that one service ends on this trace, if the frequency then stays where it is."""
    time_s, change_hz = np.append(time_s, LONGEST_RUN_S), np.append(change_hz, change_hz[-1])
    if trigger_hz := float(row["trigger_hz"]):
        shares = np.maximum.accumulate(change_hz * trigger_hz > trigger_hz**2)
    else:
        shares = np.maximum(curve_shares(row, change_hz), 0)
    used_s = np.append(0, np.cumsum(np.minimum(shares[1:], shares[:-1]) * np.diff(time_s)))
    if used_s[-1] <= row["lasts_s"]:
        return inf
    return float(np.interp(row["lasts_s"], used_s, time_s) + row["delay_s"] + row["ramp_s"] + row["lag_s"])


def steepest_mw_per_hz(rows: NDArray[np.void]) -> Floats:
    """By row: the gain of its curve's steepest part."""
    slopes = abs(np.diff(rows["shares"])) / np.maximum(np.diff(rows["knees_hz"]), 1e-12)
    return abs(rows["mw"]) * slopes.max(axis=-1)
