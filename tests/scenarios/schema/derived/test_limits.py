from grids import two_areas

from ridethrough.scenarios import Area, LimitOverride


def test_each_area_and_event_gets_its_own_limits():
    overrides = [
        LimitOverride(event="block", area="sending", zenith_hz=61.5),
        LimitOverride(area="sending", zenith_hz=61),
    ]
    case = two_areas(
        settings={"limits": {"nadir_hz": 49.5}},
        areas=[Area(name="sending", frequency_hz=60)],
        limit_overrides=overrides,
    )
    assert (case.limits(0, "block").zenith_hz, case.limits(0).zenith_hz) == (61.5, 61)
    assert (case.limits(0).nadir_hz, case.limits(1).nadir_hz) == (59.3, 49.5)
