import numpy as np
import pytest
from scipy import stats

from ridethrough.validation.campaign.monte_carlo import samples, statistics
from ridethrough.validation.campaign.schema import MonteCarlo
from ridethrough.validation.campaign.steps.answers import StudyResult
from ridethrough.validation.campaign.steps.sampling import with_samples


def listed(margins_pct):
    count = len(margins_pct)
    return {
        "margin_pct": np.array(margins_pct, dtype=float),
        "turn": np.random.default_rng(0).random(count),
        "limit": np.full(count, "nadir"),
        "event": np.full(count, "block"),
    }


def test_what_andes_has_not_run_is_labelled_and_widens_the_interval():
    found = samples.with_screened_verdicts(
        listed([9, 1.5, -0.2, np.nan, -9, 1]), MonteCarlo(screen=True, audit=0, max_near=2)
    )
    assert found["verdict"].tolist() == ["screened secure", *["unverified"] * 3, "screened insecure", "unverified"]
    assert found["sent"].tolist() == ["", "", "near", "near", "", ""]
    found["verdict"][[2, 3]] = "secure"
    summary = statistics.summarise_samples(found)
    assert (summary["violations"], summary["unverified_samples"], summary["screened"]) == (1, 2, 2)
    # With no audit, either screened verdict may be wrong.
    assert summary["probability_low"] == 0
    assert summary["probability_high"] == pytest.approx(stats.binomtest(4, 6).proportion_ci().high)


def test_the_audits_misses_are_reported_and_raise_the_estimate():
    found = samples.with_screened_verdicts(listed([20] * 1000), MonteCarlo(screen=True, audit=50))
    found["verdict"][found["sent"] == "audit"] = ["insecure"] * 5 + ["secure"] * 45
    summary = statistics.summarise_samples(found)
    assert (summary["audited"], summary["audit_misses"], summary["violations"]) == (50, 5, 5)
    assert summary["violation_probability"] == pytest.approx(0.1)
    assert summary["probability_high"] > summary["miss_rate_high"]
    assert summary["miss_rate_high"] == pytest.approx(stats.binomtest(5, 50).proportion_ci().high)


@pytest.mark.parametrize(
    ("audit", "allowed", "status"),
    [(0, 0, "unverified"), (100, 0, "secure"), (100, 0.02, "unverified"), (400, 0.02, "secure")],
)
def test_screened_samples_prove_only_what_their_audit_can(audit, allowed, status):
    spec = MonteCarlo(screen=True, audit=audit, max_probability=allowed)
    found = samples.with_screened_verdicts(listed([20] * 100_000), spec)
    found["verdict"][found["sent"] == "audit"] = "secure"
    assert with_samples(StudyResult("secure", ""), found, spec).status == status
