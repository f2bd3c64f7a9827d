import pytest
from grids import dispatch, triangle

from ridethrough.scenarios import Outage, Unit
from ridethrough.validation import validate
from ridethrough.validation.results.report.page import render_report


def test_the_verdict_says_what_rests_on_defaults_and_what_was_not_studied():
    case = triangle(units={"droop_pu": 0.05})
    bare = Unit(name="G3", bus="b", p_max_mw=400, rating_mva=1000, technology="hydro")
    case = case.replace(units=[*case.units[:3], bare], outages=[Outage(element="ab")])
    result = validate(case, dispatch(case, DC=50), model="single-bus")
    # 3 s of 1,000 MVA beside three times 5 s of 500; and 1,000 of 2,500 MVA at one droop.
    assert result._scope.assumed_inertia_pct == pytest.approx(100 * 3000 / 10500, abs=0.05)
    assert result._scope.assumed_response_pct == pytest.approx(40)
    for text in (result.message, render_report(result.to_dataset())):
        assert "28.6% of an area" in text
        assert "branch outages, but for the steady state of 1; short circuits" in text


def test_a_unit_that_is_off_assumes_nothing():
    case = triangle(units={"droop_pu": 0.05})
    case = case.replace(units=[*case.units, Unit(name="spare", bus="b", p_max_mw=400)])
    assert "Defaults" not in validate(case, dispatch(case, ["spare"], DC=50), model="sfr").message
