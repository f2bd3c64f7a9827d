import json

import numpy as np
import pandas as pd
import pytest
from drawn import draw_study
from grids import dispatch, triangle, unit
from mending import local_unit, mended, peninsula

from ridethrough.dynamics.events.contingency import apply_event
from ridethrough.scenarios import (
    Branch,
    Bus,
    DynamicModel,
    EventStep,
    LimitOverride,
    Link,
    Machine,
    Plant,
    Relay,
    Store,
    WatchedRelay,
)
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.validation import compare, secure, validate
from ridethrough.validation.options import Clock
from ridethrough.validation.security.examiner import Examiner
from ridethrough.validation.security.screen.selection import Screen


def fleet(*extra_units, limits=None, **tables):
    """Six equal units share 1,200 MW, and no event is listed."""
    case = triangle((1200,), settings={"limits": limits or {}}, **{"events": [], "links": [], "plants": []} | tables)
    units = [unit(f"G{i}", "ab"[i % 2], p_min_mw=20, cost_per_mwh=30 + i, no_load_cost_per_h=100) for i in range(6)]
    return case.replace(units=[*units, *extra_units])


def failing(result):
    return {verdict.event for verdict in result.verdicts if verdict.verdict == "insecure"}


def test_every_kind_of_loss_is_listed_once_and_the_usual_events_keep_their_names():
    case = fleet(
        buses=[Bus(name="a"), Bus(name="b"), Bus(name="c", load_mw=1200, one_customer=True)],
        links=[Link(name="in", to_bus="c", p_max_mw=99, poles=2), Link(name="out", from_bus="a", p_max_mw=99)],
        plants=[
            Plant(name="PV", bus="b", capacity_mw=99),
            Plant(name="roofs", bus="c", capacity_mw=99, trip_fraction=0),
        ],
        stores=[Store(name="B", bus="a", p_max_mw=9, energy_mwh=9)],
    )
    assert [each.name for each in case.studied_events] == ["in block", "out block", "PV drop system", "largest unit"]
    others = ["in pole block", *(f"G{i} trip" for i in range(6)), "PV trip", "B trip", "load c trip"]
    assert [each.name for each in case.screened_events] == others


def test_a_lesser_unit_that_takes_more_with_it_is_found_and_mended(tmp_path):
    nuclear = unit("N", p_max_mw=330, p_min_mw=330, must_run=True, governor="none", inertia_s=2)
    coal = unit("Coal", p_max_mw=1500, rating_mva=2500, cost_per_mwh=10, inertia_s=6, must_run=True)
    case = fleet(nuclear, coal, limits={"rocof_hz_per_s": 3, "settled_band_hz": 1})
    plan = dispatch(case, ["G3", "G4", "G5"], N=330, Coal=320)
    judged, secured = mended(case, plan, "nadir")
    assert failing(judged) == {"Coal trip"}

    secured.write(tmp_path)
    table, scope = pd.read_csv(tmp_path / "screen.csv"), json.loads((tmp_path / "summary.json").read_text())["scope"]
    assert (scope["losses_screened"], scope["losses_simulated"]) == (len(table), (table.outcome == "simulated").sum())
    assert 0 < scope["losses_simulated"] < len(table)
    assert f"Of {len(table)} credible losses that were screened" in secured.message
    assert not compare(secured, tmp_path).worse


def test_wind_as_the_largest_loss_is_curtailed_by_the_share_that_can_be_lost():
    wind = Plant(name="W", bus="b", technology="wind", capacity_mw=1000, trip_fraction=0.6)
    case = fleet(plants=[wind], limits={"rocof_hz_per_s": 3, "settled_band_hz": 1, "nadir_hz": 49.35})
    judged, secured = mended(case, dispatch(case, W=1000), "nadir")
    assert failing(judged) == {"W trip"}
    assert max(verdict.lost_mw for verdict in judged.verdicts) == pytest.approx(600)
    (trip,) = [verdict for verdict in secured.verdicts if verdict.event == "W trip"]
    assert trip.margin_pct < 2
    assert trip.lost_mw == pytest.approx(0.6 * secured.schedule.series("W")[0])


def test_one_customer_s_load_is_a_loss_that_raises_the_frequency():
    buses = [Bus(name="a"), Bus(name="b", load_mw=170, load_mvar=60, one_customer=True), Bus(name="c", load_mw=900)]
    case = fleet(buses=buses, limits={"zenith_hz": 50.4, "nadir_hz": 47, "rocof_hz_per_s": 3, "settled_band_hz": 2})
    judged, _ = mended(case, dispatch(case, ["G4", "G5"]), "zenith")
    assert failing(judged) == {"load b trip"}


