"""Results that the step, the solver's starting guess or ANDES's bookkeeping could spoil, against closed forms."""

import numpy as np
import pytest
from grids import IDEAL, contingency, dispatch, metrics, unit
from scipy import signal
from scipy.optimize import brentq
from stock_andes import run_in_stock_andes

from ridethrough.dynamics.andes.export import andes_case
from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.dynamics.reduced.sfr import SfrModel
from ridethrough.dynamics.reduced.single_bus import SingleBusModel
from ridethrough.scenarios import Branch, Bus, Case, DynamicModel, EventStep, Link, Relay, Settings, Store

MODELS = {"andes": AndesModel(workers=1), "single-bus": SingleBusModel()}
both_models = pytest.mark.parametrize("model", MODELS)
#: 2 × 5,000 MW s / 50 Hz.
MASS = 200


def one_bus(machine=None, link=None, duration_s=8, **tables):
    """A machine with no governor and a 100 MW infeed, under a load with no damping."""
    limits = {"duration_s": duration_s, "settled_window_s": 0.5}
    defaults = {
        "buses": [Bus(name="a", load_mw=600)],
        "units": [unit("G", p_max_mw=900, rating_mva=1000, **{"governor": "none"} | (machine or {}))],
        "links": [Link(**{"name": "DC", "to_bus": "a", "p_max_mw": 100} | (link or {}))],
        "events": [EventStep(name="block", kind="hvdc_block", element="DC")],
    }
    return Case(Settings(frequency_hz=50, load_damping=0, limits=limits), **defaults | tables)


def block(case, model="andes", *steps):
    (response,) = MODELS[model].simulate([contingency(case, dispatch(case, DC=100), *steps)])
    assert response.failure == ""
    return response


def test_an_area_of_one_bus_falls_as_its_inertia_says(tmp_path):
    case = one_bus(duration_s=2)
    assert block(case).deviation_hz[0, -1] == pytest.approx(-100 / MASS * 2, rel=1e-4)
    (tmp_path / "case.json").write_text(andes_case(contingency(case, dispatch(case, DC=100)))[0])
    stock = run_in_stock_andes(tmp_path / "case.json")
    assert 50 * (stock.GENROU.omega.v[0] - 1) == pytest.approx(-100 / MASS * 2, rel=1e-3)


@both_models
@pytest.mark.parametrize(("gain_mw_per_hz", "lag_s"), [(8000, 0.02), (3000, 0.3)])
def test_a_large_fast_battery_follows_its_transfer_function(model, gain_mw_per_hz, lag_s):
    battery = {"p_max_mw": 400, "energy_mwh": 800, "droop_pu": 400 / 50 / gain_mw_per_hz, "response_time_s": lag_s}
    response = block(one_bus(stores=[Store(name="B", bus="a", **battery)]), model)
    time_s = np.linspace(0, 8, 8001)
    _, exact_hz = signal.step(([-100 * lag_s, -100], [MASS * lag_s, MASS, gain_mw_per_hz]), T=time_s)
    assert response.deviation_hz[0] == pytest.approx(np.interp(response.time_s, time_s, exact_hz), abs=1.5e-3)


@both_models
@pytest.mark.parametrize("delay_s", [0, 0.013, 0.237])
def test_a_relay_acts_at_its_time(model, delay_s):
    relay = Relay(name="R", action="shed_load", element="system", threshold_hz=49.583, delay_s=delay_s, fraction=0.25)
    response = block(one_bus(relays=[relay], duration_s=2), model)
    assert response.deviation_hz.min() == pytest.approx(-0.417 - 0.5 * delay_s, abs=1e-3 if model != "andes" else 1e-4)
    assert response.shed_mw == pytest.approx([150])


@both_models
@pytest.mark.parametrize("sign", [1, -1])
def test_a_store_gives_or_takes_the_energy_that_it_can_and_no_more(model, sign):
    level = {"energy_mwh": 1, "initial_energy_mwh": 0.05 if sign > 0 else 0.95, "response_duration_h": 1e-4}
    case = one_bus(stores=[Store(name="B", bus="a", p_max_mw=200, efficiency=1, droop_pu=0.005, **level)])
    step = {"kind": "load_step", "element": "a", "mw": sign * 100}
    response = block(case, model, step)
    # 800 MW s are lost over the run, and the store makes up 180 of them.
    assert response.deviation_hz[0, -1] == pytest.approx(-sign * (800 - 180) / MASS, rel=5e-3)
    assert response.support_mw == {"B": 0}
    (linear,) = SfrModel().simulate([contingency(case, dispatch(case, DC=100), step)])
    assert abs(linear.deviation_hz).max() > 2


