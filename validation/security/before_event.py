"""The limits of the operating point itself."""

from collections.abc import Iterator

import numpy as np

from ...scenarios.grid.interfaces import interfaces_of
from ...scenarios.grid.operating_point import SET_POINT_TOLERANCE_MW, OperatingPoint
from .criteria.interfaces import tightest_interface
from .criteria.loading import most_loaded
from .use import ROUNDING


def violations_before_event(point: OperatingPoint, area: int) -> Iterator[str]:
    """The limits that the operating point itself violates."""
    case, network = point.case, point.case.network
    if not point.inertia_mws[area]:
        yield "no synchronous machine is on"
    yield from point.store_violations(area)
    if point.flow is None:
        return
    in_area = case.unit_area == area
    imbalance_mw = float(point.flow.imbalance_mw[area])
    room_mw = point.scheduled_room_mw("up" if imbalance_mw > 0 else "down")[: len(in_area)][in_area].sum()
    if abs(imbalance_mw) > room_mw + SET_POINT_TOLERANCE_MW:
        yield f"the units have {room_mw:.1f} MW of room for an imbalance of {imbalance_mw:.1f} MW"
    loading = most_loaded(case, point.network, point.flow.voltage_pu, network.rating_mva, area)
    if loading is not None and loading.is_violation:
        yield loading.text
    if case.interfaces:
        crossing = tightest_interface(case, point.network, point.flow.voltage_pu, interfaces_of(case).before, area)
        if crossing is not None and crossing.is_violation:
            yield crossing.text
    magnitude_pu = abs(point.flow.voltage_pu)
    limited_pu = np.clip(magnitude_pu, [bus.v_min_pu for bus in case.buses], [bus.v_max_pu for bus in case.buses])
    excess_pu = np.where(network.bus_area == area, abs(magnitude_pu - limited_pu), 0)
    if excess_pu.max() > ROUNDING:
        bus = int(excess_pu.argmax())
        digits = 3 if excess_pu[bus] > 1e-3 else 6
        yield f"bus {case.buses[bus].name} is at {magnitude_pu[bus]:.{digits}f} pu, beyond {limited_pu[bus]:g}"
