"""The seam between events and models."""

from dataclasses import dataclass, replace

import pytest
from grids import contingency, dispatch, triangle

from ridethrough.dynamics.andes.errors import SimulationError
from ridethrough.dynamics.andes.export import andes_case
from ridethrough.dynamics.events.actions import Action, ChangePower, EndResponse, TripMachine
from ridethrough.dynamics.events.course import Shape
from ridethrough.dynamics.events.kinds import STEPS
from ridethrough.dynamics.simulation import MODELS, make_model
from ridethrough.scenarios.schema.events import EVENT_KINDS
from ridethrough.validation.security.judge import judge

CASE = triangle(settings={"limits": {"duration_s": 4, "settled_window_s": 1}})


@dataclass(frozen=True)
class Earthquake(Action):
    pass


def test_every_kind_in_the_schema_has_its_function():
    assert STEPS.keys() == EVENT_KINDS.keys()


def test_an_event_becomes_typed_and_timed_actions():
    steps = ({"kind": "unit_trip", "element": "G1", "at_s": 2}, {"kind": "hvdc_block", "element": "DC", "at_s": 1})
    change, end, trip = contingency(CASE, dispatch(CASE, DC=100, G1=150), *steps).actions
    assert (type(change), change.bus, change.mw, change.shape) == (ChangePower, 2, -100, Shape(1))
    assert end == EndResponse("DC", 1)
    assert (type(trip), trip.unit, trip.mw, trip.shape) == (TripMachine, 1, pytest.approx(-150), Shape(2))


@pytest.mark.parametrize("model", MODELS)
def test_a_model_says_so_when_it_cannot_simulate_an_action(model):
    known = contingency(CASE, dispatch(CASE, DC=50))
    unknown = replace(known, actions=(*known.actions, Earthquake()))
    responses = make_model(model, workers=1).simulate([known, unknown])
    passed, refused = (judge(*pair, model).verdicts[0] for pair in zip((known, unknown), responses, strict=True))
    assert (passed.verdict, refused.verdict) == ("secure", "unverified")
    assert "cannot simulate the action Earthquake" in refused.cause
    with pytest.raises(SimulationError, match="cannot simulate the action Earthquake"):
        andes_case(unknown)
