"""The variables that the families of constraints share."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from ...scenarios.case import Case
from ...scenarios.cut import Term
from ...scenarios.schema.derived.costs import cost_per_mwh
from ...scenarios.schema.derived.services import supplies_of
from ...scenarios.schema.equipment import Unit
from ..solver.expressions import Expression, Linear, Variable
from ..solver.program import Columns, Program, columns_of
from .unit_limits import UnitLimits

#: Free room is worth holding; without this nudge the solver would leave it at zero.
HOLD_FREE_ROOM = -1e-4


class Status(NamedTuple):
    """A unit's three binaries, by period."""

    on: list[Variable]
    start: list[Variable]
    stop: list[Variable]


@dataclass
class Model:
    """Periods are counted from 0 here. A list of variables has one for each period."""

    case: Case
    program: Program = field(default_factory=Program)
    #: The variables of everything that a schedule holds or a cut may name.
    quantities: dict[Term, list[Variable]] = field(default_factory=dict)
    #: What a cut may name that needs no variables of its own.
    aliases: dict[Term, list[Expression]] = field(default_factory=dict)
    #: By (bus, period): the expressions of the power that enters it.
    injected: dict[tuple[str, int], list[Linear]] = field(default_factory=lambda: defaultdict(list))
    #: The rows that define a priced quantity.
    definitions: dict[Term, list[int]] = field(default_factory=dict)
    #: The units whose ramp up is limited together with their reserve.
    reserve_within_ramps: set[str] = field(default_factory=set)
    #: Each adds tangents where the last solution lies outside a convex set, and returns whether it did.
    refiners: list[Callable[[], bool]] = field(default_factory=list)
    _limits: dict[str, UnitLimits] = field(default_factory=dict)
    _columns: dict[Term, Columns] = field(default_factory=dict)

    @property
    def periods(self) -> range:
        return range(self.case.periods)

    def __getitem__(self, key: Term) -> list[Variable]:
        return self.quantities[key]

    def __setitem__(self, key: Term, variables: list[Variable]) -> None:
        self.quantities[key] = variables

    def append(self, term: Term, variable: Variable) -> None:
        """Give a quantity its next period's variable."""
        self.quantities.setdefault(term, []).append(variable)

    def define(self, term: Term, values: Sequence[Linear]) -> None:
        """A variable for each period's value. The dual of its row is the price of one more unit of it."""
        quantity, _ = term
        variables = self[term] = [self.program.variable(-inf) for _ in values]
        self.definitions[term] = [
            self.program.require(quantity, value - variable == 0)
            for value, variable in zip(values, variables, strict=True)
        ]

    def has(self, term: Term) -> bool:
        return term in self.quantities or term in self.aliases

    def expression(self, term: Term, t: int) -> Expression:
        """A quantity or an alias."""
        return self.aliases[term][t] if term in self.aliases else self.quantities[term][t]

    def columns(self, term: Term) -> Columns:
        """By period."""
        if term not in self._columns:
            self._columns[term] = columns_of(self[term])
        return self._columns[term]

    def status(self, unit: Unit) -> Status:
        """Of the time in which it can be dispatched, which leaves out a run-up and a run-down."""
        if ("running", unit.name) in self.quantities:
            return Status(self["running", unit.name], self["reaches", unit.name], self["leaves", unit.name])
        return self.breaker_status(unit)

    def breaker_status(self, unit: Unit) -> Status:
        return Status(self["on", unit.name], self["start", unit.name], self["stop", unit.name])

    def output_term(self, unit: Unit) -> Term:
        """What it gives while it can be dispatched."""
        return "running_mw" if ("running", unit.name) in self.quantities else "p_mw", unit.name

    def output(self, unit: Unit) -> list[Variable]:
        return self[self.output_term(unit)]

    def cost_per_mw(self, name: str) -> list[float]:
        """By period: the linear cost of one MW for its length."""
        return (cost_per_mwh(self.case)[self.case.position[name]] * self.case.period_h).tolist()

    def limits(self, unit: Unit) -> UnitLimits:
        if unit.name not in self._limits:
            self._limits[unit.name] = UnitLimits.of(self.case, unit)
        return self._limits[unit.name]

    def range_mw(self, name: str) -> tuple[list[float], list[float]]:
        row = self.case.position[name]
        return self.case.p_min_mw[row].tolist(), self.case.p_max_mw[row].tolist()

    def room(self, name: str, direction: str, t: int) -> Expression:
        """How far an element can move from its set point, beyond what it holds for services."""
        row = self.case.position[name]
        element = self.case.elements[row]
        if isinstance(element, Unit):
            p, on = self.output(element)[t], self.status(element).on[t]
        else:
            p, on = self["p_mw", name][t], 1
        held = sum(self["held_mw", each.offer.name][t] for each in supplies_of(self.case, name, direction))
        if direction == "up":
            return float(self.case.p_max_mw[row, t]) * on - p - held
        return p - float(self.case.p_min_mw[row, t]) * on - held

    def window(self, ending: int, periods: int) -> range:
        """The last `periods` periods up to and including `ending`, within the horizon."""
        return range(max(ending - periods + 1, 0), ending + 1)
