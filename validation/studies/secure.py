"""`secure`: a cheap schedule that ANDES confirms for every period and event."""

from dataclasses import replace
from pathlib import Path

from ...scenarios.case import Case
from ...scenarios.schedule import Schedule
from ...scheduler.master import ContradictionError
from ..analysis.details import with_details
from ..analysis.security_cost import with_security_cost
from ..options import Clock, Options, Progress, options_for
from ..results.result import Result
from ..security.examiner import Examiner
from ..security.messages import describe_verdicts
from .checks import StudyChecks
from .closed_loop import ClosedLoop
from .completion import as_contradiction, as_infeasible, with_plan, with_trials
from .given import balanced, given_points
from .repair import NEW_SET_POINTS, repair_planner, with_changes
from .unsecured import start_unsecured

_VOLTAGE_LIMITS = {"voltage", "voltage margin", "power flow"}


def _with_outcome_of(loop: ClosedLoop, result: Result, checks: StudyChecks) -> Result:
    """The best schedule that passed, or else the last one that was tried."""
    candidate = loop.best or loop.last
    if candidate is None:
        return result
    status, message = describe_verdicts([verdict for trial in candidate.trials for verdict in trial.verdicts], "andes")
    if loop.best is None:
        message += " The time limit ran out." if loop.out_of_time else " The rounds ran out or made no progress."
    elif loop.out_of_time:
        result = result._noted("The time limit ended the search for a cheaper schedule.")
    result = with_trials(replace(result, status=status, message=message), candidate.trials, loop.examiner)
    if candidate.real_shortfalls:
        return as_infeasible(result, candidate.plan, candidate.real_shortfalls)
    return with_plan(result, candidate.plan, checks, loop.effort.gap)


def _search(case: Case, chosen: Options, repair: Schedule | str | Path | None, clock: Clock) -> Result:
    """The closed loop, with one model of the network."""
    checks = StudyChecks(case, chosen, clock)
    notes: list[str] = []
    given = unsecured = None
    if repair is None:
        if chosen.price_security:
            unsecured = start_unsecured(case, chosen, clock.deadline)
        planner = checks.planner(for_andes=True)
    else:
        given, points = given_points(checks, repair, notes)
        checks, planner = repair_planner(checks, balanced(points), notes)
    examiner = Examiner("andes", chosen.workers, clock, checks.steady_checks)
    chosen = chosen.replace(network=checks.network)
    effort = chosen.effort(case, repair is not None)
    loop = ClosedLoop(case, planner, checks.cut_makers, examiner, effort, chosen.max_rounds, clock)
    result = Result("secure", "unverified", "The time limit ran out before any schedule was simulated.", case, chosen)
    try:
        loop.run()
    except ContradictionError:
        result = as_contradiction(result, with_response=True)
    result = _with_outcome_of(loop, result, checks)
    if given is not None:
        result = with_changes(result, given)
    elif unsecured is not None and result.cost is not None:
        result = with_security_cost(result, unsecured())
    return replace(result._noted(*notes, *checks.notes), rounds=tuple(loop.rounds))


def _voltages_at_fault(result: Result) -> bool:
    """Whether it is infeasible for the voltages before any event, though the load can be served."""
    limits = {shortfall.cut.limit for shortfall in result.shortfalls if not shortfall.cut.event}
    return bool(limits & _VOLTAGE_LIMITS) and "balance" not in limits


def _more_telling(given: Result, chosen: Result) -> Result:
    """Of the searches at the given voltage set points and at chosen ones."""
    if any(not shortfall.cut.event for shortfall in chosen.shortfalls):
        return given._noted("Choosing other voltage set points on the AC network gave no schedule either.")
    if chosen.schedule is None:
        return chosen._noted(f"At the given voltage set points: {given.message}")
    return chosen._noted(NEW_SET_POINTS)


def secure(
    case: Case, *, repair: Schedule | str | Path | None = None, progress: Progress | None = None, **options: object
) -> Result:
    """Find a cheap schedule that ANDES confirms for every period and event.

    Args:
        case: The grid, its horizon, its events and its limits.
        repair: A schedule to change as little as possible, given like that of `validate`.
        progress: Is called with a line of text now and then.
        **options: Any of the options of a study that the reference lists, such as `gap`, `network` or `workers`.

    Returns:
        A result whose `status` is "secure", or else says why no such schedule was found.

    Raises:
        InputError: An option or the schedule to repair cannot be used.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import secure
        >>> result = secure(load_case("ieee39-hvdc", periods=1), workers=1)
        >>> result.status, result.tightest.margin_pct >= 0
        ('secure', True)
    """
    chosen = options_for("secure", options)
    chosen = chosen.replace(lower_bound=chosen.lower_bound and repair is None)
    clock = Clock(chosen.time_limit_s, progress)
    result = _search(case, chosen, repair, clock)
    if chosen.network is None and result.options.network == "dc" and _voltages_at_fault(result):
        clock.say("the voltage set points allow no schedule, so they are chosen too")
        result = _more_telling(result, _search(case, chosen.replace(network="ac"), repair, clock))
    if any(shortfall.cut.limit == "voltage" and shortfall.cut.event for shortfall in result.shortfalls):
        result = result._noted("Set points are not moved for a voltage after an event. Other `v_set_pu` may keep it.")
    return with_details(replace(result, timings_s=clock.timings_s()))
