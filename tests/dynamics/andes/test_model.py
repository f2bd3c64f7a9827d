"""ANDES against closed forms, and a test for each way in which stock ANDES returns a wrong answer as a success."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from grids import IDEAL, contingency, dispatch, metrics, triangle, two_areas
from stock_andes import run_in_stock_andes

from ridethrough.dynamics.andes import codegen, driver, export, stack
from ridethrough.dynamics.andes.devices import injections
from ridethrough.dynamics.andes.devices.machines import units
from ridethrough.dynamics.andes.errors import SimulationError
from ridethrough.dynamics.andes.model import AndesModel
from ridethrough.dynamics.andes.system import AndesSystem
from ridethrough.dynamics.events.contingency import Contingency
from ridethrough.dynamics.reduced.sfr import SfrModel
from ridethrough.dynamics.reduced.single_bus import SingleBusModel
from ridethrough.scenarios import Area, Machine, load_case
from ridethrough.scenarios.grid.operating_point import OperatingPoint
from ridethrough.validation.security.examiner import UNDISTURBED
from ridethrough.validation.security.judge import judge

SHORT = {"limits": {"duration_s": 8, "settled_window_s": 1}}


def andes(*contingencies):
    return AndesModel(workers=1).simulate(contingencies)


def verdict(event):
    return judge(event, andes(event)[0], "andes").verdicts[0]


@pytest.fixture
def block():
    case = triangle(settings=SHORT)
    return contingency(case, dispatch(case, DC=100))


@pytest.mark.parametrize("frequency_hz", [50, 60])
def test_andes_is_within_two_percent_of_sfr_when_lossless_with_ideal_governors(frequency_hz):
    """Impedance loads, a meter left at 60 Hz, or an offline unit's inertia would each break this."""
    case = triangle(units=IDEAL, settings={"frequency_hz": frequency_hz, "load_damping": 2})
    plan = dispatch(case, off=["G0"], DC=100, PV=100)
    steps = [{"kind": "hvdc_block", "element": "DC"}, {"kind": "pv_drop", "element": "PV", "fraction": 0.7}]
    events = [contingency(case, plan, step) for step in steps]
    for full, closed in zip(andes(*events), SfrModel().simulate(events), strict=True):
        for name in ("nadir_hz", "rocof_hz_per_s", "settled_hz"):
            assert getattr(metrics(case, full), name) == pytest.approx(
                getattr(metrics(case, closed), name), rel=0.005 if name == "settled_hz" else 0.02
            )
        assert full.lost_mw == pytest.approx(closed.lost_mw)


def test_an_undisturbed_run_stays_flat_with_units_off():
    case = load_case("ieee39-hvdc")
    plan = dispatch(case, off=["G30", "G33", "G36"], HVDC1=800, HVDC2=700)
    points = [OperatingPoint.of(case, plan, period) for period in (1, 19)]
    for point, response in zip(points, andes(*(Contingency(point, UNDISTURBED) for point in points)), strict=True):
        assert response.time_s[-1] == pytest.approx(30)
        assert abs(response.deviation_hz).max() < 1e-5
        assert abs(response.voltage_pu) == pytest.approx(abs(point.flow.voltage_pu), abs=1e-5)


def test_a_unit_trip_takes_its_inertia_and_raises_no_false_alarm():
    case = triangle((700,), settings=SHORT)
    event = contingency(case, dispatch(case, G0=120), {"kind": "unit_trip", "element": "G0"})
    (full,), (lumped,) = andes(event), SingleBusModel().simulate([event])
    assert full.lost_mw == pytest.approx([120], abs=0.01)
    assert np.ravel(metrics(case, full)) == pytest.approx(np.ravel(metrics(case, lumped)), rel=0.02)


def test_a_unit_at_its_limit_gives_nothing_and_no_source_is_infinite():
    case = triangle((1700,), settings=SHORT | {"load_damping": 0})
    (response,) = andes(contingency(case, dispatch(case, DC=100)))
    # Only inertia answers: 100 MW × 50 Hz / (2 × 10,000 MW s) for 8 s.
    assert response.deviation_hz[0, -1] == pytest.approx(-2, rel=0.002)


def test_a_fall_that_andes_calls_a_success_is_insecure():
    case = triangle(units={"governor": "none"}, settings={"load_damping": 0})
    found = verdict(contingency(case, dispatch(case, DC=300)))
    assert found.verdict == "insecure"
    assert found.nadir_hz < 40


def test_stacked_points_equal_lone_ones_and_none_replays_another():
    case = triangle((700, 1500), settings=SHORT)
    events = [contingency(case, dispatch(case, DC=150), period=period) for period in (1, 2)]
    stacked = [metrics(case, response).nadir_hz[0] for response in andes(*events)]
    assert stacked == pytest.approx([metrics(case, andes(event)[0]).nadir_hz[0] for event in events], rel=1e-4)
    assert abs(stacked[0] - stacked[1]) > 0.01


