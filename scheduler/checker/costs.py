"""A schedule's cost, from the exact curves."""

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.case import Case, Element
from ...scenarios.schedule import Schedule
from ...scenarios.schema.converters import Link, Store
from ...scenarios.schema.derived.services import supplies
from ...scenarios.schema.equipment import Unit
from .breach import TOLERANCE_H
from .services import holdings_mw
from .units import Switch, switches


def _energy_cost_per_h(case: Case, element: Element, on: Floats, p_mw: Floats) -> Floats:
    prices = case.series(getattr(element, "cost_profile", None), element.cost_per_mwh)
    if isinstance(element, Link):
        return prices * abs(p_mw)
    if isinstance(element, Store):
        return prices * np.maximum(p_mw, 0)
    if not isinstance(element, Unit):
        return prices * p_mw
    cost_per_h = prices * p_mw + element.no_load_cost_per_h * on + element.cost_per_mw2h * p_mw**2
    if points := case.cost_curves.get(element.name):
        cost_per_h += on * np.interp(p_mw, [point.p_mw for point in points], [point.cost_per_h for point in points])
    return cost_per_h


def _switch_cost(unit: Unit, switch: Switch) -> float:
    if not switch.starts:
        return unit.stop_cost
    for from_h, cost in ((unit.cold_after_h, unit.cold_start_cost), (unit.warm_after_h, unit.warm_start_cost)):
        if from_h is not None and cost is not None and switch.after_h >= from_h - TOLERANCE_H:
            return cost
    return unit.start_cost


def schedule_costs(case: Case, schedule: Schedule) -> dict[str, Floats]:
    """Each kind of cost by element and period, from the exact cost curves."""
    schedule = schedule.fitted_to(case)
    costs = {kind: np.zeros(schedule.p_mw.shape) for kind in ("energy", "start_and_stop", "response")}
    for row, element in enumerate(case.elements):
        on = schedule.on[row]
        costs["energy"][row] = _energy_cost_per_h(case, element, on, schedule.p_mw[row]) * case.period_h
        if isinstance(element, Unit):
            for switch in switches(element, on, case.period_h):
                costs["start_and_stop"][row, switch.t] = _switch_cost(element, switch)
            secondary_mw = np.nan_to_num(schedule.secondary_mw[row])
            costs["response"][row] = secondary_mw * element.secondary_cost_per_mwh * case.period_h
        up_mw, down_mw = np.nan_to_num(schedule.response_up_mw[row]), np.nan_to_num(schedule.response_down_mw[row])
        costs["response"][row] += up_mw * element.response_up_cost_per_mwh * case.period_h
        costs["response"][row] += down_mw * element.response_down_cost_per_mwh * case.period_h
    for supply, held_mw in zip(supplies(case), holdings_mw(case, schedule).values(), strict=True):
        costs["response"][supply.row] = held_mw * supply.cost_per_mwh * case.period_h
    return costs


def schedule_cost(case: Case, schedule: Schedule) -> float:
    """The total cost of a schedule: energy on the exact cost curves, starts and stops, and the response held.

    Args:
        case: The case whose costs apply.
        schedule: A schedule of its elements, from any tool. It need not keep the case's rules.

    Returns:
        The cost over all periods, in the case's money.

    Example:
        >>> from ridethrough.scenarios import Bus, Case, Schedule, Settings, Unit
        >>> from ridethrough.scheduler import schedule_cost
        >>> unit = Unit(name="G", bus="a", p_max_mw=100, cost_per_mwh=20, start_cost=500)
        >>> case = Case(Settings(periods=2), [Bus(name="a", load_mw=80)], units=[unit])
        >>> schedule_cost(case, Schedule.of(case, on=[[0, 1]], p_mw=[[0, 80]]))
        2100.0
    """
    return float(sum(part.sum() for part in schedule_costs(case, schedule).values()))
