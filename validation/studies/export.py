"""One period and event of a schedule, as files for other tools."""

from pathlib import Path

from ...dynamics.andes.errors import SimulationError
from ...dynamics.andes.export import andes_case
from ...dynamics.events.contingency import apply_event
from ...scenarios.case import Case
from ...scenarios.errors import InputError, suggest
from ...scenarios.files import write_folder
from ...scenarios.formats.matpower.writer import matpower_text
from ...scenarios.schedule import Schedule
from ...scenarios.schema.derived.events import events_by_name
from ..options import Clock, Options
from .checks import StudyChecks
from .given import given_points


def export(case: Case, schedule: Schedule | str | Path, folder: str | Path, *, period: int, event: str) -> list[str]:
    """Write one period and event as a case for stock ANDES, and its operating point as a MATPOWER case.

    Args:
        case: The grid and its events.
        schedule: Given like that of `validate`.
        folder: A new or empty folder.
        period: Counted from 1.
        event: The name of one of `case.studied_events` or `case.screened_events`.

    Returns:
        Sentences on what the files leave out.

    Raises:
        InputError: There is no such period or event, nothing to lose in it, or the folder is not empty.

    Example:
        >>> import os
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import export, schedule
        >>> case = load_case("ieee39-hvdc", periods=1)
        >>> notes = export(case, schedule(case).schedule, "stock", period=1, event="HVDC1")
        >>> sorted(os.listdir("stock"))
        ['case.json', 'operating_point.m']
    """
    events = events_by_name(case)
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
