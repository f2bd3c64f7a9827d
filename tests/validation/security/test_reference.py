"""The reference simulator against closed forms and pandapower, and the product against the reference."""

import numpy as np
import pandapower
import pytest
import reference
from drawn import compare, draw_study
from grids import IDEAL, dispatch, triangle, unit
from own_models import MODELS, own_model_grid
from scipy import signal

from ridethrough.scenarios import Branch, Bus, Case, EventStep, Relay, Settings, Store

#: Of the one machine of `island`: 2·H·S/f0, in MW·s/Hz.
MOMENTUM = 2 * 5 * 500 / 50


def island(machine, load_damping=0, **tables):
    settings = Settings(frequency_hz=50, load_damping=load_damping)
    return Case(settings, [Bus(name="a", load_mw=200)], units=[unit("G", **machine)], **tables)


def run_of(case, *steps, **set_points_mw):
    start = reference.start_of(case, dispatch(case, **set_points_mw))
    return reference.simulate(start, [EventStep(name="test", **step) for step in steps])


def load_step(mw, element="a"):
    return {"kind": "load_step", "element": element, "mw": mw}


def test_without_governors_the_frequency_falls_as_the_inertia_says():
    run = run_of(island({"governor": "none"}), load_step(10))
    assert run.time_s[-1] == pytest.approx(30)
    assert run.frequency_hz[0] == pytest.approx(50 - 10 / MOMENTUM * run.time_s, abs=1e-4)


@pytest.mark.parametrize(
    ("governor", "numerator", "denominator"),
    [
        ("steam", [0.3 * 8, 1], [8, 1]),
        ("gas", [1], [0.5, 1]),
        ("hydro", np.polymul([5, 1], [-1, 1]), np.polymul([5 * 0.38 / 0.05, 1], [0.5, 1])),
    ],
)
def test_each_governor_follows_its_transfer_function(governor, numerator, denominator):
    run = run_of(island({"governor": governor, "dead_band_hz": 0, "valve_time_s": 0.3}), load_step(20))
    denominator, gain_mw_per_hz = np.polymul(denominator, [0.3, 1]), 500 / 0.05 / 50
    loop = np.polyadd(np.polymul([MOMENTUM, 0], denominator), gain_mw_per_hz * np.array(numerator))
    time_s, fall_hz = signal.step((20 * denominator, loop), T=np.linspace(0, 30, 301))
    assert np.interp(time_s, run.time_s, run.frequency_hz[0]) == pytest.approx(50 - fall_hz, abs=1e-5)


def test_a_full_valve_leaves_the_rest_to_the_load():
    run = run_of(island({"governor": "gas", "p_max_mw": 210, "inertia_s": 1}, load_damping=2), load_step(20))
    assert run.frequency_hz[0, -1] == pytest.approx(50 * (190 / 200) ** 0.5, abs=1e-4)


def test_a_relay_acts_at_its_time():
    relay = Relay(name="R", action="shed_load", element="system", threshold_hz=49.5, delay_s=0.333, fraction=0.1)
    run = run_of(island({"governor": "none"}, relays=[relay]), load_step(19))
    assert run.picked_up_s["R"] == pytest.approx(0.5 * MOMENTUM / 19, abs=1e-4)
    assert run.frequency_hz.min() == pytest.approx(49.5 - 0.333 * 19 / MOMENTUM, abs=1e-5)


def test_a_store_gives_the_energy_that_it_holds_and_no_more():
    energy = {"energy_mwh": 10, "initial_energy_mwh": 0.05, "efficiency": 0.81, "response_duration_h": 1e-4}
    store = Store(name="B", bus="a", p_max_mw=50, droop_pu=0.01, response_delay_s=0.15, **energy)
    run = run_of(island({"governor": "none"}, stores=[store]), load_step(10))
    assert run.frequency_hz[0, -1] == pytest.approx(50 - (10 * 30 - 0.05 * 0.9 * 3600) / MOMENTUM, abs=1e-4)


def test_an_empty_store_can_still_give_up_its_charging():
    store = Store(name="B", bus="a", p_max_mw=50, energy_mwh=100, initial_energy_mwh=0, droop_pu=0.01)
    run = run_of(island({"governor": "none"}, stores=[store]), load_step(10), B=-20)
    assert run.frequency_hz[0, -1] == pytest.approx(50 - 10 / (50 / 0.01 / 50), abs=1e-4)


