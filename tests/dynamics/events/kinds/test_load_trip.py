import numpy as np
import pytest
import reference
from grids import IDEAL, contingency, dispatch, triangle
from stock_andes import run_in_stock_andes

from ridethrough.dynamics import simulate
from ridethrough.scenarios import Bus, EventStep, Store
from ridethrough.validation import export

TRIP = {"kind": "load_trip", "element": "b"}
BUSES = [Bus(name="a"), Bus(name="b", load_mw=200, load_mvar=80), Bus(name="c", load_mw=700)]


def smelter(**settings):
    events = [EventStep(name="trip", **TRIP)]
    return triangle(units=IDEAL, buses=BUSES, events=events, settings={"load_damping": 5} | settings)


@pytest.mark.parametrize("model", ["sfr", "single-bus", "andes"])
def test_the_load_takes_its_damping_with_it(model):
    case = smelter(limits={"duration_s": 60, "zenith_hz": 50.5})
    response = simulate(case, dispatch(case), 1, "trip", model=model)
    assert response.lost_mw == pytest.approx([-200])
    assert response.deviation_hz[0, -1] == pytest.approx(200 / (4 * 500 / 0.05 / 50 + 5 * 700 / 50), rel=0.003)


def test_its_reactive_load_goes_too_in_our_run_and_in_the_exported_one(tmp_path):
    case = smelter(limits={"duration_s": 2, "settled_window_s": 1})
    plan = dispatch(case)
    run, response = reference.simulate(reference.start_of(case, plan), case.events), simulate(case, plan, 1, "trip")
    assert abs(response.voltage_pu) == pytest.approx(abs(run.voltage), abs=2e-4)
    export(case, plan, tmp_path, period=1, event="trip")
    system = run_in_stock_andes(tmp_path / "case.json")
    assert system.Bus.v.v == pytest.approx(abs(run.voltage), abs=5e-4)
    assert 50 * system.GENROU.omega.v.mean() == pytest.approx(run.frequency_hz[0, -1], abs=5e-3)


def test_nothing_is_left_of_it_whatever_steps_come_before_or_after():
    case = smelter()
    steps = [{"kind": "load_step", "element": "b", "mw": 30, "at_s": at_s} for at_s in (0, 3)]
    event = contingency(case, dispatch(case), *steps, TRIP | {"at_s": 2}, TRIP | {"at_s": 4})
    assert 200 - event.pulse_mw(np.array([1, 2.5, 10])).sum(axis=1) == pytest.approx([230, 0, 0])


@pytest.mark.parametrize("p_mw", [50, -50])
def test_a_store_trips_like_a_plant_in_either_direction(p_mw):
    case = triangle(stores=[Store(name="B", bus="b", p_max_mw=60, energy_mwh=400)])
    event = contingency(case, dispatch(case, B=p_mw), {"kind": "plant_trip", "element": "B"})
    assert event.intended_loss_mw == pytest.approx([p_mw])
