import json
import shutil
import subprocess
import sys
from math import nan
from xml.etree import ElementTree

import pytest
from campaigns import SHORT
from grids import ROOT, dispatch, triangle

from ridethrough.scenarios import EventStep, InputError
from ridethrough.validation import Verdict, compare, schedule, validate
from ridethrough.validation.regression.outline import Outline, outline
from ridethrough.validation.testing import Baseline, assert_secure

BLOCK = EventStep(name="block", kind="hvdc_block", element="DC")
CLOUD = EventStep(name="cloud <&\x07>", kind="pv_drop", element="PV", fraction=0.5)


def judged(dc_mw=150, off=(), events=(BLOCK, CLOUD), model="single-bus", nadir_hz=49.5, **units):
    case = triangle((800, 1000), units, {"limits": SHORT["limits"] | {"nadir_hz": nadir_hz}}, events=events)
    return validate(case, dispatch(case, off, DC=dc_mw, PV=100), model=model)


def test_a_new_violation_is_worse_and_its_repair_is_not():
    good, bad = judged(), judged(250, off=["G3"])
    worse, better = compare(good, bad), compare(bad, good)
    assert (good.status, bad.status, worse.worse, better.worse) == ("secure", "insecure", True, False)
    assert (
        f"Period 1, event block: new violation: nadir {bad.verdicts[0].nadir_hz:.3f} Hz is below 49.5"
        in worse.regressions[1]
    )
    assert worse.switched == (("G3", 1, False), ("G3", 2, False))
    assert worse.cost_change == pytest.approx(bad.cost - good.cost)
    assert "Now off: G3 (periods 1–2)." in worse.changes
    assert "Violations: 2 → 0; 2 failures were resolved." in better.changes
    assert "deeper violation" in compare(bad, judged(280, off=["G3"])).regressions[0]
    assert not compare(bad, bad).worse


@pytest.mark.parametrize(
    ("after", "words"),
    [
        (lambda: judged(events=[BLOCK]), "no longer checked"),
        (lambda: judged(0), "no longer find any power to lose, so they prove nothing: block"),
        (lambda: judged(model="sfr"), "now judged in the SFR model"),
        (lambda: schedule(triangle((800, 1000))), "from secure to solved"),
        (lambda: judged(unsupported_model="GGOV1"), "now unverified"),
    ],
)
def test_proving_less_is_worse(after, words):
    assert words in " ".join(compare(judged(), after()).regressions)


@pytest.mark.parametrize(
    ("before", "after", "worse"), [(-1, nan, True), (nan, -80, True), (nan, nan, False), (-5, -1, False)]
)
def test_a_violation_with_no_margin_is_compared_too(before, after, worse, tmp_path):
    for name, margin_pct in (("a", before), ("b", after)):
        verdict = Verdict(1, "block", "system", "andes", "insecure", margin_pct=margin_pct)
        (tmp_path / f"{name}.json").write_text(Outline("insecure", "", "andes", 1, {}, {}, (verdict,)).to_json())
    assert compare(tmp_path / "a.json", tmp_path / "b.json").worse == worse


def test_drift_within_the_limits_counts_only_beyond_a_tolerance():
    before, after = judged(), judged(155)
    fall_pct = max(old.margin_pct - new.margin_pct for old, new in zip(before.verdicts, after.verdicts, strict=True))
    assert not compare(before, after).worse
    assert not compare(before, after, margin_pct=1.01 * fall_pct).worse
    assert "against a limit of 49.5" in compare(before, after, margin_pct=0.99 * fall_pct).regressions[0]
    assert compare(after, before, cost_pct=0.1).regressions[0].startswith("The cost went")
    assert compare(judged(50), judged(50, off=["G3"]), statuses=1).worse
    # A looser limit hides a deeper nadir from the margin, but not from the frequency.
    hidden = compare(before, judged(170, nadir_hz=49), margin_pct=0, frequency_hz=0.01)
    assert "nadir went from" in hidden.regressions[0]
    assert "49.5 → 49" in hidden.changes[-1]
    with pytest.raises(InputError, match="margin_pct"):
        compare(before, after, margin=1)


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


