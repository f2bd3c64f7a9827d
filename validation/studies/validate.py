"""`validate`: judge any schedule in every period and event."""

from dataclasses import replace
from pathlib import Path

from ...scenarios.case import Case
from ...scenarios.schedule import Schedule
from ..analysis.details import with_details
from ..options import Clock, Progress, options_for
from ..results.result import Result
from ..security.examiner import Examiner
from ..security.messages import describe_verdicts
from .checks import StudyChecks
from .completion import with_schedule, with_trials
from .given import given_points


def validate(
    case: Case, schedule: Schedule | str | Path, *, progress: Progress | None = None, **options: object
) -> Result:
    """Judge any schedule in every period and event.

    Args:
        case: The grid, its horizon, its events and its limits.
        schedule: A schedule, a file or a result's folder that holds one, or "own" for the case's own dispatch.
        progress: Is called with a line of text now and then.
        **options: Any of the options of a study that the reference lists, such as `model` or `workers`.

    Returns:
        A result whose `status` is "secure", "insecure" or "unverified", with a verdict for each period, event and area.

    Raises:
        InputError: An option cannot be used, or the schedule does not fit the case.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule, validate
        >>> case = load_case("ieee39-hvdc", periods=2)
        >>> result = validate(case, schedule(case).schedule, model="single-bus")
        >>> result.status, result.insecure_periods
        ('insecure', [1, 2])
    """
    chosen = options_for("validate", options)
    clock = Clock(chosen.time_limit_s, progress)
    checks = StudyChecks(case, chosen.replace(network=None), clock)
    notes: list[str] = []
    plan, points = given_points(checks, schedule, notes)
    examiner = Examiner(chosen.model, chosen.workers, clock, checks.steady_checks)
    clock.say(f"simulating {case.periods} periods and {len(case.studied_events)} events")
    trials = examiner.examine(points)
    status, message = describe_verdicts([verdict for trial in trials for verdict in trial.verdicts], chosen.model)
    result = with_schedule(Result("validate", status, message, case, chosen), plan)
    if count := len(result.breaches):
        result = replace(result, message=f"{message} The schedule also breaks {count} of the case's scheduling rules.")
    result = with_trials(result._noted(*notes, *checks.notes), trials, examiner)
    return with_details(replace(result, timings_s=clock.timings_s(), _points=tuple(points)))
