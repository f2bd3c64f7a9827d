import html

import pytest

from ridethrough.validation.papers import jiang, lotfjou, ye, zhang, zhou

#: By paper: whether each of its claims holds in the first period.
CLAIMS = {
    lotfjou: {"The link lowers the cost": True, "It costs less than the best fixed injection": True},
    jiang: {
        "Case 5: no curtailment": True,
        "Droop case 1: the slopes with references at 1 pu": True,
        # As printed, its grid code tightens as α grows.
        "A larger α, 2.0, costs less": False,
    },
    zhou: {"Losses add cost": True, "The DC grids lower it": True},
    zhang: {
        "Secondary regulation removes the overloads after a block": True,
        # At night the margin is above 8% without it.
        "The voltage constraint lifts the lowest margin above 8%": False,
    },
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("paper", CLAIMS, ids=lambda paper: paper.__name__.split(".")[-1])
def test_each_paper_reruns(paper, tmp_path):
    study = paper.reproduce(lambda _: None, 1)
    study.write(tmp_path)
    assert len(study.findings) > 10
    assert {finding.claim: finding.holds for finding in study.findings if finding.holds is not None} == CLAIMS[paper]
    assert not [finding.claim for finding in study.findings if "unverified" in finding.ours]
    assert study.title in html.unescape((tmp_path / "findings.html").read_text(encoding="utf-8"))


def test_the_study_of_ye_et_al_runs_and_is_written(tmp_path):
    study = ye.reproduce(lambda _: None, periods=2)
    findings = {finding.claim: finding for finding in study.findings}
    assert findings["Frequency limits add cost"].holds
    misprint = next(finding for finding in study.findings if "(4)" in finding.claim)
    assert (misprint.paper, misprint.ours, misprint.holds) == ("0.0697", "0.104273 at 2.2916 s", False)
    study.write(tmp_path)
    assert "does not hold" in (tmp_path / "findings.html").read_text(encoding="utf-8")
