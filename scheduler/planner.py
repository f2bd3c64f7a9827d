"""The one loop: solve the master, ask the checks for cuts, and solve again until none has any."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from math import inf
from time import time
from typing import Protocol, runtime_checkable

from ..scenarios.arrays import Floats
from ..scenarios.cut import Cut, Term
from ..scenarios.grid.operating_point import OperatingPoint
from ..scenarios.schedule import Schedule
from .master import Master, OutOfTimeError
from .search.commitment import commit
from .search.effort import Effort
from .search.windows import by_windows
from .solution import Solution, relative_gap

_RELAXED_PASSES = 8
_DISPATCH_PASSES = 80
#: For a commitment whose shortfall could not be mended.
_LAST_DISPATCH_PASSES = 8
_SLOW_EVERY = 3
_REPAIRS = 25
#: How often a shortfall is answered by making the cuts of its periods anew, before it is believed.
_RENEWALS = 3


class Check(Protocol):
    def __call__(self, point: OperatingPoint) -> Sequence[Cut]:
        """Return a cut for each limit that one period violates. Its commitment may be fractional."""
        ...


@runtime_checkable
class Renewable(Protocol):
    def renew(self, point: OperatingPoint) -> Sequence[Cut]:
        """Replace one period's cuts that hold only near the point where they were made."""
        ...


@dataclass(frozen=True, eq=False)
class Plan:
    """A solution with its completed schedule, and the state of the search when it was found."""

    solution: Solution
    schedule: Schedule
    points: tuple[OperatingPoint, ...]
    cuts: tuple[Cut, ...]
    #: Of the last search that left every decision free.
    bound: float
    #: The periods that still violated a check when the passes ran out.
    unresolved: frozenset[int]
    prices: dict[Term, Floats]
    cone_slack_mva: float | None

    @property
    def gap(self) -> float:
        return relative_gap(self.solution.objective, self.bound)

    def is_within(self, gap: float) -> bool:
        return not self.unresolved and self.gap <= gap

    @property
    def rank(self) -> tuple[bool, float]:
        """Lower is better."""
        return bool(self.unresolved), self.solution.penalised


