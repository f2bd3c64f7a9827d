"""The built-in inverters, against hand calculations and the plain constant-power converter."""

from functools import cache

import numpy as np
import pytest
from converter_runs import NOTHING, event, fault, load_step, traces, two_grids
from grids import contingency, dispatch, triangle

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.dynamics.reduced.single_bus import SingleBusModel
from ridethrough.scenarios import EventStep, InputError, Inverter, Link, Plant, Store, load_case, write_case
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.scenarios.grid.short_circuit import ShortCircuit
from ridethrough.validation import schedule, secure, validate

MODELS = {"following": "Follower", "forming": "Former"}
RATING_MVA = 400 / 0.95
DROOP = {"droop_pu": 0.05}


def plant_case(plant=DROOP, line_pu=0.03, duration_s=2, plain=False, **inverter):
    plants = [Plant(name="P", bus="r1", capacity_mw=400, **plant)]
    return two_grids(duration_s, line_pu, plants=plants, inverters=[] if plain else [Inverter(name="P", **inverter)])


def run_of(step, p_mw=300, **fields):
    return event(plant_case(**fields), {"P": p_mw}, step)


def on_plant(kind, **fields):
    return {"kind": kind, "element": "P", "at_s": 0.1} | fields


CHANGES = {
    "nothing": NOTHING,
    "drop": on_plant("pv_drop", fraction=0.2, ramp_s=0.5),
    "rise": on_plant("pv_rise", mw=60),
    "part": on_plant("plant_trip", fraction=0.25),
    "load": load_step("r0", 100),
}
FAULTS = [(line_pu, bus, p_mw) for line_pu in (0.03, 0.1, 0.12) for bus in ("r0", "r1") for p_mw in (0, 110, 300)]


@cache
def plants():
    each = {("plain", name): run_of(step, plain=True) for name, step in CHANGES.items()}
    for control in MODELS:
        each |= {(control, name): run_of(step, control=control) for name, step in CHANGES.items()}
        for line_pu, bus, p_mw in FAULTS:
            each[control, line_pu, bus, p_mw] = run_of(fault(bus, 0.15), p_mw, line_pu=line_pu, control=control)
        each[control, "deep"] = run_of(fault("r1", 0.3, 0.012), control=control)
    each["shallow"] = run_of(fault("r1", 0.5, 0.15), voltage_control=False)
    for envelope in ("PRC-029", "PRC-029 wind", "PRC-024", "always"):
        each[envelope] = run_of(fault("r1", 0.33), ride_through=envelope)
    each["just"] = run_of(fault("r1", 0.16), ride_through="PRC-029 wind")
    for band_hz in (0.05, 0.5):
        plant = DROOP | {"dead_band_hz": band_hz}
        each["band", band_hz] = run_of(load_step("r0", 100), plant=plant, control="forming")
    each["inertia"] = run_of(load_step("r0", 100), plant={"inertia_s": 8}, control="forming")
    each["no room"] = run_of(load_step("r0", 300), 400, plant=DROOP | {"inertia_s": 8}, control="forming")
    each["stiff"] = run_of(load_step("r0", 800), plant={"droop_pu": 0.005}, control="forming", x_pu=0.4)
    return traces(each)


def currents_pu(run, model, line_pu=0.03, fault_pu=np.inf):
    """Active and reactive, from the flows into the line and into a fault at its bus."""
    near, far = run.voltage_pu("r1"), run.voltage_pu("r0")
    reactive = (near - far * np.cos(run.of("Bus", "a", 3) - run.of("Bus", "a", 2))) / line_pu + near / fault_pu
    return run.mw(model) / RATING_MVA / near, reactive * 100 / RATING_MVA


@pytest.mark.parametrize("control", MODELS)
@pytest.mark.parametrize("change", CHANGES)
def test_a_small_event_gives_what_the_plain_plant_does(control, change):
    detailed, plain = plants()[control, change].response, plants()["plain", change].response
    assert detailed.lost_mw == pytest.approx(plain.lost_mw)
    assert detailed.deviation_hz[:, -1] == pytest.approx(plain.deviation_hz[:, -1], rel=0.04, abs=1e-7)


@pytest.mark.parametrize("control", MODELS)
@pytest.mark.parametrize(("line_pu", "bus", "p_mw"), FAULTS)
def test_a_plant_rides_through_a_bolted_fault(control, line_pu, bus, p_mw):
    run = plants()[control, line_pu, bus, p_mw]
    droop_mw = -400 / 0.05 * run.response.deviation_hz[1, -1] / 50
    assert run.operations == []
    assert run.at(0.24, run.mw(MODELS[control])) == pytest.approx(0, abs=2)
    assert run.mw(MODELS[control])[-1] == pytest.approx(max(p_mw + droop_mw, 0), abs=5)


