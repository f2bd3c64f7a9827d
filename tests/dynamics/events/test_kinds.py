"""Each event, control and relay, in ANDES and in the cheap models."""

import numpy as np
import pytest
from grids import contingency, dispatch, metrics, two_areas

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.dynamics.reduced.sfr import SfrModel
from ridethrough.dynamics.reduced.single_bus import SingleBusModel
from ridethrough.scenarios import Plant, Relay, Store
from ridethrough.validation.security.judge import judge

LINK = {"loss_fraction": 0.04, "poles": 2, "pole_overload": 1.1, "emergency_mw": 60}
SENT = 1 / 0.96


def run(*events):
    """(ANDES, single-bus, SFR) for each event."""
    return list(
        zip(*(model.simulate(events) for model in (AndesModel(workers=1), SingleBusModel(), SfrModel())), strict=True)
    )


def assert_alike(case, full, lumped, share=0.03):
    trace_hz = np.array([np.interp(lumped.time_s, full.time_s, trace) for trace in full.deviation_hz])
    assert not full.failure
    assert lumped.deviation_hz == pytest.approx(trace_hz, abs=share * abs(trace_hz).max())


def step(kind, element, **fields):
    return {"kind": kind, "element": element, **fields}


#: Steps; the largest loss and the lasting one, each in (sending, receiving).
EVENTS = {
    "bipole": ([step("hvdc_block", "DC")], (-300 * SENT, 300), (-300 * SENT, 300)),
    "pole": ([step("pole_block", "DC")], (-150 * SENT, 150), (-80 * SENT, 80)),
    "pole, then the other": (
        [step("pole_block", "DC"), step("pole_block", "DC", at_s=2)],
        (-300 * SENT, 300),
        (-300 * SENT, 300),
    ),
    "commutation failure": ([step("commutation_failure", "DC", fraction=0.8, ramp_s=0.3)], (-240 * SENT, 240), (0, 0)),
    "PV step down": ([step("pv_drop", "PV", fraction=0.5)], (100, 0), (100, 0)),
    "PV ramp down": ([step("pv_drop", "sending", mw=500, ramp_s=8)], (200, 0), (200, 0)),
    "PV step up": ([step("pv_rise", "PV", mw=150)], (-100, 0), (-100, 0)),
    "PV ramp up": ([step("pv_rise", "PV", fraction=0.25, ramp_s=5)], (-50, 0), (-50, 0)),
    "load up": ([step("load_step", "receiving", fraction=0.1)], (0, 90), (0, 90)),
    "load down": ([step("load_step", "s0", mw=-70)], (-70, 0), (-70, 0)),
    "unit": ([step("unit_trip", "R1")], (0, 200), (0, 200)),
    "together": ([step("pole_block", "DC"), step("load_step", "r1", mw=40)], (-150 * SENT, 190), (-80 * SENT, 120)),
    "staggered": (
        [step("pv_drop", "PV", mw=60), step("unit_trip", "R0", at_s=3.21), step("pv_drop", "PV", mw=30, at_s=6)],
        (90, 200),
        (90, 200),
    ),
}


@pytest.fixture(scope="module")
def events():
    case = two_areas(LINK, units={"dead_band_hz": 0, "p_max_mw": 700})
    plan = dispatch(case, DC=300, PV=200)
    return case, dict(
        zip(EVENTS, run(*(contingency(case, plan, *steps) for steps, *_ in EVENTS.values())), strict=True)
    )


@pytest.mark.parametrize("name", EVENTS)
def test_each_event_loses_the_power_it_should_with_the_right_sign(events, name):
    (case, responses), (steps, peak_mw, lasting_mw) = events, EVENTS[name]
    for response in responses[name]:
        assert response.lost_mw == pytest.approx(peak_mw, abs=0.05)
    # The settled frequency measures the loss independently: governors and load damping must have made it up.
    units = np.array([3, 3 - any(each["kind"] == "unit_trip" for each in steps)])
    stiffness = (units * 500 / 0.05 + np.array([600, 900])) / 50
    full, lumped, _ = responses[name]
    assert -metrics(case, full).settled_hz * stiffness == pytest.approx(lasting_mw, rel=0.01, abs=0.3)
    assert_alike(case, full, lumped)


