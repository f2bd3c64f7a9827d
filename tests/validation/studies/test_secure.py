import runpy
from dataclasses import replace

import numpy as np
import pytest
import reference
from grids import ROOT, dispatch, triangle, unit

from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.dynamics.response import Response
from ridethrough.scenarios import EventStep, InputError, Link, load_case, read_schedule
from ridethrough.validation import schedule, secure, validate
from ridethrough.validation.studies import completion

ONE = {"workers": 1}


def limited(case, **limits):
    return case.replace(settings=case.settings.replace(limits=limits))


def causes(result):
    return " ".join(verdict.cause for verdict in result.verdicts)


def cut_kinds(result):
    return {(cut.limit, cut.source) for cut in result._cuts}


@pytest.fixture(scope="module")
def flagship(tmp_path_factory):
    result, folder = secure(load_case("ieee39-hvdc")), tmp_path_factory.mktemp("flagship")
    result.write(folder)
    return result, folder


def test_the_flagship_is_secure_and_cheap(flagship):
    result, _ = flagship
    assert result.status == "secure"
    assert 2_600_000 < result.cost <= 2_735_000
    simulated = [verdict for verdict in result.verdicts if verdict.verdict == "secure"]
    assert {(v.period, v.event) for v in simulated} >= {(t, link) for t in range(1, 25) for link in ("HVDC1", "HVDC2")}
    for verdict in simulated:
        scheduled_mw = result.schedule.series(verdict.event)[verdict.period - 1]
        assert verdict.lost_mw == pytest.approx(scheduled_mw * (0.7 if verdict.event == "PV1" else 1))


def test_the_written_schedule_is_the_one_that_passed_and_plain_andes_agrees(flagship):
    result, folder = flagship
    assert read_schedule(folder, result.case) == result.schedule
    compared = runpy.run_path(str(ROOT / "benchmarks" / "plain_andes.py"))["replay"](folder, [5, 13])
    assert len(compared) == 5
    assert compared.error.max() < 0.01


def test_the_sfr_schedule_passes_sfr_but_fails_andes():
    case = load_case("ieee39-hvdc", periods=2)
    plan = schedule(case, frequency="sfr").schedule
    assert not any("nadir" in verdict.cause for verdict in validate(case, plan, model="sfr").verdicts)
    judged = validate(case, plan, **ONE)
    assert judged.insecure_periods == [1, 2]
    assert judged.tightest.nadir_hz < 49.15


@pytest.mark.parametrize(
    ("limit", "limits"),
    [
        ("nadir", {}),
        ("rocof", {"nadir_hz": 48, "rocof_hz_per_s": 0.5}),
        ("settled", {"nadir_hz": 48, "settled_band_hz": 0.2}),
    ],
)
@pytest.mark.parametrize("frequency", ["single-bus", "sfr"])
def test_each_frequency_cut_removes_its_violation_and_no_more(limit, limits, frequency):
    case = limited(triangle((700, 1100)), **limits)
    assert validate(case, schedule(case).schedule, model="single-bus").insecure_periods == [1, 2]
    result = secure(case, frequency=frequency, **ONE)
    assert result.status == "secure"
    assert (limit, frequency) in cut_kinds(result)
    assert result.tightest.tightest_limit == limit
    assert 0 <= result.tightest.margin_pct < 2.5


def test_the_cost_is_near_the_cheapest_secure_schedule_of_a_grid_search():
    case = triangle((1000,))
    result, costs = secure(case, **ONE), []
    for off in ([], ["G3"], ["G2", "G3"]):
        for link_mw in range(100, 301, 10):
            for first_mw in range(280, 401, 15):
                dearer = {name: 80 for name in ("G2", "G3") if name not in off}
                if 80 <= 900 - link_mw - first_mw - sum(dearer.values()) <= 400:
                    judged = validate(
                        case, dispatch(case, off, DC=link_mw, PV=100, G0=first_mw, **dearer), model="single-bus"
                    )
                    costs += [judged.cost] * (judged.status == "secure")
    assert result.cost == pytest.approx(min(costs), rel=0.015)


def test_every_unit_that_could_be_the_largest_is_held_down():
    case = triangle(
        (750,),
        events=[EventStep(name="trip", kind="largest_unit_trip", element="system")],
        settings={"default_events": False},
    )
    result = secure(case, **ONE)
    assert result.status == "secure"
    trips = [EventStep(name=each.name, kind="unit_trip", element=each.name) for each in case.units]
    assert validate(case.replace(events=trips), result.schedule, **ONE).status == "secure"


def test_an_overload_after_the_block_is_cut():
    case = limited(triangle((1000,), {"must_run": True}), nadir_hz=48, rocof_hz_per_s=3, settled_band_hz=2)
    case = case.replace(
        branches=[b.replace(rating_mva=450, emergency_rating_mva=450) if b.name == "ac" else b for b in case.branches]
    )
    assert "branch ac" in causes(validate(case, schedule(case).schedule, **ONE))
    result = secure(case, **ONE)
    assert (result.status, result.tightest.tightest_limit) == ("secure", "loading")
    assert result.tightest.margin_pct < 2


def weak_load_centre(x_pu, **limits):
    """A dear unit at the load is all that can hold the voltage there."""
    case = limited(triangle((800,)), nadir_hz=47, rocof_hz_per_s=5, settled_band_hz=3, **limits)
    local = unit("local", "c", p_min_mw=50, cost_per_mwh=90, no_load_cost_per_h=9000)
    return case.replace(
        units=[*case.units, local],
        buses=[bus.replace(v_min_pu=0.6) for bus in case.buses],
        branches=[branch.replace(x_pu=x_pu) if "c" in branch.name else branch for branch in case.branches],
        links=[Link(name="DC", to_bus="c", p_min_mw=300, p_max_mw=300)],
    )


