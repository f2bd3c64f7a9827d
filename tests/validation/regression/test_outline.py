import json

import pytest
from campaigns import SHORT
from grids import dispatch, triangle
from judged import judged

from ridethrough.scenarios import InputError
from ridethrough.validation import compare, validate
from ridethrough.validation.regression.outline import outline


def test_a_result_its_folder_and_its_baseline_are_the_same(tmp_path):
    (result := judged()).write(tmp_path)
    (tmp_path / "base.json").write_text(outline(result).to_json(), encoding="utf-8")
    assert outline(tmp_path).to_json() == outline(tmp_path / "base.json").to_json() == outline(result).to_json()
    assert not compare(tmp_path / "base.json", tmp_path, margin_pct=0, frequency_hz=0, cost_pct=0, statuses=0).worse
    document = json.loads(outline(result).to_json())
    for change, words in (
        ({"format_version": 2}, "unknown to this release"),
        ({"verdicts": [{}]}, "verdicts.0.period"),
    ):
        (tmp_path / "base.json").write_text(json.dumps(document | change))
        with pytest.raises(InputError, match=words):
            compare(tmp_path / "base.json", result)


def test_outer_spaces_in_an_older_baselines_names_are_no_change(tmp_path):
    case = triangle(settings=SHORT)
    result = validate(case, dispatch(case, DC=100), model="single-bus", workers=1)
    text = outline(result).to_json().replace('"G0"', '"G0 "').replace('"block"', '"block "')
    (tmp_path / "old.json").write_text(text, encoding="utf-8")
    found = compare(tmp_path / "old.json", result)
    assert (found.regressions, found.changes) == ((), compare(result, result).changes)
