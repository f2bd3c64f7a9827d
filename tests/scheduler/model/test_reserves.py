from grids import triangle

from ridethrough.scenarios import Reserve
from ridethrough.validation import schedule


def test_reserve_within_a_time_needs_enough_ramp():
    reserve = Reserve(name="fast", requirement_mw=50, response_minutes=10)
    result = schedule(triangle((700,), {"ramp_mw_per_h": 120}, reserves=[reserve]))
    assert result.schedule.on[:4].sum() == 3
    short = schedule(triangle((800,), {"ramp_mw_per_h": 60}, reserves=[reserve]))
    assert "Reserve fast lacks up to 10 MW in period 1" in short.message