@pytest.mark.parametrize("control", MODELS)
def test_the_current_stays_within_its_limit(control):
    run = plants()[control, "deep"]
    active_pu, reactive_pu = (run.at(0.38, each) for each in currents_pu(run, MODELS[control], fault_pu=0.012))
    assert 1.05 < np.hypot(active_pu, reactive_pu) < 1.1 + 1e-3
    assert reactive_pu > 1


def test_reactive_current_follows_the_dip_beyond_its_band():
    run = plants()["shallow"]
    dip_pu = run.voltage_pu("r1")[0] - run.at(0.55, run.voltage_pu("r1"))
    assert dip_pu > 0.12
    assert run.at(0.55, currents_pu(run, "Follower", fault_pu=0.15)[1]) == pytest.approx(2 * (dip_pu - 0.1), abs=3e-3)


def test_power_returns_at_its_rate():
    run = plants()["following", 0.03, "r1", 300]
    power_mw = run.mw("Follower")
    assert run.at(0.5, power_mw) - run.at(0.4, power_mw) == pytest.approx(2 * 0.1 * RATING_MVA, rel=0.02)


@pytest.mark.parametrize(("envelope", "after_s"), [("PRC-029", 0.32), ("PRC-029 wind", 0.16), ("PRC-024", 0.15)])
def test_a_plant_trips_beyond_its_envelope(envelope, after_s):
    run = plants()[envelope]
    assert run.operations == [("plant_trip", pytest.approx(0.1 + after_s, abs=2e-4))]
    assert (run.response.tripped_mw.tolist(), run.mw("Follower")[-1]) == ([0, 300], pytest.approx(0, abs=1e-6))
    assert plants()["always"].operations == plants()["just"].operations == []


@pytest.mark.parametrize("band_hz", [0.05, 0.5])
def test_a_grid_forming_plant_gives_its_droop_beyond_its_dead_band(band_hz):
    run = plants()["band", band_hz]
    beyond_hz = max(-run.response.deviation_hz[1, -1] - band_hz, 0)
    assert run.mw("Former")[-1] - 300 == pytest.approx(400 / 0.05 * beyond_hz / 50, abs=0.3)


def test_a_grid_forming_plant_gives_its_inertia():
    run = plants()["inertia"]
    fall_hz = -run.response.deviation_hz[1, -1]
    given_mws = np.trapezoid(run.mw("Former") - 300, run.time_s)
    assert given_mws == pytest.approx(2 * 8 * 400 * fall_hz / 50, rel=0.05)


def test_a_grid_forming_plant_gives_no_more_than_its_room_and_stays_there():
    assert plants()["no room"].mw("Former").max() < 400.01
    run = plants()["stiff"]
    assert run.mw("Former")[run.time_s > 1] == pytest.approx(400, abs=0.5)


@pytest.mark.parametrize("p_mw", [300, 390, 400])
def test_the_single_bus_model_keeps_to_the_same_room(p_mw):
    case = plant_case(DROOP | {"inertia_s": 4}, duration_s=3, control="forming")
    loss = event(case, {"P": p_mw}, load_step("r0", 200))
    (full,), (cheap,) = (model.simulate([loss]) for model in (AndesModel(workers=1), SingleBusModel()))
    assert cheap.deviation_hz[1].min() == pytest.approx(full.deviation_hz[1].min(), rel=0.04)
    assert cheap.support_mw["P"] <= 400 - p_mw + 1e-6


def test_secure_curtails_a_grid_forming_plant_for_the_response_that_it_needs():
    case = triangle(
        plants=[Plant(name="PV", bus="b", capacity_mw=400, droop_pu=0.02, inertia_s=5)],
        inverters=[Inverter(name="PV", control="forming")],
        links=[],
        events=[EventStep(name="step", kind="load_step", element="c", mw=300)],
        settings={"limits": {"duration_s": 15}},
    )
    assert validate(case, dispatch(case, PV=400), workers=1).status == "insecure"
    secured = secure(case, workers=1)
    assert secured.status == "secure", secured.message
    assert OperatingPoint.of(case, secured.schedule, 1).p_mw[case.position["PV"]] < 399


@pytest.mark.parametrize(("control", "added_mva"), [("following", 0), ("forming", 1.1 * RATING_MVA - 300)])
def test_only_spare_grid_forming_current_adds_short_circuit_power(control, added_mva):
    points = [run_of(NOTHING, **fields).point for fields in ({"plain": True}, {"control": control})]
    plain_mva, found_mva = (100 / abs(ShortCircuit(point).impedance_pu(np.array([3]))[3, 0]) for point in points)
    assert found_mva - plain_mva == pytest.approx(added_mva, abs=0.01)


