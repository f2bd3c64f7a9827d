"""What a release promises: its names keep working, and its files keep opening. Add to these; never take away."""

import dataclasses
import json
import shutil
from importlib import import_module

import pandas as pd
import pytest
from grids import ROOT

from ridethrough.scenarios import load_case, read_schedule
from ridethrough.scheduler import check_schedule, schedule_cost
from ridethrough.validation import Verdict, compare, read_result, validate
from ridethrough.validation.campaign.reading import read_campaign
from ridethrough.validation.results.dataset import stored_verdicts
from ridethrough.validation.results.report.page import render_report

PUBLIC = {
    "scenarios": "Area Branch Bus BusRelay Case Control CostPoint DcBus DcLine DynamicModel EnergyLimit EventStep "
    "InputError Interface Inverter LccModel LimitOverride Limits Link LoadModel Machine Offer OmittedModel Outage "
    "Plant Profile Relay Reserve Schedule Service Settings Store Terminal Unit WatchedRelay bundled_cases load_case "
    "read_schedule write_case",
    "scheduler": "Breach check_schedule schedule_cost",
    "dynamics": "Response simulate",
    "validation": "CampaignResult Comparison Result Round Verdict compare export opf overlay read_result run_campaign "
    "schedule secure validate",
    "validation.plots": "plot_commitment plot_cost_against_security plot_dispatch plot_frequency plot_inertia "
    "plot_links plot_margins plot_network plot_overlay plot_risk plot_rounds plot_sweep plot_traces "
    "plot_voltage_margin",
    "validation.testing": "Baseline assert_secure",
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_public_names_are_these(name):
    module = import_module(f"ridethrough.{name}")
    assert sorted(module.__all__) == PUBLIC[name].split()
    assert all(callable(getattr(module, each)) for each in module.__all__)


def test_the_public_classes_keep_their_released_attributes():
    released = json.loads((ROOT / "tests" / "support" / "released_attributes.json").read_text(encoding="utf-8"))
    missing = []
    for path, attributes in released.items():
        module, _, name = path.rpartition(".")
        kind = getattr(import_module(f"ridethrough.{module}"), name)
        present = {*dir(kind), *getattr(kind, "model_fields", ()), *getattr(kind, "__dataclass_fields__", ())}
        missing += [f"{path}.{attribute}" for attribute in attributes.split() if attribute not in present]
    assert len(released) > 20
    assert missing == []


@pytest.fixture(params=sorted((ROOT / "tests" / "stored").iterdir()), ids=lambda folder: f"version {folder.name}")
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_a_stored_case_result_and_baseline_open_whole(stored):
    case, dataset = load_case(stored / "grid"), read_result(stored / "result")
    plan, table = read_schedule(stored / "result", case), pd.read_csv(stored / "result" / "verdicts.csv")
    assert check_schedule(case, plan) == []
    assert (dataset.p_mw.values == plan.p_mw).all()
    assert set(table.columns) <= {field.name for field in dataclasses.fields(Verdict)}
    assert [verdict.nadir_hz for verdict in stored_verdicts(dataset)] == pytest.approx(table.nadir_hz)
    assert f"{schedule_cost(case, plan):,.0f}" in render_report(dataset)
    assert not compare(stored / "baseline.json", stored / "result", margin_pct=0, cost_pct=0, statuses=0).worse
    assert not compare(stored / "baseline.json", validate(case, plan, workers=1), frequency_hz=0.001).worse


def test_a_stored_campaign_opens_whole(stored):
    dataset, table = read_result(stored / "campaign"), pd.read_csv(stored / "campaign" / "campaign.csv")
    assert dataset.status.values.tolist() == table.status.tolist() == ["secure", "insecure"]
    assert (
        dataset.sample_verdict.values.ravel().tolist()
        == pd.read_csv(stored / "campaign" / "samples.csv").verdict.tolist()
    )
    assert "The screen and its audit" in render_report(dataset)
    assert len(list(read_campaign(stored / "campaign.toml").studies())) == len(table)
