"""Services, a start away from nominal and trips on RoCoF, in all three models against one swing equation."""

from functools import cache

import numpy as np
import pytest
from grids import contingency, dispatch, triangle, two_areas
from one_mass import holding, one_bus, swing

from ridethrough.dynamics.reduced.lumped import lump
from ridethrough.dynamics.reduced.steady import steady_deviation_hz
from ridethrough.dynamics.simulation import MODELS, make_model
from ridethrough.scenarios import EventStep, Inverter, Offer, Relay, Service, Store

ROCOF_TRIP = Relay(name="mains", action="trip", element="PV", rocof_hz_per_s=0.125, fraction=0.6)
LOW_TRIP = Relay(name="low", action="trip", element="PV", threshold_hz=49.5, fraction=0.7)
#: By name: a service's fields, and what else the case has.
STUDIES = {
    "containment": ({"preset": "gb_containment"}, {}),
    "regulation": ({"preset": "gb_regulation", "delivery_factor": 0.9}, {}),
    "no delay": ({"curve": "0.05=0|0.15=1"}, {}),
    "lag": ({"curve": "0.015=0|0.5=1", "lag_s": 5}, {}),
    "short": ({"preset": "gb_moderation", "duration_s": 10}, {}),
    "step": ({"preset": "nordic_ffr_b", "duration_s": 5}, {}),
    "ramp": ({"trigger_hz": 49.7, "delay_s": 0.3, "full_s": 4, "duration_s": 12}, {}),
    "latch and lag": ({"trigger_hz": 49.7, "lag_s": 3}, {}),
    "low start": ({"preset": "gb_moderation"}, {"settings": {"initial_frequency_hz": 49.85}}),
    "high start": ({"preset": "nordic_ffr_a"}, {"settings": {"initial_frequency_hz": 50.1}, "relays": [LOW_TRIP]}),
    "rocof": ({"preset": "gb_containment"}, {"relays": [ROCOF_TRIP]}),
    "no rocof": ({"preset": "gb_containment"}, {"relays": [ROCOF_TRIP.replace(rocof_hz_per_s=0.26)]}),
    "both trips": ({"preset": "gb_regulation"}, {"relays": [ROCOF_TRIP.replace(window_s=0.1), LOW_TRIP]}),
    "down": ({"preset": "gb_containment", "direction": "down"}, {"events": [
        EventStep(name="drop", kind="load_step", element="a", mw=-600)]}),
}  # fmt: skip


def case_of(fields, supplier=None, **changes):
    offer = Offer(name="held", service="S", max_mw=500, **(supplier or {"element": "battery"}))
    return one_bus(services=[Service(name="S", **fields)], offers=[offer], **changes)


def run(model, case, mw=300):
    (response,) = make_model(model, workers=1).simulate([contingency(case, holding(case, held=mw))])
    assert not response.failure
    return response


@cache
def responses(model):
    cases = [case_of(fields, **changes) for fields, changes in STUDIES.values()]
    events = [contingency(case, holding(case, held=300)) for case in cases]
    return dict(zip(STUDIES, make_model(model, workers=1).simulate(events), strict=True))


@cache
def expected(name):
    case = case_of(STUDIES[name][0], **STUDIES[name][1])
    return swing(case, -600 if name == "down" else 600, [(case.services[0], 300)])


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize(("model", "tolerance_hz"), [("sfr", 0.001), ("single-bus", 0.003), ("andes", 0.006)])
def test_each_model_follows_the_swing_equation(name, model, tolerance_hz):
    response, (time_s, frequency_hz) = responses(model)[name], expected(name)
    assert not response.failure
    assert 50 + response.deviation_hz[0] == pytest.approx(
        np.interp(response.time_s, time_s, frequency_hz), abs=tolerance_hz
    )
    tripped_mw = {"rocof": 120, "both trips": 200, "high start": 140 * (frequency_hz.min() < 49.5)}
    assert response.tripped_mw == pytest.approx([tripped_mw.get(name, 0)])


