import json

import pytest
from campaigns import SHORT, VALIDATE, table, write_campaign
from grids import triangle

from ridethrough.scenarios import EventStep
from ridethrough.validation import read_result, run_campaign, validate
from ridethrough.validation.campaign.inputs import load_inputs
from ridethrough.validation.campaign.reading import read_campaign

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
