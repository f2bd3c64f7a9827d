import numpy as np
import pytest
from grids import IDEAL, contingency, dispatch, triangle

from ridethrough.dynamics import simulate
from ridethrough.scenarios import EventStep, InputError, Plant
from ridethrough.validation import secure

TRIP = {"kind": "plant_trip", "element": "Wind"}


def windy(capacity_mw=200, **tables):
    plant = Plant(name="Wind", bus="b", technology="wind", capacity_mw=capacity_mw, droop_pu=0.01)
    return triangle(plants=[plant], links=[], events=[EventStep(name="trip", **TRIP)], **tables)


@pytest.mark.parametrize("model", ["sfr", "single-bus", "andes"])
def test_the_plant_takes_its_output_and_its_response_with_it(model):
    case = windy(units=IDEAL, settings={"limits": {"duration_s": 60}})
    response = simulate(case, dispatch(case, Wind=120), 1, "trip", model=model)
    # Four governors of 500 MVA at 5%, and 900 MW of load. The plant's own droop would add 400 MW/Hz.
    stiffness_mw_per_hz = 4 * 500 / 0.05 / 50 + 900 / 50
    assert response.lost_mw == pytest.approx([120])
    assert response.deviation_hz[0, -1] == pytest.approx(-120 / stiffness_mw_per_hz, rel=0.01)


@pytest.mark.parametrize(
    ("other", "expected_mw"),
    [
        ({"kind": "pv_drop", "mw": 40, "ramp_s": 4}, [110, 0, 0]),
        ({"kind": "pv_rise", "mw": 40, "ramp_s": 4}, [130, 0, 0]),
        ({"kind": "pv_rise", "mw": 40, "at_s": 3}, [120, 0, 0]),
        ({"kind": "pv_rise", "mw": 40, "at_s": 2}, [120, 0, 0]),
        ({"kind": "plant_trip", "at_s": 3}, [120, 0, 0]),
    ],
)
def test_nothing_is_left_of_it_whatever_else_the_event_does(other, expected_mw):
    case = windy()
    event = contingency(case, dispatch(case, Wind=120), other | {"element": "Wind"}, TRIP | {"at_s": 2})
    assert 120 + event.pulse_mw(np.array([1, 2.5, 10])).sum(axis=1) == pytest.approx(expected_mw, abs=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_nothing_is_left_after_ramps_that_together_pass_its_range(seed):
    random, case = np.random.default_rng(seed), windy()
    ramps = [
        {"kind": str(random.choice(["pv_drop", "pv_rise"])), "element": "Wind", "mw": random.uniform(60, 120)}
        | {"at_s": random.uniform(0, 2), "ramp_s": random.uniform(3, 10)}
        for _ in range(2)
    ]
    event = contingency(case, dispatch(case, Wind=120), *ramps, TRIP | {"at_s": 2})
    assert 120 + event.pulse_mw(np.linspace(2.01, 15, 20)).sum(axis=1) == pytest.approx(0, abs=1e-6)


def test_secure_curtails_a_plant_whose_trip_is_too_large():
    result = secure(windy(capacity_mw=600), workers=1)
    (verdict,) = result.verdicts
    assert result.status == "secure"
    assert verdict.lost_mw == pytest.approx(result.schedule.series("Wind")[0])
    assert 100 < verdict.lost_mw < 500
    assert 0 <= verdict.margin_pct < 3


def test_it_happens_only_to_a_plant():
    with pytest.raises(InputError, match="there is no plant or store 'G0'"):
        triangle(events=[EventStep(name="trip", kind="plant_trip", element="G0")])