@pytest.mark.parametrize(
    ("x_pu", "limits", "kind"), [(0.115, {}, "collapse"), (0.06, {"v_min_pu": 0.95}, "voltage"), (0.2, {}, "collapse")]
)
def test_a_collapse_a_low_voltage_or_no_power_flow_commits_the_local_unit(x_pu, limits, kind):
    case = weak_load_centre(x_pu, **limits)
    plain = schedule(case).schedule
    assert not plain.series("local", "on").any()
    assert validate(case, plain, **ONE).status in ("insecure", "unverified")
    result = secure(case, **ONE)
    assert result.status == "secure"
    assert result.schedule.series("local", "on").all()
    assert kind in {limit for limit, _ in cut_kinds(result)}


def test_an_infeasible_case_names_periods_limit_and_shortfall():
    link = Link(name="DC", to_bus="c", p_min_mw=200, p_max_mw=300)
    result = secure(triangle((900, 1750), links=[link]), **ONE)
    assert (result.status, result.schedule, result.cost) == ("infeasible", None, None)
    assert {shortfall.cut.period for shortfall in result.shortfalls} == {2}
    assert "under event block" in result.message
    assert result.insecure_periods == [2]


def test_voltage_set_points_that_allow_no_schedule_are_chosen_anew_unless_the_network_model_was_given():
    case = triangle((900,), settings={"limits": {"v_max_pu": 1.06}})
    case = case.replace(buses=[bus.replace(v_min_pu=1.03) for bus in case.buses])
    assert secure(case, network="dc", **ONE).status == "infeasible"
    result = secure(case, **ONE)
    assert (result.status, result.options.network) == ("secure", "ac")
    assert any("at the given set points" in note for note in result.notes)
    assert abs(reference.start_of(case, result.schedule).voltage).min() >= 1.03


def test_a_load_that_cannot_be_served_is_infeasible():
    result = secure(triangle((900, 2100)), **ONE)
    assert result.status == "infeasible"
    assert "Area system lacks up to 100 MW in period 2" in result.message


def test_a_simulator_that_always_fails_never_gives_secure(monkeypatch):
    monkeypatch.setattr(AndesModel, "simulate", lambda _, events: [Response.failed(1, "it broke") for _ in events])
    result = secure(triangle(), max_rounds=4, **ONE)
    assert result.status in ("unverified", "infeasible")
    assert "it broke" in causes(result)


def test_running_out_of_time_or_rounds_is_reported():
    assert secure(triangle(), time_limit_s=1e-6, **ONE).status == "unverified"
    assert validate(triangle(), dispatch(triangle(), DC=50), time_limit_s=1e-6, **ONE).status == "unverified"
    result = secure(triangle(), frequency="sfr", max_rounds=1, **ONE)
    assert (result.status, len(result.rounds)) == ("insecure", 1)


def test_a_schedule_that_the_checker_refuses_is_not_secure(monkeypatch):
    real = completion.check_schedule
    monkeypatch.setattr(
        completion, "check_schedule", lambda case, plan, **rest: real(case, plan.changed("G0", p_mw=999), **rest)
    )
    assert secure(triangle(), **ONE).status == "unverified"


def test_only_changed_periods_are_simulated_again(monkeypatch):
    real = AndesModel.simulate

    def worse_each_time_in_period_2(self, events):
        calls.append([event.point.period for event in events])
        deeper = 1 + 0.02 * min(len(calls), 2)
        return [
            replace(r, deviation_hz=r.deviation_hz * deeper) if e.point.period == 2 else r
            for e, r in zip(events, real(self, events), strict=True)
        ]

    calls = []
    monkeypatch.setattr(AndesModel, "simulate", worse_each_time_in_period_2)
    assert secure(triangle((800, 900, 1000)), **ONE).status == "secure"
    assert (calls[0], calls[-1]) == ([1, 2, 3], [2])


def test_a_period_with_nothing_to_lose_is_still_simulated_but_proves_no_case():
    case = triangle((900, 900))
    idle = dispatch(case)
    nothing = validate(case, idle, **ONE)
    assert nothing.status == "unverified"
    assert [(v.event, v.verdict) for v in nothing.verdicts[:2]] == [
        ("block", "not_applicable"),
        ("undisturbed", "secure"),
    ]
    assert validate(case, idle.changed("DC", 2, p_mw=30), **ONE).status == "secure"


def test_a_small_imbalance_is_spread_and_reported_and_a_large_one_refused():
    case = triangle((1000,))
    plan = dispatch(case, DC=100)
    assert "+49.0 MW, in period 1" in validate(case, plan.changed("DC", p_mw=51), model="sfr").notes[0]
    for link_mw in (49, 151):
        with pytest.raises(InputError, match=r"period 1.*more than 5%"):
            validate(case, plan.changed("DC", p_mw=link_mw), model="sfr")


def test_a_violation_before_the_event_makes_the_period_insecure():
    case = triangle((1730,))
    full = dispatch(triangle((1700,)), DC=100)
    assert "room for an imbalance of 30.0 MW" in causes(validate(case, full, model="sfr"))
    case = triangle().replace(
        branches=[branch.replace(rating_mva=300, emergency_rating_mva=900) for branch in triangle().branches]
    )
    assert "before the event, branch" in validate(case, dispatch(case, DC=50), **ONE).message


def test_settled_frequency_cut_is_zhangs_constraint():
    case = limited(triangle((700,), {"must_run": True}), settled_band_hz=0.1, nadir_hz=49.7)
    result = schedule(case, frequency="settled")
    assert result.schedule.series("DC") == pytest.approx((4 * 500 / 0.05 + 700) / 50 * 0.1)
    assert np.isfinite(result.gap)
