"""What the studies share in turning a plan or a schedule into a result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.errors import listing
from ...scenarios.schedule import Schedule
from ...scheduler.checker.costs import schedule_cost
from ...scheduler.checker.rules import check_schedule, overridden_rules
from ...scheduler.master import Shortfall, relative_gap
from ...scheduler.model.formulation import impossible_elements
from ...scheduler.planner import Plan
from ..analysis.clearing_time import with_clearing_times
from ..analysis.scope import with_scope
from ..analysis.survivable import survivable_loss_mw
from ..results.result import Result
from ..security.doubts import ACCEPT
from ..security.examiner import Examiner
from ..security.messages import describe_shortfalls
from ..security.unknown_models import is_unknown
from ..security.verdict import Trial
from .checks import StudyChecks

SOLVED = "A schedule was found. It has not been simulated; run `validate` on it."

OVERRIDDEN = "Outages and profiles override these rules"


def with_schedule(result: Result, found: Schedule, losses_mw: Floats | None = None, dc_limits: bool = False) -> Result:
    """Attach a schedule, its cost, and what the checker says of it. The other arguments are the checker's."""
    case = result.case
    breaches = tuple(check_schedule(case, found, losses_mw=losses_mw, dc_limits=dc_limits))
    result = replace(result, schedule=found, cost=schedule_cost(case, found), breaches=breaches)
    rules = [
        f"{each.element}'s {each.rule.partition(' (')[0]} in period {each.period}"
        for each in overridden_rules(case, found)
    ]
    return result._noted(f"{OVERRIDDEN}: {listing(rules, 12)}.") if rules else result


def unless_refused(result: Result) -> Result:
    """One of our own schedules stands only if the independent checker accepts it."""
    if result.breaches and result.status in ("secure", "solved"):
        message = f"The schedule checker refuses the schedule. {result.breaches[0]}"
        return replace(result, status="unverified", message=message)
    return result


def with_trials(result: Result, trials: Sequence[Trial], examiner: Examiner) -> Result:
    if result.options.clearing_time:
        trials = with_clearing_times(trials, examiner.model)
    losses_mw = survivable_loss_mw(trials, examiner, result.options.search_survivable)
    survivable = {link.name: series for link, series in zip(result.case.links, losses_mw, strict=True)}
    points = list({trial.contingency.point.period: trial.contingency.point for trial in trials}.values())
    result = replace(result, _trials=tuple(trials), survivable_loss_mw=survivable)
    return with_scope(result, points, examiner.screened(points))


def as_infeasible(result: Result, plan: Plan, shortfalls: Sequence[Shortfall]) -> Result:
    lines = describe_shortfalls(shortfalls)
    message = " ".join(["No schedule was found.", *lines[:3]])
    if len(lines) > 3:
        message += f" {len(lines) - 3} more are listed."
    if result._scope is not None:
        message = " ".join([message, *result._scope.unsurvivable[:2]])
    case = result.case
    result = replace(result, status="infeasible", message=message, shortfalls=tuple(shortfalls))
    unknown = [f"{unit.name} ({unit.unsupported_model})" for unit in case.units if is_unknown(unit)]
    if unknown and not case.settings.accept_substitutes and all(shortfall.cut.event for shortfall in shortfalls):
        doubt = f"The real models of {listing(unknown, 3)} may allow one; give supported models, or {ACCEPT}."
        result = replace(result, status="unverified", message=f"{message} {doubt}")
    return replace(result, closest_schedule=plan.schedule, _cuts=plan.cuts, _points=plan.points)


def with_plan(result: Result, plan: Plan, checks: StudyChecks, gap: float) -> Result:
    case = result.case
    losses = {(cut.element, cut.period): cut.bound for cut in plan.cuts if cut.limit == "balance" and cut.equality}
    losses_mw = None
    if losses:
        losses_mw = np.array([[losses[area, t + 1] for t in range(case.periods)] for area in case.network.areas])
    result = with_schedule(result, plan.schedule, losses_mw=losses_mw, dc_limits=checks.network == "dc")
    result = replace(result, gap=plan.gap, cone_slack_mva=plan.cone_slack_mva)
    result = replace(result, _cuts=plan.cuts, _prices=plan.prices, _points=plan.points)
    if round(plan.gap, 4) > gap:
        result = result._noted(f"The search ended at a gap of {plan.gap:.2%}, above {gap:.2%}.")
    if plan.cone_slack_mva is not None:
        result = result._noted(f"The loosest cone overstates its branch's loss by {plan.cone_slack_mva:.4f} MVA.")
    if checks.network == "ac" and result.options.lower_bound and (bound := checks.lower_bound()) is not None:
        result = replace(result, lower_bound=bound, gap=relative_gap(schedule_cost(case, plan.schedule), bound))
    return unless_refused(result)


def as_contradiction(result: Result, with_response: bool) -> Result:
    names = ", ".join(impossible_elements(result.case, with_response)) or "some element"
    message = f"No schedule exists: the limits, initial state and profiles of {names} contradict each other."
    return replace(result, status="infeasible", message=message)
