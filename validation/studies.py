"""The operations: `schedule`, `validate` and `secure`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..dynamics.sfr import SfrModel
from ..dynamics.single_bus import SingleBusModel
from ..scenarios.case import Case
from ..scenarios.cut import Cut
from ..scenarios.errors import InputError
from ..scenarios.formats.schedule_csv import read_schedule
from ..scenarios.operating_point import OperatingPoint, require_possible
from ..scenarios.record import parse
from ..scenarios.schedule import Schedule
from ..scheduler.checker import Breach, check_schedule, schedule_cost
from ..scheduler.flows import AcFlowCheck, dc_flow_cuts
from ..scheduler.formulation import impossible_elements
from ..scheduler.master import ContradictionError, Master, OutOfTimeError, Solution, relative_gap
from ..scheduler.planner import Check, Planner
from .checks.frequency import FrequencyCheck
from .checks.piecewise import PiecewiseCheck
from .checks.post_event import PostEventCheck
from .checks.primary import primary_regulation_cuts
from .closed_loop import ClosedLoop
from .examiner import Examiner
from .messages import describe_shortfalls, describe_verdicts, period_ranges
from .options import Clock, Options, Progress
from .result import Result
from .survivable import survivable_loss_mw
from .verdicts import Trial

#: Other tools' schedules often omit losses; more than this share of load is a mistake.
MAX_IMBALANCE = 0.05
_SEARCHES = 4


def _frequency_checks(case: Case, options: Options) -> tuple[list[Check], list[FrequencyCheck]]:
    """The checks that the options ask for, and those among or behind them that can learn from ANDES."""
    if options.nadir_cuts != "tangent" and options.frequency != "sfr":
        problem = f"{options.nadir_cuts} cuts are planes of the SFR model"
        raise InputError(problem, "Add --frequency sfr.", where="options", field="nadir_cuts")
    if options.frequency in ("none", "settled"):
        return [primary_regulation_cuts] * (options.frequency == "settled"), []
    exact = FrequencyCheck(case, SfrModel() if options.frequency == "sfr" else SingleBusModel())
    if options.nadir_cuts == "tangent":
        return [exact], [exact]
    return [PiecewiseCheck(case, options.pieces, options.nadir_cuts == "one-shot", exact)], [exact]


def _with_trials(result: Result, trials: Sequence[Trial], examiner: Examiner) -> Result:
    losses_mw = survivable_loss_mw(trials, examiner.model, result.options.search_survivable)
    survivable = {link.name: series for link, series in zip(result.case.links, losses_mw, strict=True)}
    return replace(result, _trials=tuple(trials), survivable_loss_mw=survivable)


def _breaches(case: Case, solution: Solution, cuts: Sequence[Cut], options: Options) -> tuple[Breach, ...]:
    """The independent checker's findings on one of our own schedules."""
    losses_mw = np.zeros((len(case.network.areas), case.periods))
    for cut in (cut for cut in cuts if cut.limit == "balance"):
        losses_mw[case.network.areas.index(cut.element), cut.period - 1] = cut.bound
    return tuple(check_schedule(case, solution.schedule, losses_mw=losses_mw, dc_limits=options.network == "dc"))


def _with_schedule(result: Result, solution: Solution, cuts: Sequence[Cut], gap: float) -> Result:
    """Attach a solution: as the schedule, or where it has shortfalls as the closest one."""
    result = replace(result, _cuts=tuple(cuts))
    if result.status == "infeasible":
        lines = describe_shortfalls(solution.shortfalls)
        message = " ".join(
            ["No schedule was found.", *lines[:3], *[f"{len(lines) - 3} more are listed."] * (len(lines) > 3)]
        )
        return replace(result, message=message, closest_schedule=solution.schedule, shortfalls=solution.shortfalls)
    breaches = _breaches(result.case, solution, cuts, result.options)
    cost = schedule_cost(result.case, solution.schedule)
    result = replace(result, schedule=solution.schedule, cost=cost, gap=gap, breaches=breaches)
    if round(gap, 4) > (asked := result.options.effort(result.case).gap):
        result = replace(result, notes=(*result.notes, f"The search ended at a gap of {gap:.2%}, above {asked:.2%}."))
    if breaches and result.status in ("secure", "solved"):
        return replace(result, status="unverified", message=f"The schedule checker refuses the schedule. {breaches[0]}")
    return result


