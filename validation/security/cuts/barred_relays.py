"""The under-frequency relays that must not act, as limits on the nadir."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....dynamics.events.contingency import Contingency
from ....dynamics.reduced.lumped import Records, worsening
from ....scenarios.schema.derived.protection import bus_relays
from ....scenarios.schema.requirements import Relay

#: A relay that must not act is a limit too; it is kept this far from its threshold.
RELAY_CLEARANCE_HZ = 0.002
#: A slower relay may well sit out a nadir.
_QUICK_RELAY_S = 5.0


def _barred_at_buses(contingency: Contingency) -> Iterator[tuple[str, float]]:
    """The quick under-frequency relays that would trip something, or shed where nothing may be shed."""
    point, case = contingency.point, contingency.point.case
    for relay in bus_relays(case):
        if relay.quantity == "frequency_hz" and relay.low is not None and relay.pickup_s <= _QUICK_RELAY_S:
            row = case.position.get(relay.trips or "", len(case.units))
            is_idle = row < len(case.units) and (not point.unit_on[row] or contingency.trips_s.get(row) == 0)
            may_shed = case.limits(case.network.area_at(relay.bus), contingency.event.name).max_shed_mw > 0
            if not is_idle and not (relay.sheds_load and may_shed):
                yield relay.bus, relay.low


def bar_relays(
    contingency: Contingency, relays: Sequence[Relay], areas: Records, switches: Records
) -> list[tuple[str, float]]:
    """Lower each area's allowed fall, and disarm the stages beyond it. Returns (bus, threshold) for those at buses."""
    case, at_buses = contingency.point.case, list(_barred_at_buses(contingency))

    def keep_above(area: int, fall_hz: float) -> None:
        areas["fall_hz"][area] = min(areas["fall_hz"][area], max(fall_hz - RELAY_CLEARANCE_HZ, RELAY_CLEARANCE_HZ))

    for area in range(len(areas)):
        stages = np.flatnonzero((switches["area"] == area) & (switches["threshold_hz"] < 0) & ~worsening(switches))
        stages = stages[np.argsort(-switches["threshold_hz"][stages])]
        allowed_mw = case.limits(area, contingency.event.name).max_shed_mw
        barred = stages[np.cumsum(switches["mw"][stages]) > allowed_mw + 1e-6]
        if len(barred):
            keep_above(area, -switches["threshold_hz"][barred[0]] - areas["start_hz"][area])
            switches["mw"][barred] = 0
            own = (relays[stage] for stage in barred)
            at_buses += [(relay.bus, relay.threshold_hz) for relay in own if relay.bus and relay.threshold_hz]
    for bus, threshold_hz in at_buses:
        area = case.network.area_at(bus)
        keep_above(area, case.nominal_hz[area] - threshold_hz)
    return at_buses