class Planner:
    """`slow_checks` wait until the others pass a period. `complete` adds set points that the master does not choose."""

    def __init__(
        self,
        master: Master,
        checks: Sequence[Check],
        slow_checks: Sequence[Check] = (),
        complete: Callable[[OperatingPoint], OperatingPoint] | None = None,
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.case = master.case
        self.master = master
        self.checks, self.slow_checks = checks, slow_checks
        self.complete = complete
        self.say = say
        #: From the last search that left every decision free.
        self.bound = -inf
        #: The cuts that the last schedule still violated when the passes ran out.
        self.unresolved: list[Cut] = []
        #: By period: the last completed point, and the fingerprint that it had before.
        self._points: dict[int, OperatingPoint] = {}
        self._fingerprints: dict[int, bytes] = {}
        #: The fingerprints of the completed points that passed every check.
        self._passed: set[bytes] = set()
        self._passes = 0

    def points(self, schedule: Schedule) -> list[OperatingPoint]:
        """The completed points of one of the master's schedules. A period that has not changed keeps its point."""
        for period in range(1, self.case.periods + 1):
            point = OperatingPoint.of(self.case, schedule, period)
            if self._fingerprints.get(period) != point.fingerprint:
                if time() > self.master.deadline:
                    raise OutOfTimeError
                self._points[period] = self.complete(point) if self.complete else point
                self._fingerprints[period] = point.fingerprint
        return list(self._points.values())

    def snapshot(self, solution: Solution) -> Plan:
        points = self.points(solution.schedule)
        cones = self.master.cones
        # The slack is that of the last solve, so it is read before the prices are solved for.
        cone_slack_mva = None if cones is None else max([0.0, *cones.slack_mva().values()])
        prices = self.master.prices(solution)
        return Plan(
            solution=solution,
            schedule=Schedule.from_periods(self.case, [point.values for point in points]),
            points=tuple(points),
            cuts=tuple(self.master.cuts),
            bound=self.bound,
            unresolved=frozenset(cut.period for cut in self.unresolved),
            prices=prices,
            cone_slack_mva=cone_slack_mva,
        )

    def recheck(self) -> None:
        """Call when the checks have learnt something, so that what they passed is asked again."""
        self._passed.clear()

    def renew(self, solution: Solution, periods: Collection[int] | None = None) -> bool:
        """Let the checks replace their local cuts with ones made at this schedule. Returns whether any did."""
        points = [point for point in self.points(solution.schedule) if periods is None or point.period in periods]
        checks = [check for check in (*self.checks, *self.slow_checks) if isinstance(check, Renewable)]
        cuts = [cut for point in points for check in checks for cut in check.renew(point)]
        self.master.add(cuts)
        return bool(cuts)

    def _add_cuts(self, solution: Solution) -> list[Cut]:
        cuts: list[Cut] = []
        self._passes += 1
        for point in self.points(solution.schedule):
            if point.fingerprint not in self._passed:
                found = [cut for check in self.checks for cut in check(point)]
                # Now and then they run early, so that the others do not converge on a point that these will move.
                if not found or self._passes % _SLOW_EVERY == 0:
                    found += [cut for check in self.slow_checks for cut in check(point)]
                cuts += found
                if not found:
                    self._passed.add(point.fingerprint)
        self.master.add(cuts)
        return cuts

    def tighten_relaxation(self) -> None:
        """Collect most cuts on the linear relaxation, where a pass is cheap."""
        if self.master.is_decomposed or not (self.checks or self.master.cones):
            return
        objective_before = -inf
        for _ in range(_RELAXED_PASSES):
            solution = self.master.relax()
            if abs(solution.objective - objective_before) < 1e-4 * abs(solution.objective):
                break
            refined = self.master.cones is not None and self.master.refine()
            cuts = self._add_cuts(solution)
            if not cuts and not refined:
                break
            objective_before = solution.objective

    def _dispatch(self, solution: Solution, free: set[int] | None, last_resort: bool = False) -> Solution:
        """Settle the set points of one commitment. After the first pass, periods that passed stay as they are.

        A shortfall ends the passes, unless this is the `last_resort`.
        """
        for _ in range(_LAST_DISPATCH_PASSES if last_resort else _DISPATCH_PASSES):
            start = solution
            solution = self.master.dispatch(start, free)
            if solution.shortfalls and free is not None:
                solution = self.master.dispatch(start, self.case.periods_near(free, 2))
            if solution.shortfalls and free is not None:
                solution = self.master.dispatch(start)
            if solution.shortfalls and not last_resort:
                break
            self.unresolved = self._add_cuts(solution)
            if not self.unresolved:
                break
            if free is not None:
                free = free | {cut.period for cut in self.unresolved}
        return solution

    def settle(self, solution: Solution, effort: Effort, free: set[int] | None = None) -> Solution:
        """A schedule near `solution` that passes every check, or else the one with the least shortfall found."""
        renewals = 0
        full_search_fell_short = bool(solution.shortfalls) and free is None
        for _ in range(_REPAIRS):
            solution = self._dispatch(solution, free)
            if not solution.shortfalls:
                return solution
            if full_search_fell_short:
                full_search_fell_short = False
                renewals += 1
                if renewals > _RENEWALS or not self.renew(solution, solution.short_periods):
                    break
            elif (repaired := by_windows(self.master, effort.gap, solution)) is not None:
                solution, window = repaired
                if free is not None:
                    free = free | window
            else:
                solution = self._commit(replace(effort, nodes=0) if renewals else effort, solution)
                free = None
                full_search_fell_short = bool(solution.shortfalls)
        return self._dispatch(solution, None, last_resort=True)

    def _commit(self, effort: Effort, start: Solution | None) -> Solution:
        self.say(f"choosing the commitment under {len(self.master.cuts)} cuts")
        solution = commit(self.master, effort, start)
        self.bound = solution.bound
        return solution

    def plan(self, effort: Effort, start: Solution | None = None) -> Solution:
        """Search for the commitment once, and settle it."""
        return self.settle(self._commit(effort, start), effort)
