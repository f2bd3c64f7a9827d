"""The variables that the families of constraints share."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...scenarios.case import Case
from ...scenarios.schema.equipment import Unit
from ..solver.program import Program
from .unit_limits import UnitLimits

#: Free room is worth holding; without this nudge the solver would leave it at zero.
HOLD_FREE_ROOM = -1e-4


@dataclass
class Model:
    """Periods are counted from 0 here. A list of variables has one for each period."""

    case: Case
    program: Program = field(default_factory=Program)
    #: By (quantity, name): everything that a schedule holds or a cut may name.
    quantities: dict[tuple[str, str], list[Any]] = field(default_factory=dict)
    #: By (bus, period): the expressions of the power that enters it.
    injected: dict[tuple[str, int], list[Any]] = field(default_factory=lambda: defaultdict(list))
    #: By (quantity, name): the rows that define a priced quantity.
    definitions: dict[tuple[str, str], list[int]] = field(default_factory=dict)
    #: The units whose ramp up is limited together with their reserve.
    reserve_within_ramps: set[str] = field(default_factory=set)
    #: Each adds tangents where the last solution lies outside a convex set, and returns whether it did.
    refiners: list[Callable[[], bool]] = field(default_factory=list)
    _limits: dict[str, UnitLimits] = field(default_factory=dict)

    @property
    def periods(self) -> range:
        return range(self.case.periods)

    def __getitem__(self, key: tuple[str, str]) -> list[Any]:
        return self.quantities[key]

    def __setitem__(self, key: tuple[str, str], variables: list[Any]) -> None:
        self.quantities[key] = variables

    def limits(self, unit: Unit) -> UnitLimits:
        if unit.name not in self._limits:
            self._limits[unit.name] = UnitLimits.of(self.case, unit)
        return self._limits[unit.name]

    def range_mw(self, name: str) -> tuple[list[float], list[float]]:
        row = self.case.position[name]
        return self.case.p_min_mw[row].tolist(), self.case.p_max_mw[row].tolist()

    def room(self, name: str, direction: str, t: int) -> Any:
        """How far an element can move from its set point."""
        row, p = self.case.position[name], self["p_mw", name][t]
        on = self["on", name][t] if ("on", name) in self.quantities else 1
        if direction == "up":
            return float(self.case.p_max_mw[row, t]) * on - p
        return p - float(self.case.p_min_mw[row, t]) * on

    def window(self, ending: int, periods: int) -> range:
        """The last `periods` periods up to and including `ending`, within the horizon."""
        return range(max(ending - periods + 1, 0), ending + 1)