def test_the_healthy_pole_takes_all_that_it_can_carry():
    case = two_areas(LINK)
    event = contingency(case, dispatch(case, DC=200), step("pole_block", "DC"))
    assert event.pulse_mw([0.001, 0.1, 5]).reshape(3, -1, 2).sum(axis=1)[:, 0] == pytest.approx([-99.5, -50, 0])


@pytest.mark.parametrize(("supports", "element", "area"), [("from", "s1", 0), ("to", "r1", 1)])
@pytest.mark.parametrize("load_mw", [80, -80])
def test_steady_support_is_gain_times_deviation_and_balances_across_the_link(supports, element, area, load_mw):
    link = LINK | {"supports": supports, "droop_pu": 0.04, "inertia_s": 4}
    case = two_areas(link, units={"dead_band_hz": 0, "p_max_mw": 700})
    ((full, lumped, closed),) = run(contingency(case, dispatch(case, DC=200), step("load_step", element, mw=load_mw)))
    stiffness = (3 * 500 / 0.05 + np.array([600, 900])) / 50
    for response in (full, lumped, closed):
        end_hz, support_mw = response.deviation_hz[:, -1], response.support_mw["DC"]
        assert support_mw == pytest.approx(-400 / 0.04 / 50 * end_hz[area], rel=1e-3)
        assert support_mw - end_hz[area] * stiffness[area] == pytest.approx(load_mw, rel=5e-3)
        assert -end_hz[1 - area] * stiffness[1 - area] == pytest.approx(support_mw * (SENT if area else 0.96), rel=5e-3)
    assert_alike(case, full, lumped)
    # In ANDES's own voltages, the receiving line carries the load less what the link now delivers.
    delivered_mw = 200 + full.support_mw["DC"] * (1 if area else -0.96)
    load_now_mw = 900 * (1 + full.deviation_hz[1, -1] / 50) + load_mw * area
    assert case.network.flow_mva(full.voltage_pu, True)[1].real == pytest.approx(load_now_mw - delivered_mw, abs=0.05)


def test_synthetic_inertia_slows_the_fall_and_a_delay_undoes_that():
    slopes = []
    for link in ({}, {"inertia_s": 10}, {"inertia_s": 10, "response_delay_s": 0.6}):
        case = two_areas(link)
        ((full, lumped, _),) = run(contingency(case, dispatch(case, DC=200), step("load_step", "r1", mw=80)))
        assert_alike(case, full, lumped)
        slopes.append(metrics(case, full).rocof_hz_per_s[1])
    assert slopes[1] < 0.85 * slopes[0]
    assert slopes[2] == pytest.approx(slopes[0], rel=1e-3)


def test_support_and_emergency_power_stop_at_the_room_held():
    case = two_areas(LINK | {"droop_pu": 0.01})
    drop, emergency = step("load_step", "r1", mw=200), step("emergency_power", "DC", at_s=1)
    held = dispatch(case, DC=200).changed("DC", response_up_mw=25)
    plain = two_areas(LINK)
    events = [contingency(case, dispatch(case, DC=390), drop), contingency(case, held, drop)]
    events += [contingency(plain, dispatch(plain, DC=mw), drop, emergency) for mw in (200, 370)]
    results = run(*events)
    for (full, lumped, _), expected_mw in zip(results, (10, 25, 60, 30), strict=True):
        assert (full.support_mw["DC"], lumped.support_mw["DC"]) == pytest.approx((expected_mw,) * 2, abs=0.01)
        assert_alike(case, full, lumped)
    late = results[2][0]
    assert abs(late.deviation_hz[0, late.time_s < 0.95]).max() < 1e-5