def counts(path):
    suite = ElementTree.parse(path).getroot().find("testsuite")
    return [int(suite.get(name)) for name in ("tests", "failures", "errors", "skipped")]


def test_outer_spaces_in_an_older_baselines_names_are_no_change(tmp_path):
    case = triangle(settings=SHORT)
    result = validate(case, dispatch(case, DC=100), model="single-bus", workers=1)
    text = outline(result).to_json().replace('"G0"', '"G0 "').replace('"block"', '"block "')
    (tmp_path / "old.json").write_text(text, encoding="utf-8")
    found = compare(tmp_path / "old.json", result)
    assert (found.regressions, found.changes) == ((), compare(result, result).changes)


def test_junit_has_a_test_for_each_run_and_one_for_the_status(tmp_path):
    path = tmp_path / "junit.xml"
    for result, expected in (
        (judged(), [5, 0, 0, 0]),
        (judged(250, off=["G3"]), [5, 3, 0, 0]),
        (judged(0, events=[BLOCK]), [5, 0, 1, 2]),
    ):
        result.write_junit(path)
        assert counts(path) == expected
    compare(judged(), judged(250, off=["G3"])).write_junit(path)
    assert counts(path) == [5, 3, 0, 0]
    assert "cloud <&\ufffd>" in {test.get("classname") for test in ElementTree.parse(path).iter("testcase")}


def test_assert_secure_passes_only_what_was_proved():
    good = judged()
    assert assert_secure(good) is good
    assert assert_secure(good.case, good.schedule, model="single-bus").status == "secure"
    with pytest.raises(AssertionError, match=r"Period 2, event block: insecure: nadir 49\.\d+ Hz is below 49\.5"):
        assert_secure(judged(250, off=["G3"]))
    for unproved in (schedule(good.case), judged(0, events=[BLOCK])):
        with pytest.raises(AssertionError, match="not secure"):
            assert_secure(unproved)
    with pytest.raises(TypeError):
        assert_secure(good.case)


def test_a_baseline_must_be_asked_for_and_is_never_unverified(tmp_path):
    with pytest.raises(AssertionError, match="There is no baseline"):
        Baseline(tmp_path, "test", False).check(judged())
    with pytest.raises(AssertionError, match="unverified"):
        Baseline(tmp_path, "test", True).check(judged(0, events=[BLOCK]))
    assert not list(tmp_path.iterdir())
    for test in ("test[a/b]", "test[a b]", "test[../A b]"):
        (baseline := Baseline(tmp_path, test, True)).check(judged())
    assert len(list(tmp_path.iterdir())) == 3
    with pytest.raises(ValueError, match="its own `name`"):
        baseline.check(judged())


def run_pytest(folder, *flags):
    done = subprocess.run([sys.executable, "-m", "pytest", "-q", *flags], cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout


def test_in_the_example_project_less_inertia_fails_with_a_clear_message(tmp_path):
    project = shutil.copytree(ROOT / "examples" / "regression", tmp_path / "project")
    units = project / "grid" / "units.csv"
    units.write_text(units.read_text().replace("G39,5.0", "G39,2.5"))
    code, text = run_pytest(project)
    assert (code, "2 failed" in text) == (1, True)
    assert "Period 1, event HVDC1: insecure: nadir 49.1" in text
    assert "Hz is below 49.2 (before: nadir 49.20" in text
    assert "1 failed, 1 passed" in run_pytest(project, "--update-security-baselines")[1]


def test_the_plugin_imports_nothing_heavy_into_other_projects(tmp_path):
    (tmp_path / "test_other.py").write_text(
        "import sys\n\n"
        "def test_it():\n"
        "    assert 'ridethrough.validation.testing' in sys.modules\n"
        "    assert not {'numpy', 'pydantic', 'ridethrough.scenarios'} & sys.modules.keys()\n"
    )
    assert run_pytest(tmp_path, "--disable-plugin-autoload", "-p", "ridethrough")[0] == 0
