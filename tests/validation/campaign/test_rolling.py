import numpy as np
import pytest
from campaigns import SHORT, table, write_campaign
from grids import dispatch, triangle, unit

from ridethrough.scenarios import Link, Profile, Schedule, Store, read_schedule
from ridethrough.scheduler import check_schedule, schedule_cost
from ridethrough.validation import run_campaign, schedule
from ridethrough.validation.campaign.rolling import extended, next_part, window
from ridethrough.validation.campaign.steps.calls import conclude


def random_case(seed):
    rng = np.random.default_rng(seed)
    units = [
        unit(
            f"G{i}",
            p_min_mw=100,
            cost_per_mwh=20 + 4 * i,
            no_load_cost_per_h=rng.integers(200, 2000),
            start_cost=100,
            cold_start_cost=900,
            cold_after_h=4,
            min_up_h=rng.integers(1, 5),
            min_down_h=rng.integers(1, 4),
            ramp_mw_per_h=rng.integers(150, 300),
            initial_status_h=[None, 2, 9, -1][i],
        )
        for i in range(4)
    ]
    case = triangle(
        (800 + 350 * np.sin(np.arange(11) * 0.8 + seed) + rng.uniform(-40, 40, 11)).tolist(),
        links=[Link(name="DC", to_bus="c", p_max_mw=300, cost_per_mwh=25, ramp_mw_per_h=60)],
        stores=[Store(name="battery", bus="c", p_max_mw=80, energy_mwh=200)],
    )
    return case.replace(units=units)


def rolled(case, step, ahead):
    done = None
    while done is None or done.periods < case.periods:
        part = schedule(next_part(case, done, step + ahead), network="none", gap=0)
        assert part.status == "solved"
        done = extended(case, done, part.schedule, step)
    return done


@pytest.mark.parametrize("seed", range(4))
def test_rolled_parts_keep_every_rule_across_their_boundaries(seed):
    case = random_case(seed)
    best = schedule(case, network="none", gap=0).cost
    whole = rolled(case, 2, 3)
    assert check_schedule(case, whole, losses_mw=np.zeros((1, case.periods))) == []
    assert schedule_cost(case, whole) >= best - 0.01
    # With the whole horizon in sight, carrying the state loses nothing.
    assert schedule_cost(case, rolled(case, 3, 11)) == pytest.approx(best, abs=0.01)


def test_parts_that_forgot_their_state_would_break_the_rules():
    case = random_case(0)
    parts = [schedule(window(case, first, 2), network="none").schedule for first in range(0, case.periods, 2)]
    joined = Schedule.from_periods(case, [part.in_period(t + 1) for part in parts for t in range(part.periods)])
    assert check_schedule(case, joined)


def test_a_rolling_campaign_is_confirmed_whole_and_names_a_part_that_fails(tmp_path):
    case = triangle((800, 1000, 1300, 900, 700), {"min_up_h": 3, "ramp_mw_per_h": 250}, SHORT)
    text = 'case = "grid"\ncommand = "secure"\nreports = false\n[sweep]\n"buses.c.load_mw" = [1, 1.7]\n'
    file = write_campaign(tmp_path, text + "[rolling]\nstep_periods = 2\nlook_ahead_periods = 0", case)
    good, short = run_campaign(file, tmp_path / "out", workers=2).rows
    assert (good["status"], short["status"], short["cost"]) == ("secure", "infeasible", None)
    assert "The part from period 3" in short["message"]
    whole = read_schedule(tmp_path / "out" / good["folder"], case)
    assert check_schedule(case, whole) == []
    assert good["cost"] == pytest.approx(schedule_cost(case, whole))
    assert 0 < good["security_cost"] < good["cost"]
    assert table(tmp_path / "out", "verdicts.csv").query("model == 'andes'").period.tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("settings", [{}, {"schedule_start": "2026-10-25 00:00"}])
