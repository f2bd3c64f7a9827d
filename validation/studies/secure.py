"""`secure`: a cheap schedule that ANDES confirms for every period and event."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...scenarios.case import Case
from ...scenarios.schedule import Schedule
from ...scheduler.master import ContradictionError
from ..analysis.security_cost import with_security_cost
from ..options import Clock, Progress, options_for
from ..results.result import Result
from ..security.examiner import Examiner
from ..security.messages import describe_verdicts
from .checks import StudyChecks
from .closed_loop import ClosedLoop
from .completion import as_contradiction, as_infeasible, with_plan, with_trials
from .given import balanced, given_points
from .repair import repair_planner, with_changes
from .unsecured import start_unsecured


def secure(
    case: Case, *, repair: Schedule | str | Path | None = None, progress: Progress | None = None, **options: Any
) -> Result:
    """A cheap schedule that ANDES confirms for every period and event, or the reason that none was found.

    With `repair`, which is given like the schedule of `validate`, it is the one that changes that schedule least.
    """
    chosen = options_for("secure", options)
    chosen, notes = chosen.replace(lower_bound=chosen.lower_bound and repair is None), []
    setup = StudyChecks(case, chosen, clock := Clock(chosen.time_limit_s, progress))
    given = None if repair is None else given_points(setup, repair, notes)
    unsecured = start_unsecured(case, chosen, clock.deadline) if chosen.price_security and given is None else None
    if given is None:
        planner = setup.planner(for_andes=True)
    else:
        setup, planner = repair_planner(setup, balanced(given[1]), notes)
    examiner = Examiner("andes", chosen.workers, clock, setup.steady_checks)
    chosen = chosen.replace(network=setup.network)
    effort = chosen.effort(case, repair is not None)
    loop = ClosedLoop(case, planner, setup.learners, examiner, effort, chosen.max_rounds, clock)
    result = Result("secure", "unverified", "The time limit ran out before any schedule was simulated.", case, chosen)
    try:
        loop.run()
    except ContradictionError:
        result = as_contradiction(result, True)
    if (candidate := loop.best or loop.last) is not None:
        status, message = describe_verdicts([v for trial in candidate.trials for v in trial.verdicts], "andes")
        if loop.best is None:
            message += " The time limit ran out." if loop.out_of_time else " The rounds ran out or made no progress."
        elif loop.out_of_time:
            result = result._noted("The time limit ended the search for a cheaper schedule.")
        result = with_trials(replace(result, status=status, message=message), candidate.trials, examiner)
        shortfalls = candidate.real_shortfalls
        result = (
            as_infeasible(result, candidate.plan, shortfalls)
            if shortfalls
            else with_plan(result, candidate.plan, setup, effort.gap)
        )
    if given is not None:
        result = with_changes(result, given[0])
    elif unsecured is not None and result.cost is not None:
        result = with_security_cost(result, unsecured())
    return replace(result._noted(*notes, *setup.notes), rounds=tuple(loop.rounds), timings_s=clock.timings_s())
