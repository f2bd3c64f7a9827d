"""Schedule, simulate, cut and repeat, until ANDES confirms every period."""

from dataclasses import dataclass, field
from time import time

from ...scenarios.case import Case
from ...scheduler.checker.costs import schedule_cost
from ...scheduler.master import OutOfTimeError, Shortfall, Solution, relative_gap
from ...scheduler.planner import Plan, Planner
from ...scheduler.search.commitment import Effort
from ..options import Clock
from ..results.data import Round
from ..security.cuts.base import CutMaker
from ..security.examiner import Examiner
from ..security.verdict import Trial

#: The first schedule only calibrates the cheap models, so a rough one will do.
_FIRST_GAP = 0.02
#: A schedule that passes in this round or later is taken, even if a cheaper one is in sight.
_SAVING_ROUNDS = 3
#: Rounds with a shortfall, after which the corrections have had their chance to remove it.
_SHORT_ROUNDS = 1
#: Rounds in a row that change no period, after which more would not either.
_IDLE_ROUNDS = 1


@dataclass(frozen=True, eq=False)
class Candidate:
    """A schedule with the trials of exactly that schedule."""

    plan: Plan
    trials: list[Trial]

    def periods(self, *judgements: str) -> set[int]:
        return {verdict.period for trial in self.trials for verdict in trial.verdicts if verdict.verdict in judgements}

    @property
    def real_shortfalls(self) -> list[Shortfall]:
        """A security cut is only a means, so missing it is no fault in a period that ANDES passed."""
        failing = self.periods("insecure", "unverified")
        return [
            s for s in self.plan.solution.shortfalls if s.cut.source in ("schedule", "dc") or s.cut.period in failing
        ]

    @property
    def passes(self) -> bool:
        return not self.real_shortfalls and not self.periods("insecure", "unverified")


@dataclass
class ClosedLoop:
    case: Case
    planner: Planner
    cut_makers: list[CutMaker]
    examiner: Examiner
    effort: Effort
    max_rounds: int
    clock: Clock
    rounds: list[Round] = field(default_factory=list)
    #: The cheapest candidate that passed, and the latest of all.
    best: Candidate | None = None
    last: Candidate | None = None
    out_of_time: bool = False

    def run(self) -> None:
        try:
            self._search()
        except OutOfTimeError:
            self.out_of_time = True

    def _search(self) -> None:
        effort = self.effort
        self.planner.tighten_relaxation()
        solution = self.planner.plan(Effort(max(effort.gap, _FIRST_GAP), nodes=0))
        short_rounds = idle_rounds = 0
        while True:
            candidate = self._examine(solution)
            if candidate.real_shortfalls:
                short_rounds += 1
            idle_rounds = 0 if self.rounds[-1].simulations else idle_rounds + 1
            if time() > self.clock.deadline:
                raise OutOfTimeError
            if short_rounds > _SHORT_ROUNDS or idle_rounds > _IDLE_ROUNDS or len(self.rounds) >= self.max_rounds:
                return
            if candidate.passes and len(self.rounds) >= _SAVING_ROUNDS:
                return
            afresh = len(self.rounds) == 1 or candidate.passes or bool(candidate.real_shortfalls)
            self._learn(candidate, may_relax=afresh)
            if candidate.passes and not self._could_save(candidate, effort):
                return
            if afresh:
                self.planner.tighten_relaxation()
                self.planner.renew(solution)
                solution = self.planner.plan(effort, solution)
            else:
                solution = self.planner.settle(solution, effort, candidate.periods("insecure", "unverified"))

    def _could_save(self, candidate: Candidate, effort: Effort) -> bool:
        """Whether what ANDES has just taught, or a closer search, is worth more than the gap."""
        if len(self.rounds) == 1 and candidate.plan.gap > effort.gap:
            return True
        cheaper = self.planner.master.dispatch(candidate.plan.solution)
        saving = relative_gap(candidate.plan.solution.objective, cheaper.objective)
        return not cheaper.shortfalls and saving > max(effort.gap, 1e-3)

    def _examine(self, solution: Solution) -> Candidate:
        plan, runs = self.planner.snapshot(solution), self.examiner.runs
        cost = schedule_cost(self.case, plan.schedule)
        self.clock.say(f"round {len(self.rounds) + 1}: simulating a schedule that costs {cost:,.0f}")
        self.last = candidate = Candidate(plan, self.examiner.examine(plan.points))
        if candidate.passes and (self.best is None or solution.objective < self.best.plan.solution.objective):
            self.best = candidate
        failing = len(candidate.periods("insecure", "unverified"))
        self.rounds.append(Round(len(self.rounds) + 1, cost, failing, len(plan.cuts), self.examiner.runs - runs))
        self.clock.say(
            f"round {len(self.rounds)}: {self.case.periods - failing} of {self.case.periods} periods are secure"
        )
        return candidate

    def _learn(self, candidate: Candidate, may_relax: bool) -> None:
        for shortfall in candidate.plan.solution.shortfalls:
            if shortfall not in candidate.real_shortfalls:
                self.planner.master.waive(shortfall)
        for trial in candidate.trials:
            if trial.response is not None:
                for maker in self.cut_makers:
                    self.planner.master.add(maker.learn(trial.contingency, trial.response, trial.uses, may_relax))
        self.planner.recheck()
