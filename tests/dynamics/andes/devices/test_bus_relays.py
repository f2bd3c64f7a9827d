"""The relays that watch a bus: their timers, their breakers and what they disconnect."""

from functools import cache

import numpy as np
import pytest
from converter_runs import NOTHING, event, fault, load_step, traces, two_grids
from grids import DATA, contingency, needs_data, unit

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.scenarios import BusRelay, InputError, Inverter, LccModel, Link, Plant, load_case, write_case
from ridethrough.scenarios.grid.snapshot import own_schedule

LOW_VOLTAGE = {"model": "UV", "bus": "r1", "quantity": "voltage_pu", "low": 0.5, "pickup_s": 0.15, "breaker_s": 0.07}
LOW_FREQUENCY = LOW_VOLTAGE | {"bus": "r0", "quantity": "frequency_hz", "low": 49.8}
SHED = {"sheds_at": "r0", "fraction": 0.1}
SET_POINTS_MW = {"G": 150, "plain": 100, "detailed": 80, "DC": 200}


def grid(*relays):
    return two_grids(
        units=[*two_grids().units, unit("G", "r0")],
        plants=[Plant(name=name, bus="r1", capacity_mw=100) for name in ("plain", "detailed")],
        inverters=[Inverter(name="detailed", ride_through="always")],
        links=[Link(name="DC", from_bus="s1", to_bus="r1", p_max_mw=200, mvar_per_mw=0.5)],
        lcc_models=[LccModel(name="DC")],
        bus_relays=[BusRelay(**relay) for relay in relays],
    )


def run_of(relay, *steps):
    return event(grid(relay), SET_POINTS_MW, *steps)


@cache
def runs():
    each = {name: run_of(LOW_VOLTAGE | {"trips": name}, fault("r1", 0.2)) for name in SET_POINTS_MW}
    each["part"] = run_of(LOW_VOLTAGE | {"trips": "detailed", "fraction": 0.25}, fault("r1", 0.2))
    each["gone"] = run_of(
        LOW_VOLTAGE | {"trips": "detailed"}, fault("r1", 0.2), {"kind": "plant_trip", "element": "detailed"}
    )
    each["nothing"] = run_of(LOW_VOLTAGE | SHED, NOTHING)
    each["shed"] = run_of(LOW_VOLTAGE | SHED, fault("r1", 0.16))
    each["twice"] = run_of(LOW_VOLTAGE | SHED, fault("r1", 0.14), fault("r1", 0.14, at_s=0.3))
    each["at once"] = run_of(LOW_VOLTAGE | SHED | {"pickup_s": 0, "breaker_s": 0}, fault("r1"))
    each["late"] = run_of(LOW_VOLTAGE | SHED, fault("r1", at_s=1.42))
    each["frequency"] = run_of(LOW_FREQUENCY | SHED, load_step("r0", 400))
    each["surplus"] = run_of(LOW_FREQUENCY | {"low": None, "high": 50.2, "trips": "plain"}, load_step("r0", -400))
    return traces(each)


def test_a_relay_that_nearly_times_out_is_marked_for_the_fine_step():
    marked = [key for key, run in runs().items() if run.total("grazed_relays").any()]
    # Those faults last 0.14 s of the relay's 0.15. In the others it acts, or has over a tenth of its time left.
    assert marked == ["twice"]


def by_relay(run):
    return [(each.kind, each.time_s) for each in run.response._network.operations if "UV" in each.cause]


@pytest.mark.parametrize(
    ("key", "kind", "tripped_mw", "shed_mw"),
    [
        ("G", "unit_trip", 150, 0),
        ("plain", "plant_trip", 100, 0),
        ("detailed", "plant_trip", 80, 0),
        ("part", "plant_trip", 20, 0),
        ("DC", "hvdc_block", 200, 0),
        ("shed", "shed_load", 0, 200),
    ],
)
def test_a_relay_acts_after_its_pickup_and_its_breaker_though_the_voltage_is_back(key, kind, tripped_mw, shed_mw):
    run = runs()[key]
    assert by_relay(run) == [(kind, pytest.approx(0.1 + 0.15 + 0.07))]
    assert (run.response.tripped_mw[1], run.response.shed_mw[1]) == pytest.approx((tripped_mw, shed_mw))


def test_what_a_relay_trips_gives_no_more_power():
    assert runs()["part"].mw("Follower")[-1] == pytest.approx(60, abs=0.01)
    assert runs()["DC"].mw("Lcc")[-1] == runs()["detailed"].mw("Follower")[-1] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("key", ["nothing", "twice", "gone"])
def test_no_relay_acts_whose_timer_starts_again_or_whose_plant_has_gone(key):
    assert (by_relay(runs()[key]), runs()[key].total("pending_relays").sum()) == ([], 0)


