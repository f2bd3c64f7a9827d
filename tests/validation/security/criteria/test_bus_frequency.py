import numpy as np
import pytest
import reference
from grids import dispatch
from mending import local_unit, mended, peninsula
from reference.transients import bus_frequency_hz

from ridethrough.dynamics import simulate
from ridethrough.scenarios import InputError, Relay
from ridethrough.validation import secure, validate


def light(**changes):
    local = [
        local_unit("L1", 700, inertia_s=2, must_run=True),
        local_unit("L2", 700, inertia_s=6, no_load_cost_per_h=4000),
    ]
    return peninsula(0.06, 700, local, **changes)


PLAN = dispatch(light(), ["L2"], DC=400, L1=100)


def in_reference(case):
    return reference.simulate(reference.start_of(case, PLAN), case.events)


def test_a_bus_that_falls_below_its_limit_is_mended():
    judged, secured = mended(light(limits={"bus_nadir_hz": 49.75}), PLAN, "bus nadir")
    (verdict,) = judged.verdicts
    assert verdict.nadir_hz > 49.75 > verdict.bus_nadir_hz
    assert verdict.bus_nadir_hz == pytest.approx(bus_frequency_hz(light(), in_reference(light()), 0).min(), abs=3e-3)
    assert secured.verdicts[0].bus_nadir_hz >= 49.75


def test_a_bus_that_falls_too_fast_is_mended():
    judged, secured = mended(light(limits={"bus_rocof_hz_per_s": 0.4}), PLAN, "bus rocof")
    assert "bus far sees a RoCoF" in judged.message
    assert judged.verdicts[0].rocof_hz_per_s < 0.4
    assert 0.25 < secured.verdicts[0].bus_rocof_hz_per_s <= 0.4


def test_with_no_limit_of_its_own_a_bus_beyond_the_area_s_is_only_noted():
    result = validate(light(limits={"nadir_hz": 49.75, "rocof_hz_per_s": 0.4}), PLAN, workers=1)
    assert result.status == "secure"
    assert sum("that the centre of inertia keeps: 1 of 2" in note for note in result.notes) == 2


def stage(**fields):
    return [Relay(name="R", action="shed_load", element="system", threshold_hz=49.75, fraction=0.02, **fields)]


def test_a_relay_sees_the_bus_that_it_names_and_secure_keeps_it_from_acting():
    assert validate(light(relays=stage()), PLAN, workers=1).verdicts[0].shed_mw == 0
    case = light(relays=stage(bus="far", delay_s=0.05))
    judged = validate(case, PLAN, workers=1)
    assert judged.verdicts[0].shed_mw == pytest.approx(0.02 * 6700)
    secured = secure(case, workers=1)
    assert (secured.status, secured.verdicts[0].shed_mw) == ("secure", 0)


def test_it_picks_up_when_the_second_simulator_s_bus_does():
    relay = stage(bus="far", delay_s=0.05)[0].replace(threshold_hz=49.85)
    response = simulate(light(relays=[relay]), PLAN, 1, "block")
    reached_s = 0.002 * np.argmax(bus_frequency_hz(light(), in_reference(light()), 0)[1] < 49.85)
    assert response._network.last_switching_s == pytest.approx(reached_s + 0.05, abs=0.01)


def test_a_relay_s_bus_must_exist():
    with pytest.raises(InputError, match="there is no bus 'near'"):
        light(relays=stage(bus="near"))