@pytest.mark.parametrize(("governor", "load_mw"), [("steam", 1640), ("gas", 900), ("gas", 1640), ("hydro", 900)])
def test_our_newton_iteration_follows_the_stock_one(governor, load_mw, tmp_path):
    """At its default step, stock ANDES misses the saturating gas turbines' fall by 9%, so it gets a finer one."""
    case = triangle((load_mw,), units={"governor": governor}, settings=SHORT)
    if governor == "hydro":
        # Stock ANDES has no dead band there.
        case = case.replace(units=[unit.replace(dead_band_hz=0) for unit in case.units])
    block = contingency(case, dispatch(case, DC=150))
    (tmp_path / "case.json").write_text(export.andes_case(block)[0])
    stock = run_in_stock_andes(tmp_path / "case.json", 1 / 120)
    stock_s = stock.dae.ts.t - export.EVENT_AT_S
    stock_hz = 50 * (stock.dae.ts.x[:, stock.GENROU.omega.a].mean(axis=1) - 1)
    for step_s, tolerance in ((stack.FINE_STEP_S, 5e-4), (0.1, 3e-3)):
        (ours,) = stack.run_stack([block], step_s)
        expected_hz = np.interp(ours.time_s, stock_s, stock_hz)
        assert (ours.failure, ours.step_s) == ("", step_s)
        assert ours.deviation_hz[0] == pytest.approx(expected_hz, abs=tolerance * abs(expected_hz).max())


@pytest.mark.parametrize("bus", ["a", "c"])
@pytest.mark.parametrize("blocks", [[], [{"kind": "hvdc_block", "element": "DC", "at_s": 0.05}]])
def test_stock_andes_runs_an_exported_bolted_fault(bus, blocks, tmp_path):
    case = triangle(settings={"limits": {"duration_s": 1, "settled_window_s": 0.2}})
    steps = [{"kind": "bus_fault", "element": bus, "hold_s": 0.1}, *blocks]
    fault = contingency(case, dispatch(case, DC=150, PV=100), *steps)
    text, omissions = export.andes_case(fault)
    assert "an impedance while the fault lasts" in " ".join(omissions)
    (tmp_path / "case.json").write_text(text)
    stock = run_in_stock_andes(tmp_path / "case.json", 1 / 120)
    (ours,) = andes(fault)
    assert 50 * (stock.GENROU.omega.v.mean() - 1) == pytest.approx(ours.deviation_hz[0, -1], abs=0.02)
    assert stock.Bus.v.v.min() > 0.9


def test_cases_with_other_values_share_a_stack():
    cases = [triangle(units={"inertia_s": h}, settings=SHORT | {"load_damping": h / 2}) for h in (3, 6)]
    cases[1] = cases[1].replace(units=[cases[1].units[0].replace(inertia_s=1), *cases[1].units[1:]])
    events = [contingency(case, dispatch(case, DC=150)) for case in cases]
    assert stack.layout(cases[0]) == stack.layout(cases[1])
    for event, stacked in zip(events, andes(*events), strict=True):
        assert stacked.deviation_hz == pytest.approx(andes(event)[0].deviation_hz, abs=1e-9)


def test_areas_at_different_frequencies_share_one_system():
    case = two_areas(areas=[Area(name="sending", frequency_hz=60)], settings=SHORT)
    event = contingency(case, dispatch(case, DC=100))
    (full,), (lumped,) = andes(event), SingleBusModel().simulate([event])
    assert full.lost_mw == pytest.approx([-100, 100])
    assert np.ravel(metrics(case, full)) == pytest.approx(np.ravel(metrics(case, lumped)), rel=0.02, abs=1e-4)


def test_a_collapse_is_isolated_from_the_rest_of_its_stack():
    case = triangle((600, 1190, 650), settings=SHORT)
    case = case.replace(branches=[branch.replace(x_pu=0.06) for branch in case.branches])
    events = [contingency(case, dispatch(case, off=["G2"], DC=300), period=period) for period in (1, 2, 3)]
    events[1] = events[1].scaled(-20)
    first, failed, last = andes(*events)
    assert (first.failure, last.failure) == ("", "")
    assert failed.failure
    assert judge(events[1], failed, "andes").verdicts[0].verdict in ("insecure", "unverified")


def test_loss_of_synchronism_is_seen_in_the_smaller_island():
    case = two_areas(settings=SHORT)
    fleet = [
        unit.replace(bus="r1", p_max_mw=900, rating_mva=3000, q_max_mvar=3000) if unit.name == "R0" else unit
        for unit in case.units
    ]
    case = case.replace(units=fleet, branches=[case.branches[0], case.branches[1].replace(x_pu=0.3)])
    plan = dispatch(case, off=["R2"], DC=400, R1=230)
    event = contingency(case, plan, {"kind": "load_step", "element": "r0", "mw": -250})
    (response,) = andes(event)
    assert response.out_of_step == 1
    assert [v.verdict for v in judge(event, response, "andes").verdicts] == ["unverified", "insecure"]


