"""Verdicts that could turn on a model which is not simulated."""

import pytest
from grids import dispatch, triangle, two_areas

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.scenarios import EventStep, Plant
from ridethrough.scenarios.schema.dynamic_models import OmittedModel, WatchedRelay
from ridethrough.validation import secure, validate
from ridethrough.validation.security.unknown_models import UnknownModels

SHORT = {"duration_s": 12, "settled_window_s": 1}
UNKNOWN = {"unsupported_model": "WEHGOV", "governor": "none"}


def judged(case, model="andes", **set_points_mw):
    return validate(case, dispatch(case, **set_points_mw), model=model, workers=1).verdicts[0]


@pytest.mark.parametrize("model", ["andes", "single-bus"])
def test_an_unknown_governor_makes_a_fall_unverified_only_if_a_plausible_one_would_stop_it(model):
    case = triangle(units=UNKNOWN, settings={"limits": SHORT})
    found = judged(case, model, DC=100)
    assert (found.verdict, found.nadir_hz < 49.2, "G0 (WEHGOV)" in found.cause) == ("unverified", True, True)
    # No governor can give what the units do not have.
    assert judged(triangle((1690,), UNKNOWN, {"limits": SHORT}), model, DC=100).verdict == "insecure"
    accepted = case.replace(settings=case.settings.replace(accept_substitutes=True))
    assert judged(accepted, model, DC=100).verdict == "insecure"


def test_an_inverter_gets_no_plausible_governor():
    case = triangle(units=UNKNOWN | {"unsupported_model": "inverter"}, settings={"limits": SHORT})
    assert judged(case, DC=100).verdict == "insecure"


@pytest.mark.parametrize(("v_min_pu", "outcome"), [(0.85, "secure"), (0.985, "unverified"), (0.995, "insecure")])
def test_an_unknown_exciter_matters_only_near_a_voltage_limit(v_min_pu, outcome):
    omitted = [OmittedModel(model="ESAC6A", role="exciter", unit=f"G{i}") for i in range(4)]
    case = triangle(settings={"limits": SHORT | {"v_min_pu": v_min_pu}}, omitted_models=omitted)
    assert judged(case, DC=150).verdict == outcome


def test_an_unknown_load_model_matters_in_both_directions():
    case = triangle(settings={"limits": SHORT}, omitted_models=[OmittedModel(model="CLODAL", role="load")])
    plain = case.replace(omitted_models=())
    found = [(judged(plain, DC=mw).verdict, judged(case, DC=mw).verdict) for mw in (100, 258, 275)]
    assert found == [("secure", "secure"), ("secure", "unverified"), ("insecure", "unverified")]


def relay(**fields):
    return WatchedRelay(**{"model": "FRQTPAT", "bus": "a", "quantity": "frequency_hz", "trips": "G0"} | fields)


@pytest.mark.parametrize(
    ("watched", "outcome"),
    [
        (relay(low=49.3, high=50.5), "secure"),
        (relay(low=49.6, pickup_s=0.1), "unverified"),
        (relay(low=49.6, pickup_s=9), "secure"),
        (relay(low=49.6, trips="G3"), "secure"),
        (relay(low=49.6, trips=None, sheds_load=True), "insecure"),
        (relay(quantity="voltage_pu", bus="c", low=0.99, pickup_s=1), "unverified"),
        (relay(quantity="voltage_pu", bus="c", low=0.9, high=1.1), "secure"),
    ],
)
def test_a_watched_relay_matters_only_if_it_would_have_acted(watched, outcome):
    """The frequency is below 49.6 Hz for some 4 s, and G3 is off."""
    case = triangle(settings={"limits": SHORT}, watched_relays=[watched])
    (found,) = validate(case, dispatch(case, off=["G3"], DC=120), workers=1).verdicts
    assert found.verdict == outcome
    assert ("would have" in found.cause) == (outcome != "secure")


@pytest.mark.parametrize(("threshold_hz", "outcome"), [(49.4, "unverified"), (49.1, "insecure")])
def test_a_violation_stands_only_if_it_comes_before_the_relay(threshold_hz, outcome):
    limits = SHORT | {"max_shed_mw": 200, "rocof_hz_per_s": 2}
    shedding = relay(low=threshold_hz, trips=None, sheds_load=True)
    events = [EventStep(name="block", kind="hvdc_block", element="DC")]
    case = triangle(settings={"limits": limits}, watched_relays=[shedding], events=events)
    assert judged(case, DC=300).verdict == outcome


def test_an_unknown_unit_that_takes_no_part_raises_no_doubt():
    trip = EventStep(name="trip", kind="unit_trip", element="G0")
    case = triangle(settings={"limits": SHORT}, events=[trip])
    case = case.replace(units=[case.units[0].replace(**UNKNOWN), *case.units[1:]])
    assert judged(case, DC=250, G0=80).verdict == "secure"

    step = EventStep(name="step", kind="load_step", element="r1", mw=30)
    case = two_areas(settings={"limits": SHORT, "default_events": False}, events=[step])
    for row, status in ((0, "secure"), (3, "unverified")):
        units = [unit.replace(**UNKNOWN) if i == row else unit for i, unit in enumerate(case.units)]
        assert validate(case.replace(units=units), dispatch(case, DC=200), workers=1).status == status


def test_no_schedule_is_called_impossible_on_unknown_governors():
    step = EventStep(name="step", kind="load_step", element="c", mw=100)
    case = triangle(units=UNKNOWN, settings={"limits": SHORT}, events=[step])
    result = secure(case, workers=1)
    assert (result.status, "G0 (WEHGOV)" in result.message) == ("unverified", True)
    assert (
        secure(case.replace(settings=case.settings.replace(accept_substitutes=True)), workers=1).status == "infeasible"
    )


def test_an_event_on_a_plant_with_an_unknown_inverter_acts_through_the_plausible_one():
    """Beside the model, the tripped plant would go on holding the voltage."""
    case = triangle(
        settings={"limits": SHORT, "default_events": False},
        plants=[Plant(name="PV", bus="c", capacity_mw=800, profile="sun")],
        events=[EventStep(name="trip", kind="plant_trip", element="PV")],
        omitted_models=[OmittedModel(model="PVGU1", role="inverter", unit="PV")],
    )
    (trial,) = validate(case, dispatch(case, PV=100), workers=1)._trials
    (plausible,) = AndesModel(workers=1).simulate([UnknownModels(list)._variant(trial, helpful=True)])
    assert abs(plausible.voltage_pu) == pytest.approx(abs(trial.response.voltage_pu), abs=1e-5)
