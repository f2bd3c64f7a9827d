"""Another tool's schedule, brought into balance and reported as such."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...scenarios.case import Case
from ...scenarios.errors import InputError, listing
from ...scenarios.formats.schedules.schedule_csv import read_schedule
from ...scenarios.grid.operating_point import SET_POINT_TOLERANCE_MW, OperatingPoint
from ...scenarios.grid.set_points import require_possible, starting_or_stopping
from ...scenarios.grid.snapshot import own_schedule
from ...scenarios.schedule import Schedule
from ...scenarios.schema.derived.services import supplies
from .checks import StudyChecks

#: Other tools' schedules often omit losses; more than this share of load is a mistake.
MAX_IMBALANCE = 0.05


def terminal_notes(given: Sequence[OperatingPoint], completed: Sequence[OperatingPoint]) -> list[str]:
    moved_mw = abs(np.array([after.p_mw - before.p_mw for before, after in zip(given, completed, strict=True)]))
    period, row = np.unravel_index(moved_mw.argmax(), moved_mw.shape)
    name = given[0].case.elements[row].name
    text = (
        f"Terminals took up their DC grids' imbalance: {name} by up to {moved_mw.max():.1f} MW, in period {period + 1}."
    )
    return [text] if moved_mw.max() > 0.1 else []


def imbalance_notes(points: Sequence[OperatingPoint]) -> list[str]:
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
        worst, most_mw = max(spread_mw.items(), key=lambda item: abs(item[1]), default=(0, 0.0))
        if abs(most_mw) > 0.1:
            notes.append(
                f"Area {area}'s imbalance, losses included, was spread over its online units in proportion to their "
                f"room: up to {most_mw:+.1f} MW, in period {worst}."
            )
    return notes


def commitment_notes(case: Case, plan: Schedule) -> list[str]:
    """Where the simulation counts on less than a glance at the schedule suggests."""
    notes, on = [], plan.on[: len(case.units)] > 0
    if names := [case.units[i].name for i in np.flatnonzero((on & ~case.available).any(axis=1))]:
        notes.append(f"These units are marked as on while they are on outage, and count as off then: {listing(names)}.")
    if passing := [f"{case.units[i].name} in period {t + 1}" for i, t in np.argwhere(starting_or_stopping(case, plan))]:
        notes.append(
            "Below its minimum output a unit is taken to be starting or stopping. It has inertia and holds its "
            f"voltage, but its governor does not act: {listing(passing)}."
        )
    unstated = (on & np.isnan(plan.regulating[: len(case.units)])).any(axis=1)
    silent = (case.units[i] for i in np.flatnonzero(unstated))
    if names := [unit.name for unit in silent if unit.regulation == "optional" and unit.governor != "none"]:
        notes.append(
            f"The governors of {listing(names)} are optional, so they do not act where the schedule's "
            "`regulating` is empty."
        )
    return notes


def service_notes(points: Sequence[OperatingPoint]) -> list[str]:
    """Where the simulation holds less of a service than the schedule says, or the schedule says nothing."""
    notes, case = [], points[0].case
    silent = [
        each.offer.name
        for each in supplies(case)
        if any(np.isnan(point.values[each.service.quantity][each.row]) for point in points)
    ]
    if silent:
        notes.append(f"Where the schedule gives no holding, these offers hold their min_mw: {listing(silent)}.")
    lacking_mw = np.array([point.stated_held_mw - point.held_mw for point in points])
    if cells := np.argwhere(lacking_mw > SET_POINT_TOLERANCE_MW).tolist():
        short = (f"{case.elements[row].name} by {lacking_mw[t, row]:.1f} MW in period {t + 1}" for t, row in cells)
        notes.append(f"These holdings exceed their offer or their supplier's room, and are cut: {listing(short)}.")
    return notes


def _within_limits(case: Case, plan: Schedule, notes: list[str]) -> Schedule:
    """A power flow ignores active limits, so a case with a slack often has units beyond them."""
    count, p_mw = len(case.units), plan.p_mw.copy()
    if not any(bus.reference for bus in case.buses):
        return plan
    p_mw[:count] = np.clip(p_mw, case.p_min_mw * plan.on, case.p_max_mw * plan.on)[:count]
    # Lowering a unit by much would understate its loss, so that stays an error.
    p_mw = np.where(plan.p_mw - p_mw > 0.1 * abs(p_mw) + 1, plan.p_mw, p_mw)
    moved_mw = abs(p_mw - plan.p_mw)
    if not (names := [case.units[i].name for i in np.flatnonzero(moved_mw.max(axis=1) > SET_POINT_TOLERANCE_MW)]):
        return plan
    notes.append(
        f"The case has {listing(names)} beyond their limits by up to {moved_mw.max():.1f} MW; they are at them."
    )
    return replace(plan, p_mw=p_mw)


def own_dispatch(case: Case, notes: list[str], checks: StudyChecks | None = None) -> Schedule:
    """The case's own set points, with its terminals where their control modes put them."""
    notes.append("The schedule is the case's own dispatch.")
    plan = require_possible(case, _within_limits(case, own_schedule(case), notes))
    drooping = [terminal for terminal in case.terminals if terminal.control == "droop"]
    # A droop with no reference of its own runs through the scheduled point.
    has_references = all(each.dc_droop_pu is not None and "p_dc_set_mw" in each.model_fields_set for each in drooping)
    if not has_references or not any(each.control != "power" or each.v_set_pu for each in case.terminals):
        return plan

    from ...scheduler.network.acdc.equations import Equations
    from ...scheduler.network.acdc.power_flow import own_dc_set_points

    equations = Equations(case) if checks is None else checks.equations
    points = [own_dc_set_points(equations, OperatingPoint.of(case, plan, t + 1)) for t in range(case.periods)]
    if len(solved := [point.values for point in points if point is not None]) < case.periods:
        notes.append("No power flow meets the terminals' control modes, so they start from their p_set_mw.")
        return plan
    notes.append("The terminals' powers are those that their control modes give.")
    return Schedule.from_periods(case, solved)


def given_points(
    checks: StudyChecks, source: Schedule | str | Path, notes: list[str]
) -> tuple[Schedule, list[OperatingPoint]]:
    """A schedule, a file that holds one, or "own" for the case's own dispatch; and its periods."""
    case = checks.case
    if source is None:
        raise InputError("there is no schedule", "Check the status of the study that should have made it.")
    if isinstance(source, str) and source == "own":
        plan = own_dispatch(case, notes, checks)
    else:
        plan = require_possible(case, source) if isinstance(source, Schedule) else read_schedule(source, case, notes)
    points = given = [OperatingPoint.of(case, plan, period + 1) for period in range(case.periods)]
    if checks.dc_side is not None:
        points = [checks.dc_side.complete(point) for point in given]
    notes += (
        commitment_notes(case, plan) + terminal_notes(given, points) + imbalance_notes(points) + service_notes(points)
    )
    return plan, points


def balanced(points: Sequence[OperatingPoint]) -> Schedule:
    """The schedule once its units have taken up the imbalance, as they do in a simulation."""
    outputs_mw = (np.concatenate([point.unit_p_mw, point.p_mw[len(point.unit_on) :]]) for point in points)
    periods = [{**point.values, "p_mw": p_mw.round(6)} for point, p_mw in zip(points, outputs_mw, strict=True)]
    return Schedule.from_periods(points[0].case, periods)
