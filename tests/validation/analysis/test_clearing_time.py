import numpy as np
import pytest
from ac_events import EqualAreas, classical, fault, opening
from grids import dispatch

from ridethrough.validation import validate


@pytest.fixture(scope="module")
def critical_s():
    case = classical(
        cleared=[fault("plant", 0.2, 0.3), opening("L1", 0.5)],
        impedance=[fault("plant", x_pu=0.01)],
        remote=[fault("plant", x_pu=1)],
        no_fault=[opening("L1")],
    )
    # The undamped machines fail this limit at once, which spares longer runs.
    case = case.replace(settings=case.settings.replace(limits=case.settings.limits.replace(damping_pct=5)))
    result = validate(case, dispatch(case, G=400), workers=1, clearing_time=True)
    return {verdict.event: verdict.critical_clearing_s for verdict in result.verdicts}


@pytest.mark.parametrize(("event", "x_pu", "lines"), [("cleared", 0, 1), ("impedance", 0.01, 2)])
def test_it_is_that_of_equal_areas_to_a_millisecond(critical_s, event, x_pu, lines):
    assert critical_s[event] == pytest.approx(EqualAreas(x_pu, lines).critical_s - 0.0005, abs=0.001)


def test_a_fault_that_may_stay_gets_the_longest_time(critical_s):
    assert critical_s["remote"] == 1


def test_an_event_with_no_fault_has_none(critical_s):
    assert np.isnan(critical_s["no_fault"])


def verdict_of(case):
    (verdict,) = validate(case, dispatch(case, G=400), workers=1, clearing_time=True).verdicts
    return verdict


def test_it_is_shorter_than_a_fault_whose_swing_grows_until_synchronism_is_lost():
    case = classical(event=[fault("plant", hold_s=0.1)])
    own, grid = case.dynamic_models
    growing = own.replace(parameters=(dict(own.parameters) | {"D": -4}).items())
    limits = case.settings.limits.replace(duration_s=10)
    verdict = verdict_of(case.replace(dynamic_models=[growing, grid], settings=case.settings.replace(limits=limits)))
    assert "lost synchronism" in verdict.cause
    assert verdict.critical_clearing_s < 0.1


def test_it_says_why_there_is_none():
    trips = [{"kind": "unit_trip", "element": name, "at_s": 0.1} for name in ("G", "Grid")]
    verdict = verdict_of(classical(event=[fault("plant"), *trips]))
    assert np.isnan(verdict.critical_clearing_s)
    assert "no critical clearing time: with a fault of 0.001 s, area system lost its last machine" in verdict.remarks