@pytest.mark.parametrize("model", MODELS)
def test_a_unit_delivers_like_a_store_and_an_interrupted_load_gives_up_its_damping(model):
    fields = {"trigger_hz": 49.7, "delay_s": 0.5}
    by_store, by_unit, by_load = (
        run(model, case_of(fields, supplier)).deviation_hz[0, -1]
        for supplier in (None, {"element": "fleet"}, {"load_bus": "a"})
    )
    assert by_unit == pytest.approx(by_store, abs=1e-4)
    # At rest, 300 MW are left over 800 MW/Hz, or over 794.
    assert by_load / by_store == pytest.approx(800 / 794, abs=0.001)


@pytest.mark.parametrize("model", MODELS)
def test_a_store_delivers_only_the_energy_and_the_power_that_it_has(model):
    small = Store(name="battery", bus="a", p_max_mw=200, energy_mwh=10, initial_energy_mwh=0.5, efficiency=1)
    case = case_of({"trigger_hz": 49.7}, stores=[small])
    _, frequency_hz = swing(case, 600, [(case.services[0].replace(duration_s=9), 200)])
    assert 50 + run(model, case).deviation_hz[0, -1] == pytest.approx(frequency_hz[-1], abs=0.006)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("by_relay", [False, True])
def test_a_supplier_that_trips_takes_its_service_with_it(model, by_relay):
    tables = {"services": [Service(name="S", preset="gb_moderation")], "settings": {"limits": {"duration_s": 10}}}
    steps = [{"kind": "load_step", "element": "c", "mw": 60}]
    if by_relay:
        tables["relays"] = [ROCOF_TRIP.replace(rocof_hz_per_s=0.05, fraction=1)]
    else:
        steps.append({"kind": "plant_trip", "element": "PV", "at_s": 0.3})
    case = triangle(offers=[Offer(name="held", service="S", element="PV", max_mw=50)], **tables)
    plans = [dispatch(case, PV=20).changed("held", response_up_mw=mw) for mw in (0, 50)]
    plain, held = make_model(model, workers=1).simulate([contingency(case, plan, *steps) for plan in plans])
    assert held.deviation_hz[0, -1] == pytest.approx(plain.deviation_hz[0, -1], abs=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_a_link_draws_what_it_delivers_from_its_other_end(model):
    offer = Offer(name="held", service="S", element="DC", max_mw=100)
    case = two_areas(link={"loss_fraction": 0.2}, services=[Service(name="S", trigger_hz=49.99)], offers=[offer])
    plan, step = dispatch(case, DC=100), {"kind": "load_step", "element": "r1", "mw": 60}
    alike = [step | {"mw": 20}, step | {"element": "s1", "mw": 50}]
    events = [contingency(case, plan.changed("held", response_up_mw=40), step), contingency(case, plan, *alike)]
    served, stepped = make_model(model, workers=1).simulate(events)
    assert served.deviation_hz[:, -1] == pytest.approx(stepped.deviation_hz[:, -1], abs=0.002)


def test_a_modelled_inverter_delivers_through_its_current_limit():
    case = case_of({"trigger_hz": 49.8}, inverters=[Inverter(name="battery", rating_mva=100, current_max_pu=1)])
    _, frequency_hz = swing(case, 600, [(case.services[0], 100)])
    assert 50 + run("andes", case).deviation_hz.min() == pytest.approx(frequency_hz.min(), abs=0.01)


def test_the_steady_state_counts_curves_that_last():
    lasting, short = (case_of({"preset": "gb_regulation", "duration_s": s}) for s in (3600, 60))
    found = [steady_deviation_hz(lump(contingency(c, holding(c, held=300))).batch)[0, 0] for c in (lasting, short)]
    assert found == pytest.approx([-300 / 800, -600 / 800], abs=1e-4)
