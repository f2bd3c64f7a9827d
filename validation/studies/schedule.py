"""`schedule`: the cheapest schedule, with nothing simulated in ANDES."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ...scenarios.case import Case
from ...scenarios.grid.operating_point import SET_POINT_TOLERANCE_MW, OperatingPoint
from ...scheduler.master import ContradictionError, OutOfTimeError
from ...scheduler.planner import Plan, Planner
from ..analysis.details import with_details
from ..options import Clock, Options, Progress, options_for
from ..results.result import Result
from ..security.before_event import violations_before_event
from ..security.messages import period_ranges
from .checks import StudyChecks
from .completion import SOLVED, as_contradiction, as_infeasible, with_plan

_SEARCHES = 6


def _cheapest_plan(planner: Planner, options: Options) -> Plan | None:
    """Search again while the last search changed the model and left a gap. None if time runs out before the first."""
    effort, master = options.effort(planner.case), planner.master
    best = solution = None
    with suppress(OutOfTimeError):
        planner.tighten_relaxation()
        for search in range(_SEARCHES):
            before = (master.program.rows, master.cuts)
            solution = planner.plan(effort, solution)
            plan = planner.snapshot(solution)
            best = plan if best is None or plan.rank <= best.rank else replace(best, bound=plan.bound)
            if solution.shortfalls or (search > 0 and best.is_within(effort.gap)):
                break
            if planner.renew(solution):
                best = replace(best, bound=master.relax().objective)
            if best.is_within(effort.gap) or before == (master.program.rows, master.cuts):
                break
    return best


def _violations(point: OperatingPoint, checks: StudyChecks) -> Iterator[str]:
    """Newton's method confirms Ipopt."""
    if checks.network == "ac":
        for area in range(len(point.inertia_mws)):
            yield from violations_before_event(point, area)
        if point.flow is None or not abs(point.flow.imbalance_mw).max() <= SET_POINT_TOLERANCE_MW:
            yield "the power flow does not confirm its balance"
    if checks.network != "none":
        for check in checks.steady_checks:
            if check is not checks.dc_side:
                yield from (violation.text for violation in check.violations(point))


def _unconfirmed(plan: Plan, checks: StudyChecks) -> str:
    """Why a schedule that was not simulated still cannot be trusted, if so."""
    if plan.unresolved:
        return f"The cuts did not converge in {period_ranges(plan.unresolved)}."
    for point in plan.points:
        if violations := list(_violations(point, checks)):
            return f"In period {point.period}, {violations[0]}."
    return ""


def _as_solved(result: Result, plan: Plan, checks: StudyChecks) -> Result:
    doubt = _unconfirmed(plan, checks)
    result = replace(result, status="unverified" if doubt else "solved", message=doubt or SOLVED)
    result = with_plan(result, plan, checks, result.options.effort(result.case).gap)
    if checks.network == "dc" and (unsolved := [point.period for point in plan.points if point.flow is None]):
        where = period_ranges(unsolved)
        return result._noted(f"The AC power flow has no solution in {where}, so losses there are not exact.")
    return result


def find_schedule(case: Case, options: Options, progress: Progress | None = None) -> Result:
    """`schedule`, without the details that only a result's files need."""
    clock = Clock(options.time_limit_s, progress)
    checks = StudyChecks(case, options, clock)
    options = options.replace(network=checks.network)
    result = Result("schedule", "unverified", "The time limit ran out before a schedule was found.", case, options)
    plan = None
    try:
        plan = _cheapest_plan(checks.planner(for_andes=False), options)
    except ContradictionError:
        result = as_contradiction(result, with_response=options.frequency != "none")
    if plan is not None and plan.solution.shortfalls:
        result = as_infeasible(result, plan, plan.solution.shortfalls)
    elif plan is not None:
        result = _as_solved(result, plan, checks)
    return replace(result._noted(*checks.notes), timings_s=clock.timings_s())


def schedule(case: Case, *, progress: Progress | None = None, **options: object) -> Result:
    """Find the cheapest schedule under the chosen network and frequency constraints. Nothing is simulated in ANDES.

    Args:
        case: The grid and its horizon.
        progress: Is called with a line of text now and then.
        **options: Any of the options of a study that the reference lists, such as `network` or `frequency`.

    Returns:
        A result whose `status` is "solved", "infeasible" or "unverified".

    Raises:
        InputError: An option cannot be used.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule
        >>> result = schedule(load_case("ieee14"), network="none")
        >>> result.status, round(result.cost)
        ('solved', 45666)
    """
    return with_details(find_schedule(case, options_for("schedule", options), progress))
