"""Line-commutated links in detail, against the converter equations and the plain constant-power link."""

from functools import cache
from math import cos, radians

import numpy as np
import pytest
from converter_runs import NOTHING, event, fault, load_step, traces, two_grids
from grids import DATA, contingency, needs_data

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.scenarios import InputError, LccModel, Link, load_case, write_case
from ridethrough.scenarios.grid.snapshot import own_schedule

LINK = {"name": "DC", "from_bus": "s1", "to_bus": "r1", "p_max_mw": 500, "p_min_mw": -500, "mvar_per_mw": 0.5}
LINK |= {"loss_fraction": 0.03, "poles": 2, "emergency_mw": 200}
X_PU = 0.02


def grid(link=None, **model):
    return two_grids(x_pu=X_PU, links=[Link(**LINK | (link or {}))], lcc_models=[LccModel(name="DC", **model)])


def run_of(step, p_mw=400, link=None, **model):
    return event(grid(link, **model), {"DC": p_mw}, step)


def on_link(kind, **fields):
    return {"kind": kind, "element": "DC", "at_s": 0.1} | fields


ENDS = {"both": {}, "import": {"from_bus": None}, "export": {"to_bus": None, "supports": "from"}}
FAULTS = [(ends, p_mw, bus) for ends in ENDS for p_mw in (400, -400, 0) for bus in ("s0", "s1", "r0", "r1")]
DROOP = {"droop_pu": 0.01}


@cache
def runs():
    each = {(ends, p_mw, bus): run_of(fault(bus), p_mw, ENDS[ends]) for ends, p_mw, bus in FAULTS}
    each |= {("flat", p_mw): run_of(NOTHING, p_mw, {"compensation": 0.8, "no_load_loss_mw": 3}) for p_mw in (400, -400)}
    each |= {("emergency", p_mw): run_of(on_link("emergency_power"), p_mw) for p_mw in (0, 20, 200)}
    each |= {("dip", x_pu): run_of(fault("r1", x_pu=x_pu)) for x_pu in (0.1, 0.17, 0.3)}
    each["droop"] = run_of(load_step("r0", 60), link=DROOP)
    each["plain droop"] = event(grid(DROOP).replace(lcc_models=[]), {"DC": 400}, load_step("r0", 60))
    each["rectifier dip"] = run_of(fault("s1", 0.8, 0.15), limit_curve="0=2", current_mode_pu=1.5)
    each["pause"] = run_of(fault("s1"), pause_ac_pu=0.6, pause_s=0.3)
    each["long pause"] = run_of(fault("s1"), pause_ac_pu=0.6, pause_s=5)
    each["lasting"] = run_of(fault("r1", 0.15), link={"filter_trip_s": 0.4}, block_after_s=0.1)
    each["pole"] = run_of(on_link("pole_block"), link={"pole_overload": 1.2})
    each["step"] = run_of(on_link("commutation_failure", hold_s=0.25))
    each["lasting step"] = run_of(on_link("commutation_failure", hold_s=0.25), block_after_s=0.1)
    return traces(each)


def inverter_mvar(run):
    """What the link and its filters feed bus r1, from the flow on the lossless line."""
    near, far = run.voltage_pu("r1"), run.voltage_pu("r0")
    return 100 * near * (near - far * np.cos(run.of("Bus", "a", 3) - run.of("Bus", "a", 2))) / X_PU


@pytest.mark.parametrize("p_mw", [400, -400])
def test_an_undisturbed_link_stays_at_its_set_point(p_mw):
    run = runs()["flat", p_mw]
    assert run.mw("Lcc") == pytest.approx(400, abs=1e-4)
    assert run.mw("Lcc", "far_") == pytest.approx(-400 / 0.97, abs=1e-4)
    assert abs(run.response.deviation_hz).max() < 1e-7


@pytest.mark.parametrize(("ends", "p_mw", "bus"), FAULTS)
def test_a_bolted_fault_stops_the_power_which_then_returns(ends, p_mw, bus):
    run = runs()[ends, p_mw, bus]
    is_reached = bus[0] in {"both": "sr", "import": "r", "export": "s"}[ends]
    at_inverter = is_reached and p_mw and bus[0] == "sr"[p_mw > 0]
    delivered_mw = 500 * run.of("Lcc", "current") * run.of("Lcc", "dc_voltage")
    assert run.at(0.19, delivered_mw) == pytest.approx(0 if is_reached else abs(p_mw), abs=1)
    assert delivered_mw[-1] == pytest.approx(abs(p_mw), abs=1)
    assert [kind for kind, _ in run.operations] == (["commutation_failure", "restart"] if at_inverter else [])


