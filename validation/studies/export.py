"""A schedule as files for other tools: one period and event for ANDES, or all of it for PyPSA."""

from pathlib import Path

from ...dynamics.andes.errors import SimulationError
from ...dynamics.andes.export import andes_case
from ...dynamics.events.contingency import apply_event
from ...scenarios.case import Case
from ...scenarios.errors import InputError, suggest
from ...scenarios.files import write_folder
from ...scenarios.formats.matpower.writer import matpower_text
from ...scenarios.formats.pypsa.writer import write_pypsa
from ...scenarios.schedule import Schedule
from ...scenarios.schema.derived.events import events_by_name
from ...scheduler import schedule_cost
from ..options import Clock, Options
from .checks import StudyChecks
from .given import balanced, given_points


def _export_to_pypsa(case: Case, schedule: Schedule | str | Path, network: Path, target: Path) -> list[str]:
    notes: list[str] = []
    points = given_points(StudyChecks(case, Options(), Clock(None)), schedule, notes)[1]
    plan = balanced(points)
    return notes + write_pypsa(network, target, plan, points, schedule_cost(case, plan))


def export(
    case: Case,
    schedule: Schedule | str | Path,
    folder: str | Path,
    *,
    period: int | None = None,
    event: str | None = None,
    pypsa: str | Path | None = None,
) -> list[str]:
    """Write one period and event for stock ANDES and MATPOWER, or the whole schedule into a copy of a PyPSA network.

    Args:
        case: The grid and its events.
        schedule: Given like that of `validate`.
        folder: A new or empty folder, or a new `.nc` file for the copy of one.
        period: Counted from 1. By default, the first.
        event: The name of one of `case.studied_events` or `case.screened_events`.
        pypsa: In place of a period and an event: the netCDF file or CSV folder to copy, with the schedule as its
            results.

    Returns:
        Sentences on what the files leave out.

    Raises:
        InputError: There is no such period or event, nothing to lose in it, the folder is not empty, or the PyPSA
            network is not that of the case.

    Example:
        >>> import os
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import export, schedule
        >>> case = load_case("ieee39-hvdc", periods=1)
        >>> notes = export(case, schedule(case).schedule, "stock", period=1, event="HVDC1")
        >>> sorted(os.listdir("stock"))
        ['case.json', 'operating_point.m']
    """
    if pypsa is not None:
        if period is not None or event is not None:
            problem = "a PyPSA network takes the whole schedule"
            raise InputError(problem, "Leave out the period and the event.", where="options", field="pypsa")
        return _export_to_pypsa(case, schedule, Path(pypsa), Path(folder))
    if event is None:
        remedy = "Name an event with --event, or a network with --pypsa."
        raise InputError("nothing says what to export", remedy, where="options", field="event")
    events, period = events_by_name(case), 1 if period is None else period
    if event not in events:
        raise InputError(f"the case has no event {event!r}", suggest(event, events), where="options", field="event")
    if not 1 <= period <= case.periods:
        raise InputError(f"there is no period {period}", f"Give 1 to {case.periods}.", where="options", field="period")
    notes: list[str] = []
    point = given_points(StudyChecks(case, Options(), Clock(None)), schedule, notes)[1][period - 1]
    if point.flow is None:
        raise InputError("the power flow has no solution", "Correct the schedule.", where=f"schedule, period {period}")
    contingency = apply_event(point, events[event])
    if not contingency.disturbs:
        raise InputError(f"{event} finds nothing to lose in period {period}", "Choose another.", where="options")
    try:
        text, omissions = andes_case(contingency)
    except SimulationError as error:
        raise InputError(str(error), "Correct dynamic_models.", where=case.name) from None
    write_folder(Path(folder), {"case.json": text, "operating_point.m": matpower_text(point)})
    return notes + omissions
