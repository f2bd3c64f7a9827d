"""How much governors and converters' controls respond to frequency."""

from ..converters import Link, Plant, Store
from ..equipment import Unit
from ..tables import Tables
from .events import studied_events
from .limits import area_limits, widest_deviation_hz
from .ranges import power_range


def gain_mw_per_hz(case: Tables, element: Unit | Link | Plant | Store) -> float:
    if element.droop_pu is None or (isinstance(element, Unit) and element.governor == "none"):
        return 0.0
    rating = element.rating_mva if isinstance(element, Unit) else element.rating_mw
    return rating / element.droop_pu / float(case.nominal_hz[case.area_of(element)])


def full_response_mw(case: Tables, element: Unit | Link | Plant | Store, direction: str) -> float:
    row = case.position[element.name]
    low_mw, high_mw = power_range(case)
    range_mw = max(float((high_mw[row] - low_mw[row]).max()), 0.0)
    deviation_hz = float(widest_deviation_hz(case)[direction][case.area_of(element)])
    return min(gain_mw_per_hz(case, element) * deviation_hz, range_mw)


def most_response_mw(case: Tables, converter: Link | Plant | Store, direction: str) -> float:
    area = case.area_of(converter)
    allowed_hz_per_s = [area_limits(case, area, event.name).rocof_hz_per_s for event in studied_events(case)]
    steepest_hz_per_s = max(allowed_hz_per_s, default=0)
    inertial_mw = 2 * converter.inertia_s * converter.rating_mw / float(case.nominal_hz[area]) * steepest_hz_per_s
    if not isinstance(converter, Link):
        return full_response_mw(case, converter, direction) + inertial_mw
    served = converter.serves(direction)
    most_mw = full_response_mw(case, converter, served) + inertial_mw
    if served == "up":
        most_mw += converter.emergency_mw
    return most_mw / (1 - converter.loss_fraction)
