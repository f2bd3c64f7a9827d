"""Steps of one event that overlap in time."""

import numpy as np
import pytest
from grids import contingency, dispatch, triangle

from ridethrough.dynamics.events.course import levels
from ridethrough.scenarios import EventStep, Link

BIPOLE = Link(name="DC", to_bus="c", p_max_mw=300, poles=2, pickup_time_s=1, emergency_mw=50, no_load_loss_mw=2)
CASE = triangle(links=[BIPOLE])
PLAN = dispatch(CASE, DC=200, PV=100)


def step(kind, at_s=0.0, **fields):
    return {"kind": kind, "element": "PV" if kind.startswith("pv") else "DC", "at_s": at_s, **fields}


def change_mw(steps, times_s):
    return contingency(CASE, PLAN, *steps).pulse_mw(times_s).sum(axis=1)


FAILURE = step("commutation_failure", hold_s=0.5, ramp_s=0.5)


@pytest.mark.parametrize(
    ("steps", "expected_mw"),
    [
        ([FAILURE, step("hvdc_block", 0.2)], {0.1: -200, 0.3: -200, 0.8: -200, 5: -200}),
        ([FAILURE, step("hvdc_block", 0.9)], {0.75: -100, 0.85: -60, 0.95: -200, 5: -200}),
        ([step("hvdc_block"), FAILURE | {"at_s": 1}, step("pole_block", 2)], {0.5: -200, 1.2: -200, 5: -200}),
        ([FAILURE, FAILURE | {"at_s": 0.25, "fraction": 0.5}], {0.4: -200, 0.7: -120, 0.9: -70, 2: 0}),
        ([FAILURE, step("pole_block", 0.25)], {0.4: -200, 0.75: -137.5, 5: -50}),
        ([step("pole_block"), step("pole_block", 0.5)], {0.4: -80, 0.6: -200, 0.9: -200, 5: -200}),
        ([step("pv_drop", fraction=1, ramp_s=10), step("pv_drop", 1, fraction=1)], {0.5: -5, 1.1: -100, 20: -100}),
        ([step("pv_drop", fraction=1, ramp_s=10), step("pv_drop", 1, mw=50)], {2: -70, 6: -100, 20: -100}),
        ([step("pv_drop", mw=80, ramp_s=4), step("pv_rise", 1, mw=500)], {0.5: -10, 1.001: 100, 9: 40}),
    ],
)
def test_the_power_is_lost_once_and_at_its_time(steps, expected_mw):
    assert change_mw(steps, list(expected_mw)) == pytest.approx(list(expected_mw.values()), abs=0.25)


def test_no_sequence_takes_more_than_there_is_and_its_terms_follow_the_schedule():
    rng, times_s = np.random.default_rng(0), np.linspace(0.0007, 6, 400)
    for _ in range(40):
        steps = []
        for kind in rng.choice(["commutation_failure", "pole_block", "hvdc_block"], 3, p=[0.5, 0.35, 0.15]):
            dip = {"fraction": rng.uniform(0.2, 1), "hold_s": rng.uniform(0.1, 1), "ramp_s": rng.uniform(0, 1)}
            steps.append(step(str(kind), rng.uniform(0, 2), **dip if kind == "commutation_failure" else {}))
        before_mw, event = change_mw(steps, times_s), contingency(CASE, PLAN, *steps)
        assert -200.01 <= before_mw.min() <= before_mw.max() <= 0.01
        after_mw = contingency(CASE, dispatch(CASE, DC=210, PV=100), *steps).pulse_mw(times_s).sum(axis=1)
        slopes = levels(event.shapes, times_s[:, None]) @ [pulse.terms.get(("p_mw", "DC"), 0) for pulse in event.pulses]
        assert before_mw + 10 * slopes == pytest.approx(after_mw, abs=0.6)


def test_stages_of_emergency_power_add_up_to_what_the_link_has():
    event = contingency(CASE, PLAN, step("emergency_power", 1, mw=30), step("emergency_power", 2, mw=30))
    assert event.disturbs
    assert [(order.at_s, order.mw) for order in event.emergency_orders("DC")] == [(1, 30), (2, 20)]


@pytest.mark.parametrize(
    ("steps", "default"),
    [([step("pole_block")], True), ([step("hvdc_block"), step("pv_rise", mw=50)], True), ([step("hvdc_block")], False)],
)
def test_only_a_plain_block_takes_the_place_of_the_default_one(steps, default):
    case = CASE.replace(events=[EventStep(name="own", **fields) for fields in steps])
    assert [event.name for event in case.studied_events] == ["own", "DC block"][: 1 + default]
