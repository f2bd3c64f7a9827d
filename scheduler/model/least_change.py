"""Repair: the master pays for each departure from a given schedule, and the changes are listed with their cost."""

from dataclasses import dataclass

import numpy as np

from ...scenarios.case import Case
from ...scenarios.schedule import Schedule
from ..checker import schedule_costs
from .variables import Model

#: Well above any fuel, so that cost only breaks ties, and well below the penalty on a missed limit.
_PRICE_PER_MW = 500.0
#: Switching a unit counts as moving it by this share of its size, besides its actual move.
_SWITCH_SHARE = 0.25
_UNCHANGED_MW = 0.01


@dataclass(frozen=True)
class Change:
    """`cost` is that of the element in the period, less what it was."""

    period: int
    element: str
    on_before: int
    on_after: int
    p_before_mw: float
    p_after_mw: float
    cost: float


def charge_changes(model: Model, reference: Schedule) -> None:
    program = model.program
    for (quantity, name), series in model.quantities.items():
        if quantity not in ("on", "p_mw"):
            continue
        row = model.case.position[name]
        for variable, before in zip(series, reference.series(name, quantity).tolist(), strict=True):
            if quantity == "on":
                price = _PRICE_PER_MW * max(_SWITCH_SHARE * model.case.units[row].p_max_mw, 1)
                switch = program.variable(cost=price)
                program.require("change", switch == (1 - variable if before else variable))
            else:
                more, less = (program.variable(cost=_PRICE_PER_MW) for _ in range(2))
                program.require("change", variable - more + less == before)


def list_changes(case: Case, before: Schedule, after: Schedule) -> tuple[Change, ...]:
    """Their costs add up to the change of the total, but for moves of under 0.01 MW."""
    extra = np.subtract(*(np.sum(list(schedule_costs(case, each).values()), axis=0) for each in (after, before)))
    changed = (before.on != after.on) | (abs(before.p_mw - after.p_mw) > _UNCHANGED_MW) | (abs(extra) > 1)
    return tuple(
        Change(t + 1, case.elements[i].name, int(before.on[i, t]), int(after.on[i, t]), *map(float, values))
        for t, i in np.argwhere(changed.T).tolist()
        for values in [(before.p_mw[i, t], after.p_mw[i, t], round(extra[i, t], 2))]
    )
