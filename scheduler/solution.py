"""A solution of the master problem, and how its schedule is read from the solver's values."""

from dataclasses import dataclass, field

import numpy as np

from ..scenarios.arrays import Floats
from ..scenarios.case import Element
from ..scenarios.schedule import QUANTITIES, Schedule
from ..scenarios.schema.equipment import Unit
from .model.cuts import Shortfall, total_penalty
from .model.variables import Model

_DECIMALS = 6


def relative_gap(objective: float, bound: float) -> float:
    return max(objective - bound, 0.0) / max(abs(objective), 1e-9)


@dataclass(frozen=True, eq=False)
class Solution:
    schedule: Schedule
    #: Without the penalties for shortfalls.
    objective: float
    #: The solver's lower bound on the objective, with whatever decisions were fixed.
    bound: float
    shortfalls: tuple[Shortfall, ...]
    #: By column: its unrounded value, to fix or restart from.
    values: Floats = field(repr=False)

    @property
    def penalised(self) -> float:
        return self.objective + total_penalty(self.shortfalls)

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def short_periods(self) -> set[int]:
        """The periods with a shortfall."""
        return {shortfall.cut.period for shortfall in self.shortfalls}


def _is_a_decision(element: Element, quantity: str) -> bool:
    """A governor that always acts gives whatever room it has, so its unpriced response is left out."""
    if not isinstance(element, Unit) or quantity in ("on", "p_mw", "secondary_mw") or element.regulation == "optional":
        return True
    if quantity == "regulating":
        return False
    return getattr(element, quantity.removesuffix("_mw") + "_cost_per_mwh") > 0


def schedule_at(model: Model, values: Floats) -> Schedule:
    """`values` are by column."""
    case = model.case
    arrays = {quantity: np.full((len(case.elements), case.periods), np.nan) for quantity in QUANTITIES}
    arrays["on"][:] = 1
    arrays["p_mw"][:] = 0
    for quantity, name in model.quantities:
        if quantity in arrays and _is_a_decision(case.element(name), quantity):
            series = values[model.columns((quantity, name))].round(_DECIMALS)
            arrays[quantity][case.position[name]] = series if quantity == "p_mw" else np.maximum(series, 0)
    for row, unit in enumerate(case.units):
        if unit.regulation == "optional":
            arrays["regulating"][row] = np.nan_to_num(arrays["regulating"][row])
    return Schedule(tuple(case.position), **arrays)