def test_a_small_unit_that_holds_a_remote_voltage_is_found_and_given_its_twin():
    local = [local_unit(name, 150, q_max_mvar=120, no_load_cost_per_h=900) for name in ("L1", "L2")]
    case = peninsula(0.2, 150, local, links=[], events=[], limits={"v_min_pu": 0.88, "dip_pu": 0.5})
    far = case.buses[1].replace(load_mvar=70, v_min_pu=0.95)
    main = [unit(f"M{i}", "main", p_max_mw=300, rating_mva=400, cost_per_mwh=20, must_run=True) for i in range(6)]
    case = case.replace(buses=[case.buses[0].replace(load_mw=600), far], units=[*main, *local])
    judged, secured = mended(case, dispatch(case, ["L2"], L1=5), "voltage", "v_min")
    assert failing(judged) == {"L1 trip"}
    assert [secured.schedule.series(name, "on")[0] for name in ("L1", "L2")] == [1, 1]
    assert len(secured.rounds) <= 3


def test_a_case_that_lists_only_the_poles_of_a_bipole_is_told_of_their_joint_block():
    """Its 500 MW are twice a pole's, and five times a unit's."""
    poles = [Link(name=name, to_bus="c", p_max_mw=250, bipole="DC") for name in "PM"]
    events = [EventStep(name=name, kind="hvdc_block", element=name) for name in "PM"]
    case = triangle(links=poles, events=events, settings={"default_events": False})
    told = validate(case, dispatch(case, P=250, M=250), model="single-bus")
    assert any("worse for the frequency than any that it does: DC block." in note for note in told.notes)


def test_a_case_that_lists_its_events_keeps_them_and_is_told_of_a_worse_loss():
    case = triangle()
    told = validate(case, dispatch(case, DC=50, PV=100), model="single-bus")
    assert (told.status, [verdict.event for verdict in told.verdicts]) == ("secure", ["block"])
    assert any("the case does not list is worse" in note and "G0 trip" in note for note in told.notes)
    assert not any("is worse" in note for note in validate(case, dispatch(case, DC=300, PV=100), model="sfr").notes)


def test_a_lesser_unit_s_trip_has_the_limits_of_the_largest_unless_it_has_its_own():
    overrides = [LimitOverride(event="G1 trip", nadir_hz=49.5), LimitOverride(event="largest unit", nadir_hz=48.5)]
    case = fleet(limit_overrides=overrides, plants=[Plant(name="W", bus="b", technology="wind", capacity_mw=9)])
    assert [case.limits(0, f"{name} trip").nadir_hz for name in ("G0", "G1", "W")] == [48.5, 49.5, 49.2]


def test_a_listed_event_of_the_same_name_is_another_event():
    listed = EventStep(name="G0 trip", kind="load_step", element="c", mw=5)
    case = fleet(events=[listed])
    case = case.replace(settings=case.settings.replace(default_events=True))
    assert case.screened_events[0].name == "G0 trip alone"


def test_a_loss_that_no_schedule_survives_is_named():
    alone = peninsula(0.02, 100, events=[])
    only = "No schedule survives event largest unit in period 1: Main is the only machine of area system."
    assert only in validate(alone, dispatch(alone), workers=1).message
    fixed = fleet(plants=[Plant(name="W", bus="b", technology="wind", capacity_mw=1000, curtailable=False)])
    result = secure(fixed, workers=1)
    assert result.status == "infeasible"
    assert "No schedule survives event W trip in period 1: at its smallest" in result.message


def test_compare_knows_a_loss_that_was_screened_from_one_that_was_dropped():
    case = fleet(limits={"rocof_hz_per_s": 3})
    first, second = (validate(case, dispatch(case, G0=220, **{name: 210}), model="single-bus") for name in ("G1", "G2"))
    assert {each.event for each in first.verdicts} - {each.event for each in second.verdicts} == {"G1 trip"}
    assert not compare(first, second).worse
    listed = case.replace(events=case.studied_events[0].steps)
    assert "no longer screened" in compare(first, validate(listed, first.schedule, model="single-bus")).regressions[0]


