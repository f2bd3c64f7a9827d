"""The shipped `validate` beside the reference, verdict by verdict."""

from dataclasses import dataclass
from math import isnan

from reference import Finding

from ridethrough.validation import Verdict, validate


@dataclass(frozen=True)
class Pair:
    """One event and area of one grid."""

    seed: int
    ours: Verdict
    reference: Finding
    #: By metric: ours less the reference's. For frequencies and loading it is in % of what the limit allows.
    errors: dict

    @property
    def is_false_secure(self):
        return self.reference.verdict == "insecure" and self.ours.verdict in ("secure", "not_applicable")

    @property
    def is_false_insecure(self):
        return self.ours.verdict == "insecure" and self.reference.verdict in ("secure", "not_applicable")

    @property
    def is_wrong(self):
        """Whether the verdicts differ by more than the stated error can explain."""
        return (self.is_false_secure or self.is_false_insecure) and self.reference.is_clear


def _errors(case, verdict, finding):
    limits = case.limits(case.network.areas.index(verdict.area), verdict.event)
    nominal_hz, metrics = limits.nominal_hz, finding.metrics
    if "settled_hz" not in metrics or isnan(verdict.settled_hz):
        return {}
    # Beyond a limit, an error counts against the deviation itself.
    scales = {
        "nadir_hz": (nominal_hz - min(limits.nadir_hz, metrics["nadir_hz"])) / 100,
        "zenith_hz": (max(limits.zenith_hz, metrics["zenith_hz"]) - nominal_hz) / 100,
        "rocof_hz_per_s": max(limits.rocof_hz_per_s, metrics["rocof_hz_per_s"]) / 100,
        "settled_hz": max(limits.settled_band_hz, abs(metrics["settled_hz"] - nominal_hz)) / 100,
    }
    scales["bus_nadir_hz"] = (nominal_hz - min(limits.nadir_hz, metrics["bus_nadir_hz"])) / 100
    scales["bus_rocof_hz_per_s"] = max(limits.rocof_hz_per_s, metrics["bus_rocof_hz_per_s"]) / 100
    shared = {name: value for name, value in metrics.items() if hasattr(verdict, name)}
    errors = {name: (getattr(verdict, name) - value) / scales.get(name, 1) for name, value in shared.items()}
    return {name: error for name, error in errors.items() if not isnan(error)}


def compare(study, passes_to_s=0, **options):
    """The reference runs each event for as long as `validate` did, and one that passed up to `passes_to_s`."""
    verdicts, pairs = validate(study.case, study.schedule, workers=1, **options).verdicts, []
    durations_s = {each.event: each.simulated_s for each in verdicts if "continued" in each.remarks}
    findings = study.findings(durations_s)
    passed = {each.event for each in verdicts if each.verdict == "secure" and not each.simulated_s >= passes_to_s}
    later = study.findings(dict.fromkeys(passed, passes_to_s)) if passes_to_s else {}
    for verdict in verdicts:
        # A steady-state check has no run of its own, and the drawn grids should pass it.
        passes = Finding(verdict.area, "secure", {}, {"steady state": -float("inf")})
        finding = passes if verdict.model == "steady-state" else findings.pop((verdict.event, verdict.area))
        errors = _errors(study.case, verdict, finding)
        if verdict.verdict == "secure":
            finding = later.get((verdict.event, verdict.area), finding) if verdict.event in passed else finding
        pairs.append(Pair(study.seed, verdict, finding, errors))
    assert not findings, f"validate gave no verdict for {list(findings)}"
    return pairs
