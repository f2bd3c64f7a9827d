import pickle

import numpy as np
import pytest
from grids import dispatch, triangle

from ridethrough.scenarios import InputError, Profile, Store
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scenarios.grid.set_points import require_possible
from ridethrough.validation.studies.given import commitment_notes


def test_an_optional_governor_acts_only_where_the_schedule_says_so():
    case = triangle()
    case = case.replace(units=[case.units[0], *(unit.replace(regulation="optional") for unit in case.units[1:])])
    plan = dispatch(case).changed("G1", regulating=1).changed("G2", regulating=0)
    assert OperatingPoint.of(case, plan, 1).regulating.tolist() == [1, 1, 0, 0]
    (note,) = commitment_notes(case, plan)
    assert "governors of G3 are optional" in note


@pytest.mark.parametrize("p_min_mw", [0, 80])
def test_a_unit_on_outage_is_never_online(p_min_mw):
    case = triangle((700, 700))
    case = case.replace(
        units=[*case.units[:3], case.units[3].replace(p_min_mw=p_min_mw, p_max_profile="outage")],
        profiles=[*case.profiles, Profile(name="outage", values=[400, 0])],
    )
    off = dispatch(case, off=["G3"])
    marked = require_possible(case, off.changed("G3", 2, on=1))
    point = OperatingPoint.of(case, marked, 2)
    assert point.inertia_mws.tolist() == [3 * 5 * 500]
    assert point.fingerprint == OperatingPoint.of(case, off, 2).fingerprint
    assert "G3" in commitment_notes(case, marked)[0]
    with pytest.raises(InputError, match="G3 gives 90 MW in period 2, when it is unavailable"):
        require_possible(case, marked.changed("G3", 2, p_mw=90))


def store_points(*powers_mw, initial_mwh=100):
    store = Store(name="B", bus="c", p_max_mw=200, energy_mwh=200, initial_energy_mwh=initial_mwh, efficiency=0.64)
    case = triangle([900] * len(powers_mw), stores=[store])
    plan = dispatch(case)
    for period, p_mw in enumerate(powers_mw, start=1):
        plan = plan.changed("B", period, p_mw=p_mw)
    return [OperatingPoint.of(case, plan, period + 1) for period in range(case.periods)]


def test_a_store_offers_its_least_energy_of_the_period_at_its_terminals():
    point = pickle.loads(pickle.dumps(store_points(40)[0]))
    assert point.store_energy_mwh("up")[-1] == pytest.approx(0.8 * (100 - 40 / 0.8))
    assert point.store_energy_mwh("down")[-1] == pytest.approx(100 / 0.8)
    assert np.isinf(point.store_energy_mwh("up")[:-1]).all()


def test_only_the_periods_that_overdraw_or_overfill_a_store_have_violations():
    violations = [list(point.store_violations(0)) for point in store_points(80.04, 30, 0, -200, -100)]
    assert violations == [
        [],
        ["store B is scheduled to deliver 30.0 MWh more than it holds"],
        [],
        [],
        ["store B is scheduled to overfill by 50.0 MWh"],
    ]
