"""The three models by name, and one simulation of one period and event."""

from collections.abc import Callable
from math import inf

from ..scenarios.case import Case
from ..scenarios.errors import InputError, suggest
from ..scenarios.grid.operating_point import OperatingPoint
from ..scenarios.grid.set_points import require_possible
from ..scenarios.schedule import Schedule
from ..scenarios.schema.derived.events import events_by_name
from .andes.model import AndesModel
from .events.contingency import apply_event
from .reduced.sfr import SfrModel
from .response import Model, Response

MODELS = ("sfr", "single-bus", "andes")


def make_model(
    name: str, workers: int | None = None, deadline: float = inf, progress: Callable[[int, int], None] | None = None
) -> Model:
    """The other arguments concern ANDES alone."""
    if name not in MODELS:
        raise InputError(f"there is no model {name!r}", suggest(name, MODELS))
    if name == "single-bus":
        from .reduced.single_bus import SingleBusModel  # Imports numba, which the other models do without.

        return SingleBusModel()
    return SfrModel() if name == "sfr" else AndesModel(workers, deadline=deadline, progress=progress)


def simulate(case: Case, schedule: Schedule, period: int, event: str, *, model: str = "andes") -> Response:
    """Simulate one of the case's events in one period of a schedule. It judges nothing.

    Args:
        case: The grid and its events.
        schedule: What every element does.
        period: Counted from 1.
        event: The name of one of `case.studied_events` or `case.screened_events`.
        model: "andes", "single-bus" or "sfr".

    Returns:
        The frequency's course. A run that failed is returned too, with its `failure`.

    Raises:
        InputError: There is no such event, period or model, or the equipment cannot follow the schedule.

    Example:
        >>> from ridethrough.dynamics import simulate
        >>> from ridethrough.scenarios import load_case
        >>> from ridethrough.validation import schedule
        >>> case = load_case("ieee39-hvdc", periods=1)
        >>> response = simulate(case, schedule(case).schedule, period=1, event="HVDC1", model="single-bus")
        >>> print(f"{response.lost_mw[0]:.0f} MW lost; below 49.2 Hz: {50 + response.deviation_hz.min() < 49.2}")
        1000 MW lost; below 49.2 Hz: True
    """
    events = events_by_name(case)
    if event not in events:
        raise InputError(f"the case has no event {event!r}", suggest(event, events))
    if not 1 <= period <= case.periods:
        raise InputError(f"the case has no period {period}", f"Use 1 to {case.periods}.")
    point = OperatingPoint.of(case, require_possible(case, schedule), period)
    return make_model(model, workers=1).simulate([apply_event(point, events[event])])[0]