@pytest.mark.parametrize("control", MODELS)
def test_a_store_stops_responding_once_it_is_empty(control):
    sizes = {"p_max_mw": 200, "energy_mwh": 1, "initial_energy_mwh": 0.01, "efficiency": 1}
    store = Store(name="B", bus="r1", droop_pu=0.01, response_duration_h=1e-5, **sizes)
    case = two_grids(2, stores=[store], inverters=[Inverter(name="B", control=control)])
    run = traces({"": event(case, {}, load_step("r0", 300))})[""]
    assert run.mw(MODELS[control])[-1] == pytest.approx(0, abs=1e-3)
    assert np.trapezoid(run.mw(MODELS[control]), run.time_s) == pytest.approx(36, rel=0.05)


ENDS = {"both": {}, "import": {"from_bus": None}, "export": {"to_bus": None}}
LINK_FAULTS = [(ends, p_mw, bus) for ends in ENDS for p_mw in (400, -400, 0) for bus in ("s0", "s1", "r1")]


def link_run(step, p_mw=400, line_pu=0.03, **fields):
    link = {"name": "DC", "from_bus": "s1", "to_bus": "r1", "p_max_mw": 500, "p_min_mw": -500, "loss_fraction": 0.03}
    case = two_grids(x_pu=line_pu, links=[Link(**link | fields)], inverters=[Inverter(name="DC")])
    return event(case, {"DC": p_mw}, step)


@cache
def links():
    each = {(ends, p_mw, bus): link_run(fault(bus), p_mw, **ENDS[ends]) for ends, p_mw, bus in LINK_FAULTS}
    return traces(each | {"weak": link_run(fault("s0"), line_pu=0.1), "long": link_run(fault("s1", 0.4))})


@pytest.mark.parametrize(("ends", "p_mw", "bus"), LINK_FAULTS)
def test_a_fault_at_either_end_stops_a_vsc_link_for_a_while(ends, p_mw, bus):
    run = links()[ends, p_mw, bus]
    power_mw, is_reached = run.mw("Follower"), bus[0] in {"both": "sr", "import": "r", "export": "s"}[ends]
    assert abs(power_mw[0]) in (pytest.approx(abs(p_mw)), pytest.approx(abs(p_mw) / 0.97))
    assert run.at(0.19, power_mw) == pytest.approx(0 if is_reached else power_mw[0], abs=1)
    assert power_mw[-1] == pytest.approx(power_mw[0], abs=0.1)


def test_a_link_delivers_only_what_it_draws():
    run = links()["weak"]
    assert run.mw("Follower") == pytest.approx(-0.97 * run.mw("Follower", "far_"), abs=1)


def test_a_link_that_trips_at_its_sending_end_is_lost_to_the_receiving_one():
    run = links()["long"]
    assert (run.operations, run.response.tripped_mw.tolist()) == ([("hvdc_block", 0.4201)], [0, 400])


@pytest.mark.parametrize("control", MODELS)
def test_a_run_alone_gives_what_it_gives_in_a_stack(control):
    (alone,) = AndesModel(workers=1).simulate([run_of(fault("r0", 0.15), control=control)])
    assert alone.deviation_hz == pytest.approx(plants()[control, 0.03, "r0", 300].response.deviation_hz, abs=1e-9)


def test_vsc_terminals_share_a_block_as_plain_ones_do_and_ride_through_a_fault():
    plain = load_case("ieee14-mtdc", periods=1)
    plan, limits = schedule(plain).schedule, plain.settings.limits.replace(duration_s=2, settled_window_s=0.1)
    plain = plain.replace(settings=plain.settings.replace(limits=limits))
    case = plain.replace(inverters=[Inverter(name=name) for name in ("VSC1", "VSC2")])
    block = {"kind": "hvdc_block", "element": "WF1"}
    each = {"plain": contingency(plain, plan, block), "block": contingency(case, plan, block)}
    found = traces(each | {"fault": contingency(case, plan, fault(case.element("VSC1").bus))})
    ends_hz = [found[key].response.deviation_hz[0, -1] for key in ("plain", "block")]
    assert ends_hz[1] == pytest.approx(ends_hz[0], rel=0.02)
    power_mw = found["fault"].mw("Follower")
    assert abs(power_mw[0]) > 10
    assert [found["fault"].at(0.19, power_mw), power_mw[-1]] == pytest.approx([0, power_mw[0]], abs=0.1)


def test_the_table_is_written_and_read_again(tmp_path):
    case = plant_case(control="forming", voltage_control=False, ride_through="PRC-029 wind")
    write_case(case, tmp_path / "case")
    assert load_case(tmp_path / "case").inverters == case.inverters


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="needs a droop or an inertia"):
        plant_case({}, control="forming")
    with pytest.raises(InputError, match="responds with no delay"):
        plant_case(DROOP | {"response_delay_s": 0.2}, control="forming")
    with pytest.raises(InputError, match="plant, store, VSC link or VSC terminal"):
        two_grids(inverters=[Inverter(name="R")])
