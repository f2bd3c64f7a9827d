"""The verdicts of two results side by side, and how each got worse."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from math import isnan, nan

from ..security.examiner import UNDISTURBED
from ..security.messages import describe_tightest
from ..security.verdict import Verdict
from .tolerances import ROUNDING, Tolerances

#: Two runs of one schedule can differ by this much, in points of margin.
_NOISE_PCT = 0.1
_FAILING = ("insecure", "unverified")


@dataclass(frozen=True)
class VerdictPair:
    """One period, event and area in both results. A side is None where that result does not have it."""

    before: Verdict | None
    after: Verdict | None
    #: How it got worse, if it did.
    regression: str

    @property
    def latest(self) -> Verdict:
        verdict = self.after or self.before
        assert verdict is not None
        return verdict

    @property
    def margin_change_pct(self) -> float:
        if self.before is None or self.after is None:
            return nan
        return self.after.margin_pct - self.before.margin_pct

    @property
    def resolved(self) -> bool:
        if self.before is None or self.after is None:
            return False
        return self.before.verdict in _FAILING and self.after.verdict not in _FAILING


def _drifts(before: Verdict, after: Verdict, allowed: Tolerances) -> Iterator[str]:
    falls, rises = -1, 1
    for name, old, new, worse, tolerance, unit in (
        ("nadir", before.nadir_hz, after.nadir_hz, falls, allowed.frequency_hz, "Hz"),
        ("zenith", before.zenith_hz, after.zenith_hz, rises, allowed.frequency_hz, "Hz"),
        ("RoCoF", before.rocof_hz_per_s, after.rocof_hz_per_s, rises, allowed.rocof_hz_per_s, "Hz/s"),
        ("margin", before.margin_pct, after.margin_pct, falls, allowed.margin_pct, "%"),
    ):
        if tolerance is not None and worse * (new - old) > tolerance + ROUNDING:
            digits = 1 if unit == "%" else 3
            yield f"{name} went from {old:.{digits}f} to {new:.{digits}f} {unit} (tolerance {tolerance:g})"


def _new_failure(before: Verdict | None, after: Verdict) -> str:
    kind = "new violation" if after.verdict == "insecure" else "now unverified"
    if before is None or not before.tightest_limit:
        return f"{kind}: {after.cause}"
    return f"{kind}: {after.cause} (before: {describe_tightest(before)})"


def _is_deeper(before: Verdict, after: Verdict, allowed: Tolerances) -> bool:
    # A run that breaks down has no margin, and is worse than one that has.
    broke_down = isnan(after.margin_pct) and not isnan(before.margin_pct)
    old_pct = 0.0 if isnan(before.margin_pct) else min(before.margin_pct, 0)
    return broke_down or after.margin_pct < old_pct - (allowed.margin_pct or _NOISE_PCT)


def _regression(before: Verdict | None, after: Verdict | None, allowed: Tolerances) -> str:
    if after is None:
        tested = before is not None and before.verdict != "not_applicable" and before.event != UNDISTURBED.name
        return "no longer checked" if tested else ""
    if after.verdict in _FAILING and (before is None or before.verdict != after.verdict):
        return _new_failure(before, after)
    if before is None:
        return ""
    if after.verdict == "insecure" and _is_deeper(before, after, allowed):
        return f"deeper violation: {after.cause} (before: {describe_tightest(before)})"
    drifts = list(_drifts(before, after, allowed))
    return "; ".join([*drifts, f"now {describe_tightest(after)}"]) if drifts else ""


def pair_up(
    before: Sequence[Verdict], after: Sequence[Verdict], allowed: Tolerances, screened: Collection[str]
) -> list[VerdictPair]:
    """A pair for each period, event and area that either has, by period. `after` has screened those events."""
    old = {(verdict.period, verdict.event, verdict.area): verdict for verdict in before}
    new = {(verdict.period, verdict.event, verdict.area): verdict for verdict in after}
    judged, pairs = {(period, area) for period, _, area in new}, []
    for key in old | new:
        period, event, area = key
        was_screened = key not in new and event in screened and (period, area) in judged
        regression = "" if was_screened else _regression(old.get(key), new.get(key), allowed)
        pairs.append(VerdictPair(old.get(key), new.get(key), regression))
    return sorted(pairs, key=lambda pair: pair.latest.period)


def span_several_areas(pairs: Sequence[VerdictPair]) -> bool:
    return len({pair.latest.area for pair in pairs}) > 1
