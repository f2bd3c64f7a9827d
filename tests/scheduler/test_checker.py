import numpy as np
import pytest
from grids import dispatch, triangle

from ridethrough.scenarios import Reserve
from ridethrough.scheduler import check_schedule


@pytest.mark.parametrize(
    ("fields", "change", "rule"),
    [
        ({"min_up_h": 3, "initial_status_h": 1}, {"on": 0, "p_mw": 0}, "minimum up time"),
        ({"min_down_h": 2}, {"on": 0, "p_mw": 0}, "minimum down time"),
        ({"must_run": True}, {"on": 0, "p_mw": 0}, "must-run"),
        ({"start_ramp_mw": 100}, {"on": 0, "p_mw": 0}, "start-up ramp"),
        ({"stop_ramp_mw": 100}, {"on": 0, "p_mw": 0}, "shut-down ramp"),
        ({"ramp_mw_per_h": 50, "ramp_down_mw_per_h": 500}, {"p_mw": 300}, "ramp-up"),
        ({"ramp_down_mw_per_h": 50}, {"p_mw": 300}, "ramp-down"),
        ({}, {"p_mw": 401}, "highest output"),
        ({}, {"p_mw": 79}, "lowest output"),
        ({}, {"response_up_mw": 300}, "room for response"),
    ],
)
def test_the_checker_finds_each_broken_rule(fields, change, rule):
    case = triangle((900,) * 3, fields)
    good = dispatch(case)
    assert check_schedule(case, good, losses_mw=np.zeros((1, 3))) == []
    (breach,) = check_schedule(case, good.changed("G0", 2, **change))
    assert breach.element == "G0"
    assert rule in breach.rule


def test_the_checker_finds_imbalance_overload_and_double_counted_reserve():
    reserves = [Reserve(name=name, requirement_mw=360) for name in ("one", "two")]
    case = triangle(reserves=reserves)
    case = case.replace(branches=[branch.replace(rating_mva=449) for branch in case.branches])
    breaches = check_schedule(case, dispatch(case), losses_mw=np.ones((1, 1)), dc_limits=True)
    assert sorted(round(breach.amount, 6) for breach in breaches) == [1, 1, 1, 20]