def test_at_its_least_firing_angle_the_rectifier_sets_the_voltage_and_the_margin_is_lost():
    run = runs()["rectifier dip"]
    no_load_pu = (
        (1 / 0.97 + 0.09 * 0.8) / cos(radians(15)) * run.at(0.85, run.voltage_pu("s1") / run.voltage_pu("s1")[0])
    )
    assert run.at(0.85, run.of("Lcc", "current")) == pytest.approx(0.9 * 0.8, rel=1e-3)
    expected_mw = 500 * 0.72 * (no_load_pu * cos(radians(5)) - 0.09 * 0.72)
    assert run.at(0.85, -run.mw("Lcc", "far_")) == pytest.approx(expected_mw, rel=2e-3)


def test_the_inverter_draws_the_reactive_power_of_its_power_factor():
    run = runs()["emergency", 200]
    ratio, current_pu = (run.voltage_pu("r1") / run.voltage_pu("r1")[0])[-1], run.of("Lcc", "current")[-1]
    start_pu = (1 + 0.09 * 0.4) / cos(radians(18))
    dc_pu = ratio * start_pu * cos(radians(15)) - 0.09 * current_pu
    assert run.mw("Lcc")[-1] == pytest.approx(500 * dc_pu * current_pu, rel=1e-3)
    filters_mvar = 200 * np.tan(np.arccos(1 / start_pu)) * ratio**2
    drawn_mvar = run.mw("Lcc")[-1] * np.tan(np.arccos(dc_pu / (ratio * start_pu)))
    assert inverter_mvar(run)[-1] == pytest.approx(filters_mvar - drawn_mvar, abs=0.3)


@pytest.mark.parametrize(("x_pu", "fails"), [(0.1, True), (0.17, True), (0.3, False)])
def test_commutation_fails_at_once_in_a_dip_of_more_than_about_a_tenth(x_pu, fails):
    run = runs()["dip", x_pu]
    first = np.flatnonzero(run.voltage_pu("r1") < 0.98)[0]
    left = run.voltage_pu("r1")[first] / run.voltage_pu("r1")[0]
    overlap = 2 * 0.09 * cos(radians(18)) / (1 + 0.09 * 0.8)
    cos_extinction = cos(radians(18)) - overlap * 0.8 + overlap * (0.8 + 1 - left) / left
    assert (cos_extinction > cos(radians(10))) == fails
    assert run.operations == ([("commutation_failure", 0.1), ("restart", 0.15)] if fails else [])


def test_a_paused_link_waits_and_restarts_along_its_ramps():
    run = runs()["pause"]
    assert run.operations == [("pause", 0.1), ("restart", 0.4)]
    assert run.at(0.39, run.mw("Lcc")) == pytest.approx(0, abs=1e-3)
    assert run.at(0.46, run.of("Lcc", "dc_voltage")) == pytest.approx(0.3 + 5 * 0.06, abs=1e-3)
    assert (run.total("pending_restarts").sum(), runs()["long pause"].total("pending_restarts").sum()) == (0, 2)


def test_a_lasting_failure_blocks_the_link_and_its_filters_follow():
    run = runs()["lasting"]
    assert run.operations == [("commutation_failure", 0.1), ("hvdc_block", 0.2)]
    assert run.response.tripped_mw.tolist() == [0, 400]
    filters_mvar = 400 * np.tan(np.arccos(cos(radians(18)) / (1 + 0.09 * 0.8)))
    left_mvar = inverter_mvar(run) / (run.voltage_pu("r1") / run.voltage_pu("r1")[0]) ** 2
    assert [run.at(0.55, left_mvar), run.at(0.65, left_mvar)] == pytest.approx([filters_mvar, 0], abs=0.2)
    assert run.mw("Lcc")[-1] == pytest.approx(0, abs=1e-6)


def test_the_healthy_pole_takes_up_its_overload():
    assert runs()["pole"].mw("Lcc")[-1] == pytest.approx(1.2 * 250, abs=0.5)


