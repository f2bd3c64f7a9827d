"""Violation probabilities with their confidence intervals, and what the audit found."""

from typing import NamedTuple, TypedDict

import numpy as np

from ....scenarios.arrays import Flags
from ...intervals import interval
from .samples import Samples

_VIOLATING = ("insecure", "screened insecure")


class Probability(TypedDict):
    violation_probability: float
    probability_low: float
    probability_high: float


class SampleStatistics(Probability):
    """A study's columns in `campaign.csv`, and the probabilities by event."""

    samples: int
    violations: int
    unverified_samples: int
    screened: int
    confirmed: int
    audited: int
    audit_misses: int
    audit_false_alarms: int
    miss_rate_high: float | None
    by_event: dict[str, Probability]


class _Audit(NamedTuple):
    """Whether ANDES disagreed with the screen."""

    #: For each audited sample that the screen passed.
    misses: Flags
    #: For each that it failed.
    false_alarms: Flags


def _audit(samples: Samples) -> _Audit:
    audited = samples["sent"] == "audit"
    screen_passed = samples["screened_margin_pct"] >= 0
    andes_failed = np.isin(samples["verdict"], ("insecure", "unverified"))
    return _Audit(andes_failed[audited & screen_passed], ~andes_failed[audited & ~screen_passed])


def _rate(wrong: Flags) -> float:
    return float(wrong.mean()) if len(wrong) else 0.0


def _highest_rate(wrong: Flags) -> float:
    _, high = interval(int(wrong.sum()), len(wrong))
    return float(high)


def _probability(samples: Samples, chosen: Flags | slice, audit: _Audit) -> Probability:
    """Among the chosen samples. Screened verdicts are corrected by the rates at which the audit found them wrong.

    The interval allows for the highest such rates that the audit leaves possible, and counts unverified samples both
    ways. The estimate takes the screen's word for those.
    """
    verdict = samples["verdict"][chosen]
    screen_passed = samples["screened_margin_pct"][chosen] >= 0
    unverified = verdict == "unverified"
    passed = (verdict == "screened secure").sum()
    failed = (verdict == "screened insecure").sum()
    found = np.isin(verdict, _VIOLATING).sum()
    suspected = (unverified & ~screen_passed).sum()

    expected = found + suspected + passed * _rate(audit.misses) - failed * _rate(audit.false_alarms)
    fewest = found - failed * _highest_rate(audit.false_alarms)
    most = found + unverified.sum() + passed * _highest_rate(audit.misses)
    low, _ = interval(fewest, len(verdict))
    _, high = interval(most, len(verdict))
    return {
        "violation_probability": float(expected / len(verdict)),
        "probability_low": float(low),
        "probability_high": float(high),
    }


def summarise_samples(samples: Samples) -> SampleStatistics:
    verdict, sent, event = samples["verdict"], samples["sent"], samples["event"]
    audit = _audit(samples)
    screened = int(np.isin(verdict, ("screened secure", "screened insecure")).sum())
    return {
        "samples": len(verdict),
        **_probability(samples, slice(None), audit),
        "violations": int(np.isin(verdict, _VIOLATING).sum()),
        "unverified_samples": int((verdict == "unverified").sum()),
        "screened": screened,
        "confirmed": int((sent != "").sum()),
        "audited": int((sent == "audit").sum()),
        "audit_misses": int(audit.misses.sum()),
        "audit_false_alarms": int(audit.false_alarms.sum()),
        "miss_rate_high": _highest_rate(audit.misses) if screened else None,
        "by_event": {str(name): _probability(samples, event == name, audit) for name in np.unique(event)},
    }