def test_overlapping_steps_lose_a_link_once():
    case = triangle(units=IDEAL)
    failure = {"kind": "commutation_failure", "element": "DC", "hold_s": 0.3, "ramp_s": 0.5}
    both = run_of(case, failure, {"kind": "hvdc_block", "element": "DC", "at_s": 0.1}, DC=200)
    block = run_of(case, {"kind": "hvdc_block", "element": "DC"}, DC=200)
    assert block.frequency_hz.min() < 49.6
    assert np.interp(block.time_s, both.time_s, both.frequency_hz[0]) == pytest.approx(block.frequency_hz[0], abs=1e-5)


@pytest.mark.parametrize("load_mw", [90, 150])
def test_a_load_takes_the_upper_root_or_becomes_an_impedance(load_mw):
    """A stiff source feeds the load through 0.5 pu, which can carry 100 MW."""
    source = unit("G", rating_mva=1e7, inertia_s=100)
    line = Branch(name="ab", from_bus="a", to_bus="b", x_pu=0.5)
    case = Case(Settings(), [Bus(name="a"), Bus(name="b", load_mw=10)], [line], units=[source])
    voltage = abs(run_of(case, load_step(load_mw - 10, "b")).voltage[1])
    p_x = load_mw / 100 * 0.5
    expected = (0.5 + (0.25 - p_x**2) ** 0.5) ** 0.5 if load_mw < 100 else 1 / np.hypot(1, p_x / 0.7**2)
    assert voltage == pytest.approx(expected, abs=1e-4)


def test_the_power_flow_is_pandapowers():
    buses = [Bus(name="a"), Bus(name="b", load_mw=50), Bus(name="c", load_mw=300, load_mvar=120, shunt_mvar=20)]
    lines = [Branch(name=x + y, from_bus=x, to_bus=y, r_pu=0.01, x_pu=0.08) for x, y in ("ab", "bc", "ac")]
    units = [unit("A", v_set_pu=1.03), unit("B", "b", p_max_mw=250, v_set_pu=1.04, q_max_mvar=40)]
    case = Case(Settings(), buses, lines, units=units)
    start = reference.start_of(case, dispatch(case, A=200, B=150))

    net = pandapower.create_empty_network(sn_mva=100)
    pandapower.create_buses(net, 3, 230)
    for first, second in ((0, 1), (1, 2), (0, 2)):
        pandapower.create_impedance(net, first, second, 0.01, 0.08, 100)
    pandapower.create_loads(net, [1, 2], [50, 300], [0, 120])
    pandapower.create_shunt(net, 2, -20)
    pandapower.create_ext_grid(net, 0, 1.03)
    pandapower.create_gen(net, 1, start.unit_mva[1].real, 1.04, min_q_mvar=-150, max_q_mvar=40)
    pandapower.runpp(net, enforce_q_lims=True, numba=False)
    assert abs(start.voltage) == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-7)
    assert start.unit_mva[0].real == pytest.approx(net.res_ext_grid.p_mw[0], abs=1e-4)
    assert start.unit_mva[1].imag == pytest.approx(40)
    assert start.unit_mva.real - [200, 150] == pytest.approx(start.imbalance_mw * [2 / 3, 1 / 3])


def test_every_model_of_the_reference_starts_at_rest():
    start = reference.start_of(*own_model_grid(MODELS, 900))
    run = reference.simulate(start, [], end_s=2)
    assert run.frequency_hz == pytest.approx(50, abs=1e-8)
    assert run.voltage == pytest.approx(start.voltage, abs=1e-8)


def test_a_finer_step_changes_nothing():
    study = draw_study(21)
    for event in study.case.studied_events:
        run = study.runs[event.name]
        finer = reference.simulate(run.start, event.steps, step_s=0.0005, end_s=4)
        for coarse_hz, fine_hz in zip(run.frequency_hz, finer.frequency_hz, strict=True):
            assert np.interp(finer.time_s, run.time_s, coarse_hz) == pytest.approx(fine_hz, abs=2e-4)


# One-bus areas, overlapping steps, relays, and a store that runs dry.
@pytest.mark.parametrize("seed", [9, 11, 23, 35, 36, 143])
def test_validate_agrees_with_the_reference(seed):
    pairs = compare(draw_study(seed))
    assert [pair for pair in pairs if pair.is_wrong or pair.ours.verdict == "unverified"] == []
    assert max(abs(pair.errors["nadir_hz"]) for pair in pairs if pair.errors) < 0.5