def test_no_loss_that_the_screen_passes_fails_in_andes():
    study = draw_study(7)
    case = study.case.replace(events=[], limit_overrides=[], settings=study.case.settings.replace(default_events=None))
    result = validate(case, study.schedule, workers=1)
    passed = {loss.event for loss in result._scope.screened if loss.outcome == "passed"}
    losses = [apply_event(result._points[0], event) for event in case.screened_events if event.name in passed]
    trials = Examiner("andes", 1, Clock(None)).try_out(losses)
    assert trials
    assert np.all([verdict.verdict == "secure" for trial in trials for verdict in trial.verdicts])


def test_every_loss_is_simulated_where_one_run_is_near_the_damping_limit():
    case = fleet(limits={"rocof_hz_per_s": 3, "oscillation_hz": 0.001})
    plain = validate(case, dispatch(case), workers=1)
    least_pct = min(verdict.damping_pct for verdict in plain.verdicts)
    case = fleet(limits={"rocof_hz_per_s": 3, "oscillation_hz": 0.001, "damping_pct": 0.9 * least_pct})
    near = validate(case, dispatch(case), workers=1)
    outcomes = [{loss.outcome for loss in each._scope.screened} for each in (plain, near)]
    assert outcomes == [{"passed", "simulated"}, {"simulated"}]


def test_a_loss_with_limits_of_its_own_is_judged_by_them_even_if_it_is_the_largest_unit_s():
    case = fleet(limit_overrides=[LimitOverride(event="G1 trip", nadir_hz=49.8)], limits={"rocof_hz_per_s": 3})
    assert failing(validate(case, dispatch(case, G1=220), model="single-bus")) == {"G1 trip"}


def test_a_field_that_cannot_give_the_unit_s_reactive_range_is_not_counted_on():
    local = [local_unit(name, 150, q_max_mvar=120, field_limit_pct=50) for name in ("L1", "L2")]
    case = peninsula(0.4, 60, links=[], events=[], limits={"v_min_pu": 0.93})
    main = [unit(f"M{i}", "main", p_max_mw=300, rating_mva=400, v_set_pu=1.05) for i in range(6)]
    buses = [Bus(name="main", load_mw=600, load_mvar=200), Bus(name="far", load_mw=60, load_mvar=90)]
    case = case.replace(buses=buses, units=[*main, *local])
    assert failing(validate(case, dispatch(case, L1=20, L2=20), workers=1)) == {"L1 trip", "L2 trip"}


def test_a_cheap_model_s_screen_knows_the_relays_that_are_only_watched():
    relay = WatchedRelay(model="FRQTPAT", bus="a", quantity="frequency_hz", low=49.6, trips="G3")
    case = fleet(watched_relays=[relay], limits={"rocof_hz_per_s": 3})
    result = validate(case, dispatch(case), model="single-bus")
    assert {loss.outcome for loss in result._scope.screened} == {"simulated"}


def test_no_loss_is_called_unsurvivable_where_an_intertrip_could_offset_it():
    steps = [
        EventStep(name="x", kind=kind, element=name) for kind, name in (("hvdc_block", "out"), ("unit_trip", "G0"))
    ]
    case = fleet(
        events=steps, links=[Link(name="out", from_bus="a", p_min_mw=390, p_max_mw=390)], limits={"zenith_hz": 50.3}
    )
    results = [validate(case, dispatch(case, out=390, G0=mw), model="single-bus") for mw in (20, 390)]
    assert [verdict.verdict for result in results for verdict in result.verdicts if verdict.event == "x"] == [
        "insecure",
        "secure",
    ]
    assert "survives event x" not in results[0].message


def test_every_loss_that_could_pick_up_a_relay_is_simulated_since_a_larger_one_may_be_milder():
    limits = {"rocof_hz_per_s": 3, "nadir_hz": 48, "settled_band_hz": 1, "max_shed_mw": 999}
    outcomes = []
    for threshold_hz in (48.1, 49.7):
        stage = Relay(name="stage", action="shed_load", element="system", threshold_hz=threshold_hz, fraction=0.1)
        case = fleet(limits=limits, relays=[stage])
        outcomes.append({loss.outcome for loss in validate(case, dispatch(case), model="single-bus")._scope.screened})
    assert outcomes == [{"passed", "simulated"}, {"simulated"}]


