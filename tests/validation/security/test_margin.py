import pytest
from grids import dispatch, triangle
from mending import exceeded, local_unit, mended, peninsula

from ridethrough.validation import secure, validate


def test_a_schedule_within_its_limits_but_not_its_margin_is_mended():
    plan = dispatch(triangle(), DC=150)
    (plain,) = validate(triangle(), plan, workers=1).verdicts
    assert plain.verdict == "secure"
    margin_pct = round(plain.margin_pct + 15)
    judged, secured = mended(
        triangle(settings={"limits": {"margin_pct": margin_pct, "rocof_hz_per_s": 5, "settled_band_hz": 2}}),
        plan,
        "nadir",
    )
    assert f"less than the margin of {margin_pct}%" in judged.message
    assert judged.verdicts[0].nadir_hz == pytest.approx(plain.nadir_hz, abs=1e-4)
    assert margin_pct <= secured.tightest.margin_pct < margin_pct + 2


def test_it_holds_for_a_branch_too():
    case = peninsula(0.02, 700, [local_unit("L", 700)], limits={"margin_pct": 10})
    case = case.replace(branches=[case.branches[0].replace(rating_mva=500)])
    secured = secure(case, workers=1)
    assert secured.status == "secure"
    assert 88 < secured.verdicts[0].max_loading_pct <= 90
    assert exceeded(case, secured.schedule) == set()
