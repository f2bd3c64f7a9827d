"""The master problem: the unit commitment with every cut so far, kept alive between rounds."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field, replace
from math import inf
from time import time
from typing import Any

import numpy as np

from ..scenarios.arrays import Floats
from ..scenarios.case import Case
from ..scenarios.cut import Cut, Term, Terms, combine
from ..scenarios.memory import collector_paused
from ..scenarios.schedule import QUANTITIES, Schedule
from ..scenarios.schema.equipment import Unit
from .model.formulation import Losses, formulate
from .model.response import add_unit_response
from .solver.highs import FixedColumns, Solver, SolverResult, branch_and_bound
from .solver.prices import duals_without_penalties
from .solver.program import Columns, columns_of

#: Money for each MW by which a cut is missed, when no schedule meets them all. Serving load comes first.
_PENALTY = 3e4
_BALANCE_PENALTY = 3e6
_SHORT_MW = 1e-4
_DECIMALS = 6
_YES_OR_NO = ("on", "regulating", "forward", "override_up", "override_down")
#: Units times periods.
_LARGE_DECISIONS = 1000
_LEAST_DECOMPOSED_DECISIONS = 12_000
#: A unit's plan takes time by the cube of its periods.
_MOST_DECOMPOSED_PERIODS = 170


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
    #: By column: its unrounded value, to hold or restart from.
    values: Floats = field(repr=False)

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
    number: int


class Master:
    """`deadline` is on the clock of `time.time`."""

    def __init__(self, case: Case, with_response: bool, deadline: float = inf, losses: Losses = "given") -> None:
        self.case, self.deadline = case, deadline
        with collector_paused():
            self.model, first_cuts, self.cones = formulate(case, with_response, losses)
        self.program = self.model.program
        self._rows: dict[Hashable, _Row] = {}
        self._commons: dict[Hashable, Any] = {}
        #: By reason: the shortfall that its cuts share.
        self._slacks: dict[Hashable, list[Any]] = {}
        self._columns: dict[Term, Columns] = {}
        #: One basis suits a fractional commitment, and another a fixed one.
        self._relaxation, self._dispatching = Solver(self.program), Solver(self.program)
        self.add(first_cuts)
        decisions = len(case.units) * case.periods
        self.is_large = decisions > _LARGE_DECISIONS
        plain = not (with_response or case.links or case.stores or case.terminals or case.settings.secondary_minutes)
        plain = plain and losses == "given" and len(case.network.areas) == 1
        #: Whether `decomposition` stands in for the linear relaxation. It prices one area of units and plants.
        self.is_decomposed = (
            decisions > _LEAST_DECOMPOSED_DECISIONS and plain and case.periods <= _MOST_DECOMPOSED_PERIODS
        )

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
        return sum(float(c) * self._variable(term, period) for term, c in terms.items() if abs(c) > 1e-7)

    def _common(self, cut: Cut) -> Any:
        """One variable for a long part that several cuts share, so that their own rows stay short."""
        if not cut.common:
            return 0
        if (key := (cut.period, tuple(cut.common.items()))) not in self._commons:
            variable = self._commons[key] = self.program.variable(-inf)
            self.program.require("common", variable == self._expression(cut.common, cut.period))
        return self._commons[key]

    def _slack(self, cut: Cut) -> Any:
        if cut.reason not in self._slacks:
            price = _BALANCE_PENALTY if cut.limit == "balance" else _PENALTY
            self._slacks[cut.reason] = [self.program.variable(cost=price) for _ in range(1 + cut.equality)]
        short, *surplus = self._slacks[cut.reason]
        return surplus[0] - short if cut.equality else short

    def _set_bound(self, row: int, bound: float, equality: bool) -> None:
        self.program.row_low[row], self.program.row_high[row] = bound if equality else -inf, bound

    def add(self, cuts: Iterable[Cut]) -> None:
        for cut in cuts:
            if (old := self._rows.get(cut.key)) is not None and old.cut.terms == cut.terms:
                row = old.number
            else:
                if old is not None:
                    self._set_bound(old.number, inf, False)
                left = self._expression(combine((1, cut.terms), (-1, cut.common)), cut.period) + self._common(cut)
                row = self.program.require("cuts", left - self._slack(cut) <= 0)
            self._set_bound(row, cut.bound, cut.equality)
            self._rows[cut.key] = _Row(cut, row)

    def waive(self, shortfall: Shortfall) -> None:
        """Ease the cuts of one reason just enough for the schedule that missed them."""
        cuts = [cut for cut in self.cuts if cut.reason == shortfall.cut.reason]
        self.add(replace(cut, bound=cut.bound + shortfall.mw + _SHORT_MW) for cut in cuts)

    def columns(self, term: Term) -> Columns:
        """By period."""
        if term not in self._columns:
            self._columns[term] = columns_of(self.model[term])
        return self._columns[term]

    def kept(self, start: Solution, binary: bool, free: Collection[int] = ()) -> FixedColumns:
        """The yes-or-no decisions of `start`, or else its set points, outside the free periods."""
        kinds = _YES_OR_NO if binary else set(QUANTITIES) - {"on", "regulating"}
        columns = np.array([self.columns(term) for term in self.model.quantities if term[0] in kinds], dtype=np.int32)
        fixed = [t for t in self.model.periods if t + 1 not in free]
        columns = np.unique(columns.reshape(-1, self.case.periods)[:, fixed])
        columns = columns[columns < len(start.values)]
        return FixedColumns(columns, start.values[columns].round() if binary else start.values[columns])

    def _no_shortfall(self) -> FixedColumns:
        columns = columns_of(slack for slacks in self._slacks.values() for slack in slacks)
        return FixedColumns(columns, np.zeros(len(columns)))

    def time_left_s(self) -> float:
        if (left_s := self.deadline - time()) <= 0:
            raise OutOfTimeError
        return left_s

    def relax(self, held: FixedColumns | None = None) -> Solution:
        """The linear relaxation, whose commitment is fractional."""
        return self._solution(self._relaxation.solve(held or FixedColumns(), self.time_left_s()))

    def refine(self) -> bool:
        """Tighten the outer approximations at the last solution. Returns whether any moved."""
        return sum(refiner() for refiner in self.model.refiners) > 0

    def branch(
        self, held: FixedColumns, start: Solution | None, gap: float, nodes: int, strict: bool, **options: Any
    ) -> Solution | None:
        """One run of branch and bound. If `strict`, every cut must be met."""
        # A search leaves half of the time for settling and simulating what it finds, unless it must find anything.
        limit_s = self.time_left_s() * (0.5 if gap < 1 else 1)
        held = held.plus(self._no_shortfall()) if strict else held
        outcome = branch_and_bound(self.program, held, start and start.values, limit_s, gap, nodes, **options)
        return None if outcome.objective is None else self._solution(outcome)

    def _solve_dispatch(self, held: FixedColumns) -> Solution:
        """A weak cut can be cheaper to miss than to meet, so a shortfall is accepted only if it cannot be avoided."""
        solution = self._solution(self._dispatching.solve(held, self.time_left_s()))
        if not solution.shortfalls:
            return solution
        outcome = self._dispatching.solve(held.plus(self._no_shortfall()), self.time_left_s())
        return solution if outcome.objective is None else self._solution(outcome)

    def dispatch(self, start: Solution, free: Collection[int] | None = None) -> Solution:
        """Keep the commitment of `start` and choose the set points. With `free`, only those periods' may change."""
        held = self.kept(start, True) if free is None else self.kept(start, True).plus(self.kept(start, False, free))
        try:
            solution = self._solve_dispatch(held)
        except ContradictionError:
            if free is None:
                raise
            return self.dispatch(start)
        for _ in range(60):
            if not self.refine():
                break
            solution = self._solve_dispatch(held)
        return solution

    def _solution(self, outcome: SolverResult) -> Solution:
        if outcome.objective is None:
            raise ContradictionError if outcome.infeasible else OutOfTimeError
        shortfalls, values = [], self.program.values
        for reason, cut in {cut.reason: cut for cut in self.cuts}.items():
            short, *surplus = (float(values[slack.index()]) for slack in self._slacks[reason])
            if abs(mw := short - sum(surplus)) > _SHORT_MW:
                shortfalls.append(Shortfall(cut, mw))
        objective = outcome.objective - _penalty(shortfalls)
        return Solution(self._schedule(), objective, outcome.bound, tuple(shortfalls), values)

    def _schedule(self) -> Schedule:
        case = self.case
        arrays = {quantity: np.full((len(case.elements), case.periods), np.nan) for quantity in QUANTITIES}
        arrays["on"][:], arrays["p_mw"][:] = 1, 0
        for quantity, name in self.model.quantities:
            if quantity in arrays and self._is_a_decision(quantity, name):
                values = self.program.values[self.columns((quantity, name))].round(_DECIMALS)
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
        """With the commitment fixed, by period: the hourly worth of the last MW of load or reserve, and of inertia."""
        if self.dispatch(start).shortfalls:
            return {}
        slacks = {reason: columns_of(each) for reason, each in self._slacks.items()}
        priced = {cut.reason for cut in self.cuts if cut.limit in ("balance", "reserve")}
        duals = duals_without_penalties(self._dispatching, self.kept(start, True), slacks, priced, self.time_left_s())
        if duals is None:
            return {}
        prices = {term: duals[rows] for term, rows in self.model.definitions.items()}
        for row in (row for row in self._rows.values() if row.cut.limit == "reserve"):
            series = prices.setdefault(("reserve_mw", row.cut.element), np.zeros(self.case.periods))
            series[row.cut.period - 1] = -duals[row.number]
        return {term: series / self.case.period_h + 0.0 for term, series in prices.items()}
