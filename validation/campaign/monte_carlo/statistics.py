"""Violation probabilities with their confidence intervals, and what the audit found."""

from typing import Any

import numpy as np

from ...intervals import interval


def _audit(samples: dict[str, Any]) -> tuple[Any, Any]:
    """Whether ANDES disagreed, for each audited sample that the screen passed, and for each that it failed."""
    audited, passed = samples["sent"] == "audit", samples["screened_margin_pct"] >= 0
    failed = np.isin(samples["verdict"], ("insecure", "unverified"))
    return failed[audited & passed], ~failed[audited & ~passed]


def probability(samples: dict[str, Any], chosen: Any = slice(None)) -> dict[str, float]:
    """Among the chosen samples. Screened verdicts are corrected by the rates at which the audit found them wrong.

    The interval allows for the highest such rates that the audit leaves possible, and counts unverified samples both
    ways. The estimate takes the screen's word for those.
    """
    verdict, margin_pct = samples["verdict"][chosen], samples["screened_margin_pct"][chosen]
    screened = np.array([(verdict == "screened secure").sum(), (verdict == "screened insecure").sum()])
    unseen, spurious = screened * [wrong.mean() if len(wrong) else 0.0 for wrong in _audit(samples)]
    most_unseen, most_spurious = screened * [interval(wrong.sum(), len(wrong))[1] for wrong in _audit(samples)]
    found, unverified = np.isin(verdict, ("insecure", "screened insecure")).sum(), verdict == "unverified"
    likely = (unverified & ~(margin_pct >= 0)).sum()
    return {
        "violation_probability": float((found + likely + unseen - spurious) / len(verdict)),
        "probability_low": float(interval(found - most_spurious, len(verdict))[0]),
        "probability_high": float(interval(found + unverified.sum() + most_unseen, len(verdict))[1]),
    }


def summarise_samples(samples: dict[str, Any]) -> dict[str, Any]:
    verdict, (misses, alarms) = samples["verdict"], _audit(samples)
    counts = {
        "violations": np.isin(verdict, ("insecure", "screened insecure")),
        "unverified_samples": verdict == "unverified",
        "screened": np.isin(verdict, ("screened secure", "screened insecure")),
        "confirmed": samples["sent"] != "",
        "audited": samples["sent"] == "audit",
        "audit_misses": misses,
        "audit_false_alarms": alarms,
    }
    return {
        "samples": len(verdict),
        **probability(samples),
        **{name: int(flags.sum()) for name, flags in counts.items()},
        "miss_rate_high": float(interval(misses.sum(), len(misses))[1]) if counts["screened"].any() else None,
        "by_event": {str(name): probability(samples, samples["event"] == name) for name in np.unique(samples["event"])},
    }