def test_a_battery_and_curtailed_wind_respond_within_power_and_energy():
    store = Store(name="B", bus="r1", p_max_mw=100, energy_mwh=40, initial_energy_mwh=5, efficiency=1, droop_pu=0.002)
    wind = Plant(name="W", bus="r0", technology="wind", capacity_mw=100, droop_pu=0.002)
    case = two_areas(stores=[store], plants=[wind])
    ((full, lumped, _),) = run(contingency(case, dispatch(case, DC=200, W=70)))
    # 5 MWh sustains 20 MW for a quarter of an hour.
    assert full.support_mw == pytest.approx({"W": 30, "B": 20}, abs=0.01)
    assert_alike(case, full, lumped)


def test_filters_that_stay_on_raise_the_voltage_until_they_trip():
    ends_pu = []
    for link in ({}, {"mvar_per_mw": 0.5, "filter_trip_s": 1}, {"mvar_per_mw": 0.5, "filter_trip_s": 99}):
        case = two_areas(link)
        (response,) = AndesModel(workers=1).simulate([contingency(case, dispatch(case, DC=200))])
        ends_pu.append(abs(response.voltage_pu))
    assert ends_pu[1] == pytest.approx(ends_pu[0], abs=1e-4)
    # 100 Mvar through 0.01 pu of line.
    assert (ends_pu[2] - ends_pu[0])[3] - (ends_pu[2] - ends_pu[0])[2] == pytest.approx(0.01, rel=0.06)


@pytest.mark.parametrize("tripped", ["S0", "PV"])
def test_relays_shed_load_in_one_area_and_trip_generation_in_the_other(tripped):
    relays = [
        Relay(name=f"stage {hz}", action="shed_load", element="receiving", threshold_hz=hz, fraction=0.08)
        for hz in (49.6, 49.4, 48)
    ]
    relays.append(Relay(name="over", action="trip", element=tripped, threshold_hz=50.5))
    limits = {"nadir_hz": 48.5, "zenith_hz": 51.5, "rocof_hz_per_s": 2}
    case = two_areas(relays=relays, settings={"limits": limits})
    event = contingency(case, dispatch(case, DC=300, PV=200, S0=200))
    ((full, lumped, _),) = run(event)
    for response in (full, lumped):
        assert (*response.shed_mw, *response.tripped_mw) == pytest.approx((0, 144, 200, 0), abs=0.01)
    assert_alike(case, full, lumped)
    sending, receiving = judge(event, full, "andes").verdicts
    assert (sending.verdict, receiving.verdict, receiving.tightest_limit) == ("secure", "insecure", "shedding")


@pytest.mark.parametrize("governor", ["steam", "gas", "hydro"])
def test_each_governor_agrees_with_andes(governor):
    case = two_areas(units={"governor": governor, "water_time_s": 2})
    ((full, lumped, _),) = run(contingency(case, dispatch(case, DC=60)))
    assert_alike(case, full, lumped, 0.02)


def test_water_hammer_first_makes_the_fall_worse_and_a_blocked_governor_gives_nothing():
    case = two_areas(units={"governor": "hydro", "water_time_s": 3, "dead_band_hz": 0})
    plan = blocked = dispatch(case, DC=60)
    for name in ("R0", "R1", "R2"):
        blocked = blocked.changed(name, regulating=0)
    for acting, idle in zip(
        *(pair[:2] for pair in run(contingency(case, plan), contingency(case, blocked))), strict=True
    ):
        acting_hz, idle_hz = (np.interp([2, 25], each.time_s, each.deviation_hz[1]) for each in (acting, idle))
        assert acting_hz[0] < 1.03 * idle_hz[0] < 0
        assert acting_hz[1] > idle_hz[1] == pytest.approx(-60 / 18 * (1 - np.exp(-25 * 18 / 300)), rel=0.01)
