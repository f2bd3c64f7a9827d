from math import nan
from xml.etree import ElementTree

import pytest
from grids import triangle
from judged import BLOCK, judged

from ridethrough.scenarios import InputError
from ridethrough.validation import Verdict, compare, schedule
from ridethrough.validation.regression.outline import Outline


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


def counts(path):
    suite = ElementTree.parse(path).getroot().find("testsuite")
    return [int(suite.get(name)) for name in ("tests", "failures", "errors", "skipped")]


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