def test_a_voltage_that_a_power_flow_holds_but_an_exciter_lets_sag_is_found():
    local = [local_unit(name, 150, q_max_mvar=120, v_set_pu=0.97) for name in ("L1", "L2")]
    case = peninsula(0.4, 60, links=[], events=[], limits={"v_min_pu": 0.95})
    case = case.replace(
        buses=[
            Bus(name="main", load_mw=900, load_mvar=200),
            Bus(name="far", load_mw=60, load_mvar=90),
            Bus(name="near", load_mw=50),
        ],
        branches=[*case.branches, Branch(name="spur", from_bus="main", to_bus="near", x_pu=0.05)],
        units=[*(unit(f"M{i}", "main", p_max_mw=300, rating_mva=400) for i in range(8)), *local],
        machines=[Machine(name=each.name, exciter_gain=20) for each in local],
    )
    assert failing(validate(case, dispatch(case, L1=10, L2=10), workers=1)) == {"L1 trip", "L2 trip"}


def two_spurs(local, far_mvar, v_min_pu, **tables):
    """Unit D holds another spur high, so that its harmless trip is the one that moves a voltage most."""
    case = peninsula(0.4, 60, links=[], events=[], limits={"v_min_pu": v_min_pu})
    buses = [Bus(name="main", load_mw=1500, load_mvar=200), Bus(name="far", load_mw=60, load_mvar=far_mvar)]
    return case.replace(
        buses=[*buses, Bus(name="d", load_mw=10), Bus(name="step-up")],
        branches=[
            *case.branches,
            Branch(name="spur", from_bus="main", to_bus="d", x_pu=0.2),
            Branch(name="transformer", from_bus="far", to_bus="step-up", x_pu=0.02, tap=tables.pop("tap", 1)),
        ],
        units=[
            *(unit(f"M{i}", "main", p_max_mw=300, rating_mva=400) for i in range(8)),
            unit("D", "d", p_max_mw=60, rating_mva=80, v_set_pu=1.045),
            *local,
        ],
        **tables,
    )


@pytest.mark.parametrize("is_own", [False, True])
def test_a_voltage_that_an_exciter_s_ceiling_lets_fall_is_found(is_own):
    local = [local_unit(name, 150, q_max_mvar=120) for name in ("L1", "L2")]
    tables = {"machines": [Machine(name=each.name, field_max_pu=1.9) for each in local]}
    if is_own:
        sexs = "TATB=0.1|TB=10|K=200|TE=0.1|EMIN=0|EMAX=1.9"
        tables = {"dynamic_models": [DynamicModel(unit=each.name, model="SEXS", parameters=sexs) for each in local]}
    case = two_spurs(local, 100, 0.95, **tables)
    assert failing(validate(case, dispatch(case, L1=10, L2=10, D=10), workers=1)) == {"L1 trip", "L2 trip"}


def test_the_bus_of_a_tripped_unit_sags_with_its_neighbour():
    local = [
        local_unit("L1", 150, q_max_mvar=120, v_set_pu=0.972).replace(bus="step-up"),
        local_unit("L2", 150, q_max_mvar=120, v_set_pu=1.02),
    ]
    case = two_spurs(local, 90, 0.945, tap=1.06, machines=[Machine(name=u.name, exciter_gain=20) for u in local])
    assert "L1 trip" in failing(validate(case, dispatch(case, L1=10, L2=10, D=10), workers=1))


def first_sent(case, plan):
    point = OperatingPoint.of(case, plan, 1)
    screen = Screen(point, [apply_event(point, event) for event in case.studied_events], sees_network=True)
    return {loss.event.name for loss in screen.first()}


def test_a_small_loss_that_leaves_too_little_inertia_for_a_delayed_droop_is_simulated():
    heavy = [
        unit(name, p_max_mw=800, rating_mva=mva, inertia_s=8, governor="none")
        for name, mva in (("H1", 900), ("H2", 850))
    ]
    sent = []
    for droop_pu in (0.0002, 0.05):
        store = Store(name="B", bus="c", p_max_mw=60, energy_mwh=600, droop_pu=droop_pu, response_delay_s=0.3)
        case = fleet(*heavy, stores=[store])
        sent.append(first_sent(case, dispatch(case, H1=30, H2=30)) & {"H1 trip", "H2 trip"})
    assert sent == [{"H1 trip", "H2 trip"}, {"H1 trip"}]


def test_a_loss_with_a_stricter_damping_limit_is_simulated():
    sent = []
    for damping_pct in (30, 0):
        overrides = [LimitOverride(event="G5 trip", damping_pct=damping_pct)]
        case = fleet(limits={"rocof_hz_per_s": 3}).replace(limit_overrides=overrides)
        sent.append("G5 trip" in first_sent(case, dispatch(case, G0=215, G1=210, G5=170)))
    assert sent == [True, False]
