"""The master problem: the unit commitment with every cut so far, kept alive between rounds."""

from collections.abc import Collection, Iterable
from math import inf
from time import time

import numpy as np

from ..scenarios.arrays import Floats
from ..scenarios.case import Case
from ..scenarios.cut import Cut, Term
from ..scenarios.memory import collector_paused
from ..scenarios.schedule import QUANTITIES
from ..scenarios.schema.derived.costs import has_convex_cost
from ..scenarios.schema.derived.run_up import has_runs
from .model.cuts import CutPool, Shortfall, total_penalty
from .model.formulation import Losses, formulate
from .network.cones.branch_flow import Cones
from .solution import Solution, relative_gap, schedule_at
from .solver.highs import FixedColumns, HighsOptions, Solver, SolverResult, branch_and_bound
from .solver.prices import duals_without_penalties
from .solver.program import Columns

__all__ = ["ContradictionError", "Master", "OutOfTimeError", "Shortfall", "Solution", "relative_gap"]

_BINARY_DECISIONS = {"on", "running", "regulating", "forward", "override_up", "override_down", "beyond_bend"}
_SET_POINTS = set(QUANTITIES) - _BINARY_DECISIONS
_MOST_REFINEMENTS = 60
#: Units times periods.
_LARGE_DECISIONS = 1000
_LEAST_DECOMPOSED_DECISIONS = 12_000
#: A unit's plan takes time by the cube of its periods.
_MOST_DECOMPOSED_PERIODS = 170


class OutOfTimeError(Exception):
    """The time limit ran out before the solver had a schedule."""


class ContradictionError(Exception):
    """Some element has no schedule even with every cut relaxed."""


def _can_decompose(case: Case, with_response: bool, losses: Losses) -> bool:
    """The decomposition prices one area of units and plants, whose costs are convex and the same in every period."""
    if any(each.cost_profile for each in (*case.units, *case.plants)):
        return False
    if any(has_runs(unit, case.period_h) or not has_convex_cost(case, unit) for unit in case.units):
        return False
    if with_response or case.links or case.stores or case.terminals or case.offers or case.settings.secondary_minutes:
        return False
    return losses == "given" and len(case.network.areas) == 1 and case.periods <= _MOST_DECOMPOSED_PERIODS