def test_a_start_beyond_an_exciters_ceiling_is_named_and_not_secure(block):
    case = block.point.case.replace(machines=[Machine(name="G0", field_max_pu=0.5)])
    found = verdict(contingency(case, dispatch(case, DC=100)))
    assert found.verdict == "unverified"
    assert "EMAX of G0's SEXS" in found.cause


def test_a_governor_that_cannot_hold_its_start_is_named(block, monkeypatch):
    real = units.built_in_governor
    monkeypatch.setattr(units, "built_in_governor", lambda *given: real(*given[:-1], replace(given[-1], high=0.2)))
    found = verdict(block)
    assert found.verdict == "unverified"
    assert "G0's TGOV1DB" in found.cause


def test_a_start_from_another_dispatch_is_caught(block, monkeypatch):
    real = injections.fixed_mva
    monkeypatch.setattr(injections, "fixed_mva", lambda point: real(point) * 0.99)
    found = verdict(block)
    assert found.verdict == "unverified"
    assert "not at rest at the schedule's operating point, least of all bus c" in found.cause


def test_an_event_that_does_nothing_is_not_secure(block, monkeypatch):
    assert verdict(block).verdict == "secure"
    monkeypatch.setattr(injections, "levels", lambda shapes, _: np.zeros(len(shapes)))
    found = verdict(block)
    assert (found.verdict, found.lost_mw) == ("unverified", 0)


def test_a_run_that_ends_early_is_not_secure(block, monkeypatch):
    real = driver.Driver.advance

    def stopping(self):
        real(self)
        self.running &= self.now_s < 6

    monkeypatch.setattr(driver.Driver, "advance", stopping)
    found = verdict(block)
    assert found.verdict == "unverified"
    assert found.nadir_hz > 49.2
    assert np.isnan(found.margin_pct)


@pytest.mark.parametrize("damage", ["short", "nan", "no loss"])
def test_the_verdict_does_not_trust_a_response_that_claims_success(block, damage):
    (good,) = SingleBusModel().simulate([block])
    changes = {
        "short": {"time_s": good.time_s[:-5], "deviation_hz": good.deviation_hz[:, :-5]},
        "nan": {"deviation_hz": good.deviation_hz * np.nan},
        "no loss": {"lost_mw": np.zeros(1)},
    }
    assert judge(block, good, "single-bus").verdicts[0].verdict == "secure"
    assert judge(block, replace(good, **changes[damage]), "single-bus").verdicts[0].verdict == "unverified"


def test_machines_and_meters_take_the_cases_voltage_and_frequency(block):
    built = driver.build_stack([block]).system.native
    assert set(built.Generator.Vn.v) == {230}
    assert {built.config.freq, *built.Generator.fn.v, *built.Load.fn.v, *built.Line.fn.v} == {50}
    assert built.Generator.xd.v == pytest.approx(1.8 * 100 / 500)


def test_misspelt_models_parameters_and_options_are_refused():
    empty = AndesSystem(100, 50)
    for attempt in (
        lambda: empty.add("GENRU"),
        lambda: empty.add("Bus", kv=1),
        lambda: empty.configure("TDS", step=1),
    ):
        with pytest.raises(SimulationError, match="has no"):
            attempt()


def test_the_working_directory_is_neither_read_nor_written(block, tmp_path, monkeypatch, capfd):
    expected = andes(block)[0].deviation_hz
    monkeypatch.chdir(tmp_path)
    (tmp_path / "andes.rc").write_text("[TDS]\nmethod = backeuler\ntol = 0.5\n")
    assert np.array_equal(andes(block)[0].deviation_hz, expected)
    assert os.listdir(tmp_path) == ["andes.rc"]
    assert capfd.readouterr() == ("", "")


def test_two_first_runs_generate_the_code_once_and_repair_a_broken_one(tmp_path):
    script = (
        "from ridethrough.dynamics.andes.codegen import generated_code\n"
        "from ridethrough.dynamics.andes.system import AndesSystem\n"
        "AndesSystem(100, 50)\n"
        "print((generated_code() / '__init__.py').stat().st_mtime_ns)"
    )
    broken = tmp_path / codegen.generated_code().parent.name / "pycode"
    broken.mkdir(parents=True)
    (broken / "__init__.py").write_text("cut off in the mid")
    environment = os.environ | {"RIDETHROUGH_CACHE_DIR": str(tmp_path)}
    runs = [subprocess.Popen([sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE) for _ in range(2)]
    (first, _), (second, _) = (run.communicate() for run in runs)
    assert [run.returncode for run in runs] == [0, 0]
    assert first == second


def test_workers_return_what_one_process_does(block):
    events = [block.scaled(factor) for factor in (0.5, 1, 1.5)]
    shared, alone = AndesModel(workers=2).simulate(events), andes(*events)
    assert [r.deviation_hz.min() for r in shared] == pytest.approx([r.deviation_hz.min() for r in alone], rel=1e-4)