def test_a_part_may_begin_in_the_hour_that_comes_twice(tmp_path, settings):
    load_mw = [800, 810, 820, 830, 840, 850]
    case = triangle(load_mw, settings={"start": "2026-10-25 00:00", "time_zone": "Europe/Berlin", **settings})
    rolling = "[rolling]\nstep_periods = 3\nlook_ahead_periods = 0"
    file = write_campaign(tmp_path, 'case = "grid"\ncommand = "schedule"\nreports = false\n' + rolling, case)
    (row,) = run_campaign(file, tmp_path / "out", workers=1).rows
    assert row["status"] == "solved"
    assert read_schedule(tmp_path / "out" / row["folder"], case).p_mw.sum(axis=0) == pytest.approx(load_mw)


def test_a_unit_that_must_run_starts_in_the_part_in_which_its_outage_ends():
    case = triangle([900] * 4)
    late = case.units[0].replace(must_run=True, min_down_h=8, initial_status_h=-1, p_max_profile="available")
    profiles = [*case.profiles, Profile(name="available", values=[0, 0, 400, 400])]
    case = case.replace(units=[late, *case.units[1:]], profiles=profiles)
    whole = schedule(case, network="none").schedule
    assert rolled(case, 2, 0).series("G0", "on").tolist() == whole.series("G0", "on").tolist() == [0, 0, 1, 1]


def with_store(load_mw, rating_mva=None, **store):
    """1,600 MW of units, behind two branches, and a store at the load that loses nothing."""
    fields = {"name": "battery", "bus": "c", "p_max_mw": 50, "energy_mwh": 300, "efficiency": 1, "cost_per_mwh": 1}
    case = triangle(load_mw, settings=SHORT, links=(), plants=(), events=(), stores=[Store(**fields | store)])
    return case.replace(branches=[branch.replace(rating_mva=rating_mva) for branch in case.branches])


@pytest.mark.parametrize(
    ("load_mw", "initial_mwh", "final_mwh"),
    [([800] * 6, 0, 300), ([800, 800, 800, 800, 1600, 1600], 0, 200), ([1650, 1650, 800, 800, 1640, 800], 100, 100)],
)
def test_each_part_leaves_a_stores_final_energy_within_reach(load_mw, initial_mwh, final_mwh):
    case = with_store(load_mw, initial_energy_mwh=initial_mwh, final_energy_mwh=final_mwh)
    whole = rolled(case, 2, 0)
    assert check_schedule(case, whole, losses_mw=np.zeros((1, 6))) == []
    assert whole.series("battery").sum() == pytest.approx(initial_mwh - final_mwh)


def test_a_final_energy_beyond_reach_fails_in_the_first_part():
    case = with_store([800] * 4, initial_energy_mwh=0, final_energy_mwh=201)
    assert schedule(next_part(case, None, 2), network="none").status == "infeasible"


def test_a_store_that_the_network_keeps_from_charging_late_is_charged_early(tmp_path):
    case = with_store([600, 600, 1000, 1000], 500, initial_energy_mwh=0, final_energy_mwh=100)
    rolling = "[rolling]\nstep_periods = 2\nlook_ahead_periods = 0"
    file = write_campaign(tmp_path, 'case = "grid"\ncommand = "schedule"\nreports = false\n' + rolling, case)
    (row,) = run_campaign(file, tmp_path / "out", workers=1).rows
    assert row["status"] == "solved"
    assert read_schedule(tmp_path / "out" / row["folder"], case).series("battery")[:2].sum() == pytest.approx(-100)


def test_the_joined_schedule_is_judged_with_the_studys_options():
    case = triangle(settings=SHORT)
    whole, options = dispatch(case, DC=100, PV=100), {"workers": 1, "price_security": False}
    late = conclude(case, "secure", options | {"time_limit_s": 1e-6}, whole, None)
    assert (conclude(case, "secure", options, whole, None).status, late.status) == ("secure", "unverified")
    tight = case.replace(branches=[branch.replace(rating_mva=100) for branch in case.branches])
    assert conclude(tight, "schedule", {"network": "none"}, whole, None).status == "solved"
    assert "DC flow limit" in conclude(tight, "schedule", {}, whole, None).message
