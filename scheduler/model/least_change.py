"""Repair: the master pays for each departure from a given schedule, and the changes are listed with their cost."""

from dataclasses import dataclass

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ...scenarios.schedule import Schedule
from ..checker.costs import schedule_costs
from ..checker.services import holdings_mw
from .variables import Model

#: Well above any fuel, so that cost only breaks ties, and well below the penalty on a missed limit.
_PRICE_PER_MW = 500.0
#: Switching a unit counts as moving it by this share of its size, besides its actual move.
_SWITCH_SHARE = 0.25
_UNCHANGED_MW = 0.01


@dataclass(frozen=True)
class Change:
    """`cost` is that of the element in the period, less what it was. The MW of an offer are those that it holds."""

    period: int
    element: str
    on_before: int
    on_after: int
    p_before_mw: float
    p_after_mw: float
    cost: float


def charge_changes(model: Model, reference: Schedule) -> None:
    program, held_mw = model.program, holdings_mw(model.case, reference)
    for (quantity, name), series in model.quantities.items():
        if quantity not in ("on", "p_mw", "held_mw"):
            continue
        row = model.case.position[name]
        given = held_mw[name] if quantity == "held_mw" else reference.series(name, quantity)
        for variable, before in zip(series, given.tolist(), strict=True):
            if quantity == "on":
                price = _PRICE_PER_MW * max(_SWITCH_SHARE * model.case.units[row].p_max_mw, 1)
                switch = program.variable(cost=price)
                program.require("change", switch == (1 - variable if before else variable))
            else:
                more = program.variable(cost=_PRICE_PER_MW)
                less = program.variable(cost=_PRICE_PER_MW)
                program.require("change", variable - more + less == before)


def _costs(case: Case, schedule: Schedule) -> Floats:
    """By element and period."""
    return np.sum(list(schedule_costs(case, schedule).values()), axis=0)


def _set_mw(case: Case, schedule: Schedule) -> Floats:
    """By element and period: the set points, and the offers' holdings."""
    set_mw = schedule.p_mw.copy()
    for name, held_mw in holdings_mw(case, schedule).items():
        set_mw[case.position[name]] = held_mw
    return set_mw


def list_changes(case: Case, before: Schedule, after: Schedule) -> tuple[Change, ...]:
    """Their costs add up to the change of the total, but for moves of under 0.01 MW."""
    extra_cost = _costs(case, after) - _costs(case, before)
    before_mw, after_mw = _set_mw(case, before), _set_mw(case, after)
    changed = (before.on != after.on) | (abs(before_mw - after_mw) > _UNCHANGED_MW) | (abs(extra_cost) > 1)
    return tuple(
        Change(
            period=t + 1,
            element=case.elements[row].name,
            on_before=int(before.on[row, t]),
            on_after=int(after.on[row, t]),
            p_before_mw=float(before_mw[row, t]),
            p_after_mw=float(after_mw[row, t]),
            cost=float(round(extra_cost[row, t], 2)),
        )
        for t, row in np.argwhere(changed.T).tolist()
    )
