"""The three models by name, and one simulation of one period and event."""

from typing import Any

from ..scenarios.case import Case
from ..scenarios.errors import InputError, suggest
from ..scenarios.grid.operating_point import OperatingPoint
from ..scenarios.grid.set_points import require_possible
from ..scenarios.schedule import Schedule
from .andes.model import AndesModel
from .events.contingency import apply_event
from .reduced.sfr import SfrModel
from .response import Model, Response

MODELS = ("sfr", "single-bus", "andes")


def make_model(name: str, **andes_options: Any) -> Model:
    if name not in MODELS:
        raise InputError(f"there is no model {name!r}", suggest(name, MODELS))
    if name == "single-bus":
        from .reduced.single_bus import SingleBusModel  # Imports numba, which the other models do without.

        return SingleBusModel()
    return SfrModel() if name == "sfr" else AndesModel(**andes_options)


def simulate(case: Case, schedule: Schedule, period: int, event: str, *, model: str = "andes") -> Response:
    """The response of one period, counted from 1, to one of the case's events. It judges nothing."""
    events = {event.name: event for event in case.studied_events}
    if event not in events:
        raise InputError(f"the case has no event {event!r}", suggest(event, events))
    if not 1 <= period <= case.periods:
        raise InputError(f"the case has no period {period}", f"Use 1 to {case.periods}.")
    point = OperatingPoint.of(case, require_possible(case, schedule), period)
    return make_model(model, workers=1).simulate([apply_event(point, events[event])])[0]
