"""`validate`: judge any schedule in every period and event."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...scenarios.case import Case
from ...scenarios.schedule import Schedule
from ..options import Clock, Progress, options_for
from ..results.result import Result
from ..security.examiner import Examiner
from ..security.messages import describe_verdicts
from .checks import StudyChecks
from .completion import with_schedule, with_trials
from .given import given_points


def validate(
    case: Case, schedule: Schedule | str | Path, *, progress: Progress | None = None, **options: Any
) -> Result:
    """Judge any schedule in every period and event: an object, a file, or "own" for the case's own dispatch."""
    chosen, notes = options_for("validate", options), []
    setup = StudyChecks(case, chosen.replace(network=None), clock := Clock(chosen.time_limit_s, progress))
    plan, points = given_points(setup, schedule, notes)
    examiner = Examiner(chosen.model, chosen.workers, clock, setup.steady_checks)
    clock.say(f"simulating {case.periods} periods and {len(case.studied_events)} events")
    trials = examiner.examine(points)
    status, message = describe_verdicts([verdict for trial in trials for verdict in trial.verdicts], chosen.model)
    result = with_schedule(Result("validate", status, message, case, chosen), plan)
    if count := len(result.breaches):
        result = replace(result, message=f"{message} The schedule also breaks {count} of the case's scheduling rules.")
    result = with_trials(result, trials, examiner)._noted(*notes, *setup.notes)
    return replace(result, timings_s=clock.timings_s(), _points=tuple(points))
