"""`schedule`: the cheapest schedule, with nothing simulated in ANDES."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...scenarios.case import Case
from ...scenarios.grid.operating_point import SET_POINT_TOLERANCE_MW
from ...scheduler.master import ContradictionError, OutOfTimeError
from ...scheduler.planner import Plan, Planner
from ..options import Clock, Options, Progress, options_for
from ..results.result import Result
from ..security.judge import violations_before_event
from ..security.messages import period_ranges
from .checks import StudyChecks
from .completion import SOLVED, as_contradiction, as_infeasible, with_plan

_SEARCHES = 6


def _cheapest_plan(planner: Planner, options: Options) -> Plan | None:
    """Search again while the last search changed the model and left a gap. None if time runs out before the first."""
    effort, master, best, solution = options.effort(planner.case), planner.master, None, None
    with suppress(OutOfTimeError):
        planner.tighten_relaxation()
        for search in range(_SEARCHES):
            before = (master.program.rows, master.cuts)
            plan = planner.snapshot(solution := planner.plan(effort, solution))
            best = plan if best is None or plan.rank <= best.rank else replace(best, bound=plan.bound)
            if solution.shortfalls or (search and best.is_within(effort.gap)):
                break
            if planner.renew(solution):
                best = replace(best, bound=master.relax().objective)
            if best.is_within(effort.gap) or before == (master.program.rows, master.cuts):
                break
    return best


def _unconfirmed(plan: Plan, setup: StudyChecks) -> str:
    """Why a schedule that was not simulated still cannot be trusted, if so. Newton's method confirms Ipopt."""
    if plan.unresolved:
        return f"The cuts did not converge in {period_ranges(plan.unresolved)}."
    for point in plan.points:
        faults = []
        if setup.network == "ac":
            balanced = point.flow is not None and abs(point.flow.imbalance_mw).max() <= SET_POINT_TOLERANCE_MW
            faults = [fault for area in range(len(point.inertia_mws)) for fault in violations_before_event(point, area)]
            faults += [] if balanced else ["the power flow does not confirm its balance"]
        checks = [c for c in setup.steady_checks if c is not setup.dc_side] if setup.network != "none" else []
        if faults := faults + [fault.text for check in checks for fault in check.violations(point)]:
            return f"In period {point.period}, {faults[0]}."
    return ""


def schedule(case: Case, *, progress: Progress | None = None, **options: Any) -> Result:
    """The cheapest schedule under the chosen network and frequency constraints. Nothing is simulated in ANDES."""
    chosen = options_for("schedule", options)
    setup = StudyChecks(case, chosen, clock := Clock(chosen.time_limit_s, progress))
    chosen = chosen.replace(network=setup.network)
    result = Result("schedule", "unverified", "The time limit ran out before a schedule was found.", case, chosen)
    try:
        plan = _cheapest_plan(setup.planner(for_andes=False), chosen)
    except ContradictionError:
        plan, result = None, as_contradiction(result, chosen.frequency != "none")
    if plan is not None and plan.solution.shortfalls:
        result = as_infeasible(result, plan, plan.solution.shortfalls)
    elif plan is not None:
        doubt = _unconfirmed(plan, setup)
        result = with_plan(
            replace(result, status="unverified" if doubt else "solved", message=doubt or SOLVED),
            plan,
            setup,
            chosen.effort(case).gap,
        )
        if setup.network == "dc" and (unsolved := [point.period for point in plan.points if point.flow is None]):
            result = result._noted(
                f"The AC power flow has no solution in {period_ranges(unsolved)}, so losses there are not exact.",
            )
    return replace(result._noted(*setup.notes), timings_s=clock.timings_s())