def _contradiction(result: Result, with_response: bool) -> Result:
    names = ", ".join(impossible_elements(result.case, with_response)) or "some element"
    message = f"No schedule exists: the limits, initial state and profiles of {names} contradict each other."
    return replace(result, status="infeasible", message=message)


def _loss_notes(points: Sequence[OperatingPoint]) -> tuple[str, ...]:
    unsolved = [point.period for point in points if point.flow is None]
    return (f"The AC power flow has no solution in {period_ranges(unsolved)}, so losses there are not exact.",) * bool(
        unsolved
    )


def schedule(case: Case, *, progress: Progress | None = None, **options: Any) -> Result:
    """The cheapest schedule under the chosen network and frequency constraints. Nothing is simulated in ANDES."""
    chosen = parse(Options, {"frequency": "none"} | options, "options")
    clock, frequency = Clock(chosen.time_limit_s, progress), chosen.frequency or "none"
    checks: list[Check] = [dc_flow_cuts, AcFlowCheck(case, limits=False)] if chosen.network == "dc" else []
    checks += _frequency_checks(case, chosen)[0]
    planner = Planner(case, Master(case, frequency != "none", clock.deadline), checks, clock.say)
    result = Result("schedule", "unverified", "The time limit ran out before a schedule was found.", case, chosen)
    effort, solution = chosen.effort(case), None
    try:
        planner.tighten_relaxation()
        for _ in range(_SEARCHES):
            cuts_before = planner.master.cuts
            solution = planner.plan(effort, solution)
            cuts, gap = planner.master.cuts, relative_gap(solution.objective, planner.bound)
            fresh = replace(
                result,
                schedule=None,
                notes=_loss_notes(planner.points(solution.schedule)) if chosen.network == "dc" else (),
            )
            if solution.shortfalls:
                result = _with_schedule(replace(fresh, status="infeasible", cost=None, gap=None), solution, cuts, gap)
                break
            status, message = "solved", "A schedule was found. It has not been simulated; run `validate` on it."
            if planner.unresolved:
                where = period_ranges(cut.period for cut in planner.unresolved)
                status, message = "unverified", f"The cuts did not converge in {where}."
            result = _with_schedule(replace(fresh, status=status, message=message), solution, cuts, gap)
            result = replace(result, _prices=planner.master.prices(solution))
            # Only new cuts give a second search anything new to find.
            if (gap <= effort.gap and not planner.unresolved) or cuts == cuts_before:
                break
    except OutOfTimeError:
        pass
    except ContradictionError:
        result = _contradiction(result, frequency != "none")
    return replace(result, timings_s=clock.timings_s())


def _imbalance_notes(points: Sequence[OperatingPoint]) -> list[str]:
    """Refuse a schedule that is far from balance, and say what was spread over the units."""
    notes = []
    network = points[0].case.network
    for index, area in enumerate(network.areas):
        spread_mw = {}
        for point in points:
            load_mw = network.by_area(point.load_mw)[index]
            lacking_mw = -network.by_area(point.injection_mw)[index]
            needed_mw = lacking_mw if point.flow is None else point.flow.imbalance_mw[index]
            base_mw = load_mw if load_mw > 0 else point.p_mw[: len(point.unit_on)][point.case.unit_area == index].sum()
            if min(abs(lacking_mw), abs(needed_mw)) > MAX_IMBALANCE * base_mw + 1e-3:
                problem = (
                    f"supply in area {area} is {abs(lacking_mw):.1f} MW {'below' if lacking_mw > 0 else 'above'} "
                    f"its load of {load_mw:.1f} MW, which is more than {MAX_IMBALANCE:.0%}"
                )
                remedy = "Check that the schedule is in MW and belongs to this case and horizon."
                raise InputError(problem, remedy, where=f"schedule, period {point.period}", field="p_mw")
            if point.flow is not None:
                spread_mw[point.period] = needed_mw
        if spread_mw and abs(spread_mw[worst := max(spread_mw, key=lambda period: abs(spread_mw[period]))]) > 0.1:
            notes.append(
                f"Area {area}'s imbalance, losses included, was spread over its online units in proportion to their "
                f"room: up to {spread_mw[worst]:+.1f} MW, in period {worst}."
            )
    return notes