def test_the_commutation_failure_step_bypasses_the_inverter():
    run = runs()["step"]
    assert run.operations == [("commutation_failure", 0.1), ("restart", 0.35)]
    assert [run.at(0.3, run.mw("Lcc")), run.mw("Lcc")[-1]] == pytest.approx([0, 400], abs=0.5)
    assert runs()["lasting step"].response.tripped_mw.tolist() == [0, 400]


@pytest.mark.parametrize("p_mw", [0, 20, 200])
def test_emergency_power_is_delivered_from_any_loading(p_mw):
    run = runs()["emergency", p_mw]
    assert run.mw("Lcc")[-1] == pytest.approx(p_mw + 200, abs=1)
    assert -run.mw("Lcc", "far_")[-1] == pytest.approx((p_mw + 200) / 0.97, rel=0.02)


def test_its_droop_acts_as_a_plain_links():
    detailed, plain = runs()["droop"].response, runs()["plain droop"].response
    assert plain.support_mw["DC"] > 20
    assert detailed.deviation_hz[:, -1] == pytest.approx(plain.deviation_hz[:, -1], rel=0.03)


def test_a_run_alone_gives_what_it_gives_in_a_stack():
    (alone,), stacked = AndesModel(workers=1).simulate([run_of(fault("r0"))]), runs()["both", 400, "r0"].response
    assert alone.time_s == pytest.approx(stacked.time_s)
    assert alone.deviation_hz == pytest.approx(stacked.deviation_hz, abs=1e-9)


def test_the_two_records_of_a_bipole_block_together():
    links = [Link(**LINK | {"name": name, "poles": 1, "bipole": "DC"}) for name in ("plus", "minus")]
    case = two_grids(links=links, lcc_models=[LccModel(name=link.name) for link in links])
    steps = {"both": on_link("hvdc_block"), "one": on_link("hvdc_block", element="plus")}
    found = traces({key: event(case, {"plus": 200, "minus": 200}, step) for key, step in steps.items()})
    ends_mw = [run.mw("Lcc", position=pole)[-1] for run in found.values() for pole in (0, 1)]
    assert ends_mw == pytest.approx([0, 0, 0, 200], abs=0.1)
    assert found["both"].response.lost_mw == pytest.approx([-400 / 0.97, 400])


@needs_data
def test_a_fault_in_shandong_bypasses_every_inverter_for_its_cdc4t_time():
    folder = DATA / "psse-cases" / "shandong133"
    case = load_case(folder / "sd133.raw", dyr=folder / "sd133.dyr")
    limits = case.settings.limits.replace(duration_s=1, settled_window_s=0.1)
    case = case.replace(settings=case.settings.replace(limits=limits))
    run = traces({"": contingency(case, own_schedule(case), fault("125"))})[""]
    failed_s, restarted_s = ([t for kind, t in run.operations if kind == k] for k in ("commutation_failure", "restart"))
    assert (len(failed_s), restarted_s) == (6, pytest.approx(np.add(failed_s, 0.2), abs=2e-4))
    # RSVOLT is 150 of 800 kV, and VRAMP 0.3 pu/s.
    assert run.of("Lcc", "dc_voltage")[-1] == pytest.approx(150 / 800 + 0.3 * 0.7, abs=1e-4)
    assert run.total("pending_restarts").any()


def test_the_table_is_written_and_read_again(tmp_path):
    case = grid({}, limit_curve="0,3=0,5|0.9=1.1", block_after_s=0.2)
    write_case(case, tmp_path / "case")
    again = load_case(tmp_path / "case")
    assert (again.lcc_models, again.links) == (case.lcc_models, case.links)


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ({"limit_curve": "0.8=1|0.4=0.4"}, "rise in voltage"),
        ({"limit_curve": "40=15|80=100"}, "far above the scheduled"),
        ({"resume_ac_pu": 80}, "less than or equal to 2"),
        ({"limit_curve": "0.8=-1"}, "a current is negative"),
        ({"pause_ac_pu": 0.9}, "below pause_ac_pu"),
        ({"extinction_min_deg": 25}, "above extinction_deg"),
        ({"link": {"mvar_per_mw": 0}}, "link with mvar_per_mw"),
    ],
)
def test_bad_input_is_refused(fields, text):
    with pytest.raises((InputError, ValueError), match=text):
        grid(**fields)
