"""Users' own dynamic models, export to stock ANDES, and repair of a given schedule."""

import numpy as np
import pandas as pd
import pytest
from grids import DATA, dispatch, needs_data, triangle
from stock_andes import run_in_stock_andes

from ridethrough.dynamics import simulate
from ridethrough.scenarios import DynamicModel, EventStep, load_case
from ridethrough.scenarios.formats.common.draft import Draft
from ridethrough.scenarios.formats.common.model_records import Source
from ridethrough.scenarios.formats.common.user_dynamics import attach_models
from ridethrough.scenarios.grid.snapshot import own_schedule
from ridethrough.scheduler import schedule_cost
from ridethrough.validation import export, opf, secure, validate

pytestmark = pytest.mark.filterwarnings("ignore")

GOVERNORS = {
    "TGOV1": "R=0.04|T1=0.4|VMAX=1|VMIN=0|T2=2|T3=7",
    "GAST": "R=0.05|T1=0.4|T2=0.2|T3=3|AT=1|KT=2|VMAX=1|VMIN=0",
    "IEEEG1": "K=22|T1=0.1|T2=0|T3=0.2|UO=0.3|UC=-0.3|PMAX=1|PMIN=0|T4=0.2|K1=0.3|T5=7|K3=0.4|T6=0.5|K5=0.3|T7=0",
    "IEESGO": "T1=0.05|T2=0|T3=0.15|T4=0.3|T5=8|T6=0.4|K1=18|K2=0.7|K3=0.4|PMAX=1|PMIN=0",
    "HYGOV": "R=0.06|r=0.4|Tr=5|Tf=0.05|Tg=0.2|VELM=0.2|GMAX=1|GMIN=0|Tw=1|At=1.1|Dt=0|qNL=0.08",
}


@pytest.mark.parametrize("model", GOVERNORS)
def test_an_own_governor_in_andes_agrees_with_the_cheap_model_derived_from_it(model):
    plain, draft = triangle((1200,)), Draft("test")
    values = dict(DynamicModel(unit="", model=model, parameters=GOVERNORS[model]).parameters)
    for unit in plain.units:
        draft.add("units", "test", **unit.given())
    attach_models(draft, [Source(unit.name, model, values, "test") for unit in plain.units])
    units = [unit.replace(**entry.values) for unit, entry in zip(plain.units, draft.tables["units"], strict=True)]
    case = plain.replace(units=units, dynamic_models=[DynamicModel(**e.values) for e in draft.tables["dynamic_models"]])
    full, cheap = (simulate(case, dispatch(case, DC=40), 1, "block", model=name) for name in ("andes", "single-bus"))
    assert not full.failure
    assert full.deviation_hz.min() == pytest.approx(cheap.deviation_hz.min(), rel=0.03)


def test_an_unsupported_model_leaves_the_result_unverified_until_it_is_accepted():
    case = triangle(units={"unsupported_model": "WEHGOV"})
    result = validate(case, plan := dispatch(case, DC=50), model="single-bus")
    assert (result.status, "G0 (WEHGOV)" in result.verdicts[0].cause) == ("unverified", True)
    accepted = case.replace(settings=case.settings.replace(accept_substitutes=True))
    assert validate(accepted, plan, model="single-bus").status == "secure"


@needs_data
def test_nordic_44_blocks_an_infeed_at_50_hz():
    case = load_case(DATA / "nordic44/N44_BC.raw", dyr=DATA / "nordic44/N44_BC.dyr", infeeds=["7010"])
    case = case.replace(events=[EventStep(name="block", kind="hvdc_block", element="infeed 7010")])
    (full,), (cheap,) = (validate(case, "own", model=name, workers=1).verdicts for name in ("andes", "single-bus"))
    assert (full.verdict, full.lost_mw) == ("secure", pytest.approx(1005))
    # Without its stabilisers, Norway swings against Finland ever more.
    bare = case.replace(dynamic_models=[row for row in case.dynamic_models if row.model != "STAB2A"])
    assert validate(bare, "own", workers=1).verdicts[0].damping_pct < 0 < full.damping_pct
    assert 50 - full.nadir_hz == pytest.approx(50 - cheap.nadir_hz, rel=0.3)


