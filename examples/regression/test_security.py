"""Fails when a change to the grid's data or to the schedule costs security."""

from pathlib import Path

import pytest

from ridethrough.scenarios import load_case
from ridethrough.validation import validate
from ridethrough.validation.testing import assert_secure

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def result():
    return validate(load_case(HERE / "grid"), HERE / "schedule.csv", workers=1)


def test_the_schedule_survives_every_event(result):
    assert_secure(result)


def test_no_margin_has_shrunk(result, security_baseline):
    security_baseline.check(result, margin_pct=0.5)
