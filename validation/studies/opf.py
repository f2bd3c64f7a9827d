"""One period of optimal power flow, or of plain power flow, with the case's own commitment."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...scenarios.case import Case
from ...scenarios.cut import Cut
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.grid.snapshot import own_schedule, snapshot
from ...scenarios.schedule import Schedule
from ...scheduler.checker import schedule_cost
from ...scheduler.master import Shortfall, relative_gap
from ..options import Clock, Progress, options_for
from ..results.result import Result
from .checks import StudyChecks
from .schedule import schedule


def opf(case: Case, *, power_flow: bool = False, progress: Progress | None = None, **options: Any) -> Result:
    """The cheapest dispatch of period 1, on the AC network unless another is chosen.

    With `power_flow` nothing is optimised: the case's own set points and control modes are solved, with no limits.
    """
    chosen, case = options_for("opf", options), snapshot(case)
    if chosen.network != "ac" and not power_flow:
        result = schedule(case, progress=progress, **options)
        message = "The optimal power flow was solved." if result.status == "solved" else result.message
        return replace(result, command="opf", message=message)

    from ...scheduler.network.acdc.power_flow import solve_at_set_points
    from ...scheduler.network.acdc.set_points import active_mw, with_set_points
    from ...scheduler.network.acdc.subproblem import TOLERANCE_MVA, Subproblem

    setup = StudyChecks(case, chosen.replace(network="ac"), clock := Clock(chosen.time_limit_s, progress))
    point = OperatingPoint.of(case, own_schedule(case, complete=power_flow), 1)
    problem = Subproblem(setup.equations, point, margins=False)
    problem.minimise_cost(elastic=False)
    solved = solve_at_set_points(setup.equations, point) if power_flow else problem.solve()
    what = "power flow" if power_flow else "optimal power flow"
    result = Result("opf", "unverified", f"Ipopt found no solution of the {what}.", case, chosen)
    if elastic := not solved.converged and not power_flow:
        problem = Subproblem(setup.equations, point, margins=False)
        problem.minimise_cost(elastic=True)
        solved = problem.solve()
    if not solved.converged:
        return replace(result, timings_s=clock.timings_s())
    point = with_set_points(point.with_values(p_mw=active_mw(case, solved)), solved)
    found = Schedule.from_periods(case, [point.values])
    result = replace(result, _points=(point,), _voltage_pu=(solved.x["vm"] * np.exp(1j * solved.x["va"]))[None])
    if (mismatch_mva := problem.mismatch_mva(solved)) > TOLERANCE_MVA:
        place = problem.worst_bus(solved)
        message = f"No dispatch was found. A mismatch of {mismatch_mva:.4g} MVA is left, most at {place}."
        shortfalls = (Shortfall(Cut(1, "feasibility", place, "", "ac", {}, 0.0), mismatch_mva),)
        result = replace(result, status="infeasible", message=message, closest_schedule=found, shortfalls=shortfalls)
    else:
        result = replace(
            result, status="solved", message=f"The {what} was solved.", schedule=found, cost=schedule_cost(case, found)
        )
    if (cost := result.cost) is not None and not power_flow:
        prices = {("injection_mw", bus.name): -solved.duals["p"][[i]] for i, bus in enumerate(case.buses)}
        if elastic:
            # Its duals are the price on a mismatch.
            prices, result = {}, result._noted("The dispatch is at the edge of what is feasible, so it has no prices.")
        bound = setup.lower_bound() if chosen.lower_bound else None
        result = replace(
            result, lower_bound=bound, gap=None if bound is None else relative_gap(cost, bound), _prices=prices
        )
    return replace(result, timings_s=clock.timings_s())