@both_models
@pytest.mark.parametrize("sign", [1, -1])
def test_an_empty_store_can_stop_charging_and_a_full_one_discharging(model, sign):
    def fall_hz(initial_energy_mwh):
        sizes = {"p_max_mw": 150, "energy_mwh": 400, "initial_energy_mwh": initial_energy_mwh}
        case = one_bus(stores=[Store(name="B", bus="a", droop_pu=0.005, **sizes)])
        step = {"kind": "load_step", "element": "a", "mw": sign * 60}
        (response,) = MODELS[model].simulate([contingency(case, dispatch(case, DC=100, B=-sign * 100), step)])
        return response.deviation_hz[0, -1]

    # Its gain is 150 MW over 0.25 Hz.
    assert fall_hz(0 if sign > 0 else 400) == pytest.approx(-sign * 60 / 600, rel=0.01)


def test_a_bus_that_is_left_empty_ends_at_the_grids_voltage():
    buses = [Bus(name="a", load_mw=600), Bus(name="far")]
    link = {"to_bus": "far", "mvar_per_mw": 0.6, "filter_trip_s": 0.15}
    case = one_bus(IDEAL, link, buses=buses, branches=[Branch(name="L", from_bus="a", to_bus="far", x_pu=0.36)])
    near_pu, far_pu = block(case).voltage_pu
    assert (far_pu, abs(near_pu)) == (pytest.approx(near_pu, abs=1e-5), pytest.approx(1, abs=0.01))


@pytest.mark.parametrize("step_mw", [20, 60, 200])
def test_a_load_takes_the_upper_root_and_beyond_the_nose_becomes_an_impedance(step_mw):
    """A vast classical machine is a fixed source of 1 pu behind the line's 0.3 pu, which can carry 167 MW."""
    reactances = "|".join(f"{name}=0.2" for name in ("xd", "xq", "xd1", "xq1", "xd2", "xq2"))
    case = one_bus(
        duration_s=1,
        units=[unit("G", p_max_mw=1e7, rating_mva=1e7, governor="none")],
        dynamic_models=[DynamicModel(unit="G", model="GENROU", parameters=f"{reactances}|xl=0.1")],
        buses=[Bus(name="a", load_mw=500), Bus(name="far", load_mw=140)],
        branches=[Branch(name="L", from_bus="a", to_bus="far", x_pu=0.3)],
    )
    response = block(case, "andes", {"kind": "load_step", "element": "far", "mw": step_mw})

    def surplus_pu(v):
        return v * np.sqrt(1 - v**2) / 0.3 - (140 + step_mw) / 100 * min(v / 0.7, 1) ** 2

    expected_pu = brentq(surplus_pu, 0.71, 1) if surplus_pu(0.71) > 0 else brentq(surplus_pu, 0.05, 0.7)
    assert abs(response.voltage_pu[1]) == pytest.approx(expected_pu, abs=2e-4)
    assert (expected_pu > 0.7) == (step_mw == 20)


def test_a_regulator_far_faster_than_the_step_stays_below_its_ceiling():
    def end_pu(lag_s):
        exciter = f"TR=0|KA=400|TA={lag_s}|VRMAX=1.6|VRMIN=-2|KE=1|TE=0.1|KF=0|TF=1"
        case = one_bus(
            {"governor": "steam"},
            {"q_set_mvar": 250},
            buses=[Bus(name="a", load_mw=600, load_mvar=300)],
            dynamic_models=[DynamicModel(unit="G", model="IEEET1", parameters=exciter)],
        )
        return abs(block(case).voltage_pu[0])

    assert end_pu(0.001) == pytest.approx(end_pu(0.02), abs=1e-3)
    assert end_pu(0.001) < 0.95


def test_a_stack_gives_each_run_exactly_what_it_gives_alone():
    relay = Relay(name="R", action="shed_load", element="system", threshold_hz=49.7, fraction=0.05)
    case = one_bus({"governor": "gas"}, relays=[relay])
    events = [contingency(case, dispatch(case, DC=mw)) for mw in (20, 100, 70)]
    events[1] = events[1].scaled(30)
    for event, stacked in zip(events, MODELS["andes"].simulate(events), strict=True):
        (alone,) = MODELS["andes"].simulate([event])
        assert (stacked.failure, stacked.time_s) == (alone.failure, pytest.approx(alone.time_s))
        assert stacked.deviation_hz == pytest.approx(alone.deviation_hz, abs=1e-9)
    assert metrics(case, stacked).nadir_hz > 0.3
