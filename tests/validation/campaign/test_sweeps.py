import json

import numpy as np
import pytest
from campaigns import SHORT, VALIDATE, table, write_campaign
from grids import DATA, dispatch, needs_data, triangle, unit

from ridethrough.scenarios import EventStep, InputError, Link, Profile, Schedule, Store, load_case, read_schedule
from ridethrough.scheduler import check_schedule, schedule_cost
from ridethrough.validation import read_result, run_campaign, schedule, validate
from ridethrough.validation.campaign.execution import jobs
from ridethrough.validation.campaign.inputs import load_inputs
from ridethrough.validation.campaign.reading import read_campaign
from ridethrough.validation.campaign.rolling import conclude, extended, next_part, window
from ridethrough.validation.campaign.steps import steps_of

EVENTS = [
    EventStep(name="block", kind="hvdc_block", element="DC"),
    EventStep(name="cloud", kind="pv_drop", element="PV", fraction=0.5),
]


def test_a_sweep_equals_its_studies_and_never_serves_a_stale_one(tmp_path):
    sweep = '[sweep]\nlimits.nadir_hz = [49.0, 49.72]\n"units.*.inertia_s" = [3, 6]\nevents = ["block", "cloud"]\n'
    text = VALIDATE + 'model = "single-bus"\n"events.cloud.fraction" = 0.9\n' + sweep
    file, out = write_campaign(tmp_path, text, triangle((800, 1000), settings=SHORT, events=EVENTS)), tmp_path / "out"
    result = run_campaign(file, out, workers=1)
    dataset, rows = read_result(out), table(out)
    assert dataset.status.dims == ("limits.nadir_hz", "units.*.inertia_s", "events")
    assert list(rows.columns[:6]) == ["study", *dataset.status.dims, "status", "cost"]
    assert set(rows.status) == {"secure", "insecure"}
    assert result.status == "insecure"
    for row in rows.to_dict("records"):
        swept = {key: row[key] for key in dataset.status.dims}
        events = [step.replace(fraction=0.9) if step.fraction else step for step in EVENTS]
        settings = {"limits": SHORT["limits"] | {"nadir_hz": row["limits.nadir_hz"]}}
        case = triangle((800, 1000), {"inertia_s": row["units.*.inertia_s"]}, settings, events=events)
        alone = [
            v for v in validate(case, tmp_path / "plan.csv", model="single-bus").verdicts if v.event == row["events"]
        ]
        found = dataset.sel(swept).sel(event=row["events"])
        assert found.nadir_hz.values.ravel().tolist() == [verdict.nadir_hz for verdict in alone]
        assert found.verdict.values.ravel().tolist() == [verdict.verdict for verdict in alone]
        assert found.status == row["status"]
    assert len(table(out, "verdicts.csv")) == 8 * 2
    assert "These events were not studied: cloud." in json.loads(dataset.attrs["summary"])["assumptions"]

    write_campaign(tmp_path, "# a comment\n" + text.replace("[3, 6]", "[6, 3, 4]"))
    assert (lambda again: (again.reused, again.computed))(run_campaign(file, out, workers=1)) == (8, 4)


def test_odd_keys_large_draws_and_a_study_that_ran_out_of_time(tmp_path):
    case = triangle((800,), settings=SHORT, events=[EVENTS[0].replace(name="N/1")])
    sweep = '[sweep]\n"events.N/1.at_s" = [0.5]\ndraw = [1, 2]\ntime_limit_s = [1e-9]\n'
    file = write_campaign(tmp_path, VALIDATE + sweep + "[monte_carlo]\nload_error = 0.2", case)
    for study in read_campaign(file).studies():
        inputs = load_inputs(study)
        assert inputs.schedule.p_mw.sum() == pytest.approx(inputs.case.load_mw.sum())
        assert abs(inputs.case.load_mw.sum() - 800) > 10
    for _ in range(2):
        result = run_campaign(file, tmp_path / "out", workers=1)
        assert (result.status, result.computed, result.reused) == ("unverified", 2, 0)
    assert read_result(tmp_path / "out").status.shape == (1, 2, 1)


def key_of(folder, text):
    return next(steps_of(next(read_campaign(write_campaign(folder, text)).studies())))[0].key


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("grid/units.csv", ",500,", ",501,"),
        ("grid/profiles.csv", "800", "801"),
        ("grid/case.toml", "duration_s = 12", "duration_s = 13"),
        ("plan.csv", "DC,1,150", "DC,1,151"),
    ],
)
def test_a_changed_file_changes_the_key(tmp_path, name, old, new):
    before = key_of(tmp_path, VALIDATE)
    assert key_of(tmp_path, VALIDATE + "timeout_s = 5") == before
    assert key_of(tmp_path, VALIDATE + 'model = "sfr"') != before
    text = (tmp_path / name).read_text()
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new, 1))
    assert key_of(tmp_path, VALIDATE) != before


def test_another_version_changes_the_key(tmp_path, monkeypatch):
    before, versions = key_of(tmp_path, VALIDATE), jobs.code_versions()
    monkeypatch.setattr(jobs, "code_versions", lambda: versions | {"source": "edited"})
    assert key_of(tmp_path, VALIDATE) != before


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[sweep]\nload_dampng = [1]", "field load_dampng.*Did you mean 'load_damping'"),
        ("[sweep]\nload_damping = 1", "field load_damping: it is not a list"),
        ("[sweep]\nload_damping = []", "it is not a list"),
        ("[sweep]\nload_damping = [1, 1.0]", "given twice"),
        ("[sweep]\nload_damping = [1, -2]", r"campaign.toml, study 2 \(load_damping = -2\), field load_damping"),
        ("load_damping = 1\n[sweep]\nload_damping = [1]", "both fixed and swept"),
        ('[sweep]\n"units.G9.inertia_s" = [1]', "no row 'G9'"),
        ('[sweep]\n"units.G1.inertia" = [1]', "Did you mean 'inertia_s'"),
        ('events = "blok"', "Did you mean 'block'"),
        ("[sweep]\ngap = [0.1, 7]", "field gap"),
        ("[monte_carlo]\nsamples = 10", "nothing is random"),
        ("[monte_carlo]\npv_error = 0.1", "monte_carlo.samples"),
        ("[monte_carlo]\nsamples = 10\npv_eror = 0.1", "Did you mean 'pv_error'"),
        ("[rolling]", "taken whole"),
        ("[roling]", "Did you mean 'rolling'"),
        ("sweep = 3", "not a table"),
        ("format_version = 2", "unknown to this release"),
        ("[sweep", "not valid TOML"),
    ],
)
def test_bad_input_is_named_before_anything_runs(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        run_campaign(write_campaign(tmp_path, VALIDATE + text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@needs_data
def test_a_range_of_dates_gives_each_days_case(tmp_path):
    text = f'case = "{(DATA / "rts-gmlc").as_posix()}"\ncommand = "secure"\nperiods = 2\n'
    file = write_campaign(tmp_path, text + "[sweep]\nstart = { first = 2020-02-28, last = 2020-03-01 }")
    studies = list(read_campaign(file).studies())
    assert len(studies) == 3
    assert load_inputs(studies[1]).case.digest == load_case(DATA / "rts-gmlc", start="2020-02-29", periods=2).digest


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