@pytest.mark.parametrize(
    "step", [{"kind": "pv_drop", "element": "PV", "mw": 80, "ramp_s": 2}, {"kind": "unit_trip", "element": "G3"}]
)
def test_stock_andes_and_the_matpower_file_repeat_an_exported_run(step, tmp_path):
    case = triangle(events=[EventStep(name="it", **step)], settings={"limits": {"duration_s": 10}})
    plan = dispatch(case, DC=100, PV=100, G3=100)
    export(case, plan, tmp_path / "files", period=1, event="it")
    system = run_in_stock_andes(tmp_path / "files" / "case.json")
    start_pu = system.PFlow.y_sol[system.Bus.v.a]
    stock_hz = 50 * (system.dae.ts.x[:, system.GENROU.omega.a[:3]].mean(axis=1).min() - 1)
    assert stock_hz == pytest.approx(simulate(case, plan, 1, "it").deviation_hz.min(), rel=0.01)
    solved = opf(load_case(tmp_path / "files" / "operating_point.m"), power_flow=True).to_dataset()
    assert solved.base_voltage_pu.values[0] == pytest.approx(start_pu, abs=1e-6)


def test_stock_andes_repeats_an_exported_fault_that_a_line_clears(tmp_path):
    steps = [
        EventStep(name="it", kind="bus_fault", element="b", hold_s=0.1, fault_x_pu=0.05),
        EventStep(name="it", kind="branch_trip", element="bc", at_s=0.1),
    ]
    case = triangle(events=steps, settings={"limits": {"duration_s": 6}})
    plan = dispatch(case, DC=100, PV=100)
    export(case, plan, tmp_path / "files", period=1, event="it")
    system, ours = run_in_stock_andes(tmp_path / "files" / "case.json"), simulate(case, plan, 1, "it")
    assert system.Bus.v.v == pytest.approx(abs(ours.voltage_pu), abs=1e-3)
    assert np.diff(system.Bus.a.v) == pytest.approx(np.diff(np.angle(ours.voltage_pu)), abs=1e-3)


@needs_data
@pytest.mark.parametrize(
    ("raw", "dyr", "left_out"),
    [
        ("ieee14-renewables/mod_ren14.raw", "ieee14-renewables/dyn_data_14bus_mod.dyr", "REPCA1"),
        ("savnw/savnw.raw", "savnw/savnw.dyr", "GENSAL, SCRX"),
        ("kundur-gridpack/kundur-twoarea_v33.raw", "kundur-gridpack/kundur-twoarea_wsieg1.dyr", "WSIEG1"),
    ],
)
def test_stock_andes_runs_the_nearest_of_its_models_and_the_rest_is_listed(raw, dyr, left_out, tmp_path):
    case = load_case(DATA / "psse-cases" / raw, dyr=DATA / "psse-cases" / dyr, settings={"limits.duration_s": 6})
    loaded = max(case.buses, key=lambda bus: bus.load_mw)
    case = case.replace(events=[EventStep(name="it", kind="load_step", element=loaded.name, mw=10)])
    notes = export(case, "own", tmp_path / "files", period=1, event="it")
    assert any(note.endswith(f"for these models: {left_out}.") for note in notes)
    system, ours = run_in_stock_andes(tmp_path / "files" / "case.json"), simulate(case, own_schedule(case), 1, "it")
    speeds = system.dae.ts.x[:, system.GENROU.omega.a] @ system.GENROU.M.v / system.GENROU.M.v.sum()
    assert 60 * (speeds.min() - 1) == pytest.approx(ours.deviation_hz.min(), rel=0.1)


def test_a_repair_leaves_a_secure_period_alone_and_lists_its_changes(tmp_path):
    case = triangle((900, 900))
    given = dispatch(case, DC=60, PV=20)
    for name in ("G0", "G1", "G2", "G3"):
        given = given.changed(name, 2, p_mw=given.series(name)[1] - 60)
    given = given.changed("DC", 2, p_mw=300)
    assert validate(case, given, workers=1).insecure_periods == [2]
    result = secure(case, repair=given, workers=1)
    assert (result.status, {change.period for change in result.changes}) == ("secure", {2})
    assert 0 < min(verdict.margin_pct for verdict in result.verdicts) < 3
    result.write(tmp_path)
    extra = result.cost - schedule_cost(case, given)
    assert pd.read_csv(tmp_path / "changes.csv").cost.sum() == pytest.approx(extra, abs=0.1)
