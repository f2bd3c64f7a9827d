import shutil
from math import isnan

import numpy as np
import pandas as pd
import pytest
import reference
from grids import ROOT, dispatch, triangle, two_areas
from mending import local_unit, mended, peninsula

from ridethrough.dynamics.andes.devices.meters import sustained_level
from ridethrough.scenarios import Machine
from ridethrough.validation import compare, read_result, validate
from ridethrough.validation.results.dataset import stored_verdicts

SHORT = {"limits": {"duration_s": 8, "settled_window_s": 1}}


def test_the_deepest_dip_is_that_of_the_second_simulator(tmp_path):
    case = triangle(settings=SHORT)
    case = case.replace(branches=[branch.replace(x_pu=0.05) for branch in case.branches])
    plan = dispatch(case, DC=250)
    result = validate(case, plan, workers=1)
    (verdict,), expected = result.verdicts, reference.simulate(reference.start_of(case, plan), case.events)
    assert verdict.lowest_v_pu == pytest.approx(expected.lowest_pu.min(), abs=5e-4)
    assert verdict.lowest_v_pu < verdict.v_min_pu - 0.01

    result.write(tmp_path)
    assert pd.read_csv(tmp_path / "verdicts.csv").lowest_v_pu.item() == pytest.approx(verdict.lowest_v_pu, abs=1e-6)
    assert read_result(tmp_path).lowest_v_pu.attrs["units"] == "pu"
    assert isnan(validate(case, plan, model="single-bus").verdicts[0].lowest_v_pu)


def test_each_area_has_its_own():
    case = two_areas(settings=SHORT)
    sending, receiving = validate(case, dispatch(case, DC=100), workers=1).verdicts
    assert receiving.lowest_v_pu < sending.lowest_v_pu < 1


def test_a_result_that_was_stored_without_it_opens(tmp_path):
    stored = shutil.copytree(ROOT / "tests" / "stored" / "1", tmp_path / "stored")
    verdicts = stored_verdicts(read_result(stored / "result"))
    assert verdicts
    assert all(isnan(verdict.lowest_v_pu) for verdict in verdicts)
    assert not compare(stored / "baseline.json", stored / "result").worse


FILTERS = {"mvar_per_mw": 0.6, "filter_trip_s": 0.3}


def test_the_swell_that_filters_leave_is_mended():
    case = peninsula(
        0.1, 400, link=FILTERS | {"p_max_mw": 400}, limits={"min_scr": 0, "swell_pu": 1.12, "v_min_pu": 0.8}
    )
    case = case.replace(buses=[case.buses[0], case.buses[1].replace(load_mw=150)])
    judged, secured = mended(case, dispatch(case, DC=400), "swell")
    (verdict,) = judged.verdicts
    assert "bus far stays above" in verdict.cause
    assert verdict.highest_v_pu > 1.2 > 1.01 > verdict.v_max_pu
    assert 0 <= secured.tightest.margin_pct < 25


@pytest.mark.parametrize(("filter_trip_s", "status"), [(0.1, "secure"), (0.11, "insecure")])
def test_a_swell_may_last_as_long_as_the_limit_says(filter_trip_s, status):
    case = peninsula(0.09, 0, link=FILTERS | {"filter_trip_s": filter_trip_s}, limits={"min_scr": 0})
    result = validate(case, dispatch(case, DC=400), workers=1)
    assert result.verdicts[0].highest_v_pu > 1.25
    assert result.status == status


def test_a_dip_that_a_slow_exciter_takes_too_long_to_end_is_mended():
    local = [local_unit("L1", 400, q_max_mvar=400, must_run=True), local_unit("L2", 400, q_max_mvar=400)]
    slow = [Machine(name=each.name, exciter_lead_ratio=0.02) for each in local]
    case = peninsula(0.12, 560, local, limits={"dip_pu": 0.95, "dip_s": 1}, machines=slow)
    judged, _ = mended(case, dispatch(case, ["L2"], DC=400, L1=0), "dip")
    assert judged.verdicts[0].v_min_pu > 0.98


@pytest.mark.parametrize("seed", range(10))
def test_the_sustained_level_is_that_of_a_search_on_a_fine_grid(seed):
    random = np.random.default_rng(seed)
    time_s = np.concatenate([[0], np.cumsum(random.choice([0.0125, 0.05, 0.1], 60))])
    values, window_s = np.cumsum(random.normal(0, 0.01, (3, len(time_s))), axis=1), random.choice([0, 0.1, 0.7])
    fine = np.array([np.interp(np.arange(0, time_s[-1], 5e-4), time_s, row) for row in values])
    windows = np.lib.stride_tricks.sliding_window_view(fine, round(window_s / 5e-4) + 1, axis=1)
    found, searched = sustained_level(time_s, values, window_s), windows.min(axis=2).max(axis=1)
    assert found == pytest.approx(searched, abs=1e-3)