def test_a_relay_with_no_delay_acts_with_the_fault():
    assert by_relay(runs()["at once"]) == [("shed_load", pytest.approx(0.1))]


def test_a_relay_that_is_timing_at_the_end_is_pending():
    assert (by_relay(runs()["late"]), runs()["late"].total("pending_relays").tolist()) == ([], [0, 1])


@pytest.mark.parametrize("key", ["frequency", "surplus"])
def test_a_frequency_relay_times_from_its_meters_crossing(key):
    run = runs()[key]
    angle_rad, time_s = run.of("Bus", "a", 2), np.arange(0.25, 1.5, 1e-4)
    turned_rad = np.interp(time_s, run.time_s, angle_rad) - np.interp(time_s - 0.1, run.time_s, angle_rad)
    crossing_s = time_s[np.argmax(abs(turned_rad) / (2 * np.pi * 0.1) > 0.2)]
    assert [time_s for _, time_s in by_relay(run)] == pytest.approx([crossing_s + 0.15 + 0.07], abs=3e-3)


def test_a_dead_bus_has_no_voltage_and_no_load_to_shed():
    opening = {"kind": "branch_trip", "element": "r", "at_s": 0.1}
    own_load = LOW_VOLTAGE | {"sheds_at": "r1", "pickup_s": 5}
    found = traces({"other": run_of(LOW_VOLTAGE | SHED, opening), "own": run_of(own_load, opening)})
    assert by_relay(found["other"]) == [("shed_load", pytest.approx(0.1 + 0.15 + 0.07))]
    assert found["own"].total("pending_relays").sum() == 0


@needs_data
def test_the_relays_of_a_dyr_file_act_as_their_records_say(tmp_path):
    folder = DATA / "psse-trajectories" / "TGOV1"
    records = [
        "1 'VTGTPAT' 103 102 '1' 0.3 1.3 0.4 0.05 /",
        "2 'FRQTPAT' 102 102 '1' 55 65 0.2 0.05 /",
        "103 'LVSHBL' '*' 0 0.5 0.03 0.1 0.4 0.06 0.2 0.3 0.5 0.3 0.02 /",
        "103 'LDSHBL' '*' 57 0.1 0.1 0 0 0 0 0 0 0.02 /",
    ]
    (tmp_path / "with.dyr").write_text("\n".join([(folder / "ThreeBus_TGOV1.dyr").read_text(), *records]))
    case = load_case(folder / "ThreeBusMulti.raw", dyr=tmp_path / "with.dyr")
    assert [(relay.bus, relay.low, relay.trips) for relay in case.bus_relays[:2]] == [
        ("103", 0.3, "102_1"),
        ("102", 55, "102_1"),
    ]
    limits = case.settings.limits.replace(duration_s=1, settled_window_s=0.1)
    case = case.replace(settings=case.settings.replace(limits=limits))
    run = traces({"": contingency(case, own_schedule(case), fault("103"))})[""]
    assert run.operations == [("shed_load", 0.15), ("shed_load", 0.18)]
    assert run.response.shed_mw[0] == pytest.approx(0.3 * run.point.load_mw[2])


def test_a_run_alone_gives_what_it_gives_in_a_stack():
    (alone,) = AndesModel(workers=1).simulate([run_of(LOW_FREQUENCY | SHED, load_step("r0", 400))])
    assert alone.deviation_hz == pytest.approx(runs()["frequency"].response.deviation_hz, abs=1e-9)


def test_the_table_is_written_and_read_again(tmp_path):
    case = grid(LOW_VOLTAGE | {"trips": "G"}, LOW_FREQUENCY | SHED | {"blocked_below_pu": 0.7})
    write_case(case, tmp_path / "case")
    assert load_case(tmp_path / "case").bus_relays == case.bus_relays


@pytest.mark.parametrize(
    ("relay", "text"),
    [
        (LOW_VOLTAGE, "it needs one action"),
        (LOW_VOLTAGE | {"trips": "G", "fraction": 0.5}, "trips whole"),
        (LOW_VOLTAGE | {"trips": "nobody"}, "nobody"),
        (LOW_VOLTAGE | SHED | {"blocked_below_pu": 0.7}, "only a frequency relay"),
        (LOW_FREQUENCY | SHED | {"low": 59}, "nominal 50 Hz"),
        (LOW_FREQUENCY | SHED | {"low": 0.8}, "absolute Hz"),
        (LOW_VOLTAGE | SHED | {"high": 110}, "per cent"),
    ],
)
def test_bad_input_is_refused(relay, text):
    with pytest.raises((InputError, ValueError), match=text):
        grid(relay)
