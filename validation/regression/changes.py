"""What changed between two results, in sentences, whether for the worse or not."""

from collections.abc import Iterator, Sequence
from math import isnan

from ...scenarios.errors import listing
from ..security.messages import period_ranges
from .outline import Outline
from .pairs import VerdictPair

#: (Unit, period, whether it is now on).
Switch = tuple[str, int, bool]


def switches(before: Outline, after: Outline) -> list[Switch]:
    """Each status that differs, among the units and periods that both have."""
    found = []
    for unit, old_statuses in before.commitment.items():
        new_statuses = after.commitment.get(unit, "")
        for period, (old, new) in enumerate(zip(old_statuses, new_statuses, strict=False), start=1):
            if old != new:
                found.append((unit, period, new == "1"))
    return found


def _violations(outline: Outline) -> int:
    return sum(verdict.verdict == "insecure" for verdict in outline.verdicts)


def _tightest_margin_pct(outline: Outline) -> float | None:
    return min((verdict.margin_pct for verdict in outline.verdicts if not isnan(verdict.margin_pct)), default=None)


def _commitment_changes(before: Outline, after: Outline, switched: Sequence[Switch]) -> Iterator[str]:
    for state, word in ((True, "on"), (False, "off")):
        units: dict[str, list[int]] = {}
        for unit, period, on in switched:
            if on == state:
                units.setdefault(unit, []).append(period)
        if units:
            yield f"Now {word}: {listing(f'{unit} ({period_ranges(periods)})' for unit, periods in units.items())}."
    if before.commitment and after.commitment:
        if unmatched := sorted(before.commitment.keys() ^ after.commitment.keys()):
            yield f"Only one of them has {listing(unmatched)}."
        elif not switched:
            yield "The commitment is the same in every period that both have."


def describe_changes(
    before: Outline, after: Outline, pairs: Sequence[VerdictPair], switched: Sequence[Switch]
) -> Iterator[str]:
    yield f"Status: {before.status} → {after.status}."
    if pairs:
        resolved = sum(pair.resolved for pair in pairs)
        yield f"Violations: {_violations(before)} → {_violations(after)}; {resolved} failures were resolved."
    old_pct, new_pct = _tightest_margin_pct(before), _tightest_margin_pct(after)
    if old_pct is not None and new_pct is not None:
        yield f"Tightest margin: {old_pct:.1f}% → {new_pct:.1f}%."
    if before.cost is not None and after.cost is not None:
        share = f", {after.cost / before.cost - 1:+.2%}" if before.cost > 0 else ""
        yield f"Cost: {before.cost:,.2f} → {after.cost:,.2f} ({after.cost - before.cost:+,.2f}{share})."
    yield from _commitment_changes(before, after, switched)
    moved = [
        f"{name}, {old:g} → {after.limits[name]:g}"
        for name, old in before.limits.items()
        if after.limits.get(name, old) != old
    ]
    if moved:
        yield f"The limits differ: {listing(moved, 3)}."
