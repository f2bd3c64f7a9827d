import shutil
from math import isnan

import pandas as pd
import pytest
import reference
from grids import ROOT, dispatch, triangle, two_areas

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
