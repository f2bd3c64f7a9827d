"""Every rule of a case, applied to a schedule."""

from collections.abc import Iterator
from math import inf

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ...scenarios.schedule import Schedule
from ...scenarios.schema.converters import Link
from ...scenarios.schema.equipment import Unit
from .breach import TOLERANCE_MW, Breach, over
from .converters import link_breaches, store_breaches
from .network import network_breaches
from .reserves import capacity_breaches, reserve_breaches
from .services import holdings_mw, service_breaches, taken_mw
from .units import ramp_room_mw, running, unit_breaches


def _element_breaches(
    case: Case, schedule: Schedule, row: int, runs: Floats, up_mw: Floats, down_mw: Floats
) -> Iterator[Breach]:
    """`runs` is its row of `running`, and `up_mw` and `down_mw` are its room, by period."""
    element, on = case.elements[row], schedule.on[row]
    name = element.name
    yield from over(name, "on-or-off rule", np.minimum(abs(on), abs(1 - on)))
    yield from over(name, "rule to regulate only while on", schedule.regulating[row] - runs)
    yield from over(name, "highest output (MW)", -up_mw)
    yield from over(name, "room for response (MW)", schedule.response_up_mw[row] - np.maximum(up_mw, 0))
    yield from over(name, "lowest output (MW)", -down_mw)
    yield from over(name, "room for response (MW)", schedule.response_down_mw[row] - np.maximum(down_mw, 0))
    if isinstance(element, Unit):
        yield from unit_breaches(case, schedule, row, runs, overrides=True)
        reach_mw = (element.ramp_mw_per_h or inf) * (case.settings.secondary_minutes or inf) / 60
        spare_mw = np.clip(up_mw, 0, reach_mw)
        yield from over(name, "room for secondary reserve (MW)", schedule.secondary_mw[row] - spare_mw)
    elif isinstance(element, Link):
        yield from link_breaches(case, element, schedule.p_mw[row], overrides=True)


def _energy_breaches(case: Case, schedule: Schedule) -> Iterator[Breach]:
    # Each set point may have been rounded.
    tolerance_mwh = TOLERANCE_MW * max(case.periods * case.period_h, 1) ** 0.5
    for limit in case.energy_limits:
        given_mwh = sum(float(schedule.series(name).sum()) for name in limit.elements) * case.period_h
        for rule, sign, bound_mwh in (("least", -1, limit.min_mwh), ("most", 1, limit.max_mwh)):
            if bound_mwh is not None and sign * (given_mwh - bound_mwh) > tolerance_mwh:
                yield Breach(case.periods, limit.name, f"{rule} energy (MWh)", abs(given_mwh - bound_mwh))


def overridden_rules(case: Case, schedule: Schedule) -> list[Breach]:
    """The ramps and minimum times that a schedule misses only because an outage or a profile overrides them."""
    schedule = schedule.fitted_to(case)
    runs = running(case, schedule)

    def breaches(overrides: bool) -> Iterator[Breach]:
        for row in range(len(case.units)):
            yield from unit_breaches(case, schedule, row, runs[row], overrides)
        for link in case.links:
            yield from link_breaches(case, link, schedule.series(link.name), overrides)

    broken = {(each.period, each.element, each.rule) for each in breaches(overrides=True)}
    missed = (each for each in breaches(overrides=False) if (each.period, each.element, each.rule) not in broken)
    return sorted(missed, key=lambda breach: breach.period)


def check_schedule(
    case: Case, schedule: Schedule, *, losses_mw: Floats | None = None, dc_limits: bool = False
) -> list[Breach]:
    """Check a schedule against the scheduling rules of a case: limits, ramps, minimum times, energy and reserves.

    No event is simulated; `validate` does that.

    Args:
        case: The case whose rules apply.
        schedule: A schedule of its elements, from any tool.
        losses_mw: The network's losses, by area and period. Each area's power balance is checked only if given.
        dc_limits: Whether to check the DC power flow against the branches' ratings and the interfaces' limits.

    Returns:
        Every breach, in order of period. The list is empty if the schedule keeps every rule.

    Example:
        >>> from ridethrough.scenarios import Bus, Case, Schedule, Settings, Unit
        >>> from ridethrough.scheduler import check_schedule
        >>> unit = Unit(name="G", bus="a", p_max_mw=100, ramp_mw_per_h=20)
        >>> case = Case(Settings(periods=2), [Bus(name="a", load_mw=80)], units=[unit])
        >>> check_schedule(case, Schedule.of(case, on=[[1, 1]], p_mw=[[80, 80]]))
        []
        >>> for breach in check_schedule(case, Schedule.of(case, on=[[1, 1]], p_mw=[[50, 80]])):
        ...     print(breach)
        Period 2: G misses its ramp-up limit (MW) by 10.
    """
    schedule = schedule.fitted_to(case)
    runs = running(case, schedule)
    dispatched_mw = np.where(runs == schedule.on, schedule.p_mw, 0)
    up_mw, down_mw = case.p_max_mw * runs - dispatched_mw, dispatched_mw - case.p_min_mw * runs
    breaches: list[Breach] = []
    held_mw = holdings_mw(case, schedule)
    for room_mw, direction in ((up_mw, "up"), (down_mw, "down")):
        free_mw = np.maximum(room_mw, 0) - taken_mw(case, held_mw, direction)
        for name in dict.fromkeys(offer.element for offer in case.offers if offer.element):
            breaches += over(name, "room for services (MW)", -free_mw[case.position[name]])
        np.minimum(room_mw, np.maximum(free_mw, 0), out=room_mw)
    breaches += service_breaches(case, schedule, held_mw)
    for store in case.stores:
        breaches += store_breaches(case, store, schedule, held_mw)
    for row in range(len(case.elements) - len(case.offers)):
        breaches += _element_breaches(case, schedule, row, runs[row], up_mw[row], down_mw[row])
    breaches += _energy_breaches(case, schedule)
    breaches += capacity_breaches(case, schedule)
    upward = [reserve for reserve in case.reserves if reserve.direction == "up"]
    if upward and all(reserve.within_ramps for reserve in upward):
        up_mw = np.minimum(up_mw, ramp_room_mw(case, schedule))
    breaches += reserve_breaches(case, up_mw, "up")
    breaches += reserve_breaches(case, down_mw, "down")
    breaches += network_breaches(case, schedule, losses_mw, dc_limits)
    return sorted(breaches, key=lambda breach: breach.period)