def validate(
    case: Case, schedule: Schedule | str | Path, *, progress: Progress | None = None, **options: Any
) -> Result:
    """Judge any schedule, or a file that holds one, in every period and event."""
    chosen, notes = parse(Options, options, "options"), []
    if schedule is None:
        raise InputError("there is no schedule to judge", "Check the status of the study that should have made it.")
    clock = Clock(chosen.time_limit_s, progress)
    plan = require_possible(case, schedule) if isinstance(schedule, Schedule) else read_schedule(schedule, case, notes)
    examiner = Examiner(chosen.model, chosen.workers, clock)
    points = [OperatingPoint.of(case, plan, period + 1) for period in range(case.periods)]
    notes += _imbalance_notes(points)
    clock.say(f"simulating {case.periods} periods and {len(case.studied_events)} events")
    trials = examiner.examine(points)
    status, message = describe_verdicts([verdict for trial in trials for verdict in trial.verdicts], chosen.model)
    breaches = tuple(check_schedule(case, plan))
    if breaches:
        message += f" The schedule also breaks {len(breaches)} of the case's scheduling rules."
    result = Result("validate", status, message, case, chosen, plan, cost=schedule_cost(case, plan), breaches=breaches)
    return replace(_with_trials(result, trials, examiner), notes=tuple(notes), timings_s=clock.timings_s())


def secure(case: Case, *, progress: Progress | None = None, **options: Any) -> Result:
    """A cheap schedule that ANDES confirms for every period and event, or the reason that none was found."""
    chosen = parse(Options, {"frequency": "single-bus"} | options, "options")
    if chosen.model != "andes":
        raise InputError("`secure` always confirms in ANDES", "Leave it out.", where="options", field="model")
    if chosen.frequency not in ("sfr", "single-bus"):
        raise InputError(
            "`secure` needs a model of the nadir", "Use sfr or single-bus.", where="options", field="frequency"
        )
    clock = Clock(chosen.time_limit_s, progress)
    examiner = Examiner("andes", chosen.workers, clock)
    (checks, corrected), after = _frequency_checks(case, chosen), PostEventCheck(case)
    checks = [*[dc_flow_cuts] * (chosen.network == "dc"), AcFlowCheck(case, limits=True), *checks, after]
    planner = Planner(case, Master(case, True, clock.deadline), checks, clock.say)
    loop = ClosedLoop(case, planner, [*corrected, after], examiner, chosen, clock)
    result = Result("secure", "unverified", "The time limit ran out before any schedule was simulated.", case, chosen)
    if chosen.network == "none":
        result = replace(result, notes=("ANDES simulates the AC network, so its losses and limits apply even so.",))
    try:
        loop.run()
    except ContradictionError:
        return replace(_contradiction(result, True), timings_s=clock.timings_s())
    if (candidate := loop.best or loop.last) is not None:
        status, message = describe_verdicts([v for trial in candidate.trials for v in trial.verdicts], "andes")
        if loop.best is None and candidate.real_shortfalls:
            status = "infeasible"
        elif loop.best is None:
            message += " The time limit ran out." if loop.out_of_time else " The rounds ran out or made no progress."
        result = replace(result, status=status, message=message, _prices=candidate.prices)
        result = _with_trials(result, candidate.trials, examiner)
        solution = replace(candidate.solution, shortfalls=tuple(candidate.real_shortfalls))
        result = _with_schedule(result, solution, candidate.cuts, candidate.gap)
        if loop.out_of_time and loop.best is not None:
            result = replace(result, notes=(*result.notes, "The time limit ended the search for a cheaper schedule."))
    return replace(result, rounds=tuple(loop.rounds), timings_s=clock.timings_s())
