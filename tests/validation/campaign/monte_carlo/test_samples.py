import numpy as np
import pytest
from campaigns import SHORT, VALIDATE, table, write_campaign
from grids import dispatch, triangle, two_areas

from ridethrough.scenarios import Branch, EventStep, load_case
from ridethrough.validation import read_result, run_campaign
from ridethrough.validation.campaign.monte_carlo import samples
from ridethrough.validation.campaign.monte_carlo.draws import draw_samples
from ridethrough.validation.campaign.schema import MonteCarlo, RandomErrors

ERRORS = {"load_error": 0.03, "pv_error": 0.2, "inertia_error": 0.15, "damping_error": 0.3, "governor_failure": 0.1}
EVENTS = [
    EventStep(name="block", kind="hvdc_block", element="DC"),
    EventStep(name="cloud", kind="pv_drop", element="PV", fraction=0.9),
    EventStep(name="trip", kind="largest_unit_trip", element="system"),
]


def test_draws_have_the_stated_spread_and_do_not_depend_on_their_number():
    case, errors = load_case("ieee39-hvdc"), RandomErrors(seed=3, **ERRORS)
    draws = draw_samples(case, errors, range(20_000))
    for factors, spread in ((draws.load[:, 3], 0.03), (draws.plants, 0.2), (draws.inertia, 0.15), (draws.damping, 0.3)):
        assert (factors.mean(), factors.std()) == pytest.approx((1, spread), rel=0.03)
    assert draws.failed.mean() == pytest.approx(0.1, rel=0.03)
    assert (
        abs(np.corrcoef([draws.load[:, 3], draws.plants[:, 0], *draws.inertia.T[:2], draws.cell]) - np.eye(5)).max()
        < 0.03
    )
    assert (draw_samples(case, errors, [7, 1500]).inertia == draws.inertia[[7, 1500]]).all()
    assert (draw_samples(case, errors.replace(seed=4), [7]).inertia != draws.inertia[7]).all()


def job(tmp_path, function, *arguments):
    (tmp_path / samples.FILE).write_bytes(function(*arguments)[samples.FILE])
    return samples.read_samples(tmp_path)


def rated():
    branches = [
        Branch(name=x + y, from_bus=x, to_bus=y, x_pu=0.02, r_pu=0.002, rating_mva=640) for x, y in ("ab", "bc", "ac")
    ]
    return triangle((900, 1150), settings=SHORT, events=EVENTS, branches=branches)


@pytest.mark.parametrize("case", [rated(), two_areas(settings=SHORT)], ids=["rated triangle", "two areas"])
def test_the_screen_follows_andes_on_the_rebuilt_cases(case, tmp_path):
    plan, errors = dispatch(case, DC=150, PV=case.p_max_mw[-1, 0]), RandomErrors(**ERRORS)
    screened = job(tmp_path, samples.list_samples, case, plan, errors, 60, True)
    named = list(zip(range(60), screened["period"].tolist(), screened["event"].tolist(), strict=True))
    exact = job(tmp_path, samples.confirm_samples, case, plan, errors, named)
    assert screened["nadir_hz"].std() > 0.03
    assert 50 - screened["nadir_hz"] == pytest.approx(50 - exact["nadir_hz"], rel=0.015)
    assert screened["rocof_hz_per_s"] == pytest.approx(exact["rocof_hz_per_s"], rel=0.03)
    # The cloud unloads the lines, and only the screen's margin counts their loading before the event.
    alike = screened["event"] != "cloud"
    assert (screened["limit"] == exact["limit"]).mean() > 0.9
    assert screened["margin_pct"][alike] == pytest.approx(exact["margin_pct"][alike], abs=1, rel=0.03)
    far = abs(screened["margin_pct"]) > MonteCarlo().near_pct
    assert ((screened["margin_pct"] > 0) == (exact["verdict"] == "secure"))[far].all()


def test_a_load_step_that_follows_the_load_is_left_to_andes(tmp_path):
    case = triangle(settings=SHORT, events=[EventStep(name="step", kind="load_step", element="c", fraction=0.1)])
    found = job(tmp_path, samples.list_samples, case, dispatch(case), RandomErrors(load_error=0.05), 5, True)
    assert np.isnan(found["margin_pct"]).all()


def test_screening_agrees_with_running_every_sample_and_a_draw_replays_one(tmp_path):
    errors = "".join(f"{name} = {value}\n" for name, value in ERRORS.items())
    text = f'{VALIDATE}"limits.nadir_hz" = 49.48\n[monte_carlo]\nseed = 5\naudit = 10\n{errors}'
    file = write_campaign(tmp_path, text + 'samples = 80\n[sweep]\n"monte_carlo.screen" = [false, true]')
    every, screened = run_campaign(file, out := tmp_path / "out", workers=1).rows
    assert (every["schedule_status"], every["status"], every["screened"]) == ("secure", "insecure", 0)
    assert 5 < every["violations"] == screened["violations"] < 60
    assert screened["screened"] > 40
    assert (screened["audited"], screened["audit_misses"]) == (10, 0)
    assert "only screened" in screened["message"]
    verdicts = read_result(out).sample_verdict.values
    assert [text.removeprefix("screened ") for text in verdicts[1]] == verdicts[0].tolist()

    worst = table(out, "samples.csv").query("study == 1").nsmallest(1, "nadir_hz").iloc[0]
    write_campaign(tmp_path, f"draw = {worst['sample']}\n{text}samples = 80")
    assert run_campaign(file, tmp_path / "one").status == "insecure"
    replayed = table(tmp_path / "one", "verdicts.csv").set_index("period")
    assert replayed.nadir_hz[worst.period] == pytest.approx(worst.nadir_hz, abs=2e-4)
