"""One period of optimal power flow, or of plain power flow, with the case's own commitment."""

from dataclasses import replace

import numpy as np

from ...scenarios.case import Case
from ...scenarios.cut import Cut
from ...scenarios.errors import listing
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.grid.snapshot import own_schedule, snapshot
from ...scenarios.schedule import Schedule
from ...scenarios.schema.derived.costs import bends_down, curve_of
from ...scheduler.checker.costs import schedule_cost
from ...scheduler.master import Shortfall, relative_gap
from ..analysis.details import with_details
from ..options import Clock, Options, Progress, options_for
from ..results.result import Result
from .checks import StudyChecks
from .schedule import schedule


def _solve_ac(case: Case, options: Options, clock: Clock, power_flow: bool) -> Result:
    from ...scheduler.network.acdc.power_flow import solve_at_set_points
    from ...scheduler.network.acdc.set_points import active_mw, with_set_points
    from ...scheduler.network.acdc.subproblem import TOLERANCE_MVA, Subproblem

    checks = StudyChecks(case, options.replace(network="ac"), clock)
    point = OperatingPoint.of(case, own_schedule(case, complete=power_flow), 1)
    if not power_flow:
        # The case's set points are only a start. Below its minimum, a unit would count as on its way up, and be held.
        units, start_mw = slice(len(case.units)), point.p_mw.copy()
        start_mw[units] = np.maximum(start_mw[units], case.p_min_mw[units, 0] * point.unit_on)
        point = point.with_values(p_mw=start_mw)
    problem = Subproblem(checks.equations, point, margins=False)
    problem.minimise_cost(elastic=False)
    solved = solve_at_set_points(checks.equations, point) if power_flow else problem.solve()
    elastic = not solved.converged and not power_flow
    if elastic:
        problem = Subproblem(checks.equations, point, margins=False)
        problem.minimise_cost(elastic=True)
        solved = problem.solve()
    what = "power flow" if power_flow else "optimal power flow"
    result = Result("opf", "unverified", f"Ipopt found no solution of the {what}.", case, options)
    if not solved.converged:
        return result

    point = with_set_points(point.with_values(p_mw=active_mw(case, solved)), solved)
    found = Schedule.from_periods(case, [point.values])
    result = replace(result, _points=(point,), _voltage_pu=(solved.x["vm"] * np.exp(1j * solved.x["va"]))[None])
    if (mismatch_mva := problem.mismatch_mva(solved)) > TOLERANCE_MVA:
        place = problem.worst_bus(solved)
        message = f"No dispatch was found. A mismatch of {mismatch_mva:.4g} MVA is left, most at {place}."
        shortfalls = (Shortfall(Cut(1, "feasibility", place, "", "ac", {}, 0.0), mismatch_mva),)
        return replace(result, status="infeasible", message=message, closest_schedule=found, shortfalls=shortfalls)
    cost = schedule_cost(case, found)
    result = replace(result, status="solved", message=f"The {what} was solved.", schedule=found, cost=cost)
    if power_flow:
        return result

    if bent := [unit.name for unit in case.units if bends_down(curve_of(case, unit))]:
        result = result._noted(
            f"The cost curves of {listing(bent)} are not convex. The dispatch is the cheapest under their convex "
            "hulls, and the cost is its true one."
        )
    if elastic:
        # Its duals are the price on a mismatch.
        result = result._noted("The dispatch is at the edge of what is feasible, so it has no prices.")
    else:
        prices = {("injection_mw", bus.name): -solved.duals["p"][[i]] for i, bus in enumerate(case.buses)}
        result = replace(result, _prices=prices)
    if options.lower_bound and (bound := checks.lower_bound()) is not None:
        result = replace(result, lower_bound=bound, gap=relative_gap(cost, bound))
    return result


def opf(case: Case, *, power_flow: bool = False, progress: Progress | None = None, **options: object) -> Result:
    """Find the cheapest dispatch of period 1 with the case's own commitment, by default on the AC network.

    Args:
        case: The grid.
        power_flow: Optimise nothing, and solve the case's own set points and control modes with no limits.
        progress: Is called with a line of text now and then.
        **options: Any of the options of a study that the reference lists, such as `network`.

    Returns:
        A result of one period, whose `status` is "solved", "infeasible" or "unverified".

    Raises:
        InputError: An option cannot be used, or a power flow lacks a set point.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import opf
        >>> opf(load_case("ieee30-hybrid"), lower_bound=False)
        <Result solved: The optimal power flow was solved.>
    """
    chosen, case = options_for("opf", options), snapshot(case)
    if chosen.network != "ac" and not power_flow:
        result = schedule(case, progress=progress, **options)
        message = "The optimal power flow was solved." if result.status == "solved" else result.message
        return replace(result, command="opf", message=message)
    clock = Clock(chosen.time_limit_s, progress)
    result = _solve_ac(case, chosen, clock, power_flow)
    return with_details(replace(result, timings_s=clock.timings_s()))