class Master:
    """`deadline` is on the clock of `time.time`."""

    def __init__(self, case: Case, with_response: bool, deadline: float = inf, losses: Losses = "given") -> None:
        self.case = case
        self.deadline = deadline
        self.cones: Cones | None = None
        with collector_paused():
            self.model, first_cuts = formulate(case, with_response, losses)
            if losses in ("cones", "cones and loops"):
                self.cones = Cones(self.model, loops=losses == "cones and loops")
                first_cuts += self.cones.cuts
        self.program = self.model.program
        self._pool = CutPool(self.model)
        self._pool.add(first_cuts)
        # One basis suits a fractional commitment, and another a fixed one.
        self._relaxation_solver = Solver(self.program)
        self._dispatch_solver = Solver(self.program)
        decisions = len(case.units) * case.periods
        self.is_large = decisions > _LARGE_DECISIONS
        #: Whether `decomposition` stands in for the linear relaxation.
        self.is_decomposed = decisions > _LEAST_DECOMPOSED_DECISIONS and _can_decompose(case, with_response, losses)

    @property
    def cuts(self) -> list[Cut]:
        return self._pool.in_force

    def add(self, cuts: Iterable[Cut]) -> None:
        self._pool.add(cuts)

    def waive(self, shortfall: Shortfall) -> None:
        """Ease the cuts of one reason just enough for the schedule that missed them."""
        self._pool.waive(shortfall)

    def status_columns(self) -> Columns:
        """Those of `on`, by unit and period."""
        return np.array([self.model.columns(("on", unit.name)) for unit in self.case.units])

    def _columns_outside(self, free: Collection[int], quantities: Collection[str], start: Solution) -> Columns:
        """The columns of some quantities outside the free periods, as far as `start` has them."""
        series = [self.model.columns((kind, name)) for kind, name in self.model.quantities if kind in quantities]
        by_period = np.array(series, dtype=np.int32).reshape(-1, self.case.periods)
        columns = np.unique(by_period[:, [t for t in self.model.periods if t + 1 not in free]])
        return columns[columns < len(start.values)]

    def fixed_commitment(self, start: Solution, free: Collection[int] = ()) -> FixedColumns:
        """The yes-or-no decisions of `start`, outside the free periods."""
        columns = self._columns_outside(free, _BINARY_DECISIONS, start)
        return FixedColumns(columns, start.values[columns].round())

    def fixed_set_points(self, start: Solution, free: Collection[int]) -> FixedColumns:
        """The set points of `start`, outside the free periods."""
        columns = self._columns_outside(free, _SET_POINTS, start)
        return FixedColumns(columns, start.values[columns])

    def _no_shortfall(self) -> FixedColumns:
        columns = self._pool.all_slack_columns()
        return FixedColumns(columns, np.zeros(len(columns)))

    def time_left_s(self) -> float:
        left_s = self.deadline - time()
        if left_s <= 0:
            raise OutOfTimeError
        return left_s

    def relax(self, fixed: FixedColumns | None = None) -> Solution:
        """The linear relaxation, whose commitment is fractional."""
        return self._solution(self._relaxation_solver.solve(fixed or FixedColumns(), self.time_left_s()))

    def refine(self) -> bool:
        """Tighten the outer approximations at the last solution. Returns whether any moved."""
        moved = [refiner() for refiner in self.model.refiners]
        return any(moved)

    def branch(
        self,
        fixed: FixedColumns,
        start: Solution | None,
        gap: float,
        nodes: int,
        *,
        strict: bool,
        options: HighsOptions | None = None,
    ) -> Solution | None:
        """One run of branch and bound. If `strict`, every cut must be met."""
        limit_s = self.time_left_s()
        if gap < 1:
            # A search leaves half of the time for settling and simulating what it finds, unless it must find anything.
            limit_s /= 2
        if strict:
            fixed = fixed.plus(self._no_shortfall())
        start_values = None if start is None else start.values
        result = branch_and_bound(self.program, fixed, start_values, limit_s, gap, nodes, options)
        return None if result.objective is None else self._solution(result)

    def _solve_dispatch(self, fixed: FixedColumns) -> Solution:
        """A weak cut can be cheaper to miss than to meet, so a shortfall is accepted only if it cannot be avoided."""
        solution = self._solution(self._dispatch_solver.solve(fixed, self.time_left_s()))
        if not solution.shortfalls:
            return solution
        result = self._dispatch_solver.solve(fixed.plus(self._no_shortfall()), self.time_left_s())
        return solution if result.objective is None else self._solution(result)

    def dispatch(self, start: Solution, free: Collection[int] | None = None) -> Solution:
        """Keep the commitment of `start` and choose the set points. With `free`, only those periods' may change."""
        fixed = self.fixed_commitment(start)
        if free is not None:
            fixed = fixed.plus(self.fixed_set_points(start, free))
        try:
            solution = self._solve_dispatch(fixed)
        except ContradictionError:
            if free is None:
                raise
            return self.dispatch(start)
        for _ in range(_MOST_REFINEMENTS):
            if not self.refine():
                break
            solution = self._solve_dispatch(fixed)
        return solution

    def _solution(self, result: SolverResult) -> Solution:
        if result.objective is None:
            raise ContradictionError if result.infeasible else OutOfTimeError
        values = self.program.values
        shortfalls = self._pool.shortfalls(values)
        objective = result.objective - total_penalty(shortfalls)
        return Solution(schedule_at(self.model, values), objective, result.bound, shortfalls, values)

    def prices(self, start: Solution) -> dict[Term, Floats]:
        """With the commitment fixed, by period: the hourly worth of the last MW of load or reserve, and of inertia."""
        if self.dispatch(start).shortfalls:
            return {}
        priced = {cut.reason for cut in self.cuts if cut.limit in ("balance", "reserve", "service")}
        duals = duals_without_penalties(
            self._dispatch_solver, self.fixed_commitment(start), self._pool.slack_columns(), priced, self.time_left_s()
        )
        if duals is None:
            return {}
        prices = {term: duals[rows] for term, rows in self.model.definitions.items()}
        for cut, row in self._pool.rows.values():
            if cut.limit == "reserve":
                series = prices.setdefault(("reserve_mw", cut.element), np.zeros(self.case.periods))
                series[cut.period - 1] = -duals[row]
        # Adding zero turns −0 into 0.
        return {term: series / self.case.period_h + 0.0 for term, series in prices.items()}
