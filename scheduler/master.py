"""The master problem: the unit commitment with every cut so far, kept alive between rounds."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field, replace
from math import inf
from time import time
from typing import Any

import numpy as np

from ..scenarios.case import Case, Floats
from ..scenarios.cut import Cut, Term, Terms, combine
from ..scenarios.equipment import Unit
from ..scenarios.schedule import QUANTITIES, Schedule
from .formulation import Losses, formulate
from .program import Outcome, total
from .response import add_unit_response

#: Money for each MW by which a cut is missed, when no schedule meets them all. Serving load comes first.
_PENALTY = 3e4
_BALANCE_PENALTY = 3e6
_SHORT_MW = 1e-4
_DECIMALS = 6

#: (Variable, low, high).
Bounds = list[tuple[Any, float, float]]


def relative_gap(objective: float, bound: float) -> float:
    return max(objective - bound, 0.0) / max(abs(objective), 1e-9)


class OutOfTimeError(Exception):
    """The time limit ran out before the solver had a schedule."""


class ContradictionError(Exception):
    """Some element has no schedule even with every cut relaxed."""


@dataclass(frozen=True)
class Shortfall:
    """By how much the best schedule found misses a cut. Negative where an area has a surplus."""

    cut: Cut
    mw: float


def _penalty(shortfalls: Iterable[Shortfall]) -> float:
    return sum(abs(each.mw) * (_BALANCE_PENALTY if each.cut.limit == "balance" else _PENALTY) for each in shortfalls)


@dataclass(frozen=True, eq=False)
class Solution:
    schedule: Schedule
    #: Without the penalties for shortfalls.
    objective: float
    #: The solver's lower bound on the objective, with whatever decisions were held.
    bound: float
    shortfalls: tuple[Shortfall, ...]
    #: By variable: its unrounded value, to hold or restart from.
    values: dict[int, float] = field(repr=False)

    @property
    def penalised(self) -> float:
        return self.objective + _penalty(self.shortfalls)

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def troubled(self) -> set[int]:
        """The periods with a shortfall."""
        return {shortfall.cut.period for shortfall in self.shortfalls}


@dataclass
class _Row:
    cut: Cut
    row: Any
    bound: Any


class Master:
    """`deadline` is on the clock of `time.time`."""

    def __init__(self, case: Case, with_response: bool, deadline: float = inf, losses: Losses = "given") -> None:
        self.case, self.deadline = case, deadline
        self.model, first_cuts, self.cones = formulate(case, with_response, losses)
        self.program = self.model.program
        self._rows: dict[Hashable, _Row] = {}
        self._own_bounds: dict[int, tuple[Any, float, float]] = {}
        self._commons: dict[Hashable, Any] = {}
        #: By reason: the shortfall that its cuts share.
        self._slacks: dict[Hashable, list[Any]] = {}
        #: Made in lots, because each change of the objective costs the solver its basis.
        self._spare_slacks: list[Any] = []
        self.add(first_cuts)

    @property
    def cuts(self) -> list[Cut]:
        return [row.cut for row in self._rows.values() if row.cut.bound < inf]

    def _variable(self, term: Term, period: int) -> Any:
        if term not in self.model.quantities:
            # Response costs rows, so a unit gets it only in the directions that some cut asks for.
            unit = self.case.element(term[1])
            assert isinstance(unit, Unit), term
            add_unit_response(self.model, unit, "down" if "down" in term[0] else "up")
        return self.model[term][period - 1]

    def _expression(self, terms: Terms, period: int) -> Any:
        return total(float(c) * self._variable(term, period) for term, c in terms.items() if abs(c) > 1e-7)

    def _common(self, cut: Cut) -> Any:
        """One variable for a long part that several cuts share, so that their own rows stay short."""
        if not cut.common:
            return 0
        if (key := (cut.period, tuple(cut.common.items()))) not in self._commons:
            variable = self._commons[key] = self.program.variable(-inf)
            self.program.require("common", variable == self._expression(cut.common, cut.period))
        return self._commons[key]

    def _new_slacks(self, cut: Cut) -> list[Any]:
        if cut.limit == "balance":
            return [self.program.variable(cost=_BALANCE_PENALTY) for _ in range(1 + cut.equality)]
        if not self._spare_slacks:
            self._spare_slacks = [self.program.variable(cost=_PENALTY) for _ in range(50 * self.case.periods)]
        return [self._spare_slacks.pop()]

    def add(self, cuts: Iterable[Cut]) -> None:
        for cut in cuts:
            old = self._rows.get(cut.key)
            if old is not None and old.cut.terms == cut.terms:
                self.program.set_constant(old.bound, cut.bound)
                old.cut = cut
                continue
            if old is not None:
                # Deleting the row would cost the solver its basis.
                self.program.set_constant(old.bound, inf)
            slacks = self._slacks.get(cut.reason) or self._slacks.setdefault(cut.reason, self._new_slacks(cut))
            left = self._expression(combine((1, cut.terms), (-1, cut.common)), cut.period) + self._common(cut)
            bound = self.program.constant(cut.bound)
            condition = left + slacks[0] - slacks[1] == bound if cut.equality else left - slacks[0] <= bound
            self._rows[cut.key] = _Row(cut, self.program.require("cuts", condition), bound)

    def waive(self, shortfall: Shortfall) -> None:
        """Ease the cuts of one reason just enough for the schedule that missed them."""
        cuts = [cut for cut in self.cuts if cut.reason == shortfall.cut.reason]
        self.add(replace(cut, bound=cut.bound + shortfall.mw + _SHORT_MW) for cut in cuts)

    def _decisions(self, binary: bool) -> Iterable[tuple[int, Any]]:
        """(Period, variable) for the commitment and other yes-or-no decisions, or else for the set points."""
        kinds = ("on", "regulating", "forward") if binary else tuple(QUANTITIES)[1:]
        for (quantity, _), series in self.model.quantities.items():
            if quantity in kinds and (binary or quantity != "regulating"):
                yield from enumerate(series, start=1)

    def _hold(self, held: Bounds) -> None:
        """Narrow some variables' bounds, and give all others their own back."""
        before, self._own_bounds = self._own_bounds, {}
        for variable, low, high in held:
            own = before.pop(id(variable), None) or self._own_bounds.get(id(variable))
            self._own_bounds[id(variable)] = own or (variable, variable.lb, variable.ub)
            self.program.set_bounds(variable, low, high)
        for variable, low, high in before.values():
            self.program.set_bounds(variable, -inf if low is None else low, inf if high is None else high)

    def _allow_shortfall(self, allowed: bool) -> None:
        for slacks in self._slacks.values():
            for slack in slacks:
                self.program.set_bounds(slack, 0, inf if allowed else 0)

    def _solve(self, **options: Any) -> Outcome:
        if time() >= self.deadline:
            raise OutOfTimeError
        # A search leaves half of the time for settling and simulating what it finds, unless it must find anything.
        share = 0.5 if options["integer"] and options["gap"] < 1 else 1
        return self.program.solve(time_limit_s=share * (self.deadline - time()), **options)

    def _solve_linear(self) -> Solution:
        self._allow_shortfall(True)
        return self._solution(self._solve(integer=False))

    def _solve_dispatch(self) -> Solution:
        """A weak cut can be cheaper to miss than to meet, so a shortfall is accepted only if it cannot be avoided."""
        solution = self._solve_linear()
        if not solution.shortfalls:
            return solution
        self._allow_shortfall(False)
        outcome = self._solve(integer=False)
        return self._solve_linear() if outcome.objective is None else self._solution(outcome)

    def relax(self, held: Bounds | None = None) -> Solution:
        """The linear relaxation, whose commitment is fractional."""
        self._hold(held or [])
        return self._solve_linear()

    def refine(self) -> bool:
        """Tighten the outer approximations at the last solution. Returns whether any moved."""
        return sum(refiner() for refiner in self.model.refiners) > 0

    def kept(self, start: Solution, binary: bool, free: Collection[int] = ()) -> Bounds:
        """Bounds that hold decisions where `start` has them, outside the free periods."""
        kept = [x for period, x in self._decisions(binary) if period not in free and id(x) in start.values]
        values = [round(start.values[id(x)]) if binary else start.values[id(x)] for x in kept]
        return list(zip(kept, values, values, strict=True))

    def _start_from(self, start: Solution | None) -> bool:
        for variable in self.program.binaries:
            variable.set_value(None if start is None else round(start.values[id(variable)]))
        return start is not None

    def branch(self, held: Bounds, start: Solution | None, gap: float, nodes: int, strict: bool) -> Solution | None:
        """One run of branch and bound. If `strict`, every cut must be met."""
        self._hold(held)
        self._allow_shortfall(not strict)
        outcome = self._solve(integer=True, gap=gap, nodes=nodes, warm=self._start_from(start))
        return None if outcome.objective is None else self._solution(outcome)

    def dispatch(self, start: Solution, free: Collection[int] | None = None) -> Solution:
        """Keep the commitment of `start` and choose the set points. With `free`, only those periods' may change."""
        self._hold(self.kept(start, True) + ([] if free is None else self.kept(start, False, free)))
        try:
            solution = self._solve_dispatch()
        except ContradictionError:
            if free is None:
                raise
            return self.dispatch(start)
        for _ in range(60):
            if not self.refine():
                break
            solution = self._solve_dispatch()
        return solution

    def _solution(self, outcome: Outcome) -> Solution:
        if outcome.objective is None:
            raise ContradictionError if outcome.infeasible else OutOfTimeError
        shortfalls = []
        for reason, cut in {cut.reason: cut for cut in self.cuts}.items():
            short, *surplus = self._slacks[reason]
            if abs(mw := short.value - sum(slack.value for slack in surplus)) > _SHORT_MW:
                shortfalls.append(Shortfall(cut, mw))
        variables = (*self.program.binaries, *(x for _, x in self._decisions(False)))
        values = {id(variable): variable.value for variable in variables}
        return Solution(
            self._schedule(), outcome.objective - _penalty(shortfalls), outcome.bound, tuple(shortfalls), values
        )

    def _schedule(self) -> Schedule:
        case = self.case
        arrays = {quantity: np.full((len(case.elements), case.periods), np.nan) for quantity in QUANTITIES}
        arrays["on"][:], arrays["p_mw"][:] = 1, 0
        for (quantity, name), series in self.model.quantities.items():
            if quantity in arrays and self._is_a_decision(quantity, name):
                values = np.array([variable.value for variable in series]).round(_DECIMALS)
                arrays[quantity][case.position[name]] = values if quantity == "p_mw" else np.maximum(values, 0)
        for row, unit in enumerate(case.units):
            if unit.regulation == "optional":
                arrays["regulating"][row] = np.nan_to_num(arrays["regulating"][row])
        return Schedule(tuple(case.position), **arrays)

    def _is_a_decision(self, quantity: str, name: str) -> bool:
        """A governor that always acts gives whatever room it has, so its unpriced response is left out."""
        unit = self.case.element(name)
        if not isinstance(unit, Unit) or quantity in ("on", "p_mw", "secondary_mw") or unit.regulation == "optional":
            return True
        return quantity != "regulating" and getattr(unit, quantity.removesuffix("_mw") + "_cost_per_mwh") > 0

    def prices(self, start: Solution) -> dict[Term, Floats]:
        """With the commitment fixed, by period: the hourly cost of more load or reserve, or of less inertia."""
        if self.dispatch(start).shortfalls:
            return {}
        prices = {term: np.array(self.program.duals(rows)) for term, rows in self.model.definitions.items()}
        for row in (row for row in self._rows.values() if row.cut.limit == "reserve"):
            series = prices.setdefault(("reserve_mw", row.cut.element), np.zeros(self.case.periods))
            series[row.cut.period - 1] = -self.program.duals([row.row])[0]
        return {term: series / self.case.period_h + 0.0 for term, series in prices.items()}
